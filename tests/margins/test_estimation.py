"""Fitted margins, against closed forms, SciPy's own fits and numerical integration."""

import numpy as np
import pytest
from pyvinecopulib.core import Kde1d
from scipy import stats
from scipy.special import ndtr, ndtri

from benchmarks.margins import LAWS, ratios
from truncopt import TruncOptError
from truncopt.margins.base import Uniform
from truncopt.margins.building import build_margin, margin_of
from truncopt.margins.distributions import distribution_margin
from truncopt.margins.estimation import checked_choice, fit_margin
from truncopt.margins.pooling import _pooled

COLUMNS = {
    "student": lambda rng, n: rng.standard_t(3, n),
    "lognormal": lambda rng, n: rng.lognormal(0, 1.5, n),
    "share": lambda rng, n: rng.random(n),
    "negative": lambda rng, n: -rng.gamma(2, 1e-6, n),
    "rain": lambda rng, n: rng.gamma(0.8, 5, n).round(1) * (rng.random(n) < 0.4),
    "capped": lambda rng, n: np.minimum(rng.normal(size=n), 1.5),
    "stale": lambda rng, n: rng.normal(size=n) * (rng.random(n) < 0.9),
    "few counts": lambda rng, n: rng.poisson(2, n) * 1.0,
    "many counts": lambda rng, n: rng.negative_binomial(2, 0.05, n) * 1.0,
    "grades": lambda rng, n: rng.integers(1, 6, n) * 1.0,
}
SCORES = np.linspace(-5, 5, 2001)


def column(name, rows=1000, seed=0):
    return COLUMNS[name](np.random.default_rng(seed), rows)


def quantile(margin, *probabilities):
    return margin.values(ndtri(probabilities))


def assert_coherent(margin):
    """The quantiles invert the distribution function, whose slope or jump is the density."""
    values = margin.values(SCORES)
    upper, lower = margin.cell(values)
    assert (np.diff(values) >= 0).all()
    assert (lower - 1e-5 <= SCORES).all() and (upper + 1e-5 >= SCORES).all()
    atom, logs = lower < upper, margin.log_density(values)
    assert np.exp(logs[atom]) == pytest.approx((ndtr(upper) - ndtr(lower))[atom], rel=1e-5)
    step = (margin.values(SCORES + 1e-5) - margin.values(SCORES - 1e-5))[~atom]
    slopes = stats.norm.pdf(SCORES[~atom]) * 2e-5 / step
    assert np.count_nonzero(np.abs(logs[~atom] - np.log(slopes)) > 0.01) <= 2  # at kinks
    assert np.isnan(margin.log_density([np.nan])).all() and np.isnan(margin.cell([np.nan])).all()
    assert margin.cell([[-1e300, 1e300]]).shape == (2, 1, 2)


@pytest.mark.parametrize("name", COLUMNS)
def test_an_auto_margin_is_a_distribution_close_to_its_column(name):
    values = column(name)
    margin = fit_margin(values)
    assert_coherent(margin)
    assert np.isfinite(margin.log_density(values)).all()
    assert (
        np.abs(ndtr(margin.cell(values)[0]) - stats.ecdf(values).cdf.evaluate(values)).max() < 0.04
    )


@pytest.mark.parametrize("rows", [3, 5, 12, 40])
def test_a_short_or_unevenly_weighted_column_gets_a_margin(rows):
    for name in COLUMNS:
        values = column(name, rows)
        for weights in None, np.random.default_rng(1).lognormal(0, 4, rows):
            margin = fit_margin(values, weights)
            assert np.isfinite(margin.log_density(values)).all(), name
            assert np.isfinite(margin.values(SCORES)).all(), name


def test_auto_keeps_bounds_atoms_and_whole_numbers():
    ends = {name: tuple(fit_margin(column(name)).ends) for name in COLUMNS}
    assert ends["student"] == ends["stale"] == (-np.inf, np.inf)
    assert ends["lognormal"] == ends["rain"] == ends["few counts"] == (0, np.inf)
    assert (ends["share"], ends["negative"]) == ((0, 1), (-np.inf, 0))
    assert (ends["capped"], ends["grades"]) == ((-np.inf, 1.5), (1, 5))
    for name, atom in ("rain", 0), ("capped", 1.5), ("stale", 0):
        share = np.mean(column(name) == atom)
        assert np.exp(fit_margin(column(name)).log_density(atom)) == pytest.approx(share)
    for name in "few counts", "many counts":
        margin = fit_margin(column(name))
        assert margin.values(SCORES).dtype.kind == "i"
        assert margin.values(SCORES).max() > column(name).max()
        assert np.exp(margin.log_density(np.arange(2000))).sum() == pytest.approx(1)
        assert margin.log_density([2.5, -1]).tolist() == [-np.inf] * 2


def test_rounding_makes_no_atoms_and_no_spikes():
    rng = np.random.default_rng(0)
    margin, new = fit_margin(rng.normal(size=3000).round(1)), rng.normal(size=3000)
    assert not len(margin.atoms)
    assert margin.log_density(new).mean() > stats.norm.logpdf(new).mean() - 0.02


def test_a_value_far_beyond_a_short_tail_is_still_possible():
    margin = fit_margin(np.random.default_rng(0).uniform(-3, 3, 1000))
    assert np.isfinite(margin.log_density([-50, 50])).all()
    assert np.isfinite(margin.cell([-50, 50])).all()


@pytest.mark.parametrize("kind", ["auto", "norm", "empirical"])
def test_weights_count_and_gaps_and_order_do_not(kind):
    values = np.random.default_rng(0).normal(size=4000)
    weights = np.exp(values / 2)  # This tilts the mean to one half.
    found = quantile(fit_margin(values, weights, kind), 0.1, 0.5, 0.9)
    assert found == pytest.approx(stats.norm(0.5).ppf([0.1, 0.5, 0.9]), abs=0.1)
    again = fit_margin(np.append(values, np.nan)[::-1], np.append(weights, 9)[::-1], kind)
    assert quantile(again, 0.1, 0.5, 0.9) == pytest.approx(found, abs=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        stats.genextreme(-0.2, 900, 300),
        stats.gamma(0.7, 0, 1e-4),
        stats.lognorm(0.8, 0, 50),
        *(
            pytest.param(law, marks=pytest.mark.slow)
            for law in (
                stats.genextreme(0.3, -5, 0.01),
                stats.gamma(3, 100, 2),
                stats.t(4, 0, 0.01),
                stats.beta(2, 5),
                stats.weibull_min(1.5, 0, 8),
                stats.genpareto(0.2, 10, 3),
                stats.pearson3(1, 3, 0.3),
                stats.gumbel_r(1e6, 1e4),
                stats.uniform(-2, 5),
                stats.expon(0, 3),
                stats.pareto(2.5, 0, 4),
            )
        ),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_family_is_at_least_as_likely_as_the_truth(law):
    values = law.rvs(600, random_state=1)
    margin = fit_margin(values, None, law.dist.name)
    assert -0.1 < margin.log_density(values).sum() - law.logpdf(values).sum() < 8


def test_a_family_beside_an_atom_is_scipys_fit_to_the_other_values():
    values = column("rain")
    wet = values[values > 0]
    law, margin = stats.gamma(*stats.gamma.fit(wet, floc=0)), fit_margin(values, None, "gamma")
    assert margin.log_density(wet) == pytest.approx(law.logpdf(wet) + np.log(len(wet) / 1000), 1e-3)
    assert_coherent(margin)
    truncated = fit_margin(values, None, "gumbel_r")
    assert truncated.values(SCORES).min() == 0
    assert_coherent(truncated)


def test_counts_get_extra_zeros_only_where_they_have_them():
    counts = column("few counts")
    margin = fit_margin(counts, None, "poisson")
    assert margin.log_density(range(9)) == pytest.approx(
        stats.poisson(counts.mean()).logpmf(range(9)), abs=1e-3
    )
    counts[::2] = 0
    inflated = fit_margin(counts, None, "poisson")
    assert np.exp(inflated.log_density(0)) == pytest.approx(np.mean(counts == 0), abs=1e-3)
    assert_coherent(inflated)
    with pytest.raises(TruncOptError, match="cannot be fitted"):
        fit_margin(column("student"), None, "poisson")


class OnlyCdfAndPpf:
    cdf, ppf = staticmethod(stats.logistic.cdf), staticmethod(stats.logistic.ppf)


def test_the_densities_of_given_margins():
    points = np.array([-3, 0, 0.5, 2, np.nan])
    for given, expected in (
        (OnlyCdfAndPpf(), stats.logistic.logpdf(points)),
        (stats.expon(), stats.expon.logpdf(points)),
        (stats.poisson(2), stats.poisson(2).logpmf(points)),
    ):
        found = distribution_margin("x", given, discrete=False).log_density(points)
        assert found == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert Uniform().log_density(points) == pytest.approx(stats.uniform.logpdf(points), nan_ok=True)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy is older than 1.16")
def test_scipys_newer_classes_are_margins():
    for new, old in (
        (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
        (stats.Binomial(n=5, p=0.3), stats.binom(5, 0.3)),
        (2 * stats.Normal() + 1, stats.norm(1, 2)),
    ):
        expected = distribution_margin("x", old, discrete=False)
        stored = margin_of(checked_choice("x", new), discrete=False)
        for margin in stored, distribution_margin("x", new, discrete=False):
            assert margin.values(SCORES) == pytest.approx(expected.values(SCORES))
            assert margin.cell([1, 2.5]) == pytest.approx(expected.cell([1, 2.5]))
            assert margin.log_density([1, 2.5]) == pytest.approx(expected.log_density([1, 2.5]))


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="SciPy is older than 1.15")
def test_a_truncated_or_transformed_class_of_scipy_is_a_margin():
    normal = stats.Normal()
    for law, same in (
        (stats.truncate(normal, 0), stats.halfnorm),
        (stats.exp(normal), stats.lognorm(1)),
    ):
        margin = distribution_margin("x", law, discrete=False)
        assert quantile(margin, 0.1, 0.999) == pytest.approx(same.ppf([0.1, 0.999]))
        assert margin.log_density([-1, 2]) == pytest.approx(same.logpdf([-1, 2]))


def test_a_family_without_parameters_is_one_to_fit():
    assert [checked_choice("x", law) for law in (stats.norm, stats.poisson)] == ["norm", "poisson"]


@pytest.mark.parametrize(("name", "kind"), [("student", "c"), ("few counts", "d"), ("rain", "zi")])
def test_a_kde1d_is_kept_as_numbers(name, kind):
    kde = Kde1d(xmin=None if kind == "c" else 0, var_type=kind).fit(column(name))
    fitted, points = checked_choice("x", kde), np.array([0.0, 1, 3])
    assert fitted.distribution is None
    margin = margin_of(fitted, discrete=kind != "c")
    assert ndtr(margin.cell(points)[0]) == pytest.approx(kde.cdf(points), abs=1e-6)
    assert np.exp(margin.log_density(points)) == pytest.approx(kde.pdf(points), rel=1e-3)


@pytest.mark.parametrize("name", ["student", "rain", "few counts", "many counts", "grades"])
def test_a_pooled_margin_is_the_average_of_its_members(name):
    members = [fit_margin(column(name, 300, seed)) for seed in range(3)]
    pooled, points = _pooled(name, members), column(name, 50, 9)
    average = np.mean([ndtr(member.cell(points)) for member in members], axis=0)
    assert ndtr(pooled.cell(points)) == pytest.approx(average)
    upper, lower = pooled.cell(pooled.values(SCORES))
    assert (lower - 1e-4 <= SCORES).all() and (upper + 1e-4 >= SCORES).all()
    density = np.mean([np.exp(member.log_density(points)) for member in members], axis=0)
    assert np.exp(pooled.log_density(points)) == pytest.approx(density)


@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_a_far_quantile_is_within_a_quarter_of_the_truth(name):
    assert np.median(np.abs(ratios(LAWS[name], 40)[0] - 1)) < 0.25


def test_a_gap_and_a_spike_are_not_smoothed_away():
    rng = np.random.default_rng(0)
    normal = rng.normal(size=1000)
    apart = fit_margin(normal + 50 * (normal > 0))
    assert np.diff(ndtr(apart.cell([1, 49])[0])) < 0.01
    spiked = fit_margin(normal * np.where(rng.random(1000) < 0.3, 0.001, 1))
    assert np.diff(ndtr(spiked.cell([-0.01, 0.01])[0])) == pytest.approx(0.305, abs=0.05)
    assert_coherent(apart)


def test_shares_stop_at_one_and_a_value_on_a_bound_has_a_density():
    margin = fit_margin(np.random.default_rng(0).beta(5, 3, 1000))
    assert margin.ends == (0, 1)
    assert np.isfinite(margin.log_density([0, 1])).all()
    assert margin.log_density([-1e-9, 1 + 1e-9]).tolist() == [-np.inf] * 2


def test_a_family_whose_quantiles_need_a_search_has_them_interpolated():
    law = stats.exponnorm(2, 100, 5)
    parameters = {"family": "exponnorm", "arguments": law.args, "low": None, "high": None}
    margin = build_margin(parameters | {"atoms": [], "shares": [], "whole": False}, discrete=False)
    assert ndtri(law.cdf(margin.values(SCORES))) == pytest.approx(SCORES, abs=1e-5)
