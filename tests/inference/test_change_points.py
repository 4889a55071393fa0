"""`track --test` and `stability --test`: their figures, their level, and whose table they take."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm, rankdata

from tests.support.series import ROWS, autoregressive, chain, framed, gaussian, stepped
from tests.support.significance_trials import QUICK, Simulated, groups, no_change_in_groups
from truncopt import TruncOptError, TruncOptWarning
from truncopt.inference.change_points import find_changes
from truncopt.settings import silent
from truncopt.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore:.*(Left out|last .* rows|discrete).*")


@pytest.fixture
def step(store):
    """The frame of the batch "w" and of "step.csv", and the pair that changes halfway."""
    frame, pair = stepped(np.random.default_rng(0), "chain, given the one between", partial=0.45)
    frame = frame.iloc[:, 2:7]
    frame.to_csv("step.csv", index=False)
    store.batch("step.csv", "w", window=300, level=3, **QUICK)
    return frame, sorted(pair)


def changes_in(values, parts=4):
    table, rows = Table(tuple("abc"), values), np.array_split(np.arange(len(values)), parts)
    return find_changes(table, rows, [("a", "b", ()), ("a", "c", ("b",))], silent)


def test_track_gives_the_partial_correlation_and_places_the_step(step, cli):
    frame, pair = step
    rows = cli.json("track", *pair, "--batch", "w", "--test", "step.csv")
    (given,) = {tuple(row["tested_given"]) for row in rows}
    for at, row in enumerate(rows):
        window = frame[[*pair, *given]][300 * at : 300 * (at + 1)]
        precision = np.linalg.inv(np.corrcoef(norm.ppf(rankdata(window, axis=0) / 301).T))
        exact = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
        assert row["correlation"] == pytest.approx(exact)
        assert np.arctanh(row["high"]) - np.arctanh(row["low"]) == pytest.approx(0.228, rel=0.25)
    assert rows[0]["p_change"] is None
    assert [row["p_change"] < 0.05 for row in rows[1:]] == [False, True, False]
    turned = cli.json("track", *pair, "--batch", "w", "--test", "step.csv", "--reverse")
    assert turned == rows[::-1]
    said = cli("track", *pair, "--batch", "w", "--test", "step.csv").stdout
    assert "changed between 'rows 301-600' and 'rows 601-900' (p < 0.001)" in said
    assert "not evidence of a change" in cli("track", *pair, "--batch", "w").stdout


def test_stability_finds_places_and_pins_it(step, cli):
    found = cli.json("stability", "w", "--test", "step.csv")
    first = min(found["pairs"], key=lambda pair: pair["p_change"])
    assert [first["a"], first["b"]] == step[1] and found["p_value"] < 0.001
    assert [change["p_value"] < 0.05 for change in found["changes"]] == [False, True, False]
    assert " – ".join(step[1]) in cli("stability", "w", "--test", "step.csv").stdout
    assert cli.json("stability", "w")["p_value"] is None


@pytest.mark.slow
def test_pictures_and_reports_mark_only_what_the_test_finds(step, store, cli):
    frame, pair = step
    for names, marks in (pair, [1.5]), (list(frame)[:2], []):
        (axes,) = store.plot("w", pair=names, test=frame).axes
        assert [line.get_xdata()[0] for line in axes.lines if line.get_gid() == "change"] == marks
        assert len(axes.collections) == 1  # the band
    against = sum(row.p_adjusted < 0.05 for row in store.independences("w/1", data=frame))
    for subject, words in (
        (["w"], "The dependence changed"),
        (["w/1", "w/4"], "Vuong"),
        (["w/1"], f"The data contradict {against} of the 3"),
    ):
        cli("report", *subject, "--test", "step.csv", "--to", "r.html")
        assert words in Path("r.html").read_text("utf-8")


@pytest.mark.slow
def test_another_table_is_refused(step, store):
    frame, pair = step
    mended = frame.copy()
    mended.iloc[450, 0] += 1
    for other in (frame[::-1], frame[:-1], frame[:100], pd.concat([frame, frame]), mended):
        with pytest.raises(TruncOptError, match="not the batch's"):
            store.stability("w", test=other)
    store.batch(frame, "s", subsamples=2, level=2, **QUICK)
    with pytest.raises(TruncOptError, match="holds subsamples of the same rows"):
        store.stability("s", test=frame)
    with pytest.raises(TruncOptError, match="Add `batch`"):
        store.track(*pair, test=frame)


@pytest.mark.slow
def test_overlapping_windows_are_found_again_with_gaps_weights_and_lost_runs(step, store):
    frame, pair = step
    rng = np.random.default_rng(1)
    frame = frame.mask(rng.random(frame.shape) < 0.05).assign(w=rng.uniform(1, 2, len(frame)))
    store.batch(frame, "o", window=400, step=150, level=2, weights="w", missing="pairwise", **QUICK)
    store.delete("o/1")
    rows = store.track(*pair, frame.columns[2], batch="o", test=frame)
    assert min(rows[1:], key=lambda row: row.p_change).label == "rows 601-1000"
    assert store.stability("o", test=frame).p_value < 0.001


def test_groups_need_not_be_in_order(step, store):
    frame = step[0].assign(site=np.repeat(["007", "7", "x", "y"], 300))
    frame.sample(frac=1, random_state=0).to_csv("sites.csv", index=False)
    store.batch("sites.csv", "g", by="site", level=2, **QUICK)
    rows = store.track(*step[1], frame.columns[2], batch="g", test="sites.csv")
    assert {row.label for row in rows if row.correlation > 0.25} == {"x", "y"}
    found = store.stability("g", test="sites.csv")
    assert found.p_value < 0.001 and len(found.changes) == 3


def test_unconditional_asks_given_nothing(step, store, cli):
    frame, pair = step
    asked = cli.json("independent", "w/1", *pair, "--unconditional", "--data", "step.csv")
    assert (asked["given"], asked["implied"], asked["evidence"]["given"]) == ([], False, [])
    assert store.track(*pair, unconditional=True) == store.track(*pair, [])
    assert "--given" in cli.refuses("track", *pair, "--unconditional", "--given", frame.columns[0])


@pytest.mark.slow
@pytest.mark.parametrize("case", ROWS)
def test_it_holds_its_level(case, monkeypatch):
    monkeypatch.setattr("truncopt.inference.change_points.PERMUTATIONS", 499)
    tables = (ROWS[case](np.random.default_rng(seed), 400, chain(3)) for seed in range(50))
    assert sum(changes_in(t).anywhere < 0.05 for t in tables) <= binom.ppf(0.999, 50, 0.05)


UNEQUAL = (25, 700, 30)


def changes_among_groups(values, weights=None):
    table = Table(tuple("abc"), values, weights=weights)
    return find_changes(table, groups(UNEQUAL), [("a", "b", ()), ("a", "c", ("b",))], silent)


@pytest.mark.parametrize("awkward", [False, True])
def test_small_groups_beside_a_large_one_are_no_change(awkward, monkeypatch):
    """Strong dependence shows the fault best, since ranking a few rows weakens it most."""
    monkeypatch.setattr("truncopt.inference.change_points.PERMUTATIONS", 499)
    found = 0
    for rng in map(np.random.default_rng, range(30)):
        values, weights = gaussian(rng, sum(UNEQUAL), chain(3, 0.96)), None
        if awkward:
            values[:, 2] = np.where(rng.random(len(values)) < 0.1, np.nan, values[:, 2].clip(-1))
            weights = rng.uniform(1, 3, len(values))
        found += changes_among_groups(values, weights).anywhere < 0.05
    assert found <= binom.ppf(0.999, 30, 0.05)


@pytest.mark.slow
def test_track_and_stability_hold_their_level_on_unequal_groups():
    rngs = map(np.random.default_rng, range(200))
    found = np.sum([no_change_in_groups(rng, Simulated(gaussian), UNEQUAL) for rng in rngs], axis=0)
    assert found.max() <= binom.ppf(0.95, 200, 0.05)


def test_a_small_group_that_differs_is_found():
    rng = np.random.default_rng(0)
    values = np.r_[gaussian(rng, 725, chain(3)), gaussian(rng, 30, chain(3, -0.4))]
    assert [p_value < 0.05 for p_value in changes_among_groups(values).before] == [False, True]


def test_nearly_equal_ranks_in_a_small_group_draw_a_warning():
    with pytest.warns(TruncOptWarning, match="of 25 rows, .* have almost the same order"):
        changes_among_groups(gaussian(np.random.default_rng(0), sum(UNEQUAL), chain(3, 0.995)))


def test_a_change_of_the_margins_is_no_change():
    values = gaussian(np.random.default_rng(0), 400, chain(3))
    assert changes_in(np.r_[values[:200], np.exp(values[200:]) + 5]) == changes_in(values)


def test_prices_draw_a_warning():
    with pytest.warns(TruncOptWarning, match="cannot hold its level"):
        changes_in(autoregressive(0.99)(np.random.default_rng(0), 600, chain(3)))


def test_very_short_windows_show_nothing(store):
    frame = framed(gaussian(np.random.default_rng(0), 24, chain(3)))
    store.batch(frame, "tiny", window=12, level=2, ties="average", **QUICK)
    assert store.stability("tiny", test=frame).p_value > 0.05
