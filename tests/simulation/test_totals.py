"""Totals in events, conditions and draws, and their risk, against closed forms and plain draws."""

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats

import truncopt
from tests.support.conditional_distributions import as_fit, gaussian_bicop
from tests.support.simulation import random_vinecop
from tests.support.tails import GaussianTotal, gaussian_rows, table, with_warnings
from truncopt import TruncOptError


def pair(correlation):
    copulas = [[gaussian_bicop(correlation)]]
    return as_fit(pv.Vinecop.from_structure(pv.DVineStructure([1, 2]), pair_copulas=copulas))


def summed(fit, law):
    """The options for the plain sum of all variables, each with this distribution."""
    return {"total": dict.fromkeys(fit.variables, 1), "margins": dict.fromkeys(fit.variables, law)}


@pytest.mark.parametrize(
    "size, conditions, quantile",
    [
        (4, 0, 0.001),
        (4, 2, 0.99),
        pytest.param(30, 0, 0.01, marks=pytest.mark.slow),
        pytest.param(30, 3, 0.001, marks=pytest.mark.slow),
    ],
)
def test_the_risk_of_a_gaussian_total(size, conditions, quantile):
    case = GaussianTotal(size, 1, conditions)
    found, (value, shortfall, parts) = case.risk(quantile), case.truth(quantile)
    assert found.value_at_risk == pytest.approx(value, abs=4 * found.standard_error)
    assert found.expected_shortfall == pytest.approx(
        shortfall, abs=4 * found.shortfall_standard_error
    )
    assert found.standard_error < 0.005 * case.spread
    errors = np.array(list(found.contribution_standard_errors.values()))
    assert (np.abs(list(found.contributions.values()) - parts) < 4 * errors + 1e-9).all()
    assert sum(found.contributions.values()) == pytest.approx(found.expected_shortfall)


@pytest.mark.slow
def test_events_and_conditions_on_a_total():
    case = GaussianTotal(3, 2, conditions=1)
    low, high = case.mean + case.spread * np.array([-4, -3.5])
    options = {"total": case.total, **case.options}
    found = case.fit.probability({"total": (low, high)}, **options)
    truth = stats.norm.cdf(-3.5) - stats.norm.cdf(-4)
    assert found.probability == pytest.approx(truth, abs=4 * found.standard_error)
    options["given"] = case.options["given"] | {"total": (None, high)}
    found = case.fit.probability({"total": (None, low)}, **options)
    assert found.probability == pytest.approx(stats.norm.cdf(-4) / stats.norm.cdf(-3.5), rel=0.03)


@pytest.mark.slow
def test_either_a_total_or_a_variable():
    fit = pair(0.0)
    (first, _), options = fit.variables, summed(fit, stats.uniform())
    found = fit.probability(["total>1.5", f"{first}>0.9"], any=True, **options)
    assert found.probability == pytest.approx(0.1 + 0.4**2 / 2, rel=0.02)


def test_a_variable_given_an_exact_total():
    """Of two independent gamma variables, the first one's share of their sum is beta."""
    fit = pair(0.0)
    first, second = fit.variables
    options = {
        "total": {first: 1, second: 2},
        "margins": {first: stats.gamma(2), second: stats.gamma(5, scale=0.5)},
        "given": {"total": 20},
    }
    draws = fit.simulate(2000, **options)
    assert np.allclose(draws[first] + 2 * draws[second], 20) and (draws["total"] == 20).all()
    assert stats.kstest(draws[first] / 20, stats.beta(2, 5).cdf).statistic < 0.06
    found = fit.probability(f"{first}>10", **options)
    assert found.probability == pytest.approx(stats.beta(2, 5).sf(0.5), rel=0.03)


def test_the_scenarios_behind_a_loss_have_the_mean_of_the_contributions():
    case = GaussianTotal(4, 3)
    options = {"total": case.total, "margins": case.options["margins"]}
    draws = case.fit.simulate(3000, given="total<q0.001", **options)
    value, _, parts = case.truth(0.001)
    assert draws["total"].max() == pytest.approx(value, rel=0.01)
    terms = draws[list(case.total)] * case.weights
    assert np.allclose(terms.sum(axis=1), draws["total"])
    assert np.allclose(terms.mean(), parts, atol=0.1)


@pytest.mark.slow
def test_the_total_of_two_dice_has_atoms():
    fit = pair(0.0)
    options = summed(fit, stats.randint(1, 7))
    for event, ways in [("total>=10", 6), ("total>10", 3), ("total=10", 3)]:
        assert fit.probability(event, **options).probability == pytest.approx(ways / 36, rel=0.02)
    found = fit.risk(quantile=0.95, **options)
    assert found.value_at_risk == 11
    assert found.expected_shortfall == pytest.approx(11 + 1 / 36 / 0.05, rel=0.003)


def test_a_mixture_pools_its_runs_before_it_takes_the_quantile():
    mixture = truncopt.Ensemble([pair(-0.5), pair(0.8)])
    found = mixture.risk(quantile=0.01, **summed(mixture, stats.norm()))
    below = stats.norm.cdf(found.value_at_risk / np.sqrt([1.0, 3.6])).mean()
    assert below == pytest.approx(0.01, rel=0.05)


def test_a_total_that_the_conditions_settle():
    fit = pair(0.5)
    found = fit.risk(
        quantile=0.01, given=dict.fromkeys(fit.variables, 1), **summed(fit, stats.norm())
    )
    assert (found.value_at_risk, found.expected_shortfall) == (2, 2)
    assert "at risk at 1%, given" in repr(found)


def test_risk_within_a_range_of_the_total():
    fit = pair(0.0)
    found = fit.risk(quantile=0.02, given="total<0", **summed(fit, stats.norm()))
    assert found.value_at_risk == pytest.approx(stats.norm.ppf(0.01) * 2**0.5, rel=0.01)


@pytest.mark.slow
def test_single_jumps_of_heavy_tails_are_found():
    """A sum of independent Cauchy variables is Cauchy, and is extreme through one of them."""
    structure, copulas = pv.DVineStructure(list(range(1, 11)), 1), [[gaussian_bicop(0.0)] * 9]
    fit = as_fit(pv.Vinecop.from_structure(structure, pair_copulas=copulas))
    found, warned = with_warnings(fit.risk, quantile=0.999, **summed(fit, stats.cauchy()))
    truth = 10 * stats.cauchy.ppf(0.999)
    assert abs(found.value_at_risk - truth) < 4 * found.standard_error < 0.1 * truth
    assert len(warned) == 1 and "mean is infinite" in warned[0]


@pytest.mark.slow
def test_risk_under_a_range_agrees_with_the_draws_of_pyvinecopulib():
    vinecop, law = random_vinecop(4, 3, seed=5), stats.t(5)
    fit, weights = as_fit(vinecop), np.array([1, -2, 0.5, 1])
    rows = law.ppf(vinecop.sample(200_000, seeds=[1]))
    totals = np.sort(rows[rows[:, 1] > 0.5] @ weights)
    tail = totals[: len(totals) // 50]
    found = fit.risk(
        dict(zip(fit.variables, weights, strict=True)),
        0.02,
        given={fit.variables[1]: (0.5, None)},
        margins=dict.fromkeys(fit.variables, law),
    )
    assert found.value_at_risk == pytest.approx(tail[-1], rel=0.03)
    assert found.expected_shortfall == pytest.approx(tail.mean(), rel=0.04)


@pytest.fixture(scope="module")
def frame():
    grade = pd.Categorical.from_codes(np.arange(300) % 2, ["low", "high"], ordered=True)
    return table(gaussian_rows, 0, 300, 2).set_axis(["a", "b=c"], axis=1).assign(grade=grade)


@pytest.fixture(scope="module")
def fit(frame):
    return truncopt.fit(frame, level=2, estimator="gaussian")


def test_margins_that_cannot_carry_the_answer_draw_a_warning(fit, frame):
    total = {"a": 1, "b=c": 1}
    assert with_warnings(fit.risk, total, 0.05, margins=frame)[1] == []
    (warning,) = with_warnings(fit.risk, total, 0.001, margins=frame)[1]
    assert "understated" in warning and "margins='auto'" in warning
    assert any("adds up values on the copula" in w for w in with_warnings(fit.risk, total, 0.1)[1])


def test_a_table_gives_its_margins_to_an_exact_total_and_to_rows_of_conditions(fit, frame):
    options = {"total": {"a": 1, "b=c": -2}, "margins": frame}
    draws = fit.simulate(50, given="total=1.5", **options)
    assert np.allclose(draws["a"] - 2 * draws["b=c"], 1.5)
    draws = fit.simulate(given=frame[["a"]].head(3), **options)
    assert np.allclose(draws["a"] - 2 * draws["b=c"], draws["total"])


@pytest.mark.parametrize(
    "total, quantile, given, message",
    [
        ({"z": 1}, 0.1, None, "'z'"),
        ({"a": "much"}, 0.1, None, "must be a number"),
        ({"a": np.nan}, 0.1, None, "must be a number"),
        ({"a": 0}, 0.1, None, "other than 0"),
        (["a"], 0.1, None, "NAME=COEFFICIENT"),
        (["a=1", "a=2"], 0.1, None, "twice"),
        (None, 0.1, None, "needs a total"),
        ({"grade": 1}, 0.1, None, "categories"),
        ({"a": 1}, 99, None, "between 0 and 1"),
        ({"a": 1}, 0.1, "total=1", "no risk"),
        ({"a": 1}, 0.1, "total>50", "outside what the margins allow"),
        ({"a": 1}, 0.1, "total>big", "needs a number"),
        ({"a": 1}, 0.1, ["total>1", "total<0"], "No total meets"),
    ],
)
def test_a_bad_question_is_refused(fit, frame, total, quantile, given, message):
    with pytest.raises(TruncOptError, match=message):
        fit.risk(total, quantile, given=given, margins=frame)


def test_a_variable_may_be_named_total_unless_a_total_is_asked_for():
    fit = truncopt.read_vine(pair(0.5).to_vinecopulib(), names=["total", "b"])
    assert fit.probability("total>0.9").probability == pytest.approx(0.1)
    with pytest.raises(TruncOptError, match="Rename"):
        fit.simulate(total={"b": 1})


def test_the_commands(cli, frame):
    frame.drop(columns="grade").to_csv("t.csv", index=False)
    cli("fit", "t.csv", "--estimator", "gaussian", "--name", "r", "--margins", "norm")
    total = ("--total", "a=1", "--total", "b=c=-0.5")
    found = cli.json("risk", "r", *total, "--quantile", 0.01)
    totals = frame["a"] - 0.5 * frame["b=c"]
    assert found["value_at_risk"] == pytest.approx(totals.mean() - 2.326 * totals.std(), rel=0.05)
    assert list(found["contributions"]) == ["a", "b=c"]
    text = cli("risk", "r", *total, "--quantile", 0.01).stdout
    assert "the simulation alone" in text and "--interval DATA" in text and "`" not in text
    lines = cli("risk", "r", *total, "--quantile", 0.01, "--format", "csv").stdout.splitlines()
    assert len(lines) == 5 and lines[1].startswith(f"value at risk,,{found['value_at_risk']},")
    lines = cli("simulate", "r", *total, "--given", "total<-2", "--draws", 5).stdout.splitlines()
    assert lines[0] == "a,b=c,total" and all(float(x.split(",")[2]) < -2 for x in lines[1:])
