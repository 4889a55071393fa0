"""A Neo4j database is shared: with other data, and with other readers and writers."""

import itertools
import os
import signal
import threading
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

import graphstore
from graphstore.backends import server
from graphstore.backends.server import BEGIN_CHANGE, SETTLE, STATE
from graphstore.graph.catalogue import resolve
from graphstore.graph.loading import load_records
from graphstore.persistence.saving import save_or_rescue
from graphstore.records import new_record
from tests.support.samples import quick_fit, sample_frame
from tests.support.stored import (
    QUICK,
    add,
    census,
    every_kind,
    finish,
    put,
    record_of,
    small_fit,
    start,
)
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

        return load_records(interrupted, [resolve(interrupted, "copula", "")])[0]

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
            save_or_rescue(store._backend, [new_record(small_fit(), "second")])
        other.rollback()
    signal.signal(signal.SIGINT, previous)
    store.save(small_fit(), "third")
    assert [run.name for run in store.runs()] == ["first", "third"]


def test_changes_run_out_of_time_with_a_way_out_and_reads_do_not(neo4j, store, monkeypatch):
    store.save(small_fit(), "first")
    monkeypatch.setattr(server, "TRANSACTION_WAIT", 0.2)

    def endless(query):
        query("CREATE (:Late)")
        while True:
            query("RETURN 1")

    def outlasting(query):
        with pytest.raises(TruncOptError, match="try again"):
            store._backend.write(endless)
        with neo4j.driver.session() as session, session.begin_transaction() as other:
            other.run(BEGIN_CHANGE).consume()
            with pytest.raises(TruncOptError, match="try again"):
                put(store, new_record(small_fit(), "second"))
            other.rollback()
        return query("MATCH (n:Run|Late) RETURN n.name AS name")

    assert store._backend.read(outlasting) == [{"name": "first"}]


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


@contextmanager
def constraint(neo4j, label, name):
    neo4j.driver.execute_query(
        f"CREATE CONSTRAINT theirs FOR (n:{label}) REQUIRE n.{name} IS UNIQUE"
    )
    try:
        yield
    finally:
        neo4j.driver.execute_query("DROP CONSTRAINT theirs")


@pytest.mark.parametrize(
    ("label", "name"), [("Tag", "name"), ("Level", "level"), ("Run", "method")]
)
def test_another_programs_constraint_is_named_before_the_fit(neo4j, store, label, name):
    stages, frame = [], sample_frame(4, seed=1)
    options = {"level": 3, "method": "greedy", "estimator": "gaussian", "tags": {"a": "b"}}
    options["progress"] = lambda *step: stages.append(step)
    store.save(small_fit(), "first", tags={"a": "b"})
    before = census(store)
    with constraint(neo4j, label, name):
        for work in (store.fit, partial(store.batch, subsamples=2)):
            with pytest.raises(TruncOptError, match=r"constraint 'theirs'.*NEO4J_DATABASE"):
                work(frame, "second", **options)
        assert not stages and census(store) == before and not list(Path().glob("*rescued*"))


def test_a_constraint_stops_only_what_would_break_it(neo4j, store):
    options = {"level": 3, "method": "greedy", "estimator": "gaussian"}
    with constraint(neo4j, "Tag", "name"):
        store.fit(sample_frame(4), "tagged", tags={"a": "b"}, **options)
        store.fit(sample_frame(4), "tagged", tags={"a": "c"}, replace=True, **options)
        store.fit(sample_frame(4), "plain", **options)
        with pytest.raises(TruncOptError, match="constraint 'theirs'"):
            store.tag("plain", {"a": "b"})
    neo4j.driver.execute_query("CREATE (:Variable {name: 'x5'})")
    with constraint(neo4j, "Variable", "name"):
        store.fit(sample_frame(4), **options)
        with pytest.raises(TruncOptError, match=r"'theirs'.*x5(?!.*archive)"):
            store.fit(sample_frame(5), **options)
    with constraint(neo4j, "Run", "name"):  # our indexes leave room for it
        assert len(store.runs()) == 3 and not store.check()


def all_nodes(neo4j):
    return neo4j.driver.execute_query("MATCH (n) RETURN count(n) AS n").records[0]["n"]


def test_a_large_run_is_unseen_until_it_is_whole(neo4j, store, monkeypatch):
    monkeypatch.setattr("graphstore.graph.writing.FEWEST_IN_BULK", 0)
    store.save(small_fit(), "run")
    before, alone, wide = census(store), all_nodes(neo4j), quick_fit(sample_frame(6), level=3)
    commit = server._committed

    def cut_off(steps, last, session, cypher, /, **parameters):
        rows = commit(session, cypher, **parameters)
        if next(steps) == last:
            assert census(store) == before  # to a reader, while the writer is at work
            raise ZeroDivisionError
        return rows

    for last in 0, 3, 9:
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(server, "_committed", partial(cut_off, itertools.count(), last))
            store.save(wide, "run", replace=True)
        assert all_nodes(neo4j) > alone and census(store) == before and not store.check()
    with constraint(neo4j, "Level", "level"), pytest.raises(TruncOptError, match="'theirs'"):
        put(store, new_record(wide, "second"))  # refused only as the nodes get their labels
    store.rename("run", "kept")
    assert all_nodes(neo4j) == alone and store.load("kept") == small_fit()


def test_what_a_failed_save_staged_is_no_burden_on_the_next_change(neo4j, store, monkeypatch):
    """In one transaction with it, a large save's remains left no memory for a delete."""
    monkeypatch.setattr("graphstore.graph.writing.FEWEST_IN_BULK", 0)
    monkeypatch.setattr(server, "SWEPT_AT_ONCE", 3)
    store.save(small_fit(), "run")

    def staged():
        return len(neo4j.driver.execute_query("MATCH (n:TruncOptStaged) RETURN n").records)

    with constraint(neo4j, "Level", "level"), pytest.raises(TruncOptError, match="'theirs'"):
        put(store, new_record(small_fit(), "second"))
    assert staged() > 3
    assert store._backend.write(lambda query: staged()) == 0  # seen from outside, so committed
    store.delete("run")
    assert all_nodes(neo4j) == 1


def test_a_removal_is_swept_in_steps_and_by_the_next_writer_if_cut_off(neo4j, store, monkeypatch):
    nodes = partial(all_nodes, neo4j)
    store.save(small_fit(), "kept")
    alone, wide = nodes(), quick_fit(sample_frame(8), level=4)
    monkeypatch.setattr("graphstore.backends.server.SWEPT_AT_ONCE", 25)
    store.save(wide, "wide")
    with monkeypatch.context() as patch:
        patch.setattr("graphstore.backends.server.SWEEPS", ())
        store.delete("wide")
        assert nodes() > alone and not store.check() and len(store.runs()) == 1
        store.save(wide, "wide")
        assert store.load("wide") == wide and not store.check()
    store.delete("wide")
    assert nodes() == alone and not store.check()
