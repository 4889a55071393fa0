"""Each check where its answer is known. benchmarks/diagnose.py repeats the trials 200 times."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import truncopt
from tests.support import diagnosis_trials as trials
from tests.support.series import chain, framed, gaussian, heavy_tailed
from truncopt.diagnostics.elliptical import _Continuous, _Discrete
from truncopt.diagnostics.series import series_checks
from truncopt.margins.pseudo_observations import Sample
from truncopt.settings import silent
from truncopt.tables.table import Table

QUICK = {"level": 2, "families": "gaussian"}


def generator(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "families"),
    [
        (trials.continuous, "gumbel,student,clayton,frank,gaussian"),
        (trials.zero_inflated, "gumbel,gaussian"),
        (trials.autoregressive, "gaussian"),
        (trials.weights_and_gaps, "gumbel,student,clayton,frank,gaussian"),
    ],
)
def test_a_true_model_is_seldom_rejected(draw, families):
    tables = (draw(generator(seed), 300) for seed in range(12))
    p_values = np.array([trials.diagnosed(t, families=families).p_value for t in tables])
    assert (p_values < 0.05).sum() <= 2
    assert (p_values < 0.7).sum() >= 3, "the test is far too cautious"


@pytest.mark.slow
def test_frank_copulas_on_gumbel_rows_are_found():
    tables = (trials.gumbel(generator(seed), 1000) for seed in range(5))
    found = [trials.diagnosed(table, families="frank", level=2) for table in tables]
    assert sum(one.p_value < 0.05 and one.p_tails < 0.05 for one in found) >= 4


@pytest.mark.parametrize(("level", "table"), [(3, "edges"), (2, "independences")])
def test_a_correlation_that_changes_sign_is_found_and_placed(level, table):
    found = trials.diagnosed(trials.changing_sign(generator(), 1000), **QUICK | {"level": level})
    assert found.p_simplifying < 0.001 < found.p_independence
    assert "simplifying assumption fails" in found.verdict
    worst = min(getattr(found, table), key=lambda check: check.p_simplifying or 1)
    assert ({worst.a, worst.b}, worst.changes_with) == ({"x1", "x3"}, "x2")
    assert worst.correlations == pytest.approx((-0.27, 0, 0.27), abs=0.13)


def test_a_change_of_sign_is_found_where_no_pair_is_correlated():
    """The fit has no reason to put the three variables into one cluster."""
    values = generator().normal(size=(1000, 6))
    rho = 0.4 * np.sign(values[:, 5])
    values[:, 2] = rho * values[:, 0] + np.sqrt(1 - rho**2) * values[:, 2]
    found = trials.diagnosed(framed(values), **QUICK)
    worst = found.independences[0]
    assert found.p_simplifying < 0.001
    assert {worst.a, worst.b, worst.changes_with} == {"x1", "x3", "x6"}


def test_dependence_above_the_level_is_found():
    correlations = np.full((4, 4), 0.5) + np.eye(4) / 2
    frame = framed(gaussian(generator(), 600, correlations))
    fit = trials.fitted(frame, families="gaussian", level=4)
    assert fit.diagnose(frame).p_independence == 1 and fit.diagnose(frame).p_value > 0.05
    found = fit.diagnose(frame, level=2)
    assert found.p_independence < 0.001 and "level=3" in found.verdict
    assert found.independences[0].correlation == pytest.approx(1 / 3, abs=0.12)
    assert "The Gaussian copula should fit new rows better" in found.verdict


def test_the_tails_are_counted_and_modelled_as_by_hand():
    frame = framed(gaussian(generator(), 2000, chain(3, 0.7) * np.outer(*[[1, -1, 1]] * 2)))
    found = trials.diagnosed(frame, **QUICK)
    rho = {frozenset((edge.a, edge.b)): edge.parameters[0] for edge in found.edges}
    rho[frozenset(("x1", "x3"))] = np.prod(list(rho.values()))
    ranks = frame.rank()
    for pair in found.pairs:
        both = ranks[[pair.a, pair.b]]
        assert pair.lower_observed == (both <= 100).all(axis=1).sum()
        assert pair.upper_observed == (both > 1900).all(axis=1).sum()
        r = rho[frozenset((pair.a, pair.b))]
        expected = 2000 * stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(ndtri([0.05, 0.05]))
        modelled = pair.lower_modelled, pair.upper_modelled
        assert modelled == pytest.approx((expected, expected), rel=0.15, abs=0.02)


def test_the_corner_of_a_negative_dependence_is_tested():
    frame = trials.gumbel(generator(), 1000, tau=0.5)[["x1", "x2"]] * [1, -1]
    (pair,) = trials.diagnosed(frame, families="frank", level=2).pairs
    assert pair.corner == "upper-lower" and pair.p_value < 0.001 and pair.observed > pair.modelled
    (pair,) = trials.diagnosed(frame[["x2", "x1"]], families="gumbel", level=2).pairs
    assert pair.p_value > 0.05


@pytest.mark.slow
def test_standard_errors_are_those_of_the_closed_form():
    """A Gaussian copula's estimate from ranks has the error (1 - ρ²) / √n, also in tree 2."""
    correlations = np.array([[1, 0.7, 0.6], [0.7, 1, 0.7], [0.6, 0.7, 1]])
    frame = framed(gaussian(generator(), 4000, correlations))
    fit = trials.fitted(frame, families="gaussian")
    fresh = framed(gaussian(generator(1), 2000, correlations))
    for table in (frame, fresh):  # The errors are those of the fit, whatever the table's size.
        for edge in fit.diagnose(table).edges:
            unexplained = 1 - edge.parameters[0] ** 2
            assert edge.standard_errors[0] == pytest.approx(unexplained / 4000**0.5, rel=0.15)
            slope = 2 / np.pi / unexplained**0.5
            assert edge.tau_error == pytest.approx(slope * edge.standard_errors[0], rel=0.01)


@pytest.mark.slow
def test_persistent_rows_widen_the_errors_and_their_order_does_not_make_them_new():
    frame = trials.autoregressive(generator(), 2000, memory=0.7)[["x1", "x2"]]
    fit = trials.fitted(frame, **QUICK)
    in_order, shuffled = (
        fit.diagnose(frame),
        fit.diagnose(np.exp(frame.sample(frac=1, random_state=0))),
    )
    assert shuffled.same_rows
    ratio = in_order.edges[0].tau_error / shuffled.edges[0].tau_error
    assert ratio == pytest.approx(np.sqrt(1.49 / 0.51), rel=0.2)  # Bartlett's factor


def test_shared_degrees_of_freedom_have_one_error_which_is_below_an_edges_own():
    frame = framed(heavy_tailed(generator(), 400, chain(4)))
    shared = trials.diagnosed(frame, estimator="student").edges
    own = trials.diagnosed(frame[["x1", "x2"]], level=2, families="student").edges[0]
    (error,) = {edge.standard_errors[1] for edge in shared}
    assert 0.1 < error / shared[0].parameters[1] < own.standard_errors[1] / own.parameters[1]


def test_new_rows_are_tested_against_the_fitted_parameters():
    fit = trials.fitted(framed(gaussian(generator(), 500, chain(3))), **QUICK)
    alike, weaker = (
        fit.diagnose(framed(gaussian(generator(1), 500, chain(3, r)))) for r in (0.6, 0.3)
    )
    assert not alike.same_rows and alike.p_value > 0.05
    assert weaker.p_families < 0.001


@pytest.mark.slow
def test_weights_undo_a_biased_sample():
    rng = generator()
    frame = framed(gaussian(rng, 2500, chain(3)))
    frame["w"] = np.where((frame["x1"] > 0.5) & (frame["x2"] > 0.5), 5.0, 1.0)
    frame = frame[rng.random(len(frame)) < 1 / frame["w"]]
    assert trials.diagnosed(frame, **QUICK).p_value > 0.05
    assert trials.diagnosed(frame.drop(columns="w"), **QUICK).p_value < 0.01


def test_pairs_that_never_meet_are_named_as_untested():
    frame = framed(gaussian(generator(), 400, chain(3)))
    fit = trials.fitted(frame, **QUICK)
    frame.loc[:199, "x1"] = frame.loc[200:, "x3"] = np.nan
    found = fit.diagnose(frame, missing="pairwise")
    assert sorted(pair.rows for pair in found.pairs) == [200, 200] and not found.alternatives
    assert "too few rows for some tests of 1 of 3 pairs" in found.verdict


def test_the_student_copula_is_advised_only_where_it_is_better():
    student = trials.diagnosed(framed(heavy_tailed(generator(), 800, chain(4))), **QUICK)
    assert "estimator='student', level=4" in student.verdict
    assert student.alternatives[1].degrees_of_freedom == pytest.approx(4, abs=1.5)
    gumbel = trials.diagnosed(trials.gumbel(generator(), 800, 0.5), level=2, families="gumbel")
    assert all(alternative.gain < 0 for alternative in gumbel.alternatives)


def test_the_student_density_is_that_of_scipy():
    sample = Sample.of(heavy_tailed(generator(), 200, chain(2)))
    found = _Continuous(sample, np.ones(200)).log_densities(4.0)
    scores = stats.t(4).ppf(sample.uniforms)
    logliks = [
        stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=4).logpdf(scores).sum()
        for rho in np.linspace(0.3, 0.8, 51)
    ]
    assert found.sum() == pytest.approx(max(logliks) - stats.t(4).logpdf(scores).sum(), abs=0.2)


@pytest.mark.parametrize("degrees", [None, 4.0])
@pytest.mark.parametrize("discrete", [(1,), (0, 1)])
def test_the_simulated_likelihood_of_ties_is_that_of_pyvinecopulib(degrees, discrete):
    values = heavy_tailed(generator(), 300, chain(2))
    values[:, discrete] = np.round(2 * values[:, discrete]).clip(0, 3)
    sample = Sample.of(values, discrete)
    copula = _Discrete(sample, silent)
    rho = copula._correlations[0, 1]
    bicop = trials.bicop("student", rho, degrees) if degrees else trials.bicop("gaussian", rho)
    ends = [np.atleast_2d(ndtr(sample.score_column(column))) for column in (0, 1)]
    types = ["d" if column in discrete else "c" for column in (0, 1)]
    uniforms = np.array([ends[0][0], ends[1][0], ends[0][-1], ends[1][-1]]).T
    exact = np.log(bicop.with_var_types(types).pdf(uniforms)).sum()
    assert copula.log_densities(degrees).sum() == pytest.approx(exact, abs=1)


def test_seasons_and_volatility_are_told_from_autocorrelation():
    rng, days = generator(), np.arange(1500)
    persistent = trials.autoregressive(rng, 1500, memory=0.8)["x1"]
    volatility = np.exp(0.25 * trials.autoregressive(rng, 1500, memory=0.95)["x1"])
    columns = pd.DataFrame(
        {
            "persistent": persistent,
            "yearly": rng.normal(size=1500) + 0.6 * np.sin(2 * np.pi * days / 365.25),
            "weekly": persistent + (days % 7 == 0) * 1.5,
            "clustered": volatility * rng.normal(size=1500),
        }
    )
    kept = np.flatnonzero(rng.random(1500) < 0.9)  # Rows that were left out keep their place.
    table = Table(tuple(columns), columns.to_numpy()).take(kept)
    found = {check.variable: check for check in series_checks(table, Sample.of(table.values))}
    assert [name for name, check in found.items() if check.p_seasonal < 0.01] == [
        "yearly",
        "weekly",
    ]
    assert [name for name, check in found.items() if check.p_volatility < 1e-4] == ["clustered"]
    assert found["yearly"].period == pytest.approx(365, rel=0.1)
    assert found["weekly"].period == pytest.approx(7, rel=0.01)


def test_a_sorted_table_is_not_taken_for_volatility():
    verdict = trials.diagnosed(
        framed(gaussian(generator(), 300, chain(2))).sort_values("x1"), **QUICK
    ).verdict
    assert "hardly differ in x1," in verdict and "Volatility" not in verdict


def test_a_kernel_estimate_is_said_to_have_no_tails():
    frame = framed(gaussian(generator(), 500, chain(2)))
    kernel, plain = (
        trials.diagnosed(frame, level=2, families=name) for name in ("tll", "gaussian")
    )
    assert "families='parametric'" in kernel.verdict and "parametric" not in plain.verdict
    assert kernel.edges[0].tau_error == pytest.approx(plain.edges[0].tau_error, rel=0.25)


def test_a_vine_that_is_the_gaussian_copula_is_not_advised_to_be_it():
    frame = framed(gaussian(generator(), 500, np.full((4, 4), 0.5) + np.eye(4) / 2))
    found = trials.diagnosed(frame, level=4, families="gaussian,clayton")
    assert {edge.family for edge in found.edges} == {"gaussian"}
    assert found.alternatives[0].gain == pytest.approx(0, abs=1)


@pytest.mark.slow
def test_a_long_table_is_checked_on_stretches(monkeypatch):
    frame = framed(gaussian(generator(), 3000, chain(2)))
    fit = trials.fitted(frame, **QUICK)
    whole = fit.diagnose(frame)
    monkeypatch.setattr(truncopt.diagnostics.diagnosis, "MOST_ROWS", 1000)
    parts = fit.diagnose(frame)
    assert parts.edges[0].p_family != whole.edges[0].p_family and parts.p_value > 0.01
    assert parts.edges[0].tau_error == pytest.approx(whole.edges[0].tau_error, rel=0.2)
    assert parts.pairs[0].lower_observed == whole.pairs[0].lower_observed
