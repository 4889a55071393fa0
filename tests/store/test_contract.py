"""What every back end must do."""

import pytest

import graphstore
import truncopt
from tests.support.samples import data_file, quick_fit, sample_frame
from truncopt import TruncOptError


def ask(store, cypher):
    return store._backend.read(lambda query: query(cypher))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "level"), [("magic", 3), ("redwine", 11), ("abalone", 7), ("wdbc", 8)]
)
def test_the_papers_tables_come_back_equal(store, location, name, level):
    fit = truncopt.fit(data_file(f"paper/{name}.csv"), level=level, paper=True)
    saved = store.save(fit, name=name, tags={"from": "paper"})
    with graphstore.open(location) as reopened:
        assert reopened.load(name) == fit
        assert reopened.load(name).origin == fit.origin
        assert reopened.runs() == [saved]


def test_the_smallest_vine_comes_back_equal(store):
    fit = quick_fit(sample_frame(2), level=2)
    assert store.load(store.save(fit)) == fit


def test_the_graph_follows_the_model(store):
    fit = quick_fit()
    store.save(fit, "one")
    separators = ask(
        store,
        "MATCH (s:Separator)-[:JOINS]->(c:Cluster) "
        "RETURN s.truncopt_id AS id, s.multiplicity AS stated, count(c) AS edges",
    )
    assert len(separators) == sum(len(level.separators) for level in fit.levels.values())
    assert all(row["stated"] == row["edges"] for row in separators)
    merges = ask(store, "MATCH (c:Cluster)-[:MERGES]->(p) RETURN c.truncopt_id, count(p) AS n")
    assert [row["n"] for row in merges] == [2] * (4 + 3)
    store.save(fit, "two")
    assert ask(store, "MATCH (v:Variable) RETURN count(v) AS n") == [{"n": 6}]
    assert ask(store, "MATCH (d:Dataset) RETURN d.rows AS n") == [{"n": 200}]


def test_a_run_is_found_by_name_id_prefix_and_as_latest(store):
    low, high = quick_fit(level=2), quick_fit(level=3)
    first = store.save(low, "first")
    store.save(high, "second")
    assert store.load("first") == store.load(first.id) == store.load(first.id[:9]) == low
    assert store.load("latest") == high
    with pytest.raises(TruncOptError, match="Did you mean 'second'"):
        store.load("secnd")


def test_a_taken_name_is_refused(store):
    store.save(quick_fit(level=2), "one")
    with pytest.raises(TruncOptError, match="already"):
        store.save(quick_fit(level=3), "one")
    assert [run.level for run in store.runs()] == [2]


def test_a_failed_transaction_leaves_nothing(store):
    def work(query):
        query("CREATE (:Variable {truncopt_id: 'left', name: 'left'})")
        query("not cypher")

    with pytest.raises(TruncOptError):
        store._backend.write(work)
    assert ask(store, "MATCH (v:Variable) RETURN v.name") == []


def test_another_format_is_refused(store):
    store._backend.write(lambda query: query("MATCH (m:TruncOptStore) SET m.format = 99"))
    for use in (store.runs, lambda: store.save(quick_fit())):
        with pytest.raises(TruncOptError, match="format 99"):
            use()


def test_fit_stores_what_the_function_gives_and_refuses_early(store):
    settings = {"level": 3, "method": "greedy", "estimator": "gaussian"}
    run = store.fit(sample_frame(), "one", tags={"a": "b"}, exclude=["x6"], **settings)
    details = store.details("one")
    assert details.run == run and run.tags == {"a": "b"}
    assert details.fit == truncopt.fit(sample_frame(), exclude=["x6"], **settings)
    assert store.matrix("one", 2).matrix == details.fit.matrix(2).tolist()
    with pytest.raises(TruncOptError, match=r"already.*`replace=True`"):
        store.fit("absent.csv", "one")
    with pytest.raises(TruncOptError, match="Did you mean 'effort'"):
        store.fit(sample_frame(), efort=2)
    assert store.delete("one", dry_run=True) == store.runs() == [run]
