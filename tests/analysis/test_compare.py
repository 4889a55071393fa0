"""`compare` and `score`, on both back ends."""

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.stats import norm

import truncopt
from tests.support.samples import quick_fit, sample_frame
from truncopt import TruncOptWarning


def test_structures_are_matched_by_name(store, cli, chain, save):
    save(chain("abcd", 3), "one", position=1)
    save(chain("ecbda"), "two", position=0)
    found = store.compare("one", "two")
    assert found.shared_variables == tuple("abcd") and found.common_clusters == (("b", "c"),)
    assert {p.a + p.b: tuple(p.linked_at.values()) for p in found.disputed_pairs} == {
        "ab": (2, None),
        "ac": (3, None),
        "ad": (None, 2),
        "cd": (2, None),
    }
    assert not found.comparable and "different variables" in found.verdict
    assert [r["name"] for r in cli.json("compare", "--batch", "years")["runs"]] == ["two", "one"]
    save(chain(["<x>", "y"]), "apart")
    assert "share no variable" in cli("compare", "one", "apart").stdout
    assert "<x>" not in store.compare(["one", "apart"])._repr_html_()
    assert "two different runs" in cli.refuses("compare", "apart", "latest")
    assert "'years'" in cli.refuses("compare", "--batch", "year")


def test_comparable_runs_have_a_winner(store, cli, chain):
    frame = sample_frame()
    low, high = quick_fit(frame, 2), quick_fit(frame, 4)
    store.save(low, "low")
    store.save(high, "high")
    store.save(quick_fit(frame[frame.columns[::-1]], 2, seed=5), "turned")
    found = store.compare("low", "high")
    assert found.settings == [{"name": "low", "level": 2}, {"name": "high", "level": 4}]
    assert [c.mbicv for c in found.criteria] == [f.summary()[-1].mbicv for f in (low, high)]
    assert found.winner == "high" and "lowest mBICV" in found.verdict
    tied = cli.json("compare", "low", "turned")
    assert tied["comparable"] and tied["winner"] is None and not tied["disputed_pairs"]
    printed = cli("compare", "low", "high").stdout
    assert printed.index("Settings") < printed.index("Weights") < printed.index("Clusters")
    assert "level,name,weight,difference" in cli("compare", "low", "high", "--format", "csv").stdout


def test_a_higher_level_does_not_win_by_weight_alone(store):
    noise = np.random.default_rng(0).normal(size=(300, 5)).cumsum(axis=1)
    low, high = quick_fit(noise, 2), quick_fit(noise, 5)
    assert high.weight > low.weight
    assert store.compare(store.save(high, "high"), store.save(low, "low")).winner == "low"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"frame": sample_frame(seed=1)}, "different data"),
        ({"estimator": "gaussian"}, "different estimators"),
        ({"seed": 1}, "different seeds"),
        ({"level": 2}, "different top levels"),
    ],
)
def test_scores_make_runs_comparable(store, other, reason):
    settings = {"level": 3, "estimator": "grid"}
    runs = [store.save(quick_fit(**settings)), store.save(quick_fit(**settings | other))]
    found = store.compare(runs)
    assert not found.comparable and found.winner is None and not found.criteria
    assert reason in found.verdict and "store.score()" in found.verdict
    assert {row.difference for row in found.weights} == {None}
    store.score(runs, data=sample_frame(), estimator="grid")
    assert store.compare(runs).comparable == ("level" not in other)
    store.score(runs, data=sample_frame(), estimator="gaussian")
    assert "scores under gaussian" in store.compare(runs).basis


def test_a_score_is_the_closed_form_and_leaves_the_run_alone(store, cli, chain, csv_file):
    frame, fit = sample_frame(), quick_fit(csv_file, 2)
    bare = chain(list(frame.columns[::-1]))
    runs = [store.save(bare, "bare"), store.save(fit, "fitted")]
    assert "no weights for 'bare'" in store.compare(runs).verdict
    for _ in range(2):
        scores = cli.json("score", "bare", "fitted", "--data", csv_file, "--estimator", "gaussian")
    neighbours = np.diag(np.corrcoef(norm.ppf(frame.rank() / 201).T), 1)
    exact = -np.log2(1 - neighbours**2).sum() / 2
    assert [s["weight"] for s in scores] == pytest.approx([exact, fit.weight])
    assert store.runs() == runs and store.load("bare") == bare and store.load("fitted") == fit
    assert len(store.details("bare").scores) == 1
    found = store.compare(runs)
    assert found.winner == "fitted"
    assert found.weights[1].difference == pytest.approx(fit.weight - exact)


def test_scoring_is_whole_or_not_at_all(store, cli, chain, csv_file):
    store.save(chain(["x1", "x2"]), "pair")
    store.save(chain(["x1", "x2", "x3"]), "triple")
    store.save(chain(["x1", "absent"]), "other")
    assert "'absent'" in cli.refuses("score", "pair", "other", "--data", csv_file)
    assert not store.details("pair").scores
    with pytest.warns(TruncOptWarning, match="different variables"):
        store.score("pair", "triple", data=csv_file, estimator="gaussian")
    assert not store.compare("pair", "triple").comparable


@pytest.mark.slow
def test_only_new_rows_have_a_held_out_likelihood(store):
    frame = sample_frame(3, rows=300)
    old, new = frame[:200], frame[200:]
    fit = truncopt.fit(old, level=3)
    run = store.save(fit)
    expected = fit.to_vinecopulib().loglik(pv.to_pseudo_obs(new.to_numpy()))
    (scored,) = store.score(run, data=new[["x3", "x1", "x2"]], estimator="gaussian")
    assert scored.held_out_loglik == pytest.approx(expected)
    assert store.details(run).scores[0].held_out_loglik == scored.held_out_loglik
    for own in (old, old.sort_values("x1"), np.exp(old)):
        (scored,) = store.score(run, data=own)
        assert scored.held_out_loglik is None and scored.weight == pytest.approx(fit.weight, 1e-3)
    for estimator, likelihood in (("gaussian", True), ("knn", False)):
        run = store.save(quick_fit(old, 3, estimator=estimator))
        for data, expected in ((new, likelihood), (np.exp(old), False)):
            (scored,) = store.score(run, data=data, estimator="gaussian")
            assert (scored.held_out_loglik is not None) == expected
