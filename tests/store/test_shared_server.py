"""A Neo4j database is shared: with other data, and with other readers and writers."""

import os
import signal
import threading

import pytest

import graphstore
from graphstore.backends.server import BEGIN_CHANGE, SETTLE, STATE
from graphstore.graph.catalogue import resolve
from graphstore.graph.loading import load_record
from graphstore.keeping.saving import save_or_rescue
from graphstore.records import new_record
from tests.support.stored import QUICK, add, every_kind, finish, put, record_of, small_fit, start
from truncopt import TruncOptError

THEIRS = """CREATE (r:Run {name: 'copula'})-[:USES {position: 0}]->(:Variable {name: 'x1'}),
    (r)-[:HAS_LEVEL]->(:Level {level: 2})-[:HAS_CLUSTER]->(:Cluster), (r)-[:TAGGED]->(:Tag),
    (r)-[:IN_BATCH {position: 0}]->(:Batch {name: 'years'}), (:Dataset), (:Score), (:Person)"""


@pytest.fixture
def store(neo4j, monkeypatch):
    monkeypatch.setenv("TRUNCOPT_STORE", neo4j.address)
    with graphstore.open() as opened:
        yield opened


def everything(neo4j):
    """All but the store's marker."""
    rows = neo4j.driver.execute_query(
        "MATCH (n) WHERE NOT n:TruncOptStore OPTIONAL MATCH (n)-[e]->(m) RETURN elementId(n) AS a, "
        "labels(n), properties(n), elementId(e) AS b, properties(e), elementId(m) ORDER BY a, b"
    ).records
    return [row.values() for row in rows]


def test_other_data_is_untouched_by_every_command(cli, neo4j, store, csv_file):
    neo4j.driver.execute_query(THEIRS)
    before = everything(neo4j)
    add(store, every_kind())
    cli("export", "--to", "all.json")
    cli("fit", csv_file, "--name", "copula", "--replace", *QUICK)
    for line in ("tag copula a=b", "rename copula c", "import all.json --replace", "check"):
        assert neo4j.password not in cli(*line.split()).output
    cli("delete", "c", "copula", "imported", "--batch", "years", "--yes")
    assert everything(neo4j) == before


def test_users_links_to_our_nodes_are_their_data(cli, neo4j, store):
    add(store, every_kind())
    neo4j.driver.execute_query(
        "MATCH (a:Variable {name: 'x1'}), (b:Variable {name: 'x2'}), (d:Dataset {rows: 50}), "
        "(y:Batch), (r:Run {name: 'imported'}) CREATE (a)-[:CONTAINS]->(b), "
        "(n:Run)-[:FITTED_ON]->(d), (n)-[:ABOUT]->(y), (n)-[:CITES]->(r)"
    )
    before = everything(neo4j)
    assert "CITES" in cli.refuses("delete", "imported", "copula", "--yes")
    with pytest.raises(TruncOptError, match="CITES"):
        put(store, new_record(small_fit(), "imported"), replace=True)
    assert everything(neo4j) == before
    neo4j.driver.execute_query("MATCH ()-[e:CITES]->() DELETE e")
    store.delete(store.runs())
    left = store.cypher("MATCH (a)-[e]->(b) RETURN type(e) AS kind ORDER BY kind")
    assert [row["kind"] for row in left] == ["ABOUT", "CONTAINS", "FITTED_ON"]
    assert len(store.cypher("MATCH (v:Variable) RETURN v")) == 2 and not store.check()


def test_users_nodes_behind_our_edge_types_are_not_read_as_ours(neo4j, store):
    record = every_kind()[0]
    saved = put(store, record)
    neo4j.driver.execute_query(
        "MATCH (r:Run) CREATE (r)-[:TAGGED]->(:Tag {name: 'theirs'}), (r)-[:IN_BATCH]->(:Batch), "
        "(r)-[:USES]->(:Variable {name: 'theirs'}), (r)-[:FITTED_ON]->(:Dataset)"
    )
    assert store.runs() == [saved] and record_of(store, saved) == record


@pytest.mark.parametrize("statement", [1, 4, 7])
def test_a_load_that_overlaps_a_replace_sees_one_whole_run(store, statement):
    old, new = every_kind()[0], new_record(small_fit(2), "copula")
    put(store, old)
    asked = []

    def work(query):
        def interrupted(cypher, /, **parameters):
            asked.append(cypher)
            if len(asked) == statement + 1:
                put(store, new, replace=True)
            return query(cypher, **parameters)

        return load_record(interrupted, resolve(interrupted, "copula", ""))

    assert store._backend.read(work) == new


def test_reads_beside_a_stream_of_replaces_are_whole(store):
    fits = {"2": small_fit(2), "4": small_fit(4)}

    def swap(count):
        for level in ("24" * count)[:count]:
            store.save(fits[level], "one", tags={"level": level}, replace=True)

    swap(1)
    (writer := threading.Thread(target=swap, args=(12,))).start()
    try:
        while writer.is_alive():
            record = record_of(store, "one")
            assert record.fit == fits[record.tags["level"]]
    finally:
        writer.join()


def test_settling_counts_the_change_that_it_waited_for(neo4j, store):
    store.save(small_fit())
    ask = neo4j.driver.execute_query
    with neo4j.driver.session() as session, session.begin_transaction() as other:
        other.run(BEGIN_CHANGE).consume()
        (settler := threading.Thread(target=ask, args=(SETTLE,))).start()
        blocked = "SHOW TRANSACTIONS WHERE status STARTS WITH 'Blocked'"
        while settler.is_alive() and not ask(blocked).records:
            pass
    settler.join()
    assert ask(STATE).records[0].values() == [2, 2]


def test_ctrl_c_ends_a_save_that_waits_for_another_writer(neo4j, store):
    store.save(small_fit(), "first")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with neo4j.driver.session() as session, session.begin_transaction() as other:
        other.run(BEGIN_CHANGE).consume()
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.warns(match="store.import_"), pytest.raises(KeyboardInterrupt):
            save_or_rescue(store._backend, new_record(small_fit(), "second"))
        other.rollback()
    signal.signal(signal.SIGINT, previous)
    store.save(small_fit(), "third")
    assert [run.name for run in store.runs()] == ["first", "third"]


@pytest.mark.parametrize("rest", ["me:secret@127.0.0.1", "127.0.0.1?password=secret", "me:secret"])
def test_a_password_in_an_address_is_not_echoed(cli, rest):
    line = cli.refuses("runs", "--store", f"bolt://{rest}")
    assert "NEO4J_PASSWORD" in line and "secret" not in line


def test_an_absent_database_is_named(cli, store, monkeypatch):
    monkeypatch.setenv("NEO4J_DATABASE", "absent")
    assert "NEO4J_DATABASE" in cli.refuses("runs")


def test_an_error_of_the_driver_keeps_its_words(store):
    store.close()
    with pytest.raises(TruncOptError, match="Driver closed"):
        store.runs()


def test_only_the_command_line_hides_numpy_from_the_driver(store):
    code = "import sys, graphstore; graphstore.open().runs(); print('numpy' in sys.modules)"
    ending = "atexit.register(lambda: print('numpy' in sys.modules, __import__('numpy') and ''))"
    command = f"import atexit, sys, truncopt_cli.app; {ending}; truncopt_cli.app.run()"
    assert finish(start("-c", command, "runs"))[0] == "False \n"
    assert finish(start("-c", code))[0] == "True\n"
