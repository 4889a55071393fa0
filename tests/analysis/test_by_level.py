"""Batches of levels side by side, the choice of a score, and criteria that disagree."""

import numpy as np
import pytest
import pyvinecopulib as pv

import graphstore
import truncopt
from tests.support.samples import data_file, quick_fit, sample_frame
from truncopt import TruncOptError

QUICK = {"levels": [2, 3], "estimator": "gaussian"}


@pytest.fixture
def embedded():
    with graphstore.open() as store:
        yield store


def test_the_papers_table_and_lines(store, cli, csv_file):
    store.batch(csv_file, "A", levels=[3, 4], paper=True)
    store.batch(csv_file, "B", levels=[3, 4], method="dissmann", estimator="grid")
    both = "--batch", "A", "--batch", "B"
    assert "no log-likelihoods" in cli.refuses("compare", *both, "--measure", "loglik")
    store.score(store.runs(), data=csv_file, families="gaussian")

    rows = cli.json("compare", *both)["by_level"]
    assert [(row["level"], row["batch"]) for row in rows] == [
        (3, "A"),
        (3, "B"),
        (4, "A"),
        (4, "B"),
    ]
    points = pv.to_pseudo_obs(sample_frame().to_numpy())
    for row in rows:
        fit = store.load(f"{row['batch']}/{row['level']}")
        refitted = truncopt.fit(csv_file, structure=fit, families="gaussian").to_vinecopulib()
        assert row["weight"] == fit.weight
        assert row["loglik"] == pytest.approx(refitted.loglik(points))
    printed = cli("compare", *both)
    assert "A: weight" in printed.stdout and "B: loglik" in printed.stdout and not printed.stderr
    assert "A: weight" not in cli("compare", *both, "--measure", "loglik").stdout
    assert cli("compare", *both, "--format", "csv").stdout.startswith("level,batch,weight,loglik\n")
    assert store.compare(batch="A").by_level == store.compare(batch=["A", "A"]).by_level

    for measure in ("weight", "loglik"):
        lines = store.plot(batch=["A", "B"], measure=measure).axes[0].lines
        expected = [[[r["level"], r[measure]] for r in rows if r["batch"] == b] for b in "AB"]
        assert [line.get_xydata().tolist() for line in lines] == expected
    assert "Warning" not in cli("plot", *both, "--to", "lines.svg").stderr
    assert "several batches" in cli.refuses("plot", *both, "--kind", "stability", "--to", "s.svg")


def test_the_verdict_names_the_leader_of_each_level(embedded):
    frame = sample_frame()
    embedded.batch(frame, "A", method="greedy", **QUICK)
    embedded.batch(frame, "B", method="anneal", **QUICK)
    assert embedded.load("B/3").weight > embedded.load("A/3").weight
    verdict = embedded.compare(batch=["A", "B"], measure="weight").verdict
    assert verdict.startswith("The weight is tied at level 2; highest for 'B' at level 3.")


@pytest.mark.slow
def test_batches_that_do_not_compare_have_no_leader(embedded):
    embedded.batch(sample_frame(), "A", method="greedy", **QUICK)
    embedded.batch(sample_frame(seed=1), "B", method="greedy", **QUICK)
    found = embedded.compare(batch=["A", "B"])
    assert found.by_level_basis == {"weight": None, "loglik": None}
    assert "highest" not in found.verdict and "not comparable" in found.verdict
    assert [axes.get_title() for axes in embedded.plot(batch=["A", "B"]).axes] == ["A", "B"]

    embedded.batch(sample_frame(), "parts", subsamples=2, level=2, estimator="gaussian")
    assert embedded.compare(batch=["A", "parts"]).by_level == []
    for options, message in (
        ({"batch": ["A", "parts"], "measure": "weight"}, "one figure for each level"),
        ({"batch": "A", "measure": "likelihood"}, "no measure"),
        ({"batch": ["A", "C"]}, "'C'"),
        ({"batch": 3}, "a list of names"),
    ):
        for call in (embedded.compare, embedded.plot):
            with pytest.raises(TruncOptError, match=message):
                call(**options)


def test_a_truncated_run_does_not_compare_with_a_lower_one_under_grid(embedded):
    embedded.batch(sample_frame(), "A", levels=[2, 3], paper=True)
    alone = embedded.save(quick_fit(level=3, estimator="grid"))
    assert embedded.compare(batch="A").by_level_basis["weight"] is not None
    assert embedded.compare(alone, batch="A").by_level_basis["weight"] is None


@pytest.mark.filterwarnings("ignore::truncopt.TruncOptWarning")
@pytest.mark.parametrize("case", ["ties", "weights", "transform", "gaps"])
def test_a_scores_loglik_is_that_of_a_fit(embedded, case):
    frame, options = sample_frame(4), {}
    if case == "ties":
        frame["x1"] = frame["x1"].clip(lower=0)
    elif case == "weights":
        frame, options = frame.assign(w=np.arange(200) % 5 + 0.5), {"weights": "w"}
    elif case == "transform":
        frame, options = frame.cumsum(), {"transform": "differences"}
    else:
        frame.iloc[::7, 0], options = np.nan, {"missing": "pairwise"}
    runs = embedded.batch(frame, "A", levels=[2, 3], families="gaussian", **options)
    own = [embedded.load(run).summary()[-1].loglik for run in runs]
    assert [row.loglik for row in embedded.compare(batch="A").by_level] == own
    embedded.score(runs, data=frame, families="gaussian")
    found = embedded.compare(batch="A", score="copula")
    assert [row.loglik for row in found.by_level] == pytest.approx(own)
    # A score on rows with gaps has no log-likelihood, so the runs' own stand in.
    assert found.by_level_basis["loglik"].startswith("scores") == (case != "gaps")


@pytest.mark.slow
def test_a_score_can_be_chosen_and_told_apart(store, cli, csv_file):
    runs = [store.save(quick_fit(level=2), "low"), store.save(quick_fit(level=3), "high")]
    assert "no score in common" in cli.refuses("compare", "low", "high", "--score", "knn")
    scored = [store.score(runs, data=csv_file, estimator="knn", seed=seed) for seed in (1, 2)]
    ids = [score["id"] for score in cli.json("show", "low")["scores"]]
    assert ids == [score.id for score in store.details("high").scores] and len(set(ids)) == 2
    heading, _, *lines = cli("show", "low").stdout.splitlines()[-4:]
    assert "seed" in heading and [line.split()[0] for line in lines] == ids

    for score_id, (_, high) in zip(ids, scored, strict=True):
        found = cli.json("compare", "low", "high", "--score", score_id)
        assert found["weights"][-1]["weight"] == high.weight
        assert store.plot(runs, score=score_id).axes[0].lines[1].get_ydata()[-1] == high.weight
    for choice in ("knn", "sample.csv", "absent"):
        refusal = cli.refuses("compare", "low", "high", "--score", choice)
        assert all(score_id in refusal for score_id in ids)
    store.score("low", data=sample_frame(seed=1), estimator="gaussian")
    assert "missing for 'high'" in cli.refuses("compare", "low", "high", "--score", "gaussian")
    assert "the runs' own" in store.compare(runs).basis


def test_the_verdict_says_when_the_criteria_disagree(embedded):
    """Given the first column, the others have a wavy dependence that only `tll` can follow."""
    rng = np.random.default_rng(0)
    first, second, noise = rng.normal(size=(3, 1000))
    third = np.cos(2.5 * second) + 1.4 * noise
    values = np.column_stack([first, 3 * first + second, 4 * first + third])
    low = truncopt.fit(values, level=2, method="dissmann", families="indep,gaussian,tll")
    high = truncopt.fit(values, level=3, method="dissmann", families="indep,gaussian,tll")
    runs = embedded.save(low, "low"), embedded.save(high, "high")
    found = embedded.compare(runs)
    points = pv.to_pseudo_obs(values)
    lead = high.to_vinecopulib().loglik(points) - low.to_vinecopulib().loglik(points)
    assert found.winner == "low" and "family tll" in found.verdict
    assert f"prefers 'high', whose log-likelihood is {lead:,.1f} nats higher" in found.verdict
    embedded.score(runs, data=values, families="indep,gaussian,tll")
    assert "AIC prefers 'high'" in embedded.compare(runs, score="copula").verdict

    clear = [truncopt.fit(sample_frame(4), level=t, families="gaussian") for t in (2, 3)]
    verdict = embedded.compare(map(embedded.save, clear)).verdict
    assert "lowest mBICV" in verdict and "disagree" not in verdict


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*repeat an earlier one")
def test_the_criteria_disagree_on_redwine(embedded):
    embedded.batch(data_file("paper/redwine.csv"), "wine", levels=[2, 3, 4])
    found = embedded.compare(batch="wine")
    assert found.winner == "wine/2" and "prefers 'wine/4'" in found.verdict
