"""Densities, predictions and imputations against closed forms and brute-force integration."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats
from scipy.optimize import brentq

import truncopt
from tests.support.rows import (
    conditional_normal,
    fit_of,
    gaussian_vine,
    normal_logpdf,
    normal_margins,
    normal_rows,
)
from tests.support.simulation import random_vinecop, simulate
from truncopt.bicop.tabulated_student import TabulatedStudent

NAN = np.nan
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))]


@pytest.fixture(scope="module")
def gaussian():
    fit, correlation = gaussian_vine(7, 4)
    return fit, correlation, normal_rows(correlation, 40, missing=0.35), normal_margins(fit)


def without(row, at):
    return np.where(np.arange(len(row)) == at, NAN, row)


def test_gaussian_densities(gaussian):
    fit, correlation, rows, margins = gaussian
    found = fit.logpdf(rows, margins=margins)
    assert found.index.equals(rows.index)
    exact = [normal_logpdf(correlation, row) for row in rows.to_numpy()]
    np.testing.assert_allclose(found, exact, atol=1e-3)


def test_gaussian_predictions(gaussian):
    fit, correlation, rows, margins = gaussian
    found = fit.predict(rows, "x3", quantiles=[0.01, 0.95], margins=margins)
    assert list(found) == ["mean", "q0.01", "q0.95"] and found.index.equals(rows.index)
    for row, answer in zip(rows.to_numpy(), found.to_numpy(), strict=True):
        mean, covariance = conditional_normal(correlation, without(row, 2))
        exact = stats.norm.ppf([0.5, 0.01, 0.95], mean[2], covariance[2, 2] ** 0.5)
        np.testing.assert_allclose(answer, exact, atol=3e-3)


def test_gaussian_imputations(gaussian):
    fit, correlation, rows, margins = gaussian
    found = fit.impute(rows, margins=margins)
    exact = [conditional_normal(correlation, row)[0] for row in rows.to_numpy()]
    np.testing.assert_allclose(found, exact, atol=2e-3)
    assert found.where(rows.notna()).equals(rows)


def test_draws_have_the_joint_distribution_of_the_gaps(gaussian):
    fit, correlation, _, margins = gaussian
    row = np.array([NAN, 1.5, NAN, -1.0, NAN, 0.3, NAN])
    mean, covariance = conditional_normal(correlation, row)
    given = pd.DataFrame([row] * 600, columns=fit.variables)
    one_each = fit.simulate(given=given.dropna(axis=1), margins=margins)
    several = pd.concat(fit.impute(given.head(30), draws=20, margins=margins))
    for draws in (one_each, several):
        np.testing.assert_allclose(draws.mean(), mean, atol=0.15)
        np.testing.assert_allclose(draws.cov(), covariance, atol=0.15)
    assert one_each["x1"].is_unique


def test_the_surprising_variable_and_its_range(gaussian):
    fit, correlation, rows, margins = gaussian
    rows = rows.dropna(thresh=2).head(8) * 2
    found = fit.density(rows, margins=margins)
    for row, answer in zip(rows.to_numpy(), found.itertuples(), strict=True):
        laws = {}
        for at in np.flatnonzero(~np.isnan(row)):
            mean, covariance = conditional_normal(correlation, without(row, at))
            laws[at] = stats.norm(mean[at], covariance[at, at] ** 0.5)
        scores = {at: abs(row[at] - law.mean()) / law.std() for at, law in laws.items()}
        at = max(scores, key=scores.get)
        assert (answer.surprising, answer.value) == (fit.variables[at], row[at])
        expected = (answer.expected_low, answer.expected_high)
        assert expected == pytest.approx(laws[at].interval(0.95), abs=3e-3)
        assert stats.norm.isf(answer.p_value / 2) == pytest.approx(scores[at], rel=0.02)


def test_an_extreme_row_gets_its_exact_answer(gaussian):
    fit, correlation, _, margins = gaussian
    row = np.array([25.0, -12, 0, 3, NAN, 0, 1])
    rows = pd.DataFrame([row], columns=fit.variables)
    exact = normal_logpdf(correlation, row)
    assert fit.logpdf(rows, margins=margins).item() == pytest.approx(exact, abs=0.01)


def test_rosenblatt_with_gaps_conditions_on_the_known_cells(gaussian):
    fit, correlation, rows, margins = gaussian
    found = fit.rosenblatt(rows.head(6), margins=margins)
    order = [fit.variables.index(name) for name in found.attrs["order"]]
    for row, answer in zip(rows.to_numpy(), found.to_numpy(), strict=False):
        for step, at in enumerate(order):
            earlier = np.where(np.isin(range(7), order[:step]), row, NAN)
            mean, covariance = conditional_normal(correlation, earlier)
            exact = stats.norm.cdf(row[at], mean[at], covariance[at, at] ** 0.5)
            assert answer[at] == pytest.approx(exact, abs=1e-3, nan_ok=True)


def test_a_mixture_weighs_its_vines_by_the_known_cells():
    (one, first), (other, second) = gaussian_vine(4, 3, seed=1), gaussian_vine(4, 2, seed=2)
    mixture, margins = truncopt.Ensemble([one, other]), normal_margins(one)
    rows = normal_rows(first, 12, missing=0.35)
    densities = mixture.logpdf(rows, margins=margins)
    predicted = mixture.predict(rows, "x1", [0.9], margins=margins)
    imputed = mixture.impute(rows, margins=margins)
    for at, row in enumerate(rows.to_numpy()):
        exact = np.logaddexp(normal_logpdf(first, row), normal_logpdf(second, row)) - np.log(2)
        assert densities.iloc[at] == pytest.approx(exact, abs=1e-3)
        given = without(row, 0)
        shares = np.exp([normal_logpdf(matrix, given) for matrix in (first, second)])
        moments = [conditional_normal(matrix, given) for matrix in (first, second)]
        laws = stats.norm([m[0] for m, _ in moments], [c[0, 0] ** 0.5 for _, c in moments])

        def quantile(p, laws=laws, shares=shares):
            return brentq(lambda x: np.average(laws.cdf(x), weights=shares) - p, -9, 9)

        exact = [np.average(laws.mean(), weights=shares), quantile(0.9)]
        np.testing.assert_allclose(predicted.iloc[at], exact, atol=0.02)
        if np.isnan(row[0]):
            assert imputed.iloc[at, 0] == pytest.approx(quantile(0.5), abs=0.02)


@pytest.mark.slow
def test_the_rosenblatt_transform_of_a_mixture_is_uniform_and_has_an_inverse():
    mixture = truncopt.Ensemble([gaussian_vine(3, 3, seed)[0] for seed in (1, 2)])
    rows = mixture.simulate(300)
    uniforms = mixture.rosenblatt(rows)
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for _, column in uniforms.items())
    assert np.abs(uniforms.corr() - np.eye(3)).max(axis=None) < 0.2
    np.testing.assert_allclose(mixture.inverse_rosenblatt(uniforms), rows, atol=1e-3)


def brute_force(vinecop, row, nodes, counts=None):
    """A full grid over the gaps of a row, and its weights, from pyvinecopulib's density.

    `counts` maps the positions of discrete variables to their distributions.
    """
    counts, scores = counts or {}, np.linspace(-5, 5, nodes)
    axes = []
    for at, value in enumerate(row):
        if law := counts.get(at):
            values = np.arange(law.support()[1] + 1) if np.isnan(value) else np.array([value])
            axes.append(np.array([values, law.cdf(values), law.cdf(values - 1), law.pmf(values)]))
        elif np.isnan(value):
            u = stats.norm.cdf(scores)
            axes.append(np.array([u, u, u, stats.norm.pdf(scores) * (scores[1] - scores[0])]))
        else:
            axes.append(np.array([[value], [value], [value], [1]]))
    places = np.indices([axis.shape[1] for axis in axes]).reshape(len(row), -1)
    columns = [axis[:, place] for axis, place in zip(axes, places, strict=True)]
    values, upper, lower, weights = np.stack(columns, axis=2)
    density = vinecop.pdf(np.hstack([upper, lower]) if counts else upper)
    return values, density * weights.prod(axis=1)


def weighted_quantiles(values, weights, probabilities):
    distinct, which = np.unique(values, return_inverse=True)
    shares = np.bincount(which, weights) / weights.sum()
    levels = stats.norm.ppf((shares.cumsum() - shares / 2).clip(1e-12, 1 - 1e-12))
    scores = np.interp(stats.norm.ppf(probabilities), levels, stats.norm.ppf(distinct))
    return stats.norm.cdf(scores)


def test_a_vine_with_independence_copulas_agrees_with_pyvinecopulib():
    vinecop = random_vinecop(6, 4, seed=3)
    copulas = [[vinecop.get_pair_copula(t, e) for e in range(5 - t)] for t in range(3)]
    copulas[0][1] = copulas[1][2] = pv.Bicop()
    vinecop = pv.Vinecop.from_structure(vinecop.structure, pair_copulas=copulas)
    fit, rows = fit_of(vinecop), simulate(vinecop, 50)
    np.testing.assert_allclose(fit.logpdf(rows), np.log(vinecop.pdf(rows.to_numpy())), atol=1e-6)
    np.testing.assert_allclose(fit.inverse_rosenblatt(fit.rosenblatt(rows)), rows, atol=1e-5)
    gaps = rows.head(6).mask(np.eye(6, dtype=bool))
    exact = [brute_force(vinecop, row, nodes=400)[1].sum() for row in gaps.to_numpy()]
    np.testing.assert_allclose(fit.logpdf(gaps), np.log(exact), atol=2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_other_families_agree_with_brute_force(seed):
    vinecop = random_vinecop(5, 4, seed)
    fit, rows = fit_of(vinecop), simulate(vinecop, 4, seed)
    for at, gaps in enumerate([[0], [0, 1], [0, 3], [0, 2, 4]]):
        rows.iloc[at, gaps] = NAN
    densities, imputed = fit.logpdf(rows), fit.impute(rows)
    predicted = fit.predict(rows, "x1", [0.1, 0.9])
    for at, (row, nodes) in enumerate(zip(rows.to_numpy(), (800, 120, 120, 45), strict=True)):
        values, weights = brute_force(vinecop, row, nodes)
        tolerance = 1e-3 if at == 0 else 0.02
        assert densities.iloc[at] == pytest.approx(np.log(weights.sum()), abs=2 * tolerance)
        low, median, high = weighted_quantiles(values[:, 0], weights, [0.1, 0.5, 0.9])
        exact = [np.average(values[:, 0], weights=weights), low, high]
        np.testing.assert_allclose(predicted.iloc[at], exact, atol=tolerance)
        assert imputed.iloc[at, 0] == pytest.approx(median, abs=tolerance)


@pytest.mark.parametrize("seed", SEEDS)
def test_discrete_columns_agree_with_brute_force(seed):
    vinecop = random_vinecop(4, 3, seed)
    counts = {0: stats.binom(4, 0.4), 2: stats.binom(1, 0.3)}
    fit = fit_of(vinecop, discrete=["x1", "x3"])
    margins = dict.fromkeys(fit.variables, stats.uniform()) | {"x1": counts[0], "x3": counts[2]}
    rows = simulate(vinecop, 8, seed)
    rows = rows.assign(x1=counts[0].ppf(rows["x1"]), x3=counts[2].ppf(rows["x3"]))
    for at, gaps in enumerate(product([False, True], repeat=3)):
        rows.iloc[at, np.flatnonzero(gaps)] = NAN
    vinecop.var_types = ["d", "c", "d", "c"]
    densities = fit.logpdf(rows, margins=margins)
    predicted = fit.predict(rows, "x1", [0.5], margins=margins)
    for at, row in enumerate(rows.to_numpy()):
        exact = np.log(brute_force(vinecop, row, 300, counts)[1].sum())
        assert densities.iloc[at] == pytest.approx(exact, abs=0.02)
        values, weights = brute_force(vinecop, without(row, 0), 300, counts)
        mean, median = predicted.iloc[at]
        assert mean == pytest.approx(np.average(values[:, 0], weights=weights), abs=0.03)
        assert np.average(values[:, 0] <= median, weights=weights) > 0.48
        assert np.average(values[:, 0] < median, weights=weights) < 0.52


def test_the_rosenblatt_transform_of_counts_is_uniform_and_has_an_inverse():
    fit = fit_of(random_vinecop(3, 3), discrete=["x2"])
    margins = normal_margins(fit) | {"x2": stats.poisson(1.5)}
    rows = fit.simulate(500, margins=margins)
    uniforms = fit.rosenblatt(rows, margins=margins, seed=1)
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for _, column in uniforms.items())
    np.testing.assert_allclose(fit.inverse_rosenblatt(uniforms, margins=margins), rows, atol=1e-4)


@pytest.mark.slow
def test_a_prediction_from_one_of_many_variables():
    """The reference is the part of a large sample that lies near the condition."""
    vinecop = random_vinecop(16, 3, seed=2, taus=(0.5, 0.7))
    fit, sample = fit_of(vinecop), simulate(vinecop, 20_000)
    near = sample.loc[(sample["x1"] - 0.8).abs() < 0.04, "x2"]
    found = fit.predict(pd.DataFrame({"x1": [0.8]}), "x2", [0.25, 0.75]).iloc[0]
    np.testing.assert_allclose(found, [near.mean(), *near.quantile([0.25, 0.75])], atol=0.04)


@pytest.mark.parametrize("runs", [1, 2])
def test_quantiles_above_an_atom_at_zero_are_smooth(runs):
    vine, correlation = gaussian_vine(2, 2, seed=4)
    fit = fit_of(vine.to_vinecopulib(), discrete=["x1"])
    model = fit if runs == 1 else truncopt.Ensemble([fit] * runs)
    margins = {
        "x1": np.maximum(stats.norm.ppf(np.arange(0.5, 20_000) / 20_000), 0),
        "x2": stats.norm(),
    }
    rows = pd.DataFrame({"x2": np.linspace(-1, 1, 21)})
    found = model.predict(rows, "x1", [0.6, 0.9], margins=margins)
    slope = correlation[0, 1]
    exact = stats.norm.ppf([0.6, 0.9], slope * rows.to_numpy(), (1 - slope**2) ** 0.5).clip(0)
    np.testing.assert_allclose(found.iloc[:, 1:], exact, atol=2e-3)


@pytest.mark.parametrize(("correlation", "degrees"), [(0.6, 4), (-0.99, 2.01), (0.2, 50)])
def test_the_tabulated_student_copula_agrees_with_pyvinecopulib(correlation, degrees):
    bicop = pv.Bicop(pv.BicopFamily.student, 0, np.array([[correlation], [degrees]]))
    scores = np.random.default_rng(0).normal(0, 1.3, (2, 500))
    uniforms = stats.norm.cdf(scores.T)
    log_density, first, second = TabulatedStudent(correlation, degrees).evaluate(*scores)
    np.testing.assert_allclose(log_density, np.log(bicop.pdf(uniforms)), atol=2e-4)
    np.testing.assert_allclose(stats.norm.cdf(first), bicop.hfunc2(uniforms), atol=1e-4)
    np.testing.assert_allclose(stats.norm.cdf(second), bicop.hfunc1(uniforms), atol=1e-4)
