"""Intervals from refits, against the known errors of simple estimates, and as a user meets them."""

import numpy as np
import pytest
from scipy import stats

import truncopt
from tests.support.tails import (
    TRUTHS,
    autoregressive_rows,
    gaussian_rows,
    gumbel_rows,
    interval_trial,
    table,
    with_warnings,
)
from truncopt import TruncOptError, TruncOptWarning
from truncopt.intervals import half_sampling
from truncopt.intervals.halves import half_of
from truncopt.intervals.refits import refit
from truncopt.tables.reading import read_table

QUICK = {"estimator": "gaussian", "method": "greedy", "level": 2}


def rows(count=400, size=2, make=gaussian_rows, seed=0):
    return table(make, seed, count, size).set_axis(list("abcde")[:size], axis=1)


def width(found):
    return found.high - found.low


@pytest.fixture
def few_halves(monkeypatch):
    monkeypatch.setattr(half_sampling, "HALVES", 4)


def test_the_interval_of_one_event_is_as_wide_as_the_binomial_one():
    frame = rows()
    fit = truncopt.fit(frame, **QUICK)
    found = fit.probability("a>0.8", margins=frame, interval=frame)
    exact = stats.binomtest(int((frame["a"] > 0.8).sum()), len(frame)).proportion_ci()
    assert found.low < found.probability < found.high
    assert width(found) == pytest.approx(width(exact), rel=0.3)
    assert "blocks" not in found.resampling and "margins" not in found.resampling


@pytest.mark.slow
def test_fitted_margins_are_fitted_again():
    """A normal quantile from the mean and the spread has the variance σ² (1 + z² / 2) / n."""
    frame, score = rows(), stats.norm.ppf(0.01)
    fit = truncopt.fit(frame, margins="norm", **QUICK)
    found = fit.risk({"a": 1, "b": 1}, 0.01, interval=frame)
    error = frame.sum(axis=1).std() * np.sqrt((1 + score**2 / 2) / len(frame))
    assert width(found) == pytest.approx(2 * 1.96 * error, rel=0.35)
    assert found.shortfall_low < found.expected_shortfall < found.shortfall_high


def test_margins_that_were_given_stay_and_are_named(few_halves):
    frame = rows()
    fit = truncopt.fit(frame, margins={"a": stats.norm()}, **QUICK)
    for margins in (None, rows(seed=1), {"a": stats.t(5)}):
        found = fit.probability("a>1", margins=margins, interval=frame)
        assert width(found) < 1e-9 and "margins of 'a' are true" in found.resampling
    assert width(fit.probability("b>1", margins=fit.margins, interval=frame)) > 0.01


@pytest.mark.slow
def test_a_time_series_gets_the_wider_interval_that_it_needs():
    """Above its median, an AR(0.8) series has 6.5 times the variance of independent rows."""
    frame = rows(2000, make=autoregressive_rows)
    in_order, shuffled = (
        truncopt.fit(part, **QUICK).probability("a>0", margins=part, interval=part)
        for part in (frame, frame.sample(frac=1, random_state=0))
    )
    assert "blocks" in in_order.resampling and "blocks" not in shuffled.resampling
    assert width(in_order) / width(shuffled) == pytest.approx(6.5**0.5, rel=0.35)


def test_a_trend_draws_a_warning(few_halves):
    frame = rows().cumsum()
    with pytest.warns(TruncOptWarning, match="too narrow"):
        truncopt.fit(frame, **QUICK).probability(["a>0.9", "b>0.9"], interval=frame)


@pytest.mark.parametrize("block", [1, 7])
def test_two_halves_make_up_the_table(block):
    first, second = (half_of(701, block, 0, number) for number in (2, 3))
    assert (first.rows != second.rows).all() and abs(first.rows.mean() - 0.5) < 0.01
    assert np.count_nonzero(np.diff(first.rows)) <= 701 / block
    assert first.weights[first.rows].min() > first.weights[~first.rows].max() > 0


@pytest.mark.parametrize(
    "options",
    [
        {"families": "frank", "level": 3},
        {"estimator": "gaussian", "level": 2, "require": [("a", "c")], "forbid": [("a", "b")]},
        {"families": "joe", "structure": [("a", "d"), ("d", "b"), ("b", "c")]},
    ],
)
def test_a_refit_repeats_the_options_of_the_run(options):
    frame = rows(200, 4, gumbel_rows)
    fit, half = truncopt.fit(frame, **options), frame.head(100)
    again = refit(fit._model, read_table(half), 200, None, np.random.default_rng(0))
    assert again.vines == [truncopt.fit(half, **options).levels] != [fit.levels]


def test_the_table_is_read_as_the_run_read_it(few_halves):
    rng = np.random.default_rng(0)
    frame = np.exp(rows(300, 3).cumsum() / 50).assign(weight=rng.uniform(1, 2, 300))
    frame.loc[::20, "c"] = -999
    frame.to_csv("prices.csv", index=False, sep="|")
    reading = {"rows": 250, "na": [-999], "missing": "pairwise", "transform": "log-returns"}
    fit = truncopt.fit("prices.csv", weights="weight", margins="norm", **reading, **QUICK)
    found, warned = with_warnings(fit.probability, ["a>0.01", "c>0.01"], interval="prices.csv")
    assert found.low < found.probability < found.high and not warned


def test_margins_from_another_table_of_the_same_few_values_stay(few_halves):
    frame, other = (rows(seed=seed).round().clip(-1, 1) for seed in (0, 1))
    found = truncopt.fit(frame, **QUICK).probability("a>0", margins=other, interval=frame)
    assert (found.low, found.high) == pytest.approx([(other["a"] > 0).mean()] * 2)


def test_too_few_rows_for_halves_are_refused():
    with pytest.raises(TruncOptError, match=r"no interval.*at least 10"):
        truncopt.fit(rows(15), **QUICK).probability("a>0.5", interval=rows(15))


def test_ties_and_an_event_that_some_refits_cannot_reach(few_halves):
    frame = rows().assign(b=lambda part: part["b"].clip(lower=0))
    fit = truncopt.fit(frame, margins={"a": "uniform"}, **QUICK)
    events = [f"a>{frame['a'].max() - 0.01}", "b>0"]
    found, warned = with_warnings(fit.probability, events, interval=frame, per_year=10)
    assert found.low < found.probability / 100 and found.high < 0.1 and not warned


def test_another_table_is_refused_or_draws_a_warning(few_halves):
    fit = truncopt.fit(rows(), **QUICK)
    with pytest.raises(TruncOptError, match=r"300 usable rows.*400"):
        fit.probability("a>0.5", interval=rows(300))
    with pytest.warns(TruncOptWarning, match="other values"):
        fit.probability("a>0.5", interval=rows(seed=1))
    with pytest.raises(TruncOptError, match="imported"):
        truncopt.read_vine(fit.to_vinecopulib(), names="ab").probability("a>0.5", interval=rows())


def test_the_subset_estimate_tells_of_a_link_that_the_vine_lacks(few_halves):
    frame = rows(size=2).assign(c=np.random.default_rng(1).normal(size=400))
    events = ["a>0.99", "b>0.99"]
    for forbid, disagrees in ((None, False), ([("a", "b")], True)):
        fit = truncopt.fit(frame, forbid=forbid, **QUICK)
        found, warned = with_warnings(fit.probability, events, interval=frame)
        assert any("disagrees" in text for text in warned) == disagrees
        alone = truncopt.fit(frame[["a", "b"]], **QUICK).probability(events)
        assert found.subset_estimate == pytest.approx(alone.probability, rel=0.1)


def test_the_command_for_a_run_and_for_batches(cli, few_halves):
    rows(size=3).to_csv("t.csv", index=False)
    cli("fit", "t.csv", "--estimator", "gaussian", "--name", "r")
    cli("batch", "t.csv", "--estimator", "gaussian", "--name", "s", "--subsamples", 2)
    cli("batch", "t.csv", "--estimator", "gaussian", "--name", "l", "--levels", "2-3")
    question = ("--event", "a>q0.99", "--event", "b>q0.99", "--per-year", 50, "--interval", "t.csv")
    for model in (["r"], ["--batch", "s"], ["--batch", "l", "--level", 2]):
        found = cli.json("probability", *model, *question)
        assert found["low"] < found["probability"] < found["high"] < 5 * found["low"]
        assert found["return_period"] == pytest.approx(1 / 50 / found["probability"])
        assert found["return_period_low"] == pytest.approx(1 / 50 / found["high"])
    text = cli("probability", "r", *question).stdout
    assert text.count("95% interval") == 2 and "years" in text and "simulation" not in text
    assert "--per-year" in cli.refuses("probability", "r", "--event", "a>0.5", "--per-year", 0)


@pytest.mark.slow
def test_the_cores_change_nothing_and_progress_is_shown(few_halves):
    frame, stages = rows(), []
    fit, events = truncopt.fit(frame, margins="auto", **QUICK), ["a>1", "b>1"]
    found = fit.probability(events, interval=frame, jobs=2, progress=lambda *a: stages.append(a))
    assert found == fit.probability(events, interval=frame) and ("Refitting", 4, 4) in stages


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS)
def test_a_joint_tail_lies_in_its_interval(truth):
    found, probability, _ = interval_trial(truth, seed=0, size=2)
    assert found.low < probability < found.high < 50 * found.low


def test_an_answer_prints_no_more_digits_than_it_knows():
    def printed(value, error):
        return repr(truncopt.Probability(value, error, 1 / value, question="e")).splitlines()

    assert printed(1.5893e-8, 6e-11)[0] == "P(e) = 1.6e-08: once in 63,000,000 rows."
    assert printed(0.0234, 0.002)[0] == "P(e) = 0.02: once in 40 rows."
    assert printed(0.99871, 0.0004)[0].startswith("P(e) = 0.999:")
    assert "simulation alone" in printed(0.1, 0.001)[1] and "`interval`" in printed(0.1, 0.001)[1]
