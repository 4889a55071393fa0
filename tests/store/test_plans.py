"""How Neo4j finds what we ask for: without reading other runs, whatever its statistics say."""

from dataclasses import replace

import pytest

import graphstore
from graphstore.backends import server
from graphstore.backends.hints import hinted
from graphstore.graph.catalogue import resolve
from graphstore.graph.fetching import list_runs
from graphstore.graph.loading import load_records
from graphstore.records import Batch, new_record
from tests.support.samples import sample_frame
from tests.support.stored import SCORE, add, every_kind, member, small_fit

# One marker, and nodes on their way in or out.
FEW = ("TruncOptStore", "TruncOptStaged", "TruncOptDiscarded")


@pytest.fixture
def store(neo4j):
    with graphstore.open(neo4j.address) as opened:
        yield opened


def steps(plan):
    return [plan, *(step for child in plan.get("children", []) for step in steps(child))]


def sample_indexes(neo4j):
    neo4j.driver.execute_query("CALL db.awaitIndexes()")
    neo4j.driver.execute_query("CALL db.prepareForReplanning()")


def test_runs_are_found_through_indexes(neo4j, store):
    add(store, [new_record(small_fit(2), f"r{n}", {"n": str(n)}) for n in range(200)])
    sample_indexes(neo4j)
    hits = []

    def profiled(cypher, /, **parameters):
        done = neo4j.driver.execute_query(f"PROFILE {cypher}", parameters)
        hits.append((sum(step["dbHits"] for step in steps(done.summary.profile)), cypher))
        return [dict(record) for record in done.records]

    query = hinted(profiled)
    for name in ("r7", "latest"):
        load_records(query, [resolve(query, name, "")])
    for filters in {"limit": 2}, {"tags": {"n": "7"}}, {"sort": "name", "limit": 2}:
        list_runs(query, filters)
    assert max(hits)[0] < 150, max(hits)


def statements_about_few_runs(store, monkeypatch):
    asked, query_on = {}, server._query_on

    def recording(transaction):
        def query(cypher, /, **parameters):
            asked[cypher] = parameters
            return query_on(transaction)(cypher, **parameters)

        return query

    monkeypatch.setattr(server, "_query_on", recording)
    first, second = store.runs(batch="years")
    store.runs(batch="years", level=3, tags={"n": "7"}, sort="rows")
    store.runs(cluster=["x1", "x2"])
    store.runs(cluster=["x1", "x2"], separator=["x2"], batch="years", sort="rows")
    store.details(first.id[:12])
    store.compare(first, second)
    store.track("x1", "x2", batch="years")
    store.score(first, data=sample_frame(4))
    store.tag(store.tag(first, {"a": "b"}), {"a": "c"})
    store.rename(second, "renamed")
    store.export(to="years.json", batch="years")
    store.import_("years.json", replace=True)
    monkeypatch.setattr("graphstore.graph.writing.FEWEST_IN_BULK", 0)
    store.delete(store.save(small_fit(), "copula", replace=True), "imported", batch="years")
    return asked


def test_no_scan_is_chosen_while_the_indexes_are_believed_empty(neo4j, store, monkeypatch):
    """As after a large save. Taking the keys away keeps the server from learning better."""
    batches = [Batch(f"b{n}", "groups", "recipe", 10) for n in range(20)]
    others = [member(f"{batch.name}-{n}", n, batch) for batch in batches for n in range(10)]
    add(store, every_kind() + [replace(r, tags={"n": r.name}, scores=(SCORE,)) for r in others])
    asked = statements_about_few_runs(store, monkeypatch)
    neo4j.driver.execute_query("MATCH (n) REMOVE n.truncopt_id")
    sample_indexes(neo4j)
    scans = [
        (step["args"]["Details"], cypher)
        for cypher, parameters in asked.items()
        # The index of names is optional, so it cannot be demanded. One row ends a scan early.
        if "r.name =" not in cypher and not cypher.endswith("LIMIT 1")
        for step in steps(neo4j.driver.execute_query(f"EXPLAIN {cypher}", parameters).summary.plan)
        if "Scan" in step["operatorType"]
    ]
    assert len(asked) > 80 and not [scan for scan in scans if not any(x in scan[0] for x in FEW)]


def test_a_users_own_query_is_sent_as_written(store):
    store.save(small_fit())
    assert store.cypher("RETURN '/*+ a +*/' AS text /*+ a comment +*/") == [{"text": "/*+ a +*/"}]
