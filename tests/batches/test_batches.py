from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphstore
import truncopt
from tests.support.samples import cluster_sets, names, sample_frame
from tests.support.simulation import random_vinecop, simulate, true_levels
from tests.support.stored import add, contents
from truncopt import TruncOptError, TruncOptWarning
from truncopt.batches.plans import Plan
from truncopt.tables.reading import read_table

QUICK = {"method": "greedy", "estimator": "gaussian", "level": 3}


@pytest.fixture
def embedded():
    with graphstore.open("runs.db") as store:
        yield store


def chain(order, rows, seed):
    """Each variable depends on the one before it in `order`."""
    rng, columns, last = np.random.default_rng(seed), {}, 0
    for name in order.split():
        columns[name] = last = 0.8 * last + 0.6 * rng.normal(size=rows)
    return pd.DataFrame(columns)


def test_a_change_is_placed_within_one_window(store):
    frame = pd.concat(
        [chain("a b c d e f", 530, 0), chain("a d f b e c", 470, 1)], ignore_index=True
    )
    runs = store.batch(frame, "flow", window=200, step=100, **QUICK | {"level": 2})
    assert runs[0].label == "rows 1-200" and runs[-1].label == "rows 801-1000"

    def start(label):
        return int(label.removeprefix("rows ").partition("-")[0])

    change = store.stability("flow").largest_change
    assert abs(start(change.after) - 530) <= 200
    assert ("a", "d") in change.gained and ("a", "b") in change.lost
    (turn,) = [row for row in store.track("a", "d", batch="flow") if row.changed]
    assert abs(start(turn.label) - 530) <= 200


def test_planted_pairs_outrank_the_others(embedded):
    vinecop = random_vinecop(7, 3, seed=1)
    embedded.batch(simulate(vinecop, 1000), "halves", subsamples=4, level=3, effort=0.3)
    true = {frozenset(cluster.pair) for cluster in true_levels(vinecop).clusters()}
    shares = {frozenset((p.a, p.b)): p.share for p in embedded.stability("halves").pairs}
    assert min(shares[pair] for pair in true) > max(shares[pair] for pair in shares.keys() - true)


def test_shares_agree_with_counting_by_networkx(store):
    runs = store.batch(sample_frame(7, 60), "few", subsamples=6, **QUICK | {"level": 4})
    fits = [store.load(run) for run in runs]
    graphs = [fit.to_networkx(graph="chordal") for fit in fits]
    found = store.stability("few", threshold=0.5)
    assert len(found.pairs) == 21 and len({pair.share for pair in found.pairs}) > 2
    for pair in found.pairs:
        assert pair.share == np.mean([graph.has_edge(pair.a, pair.b) for graph in graphs])
    held = [cluster_sets(fit.levels[3]) | cluster_sets(fit.levels[4]) for fit in fits]
    assert {frozenset(c.variables): c.share for c in found.clusters} == {
        cluster: np.mean([cluster in own for own in held]) for cluster in set().union(*held)
    }
    assert {(row.a, row.b) for row in found.independences} == {
        (pair.a, pair.b) for pair in found.pairs if pair.share <= 0.5
    }
    for row in found.independences:
        cut = [nx.restricted_view(graph, row.given, []) for graph in graphs]
        assert row.given_share == np.mean([not nx.has_path(g, row.a, row.b) for g in cut])
    distances = [sum(len(nx.symmetric_difference(g, h).edges) for h in graphs) for g in graphs]
    assert found.typical == runs[np.argmin(distances)].name
    assert sum(pair.share for pair in store.stability("few", level=2).pairs) == pytest.approx(6)


def test_subsamples_are_drawn_without_replacement():
    table = read_table(sample_frame())
    drawn = [set(part.of(table).row_numbers) for part in Plan(subsamples=3).parts(table, seed=0)]
    assert [len(rows) for rows in drawn] == [100] * 3
    assert all(a != b for a, b in combinations(drawn, 2))


@pytest.mark.parametrize("estimator", ["gaussian", "copula"])
def test_each_level_starts_from_the_one_below(embedded, monkeypatch, estimator):
    from truncopt.batches import refitting

    starts, real = [], refitting.fit_table

    def spy(*arguments, below, **options):
        starts.append(below)
        return real(*arguments, below=below, **options)

    monkeypatch.setattr(refitting, "fit_table", spy)
    runs = embedded.batch(
        sample_frame(8), "up", levels=range(3, 6), estimator=estimator, effort=0.2
    )
    assert [run.name for run in runs] == ["up/3", "up/4", "up/5"]
    assert starts == [None, *(embedded.load(run).levels for run in runs[:-1])]
    assert runs[0].weight < runs[1].weight < runs[2].weight


def test_a_group_that_cannot_be_fitted_is_reported_and_the_rest_go_on(embedded):
    frame = sample_frame(4, 205).assign(site=["north"] * 100 + ["tiny"] * 5 + ["flat"] * 100)
    frame.loc[frame["site"] == "flat", "x2"] = 1.0
    with pytest.warns(TruncOptWarning, match="No run for '(tiny|flat)'"):
        runs = embedded.batch(frame, "sites", by="site", **QUICK)
    assert [failure.label for failure in runs.failed] == ["tiny", "flat"]
    assert "rows" in runs.failed[0].reason and "x2" in runs.failed[1].reason
    alone = truncopt.fit(frame[:100][names(4)], discrete=["x2"], **QUICK)  # as in the whole table
    assert embedded.load("sites/north") == alone


def test_windows_are_labelled_by_their_dates(embedded):
    frame = sample_frame(3, 70).set_index(pd.date_range("2020-01-01", periods=70))
    with pytest.warns(TruncOptWarning, match="last 10 rows"):
        runs = embedded.batch(frame, "dated", window=30, **QUICK)
    assert [run.label for run in runs] == ["2020-01-01 to 2020-01-30", "2020-01-31 to 2020-02-29"]


def test_the_same_call_resumes_and_another_is_refused(store):
    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    frame, options = sample_frame(), {"subsamples": 4, "estimator": "gaussian", "method": "greedy"}
    with pytest.raises(KeyboardInterrupt):
        store.batch(frame, "b", progress=interrupt, **options)
    first = store.runs(batch="b")
    assert (store.stability("b").runs, store.stability("b").planned) == (2, 4)
    resumed, whole = store.batch(frame, "b", **options), store.batch(frame, "c", **options)
    assert resumed[:2] == first and resumed.resumed == 2
    assert list(map(store.load, resumed)) == list(map(store.load, whole))
    with pytest.raises(TruncOptError, match="other data or settings"):
        store.batch(frame, "b", seed=1, **options)
    store.batch(frame, "b", replace=True, **options | {"subsamples": 1})
    assert [run.name for run in store.runs(batch="b")] == ["b/1"]


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ({}, "exactly one"),
        ({"window": 50, "by": "x1"}, "exactly one"),
        ({"subsamples": 2, "step": 3}, "`step` goes with `window`"),
        ({"subsamples": 2, "fraction": 1}, "between"),
        ({"window": 500}, "200 complete rows"),
        ({"window": 4}, "No part"),
        ({"levels": range(3, 10**9)}, "2 to 6"),
        ({"levels": [3], "level": 3}, "Leave out"),
        ({"by": "x9"}, "x9"),
    ],
)
def test_a_bad_plan_is_refused_and_stores_nothing(embedded, plan, fault):
    with pytest.raises(TruncOptError, match=fault):
        embedded.batch(sample_frame(), "b", estimator="gaussian", **plan)
    assert not embedded.runs()


@pytest.mark.slow
def test_commands_take_the_batch_as_a_filter(cli, location, csv_file):
    quick = ("--estimator", "gaussian", "--method", "greedy")
    cli("fit", csv_file, "--name", "apart", *quick)
    runs = cli.json("batch", csv_file, "--name", "up", "--levels", "3-4", *quick)
    assert cli.json("runs", "--batch", "up") == runs and len(runs) == 2
    assert cli.json("stability", "up")["pairs"][0].keys() >= {"a", "b", "share"}
    assert "most like all the others" in cli("stability", "up").stdout
    assert "'up'" in cli.refuses("stability", "upp")
    assert len(cli.json("compare", "--batch", "up")["runs"]) == 2
    assert len(cli.json("track", "x1", "x2", "--batch", "up")) == 2
    assert cli.json("export", "--batch", "up", "--to", "up.json") == runs
    cli("delete", "--batch", "up", "--yes")
    assert [run["name"] for run in cli.json("runs")] == ["apart"]


def test_resuming_the_batch_of_an_earlier_release_gives_a_warning(embedded):
    frame = sample_frame(4)
    embedded.batch(frame, "b", subsamples=2, **QUICK)
    record, origin = contents(embedded)[0]
    unrecorded = replace(record.fit, origin=replace(origin, options=None))
    with graphstore.open("older.db") as older:
        add(older, [replace(record, fit=unrecorded)])
        with pytest.warns(TruncOptWarning, match="An earlier release began the batch 'b'"):
            assert len(older.batch(frame, "b", subsamples=2, **QUICK)) == 2
