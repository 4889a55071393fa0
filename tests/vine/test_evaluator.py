"""The evaluator, against pyvinecopulib and against the closed forms of the Gaussian copula."""

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats
from scipy.special import ndtr, ndtri

import truncopt
from tests.support.samples import random_levels
from truncopt import Cluster, PairCopula
from truncopt.bicop.families import ROTATIONLESS
from truncopt.bicop.vinecopulib import from_bicop
from truncopt.margins.empirical import Empirical
from truncopt.structure import Levels, with_copulas
from truncopt.vine.evaluator import Interval, VineEvaluator
from truncopt.vine.vinecopulib import to_vinecop

PARAMETERS = {
    "gaussian": (0.5,),
    "student": (-0.4, 4),
    "frank": (3,),
    "clayton": (1.2,),
    "gumbel": (1.5,),
    "joe": (1.6,),
    "bb1": (0.4, 1.3),
    "bb6": (1.3, 1.2),
    "bb7": (1.3, 0.6),
    "bb8": (3, 0.7),
    "tawn": (0.4, 0.9, 2),
}
CASES = [("indep", 0), ("tll", 0)] + [
    (family, rotation)
    for family in PARAMETERS
    for rotation in ((0,) if family in ROTATIONLESS else (0, 90, 180, 270))
]
# A discrete variable takes the values 0 to 3, with these shares.
COUNTS = Empirical(np.repeat([0.0, 1, 2, 3], [4, 3, 2, 1]), None, discrete=True, tied=True)


def pair_copula(family, rotation):
    if family != "tll":
        return PairCopula(family, rotation, PARAMETERS.get(family, ()), 1)
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    points = pv.to_pseudo_obs(np.c_[x, (x - 0.5) ** 2 + 2 * noise])
    return from_bicop(pv.Bicop(pv.BicopFamily.tll).fit(points))


def vine_of(copula_of, size=4, level=4, seed=0):
    levels = random_levels(size, level, seed)
    return with_copulas(levels, {cluster.pair: copula_of() for cluster in levels.clusters()})


def in_the_peers_order(levels, peer):
    """pyvinecopulib transforms the last variable of its order first."""
    priority = {levels.variables[label - 1]: at for at, label in enumerate(peer.order, 1)}
    return VineEvaluator.of(levels, priority)


def by_name(levels, matrix):
    return dict(zip(levels.variables, matrix.T, strict=True))


def stacked(levels, columns):
    return np.column_stack([columns[name] for name in levels.variables])


@pytest.mark.parametrize(("family", "rotation"), CASES)
def test_continuous_variables_agree_with_pyvinecopulib(family, rotation):
    copula = pair_copula(family, rotation)
    levels = vine_of(lambda: copula, level=3 + rotation % 180 // 90, seed=rotation)
    peer = to_vinecop(levels)
    vine, noise = in_the_peers_order(levels, peer), np.random.default_rng(1).random((60, 4))
    rows = peer.inverse_rosenblatt(noise)
    scores = by_name(levels, ndtri(rows))
    assert vine.logpdf(scores) == pytest.approx(np.log(peer.pdf(rows)), abs=1e-8)
    transformed = ndtr(stacked(levels, vine.rosenblatt(scores)))
    assert transformed == pytest.approx(peer.rosenblatt(rows), abs=1e-8)
    drawn = vine.inverse_rosenblatt(by_name(levels, ndtri(noise)))
    assert ndtr(stacked(levels, drawn.scores)) == pytest.approx(rows, abs=1e-5)
    assert not drawn.log_weights.any()


@pytest.mark.parametrize(("family", "rotation"), CASES)
def test_discrete_variables_agree_with_pyvinecopulib(family, rotation):
    copula, discrete = pair_copula(family, rotation), ("x1", "x2", "x4")
    levels = vine_of(lambda: copula, seed=rotation)
    peer = to_vinecop(levels, discrete=discrete)
    vine = in_the_peers_order(levels, peer)
    noise = by_name(levels, np.random.default_rng(2).normal(size=(40, 4)))
    latent = vine.inverse_rosenblatt(noise, None, dict.fromkeys(discrete, COUNTS.discretise)).scores
    columns = latent | {name: COUNTS.discretise(latent[name]) for name in discrete}
    upper, lower = (
        ndtr(stacked(levels, {name: np.atleast_2d(c)[end] for name, c in columns.items()}))
        for end in (0, -1)
    )
    rows = np.c_[upper, lower]
    assert vine.logpdf(columns) == pytest.approx(np.log(peer.pdf(rows)), abs=1e-5)
    transformed = {name: np.atleast_2d(c) for name, c in vine.rosenblatt(columns).items()}
    ours = ndtr(stacked(levels, {name: ends[0] for name, ends in transformed.items()}))
    assert ours == pytest.approx(peer.rosenblatt(rows, randomize_discrete=False), abs=1e-6)
    for name, ends in transformed.items():  # The noise that made a value lies in its interval.
        assert (ends[-1] - 1e-3 <= noise[name]).all() and (noise[name] <= ends[0] + 1e-3).all()


def test_the_randomised_transform_of_discrete_rows_is_standard_normal():
    levels, rng = vine_of(lambda: pair_copula("clayton", 0)), np.random.default_rng(3)
    vine, discretisers = (
        VineEvaluator.of(levels),
        dict.fromkeys(levels.variables, COUNTS.discretise),
    )
    noise, again = (by_name(levels, rng.normal(size=(3000, 4))) for _ in range(2))
    latent = vine.inverse_rosenblatt(noise, None, discretisers).scores
    columns = {name: COUNTS.discretise(scores) for name, scores in latent.items()}
    found = stacked(levels, vine.rosenblatt(columns, again))
    assert min(stats.kstest(column, "norm").pvalue for column in found.T) > 0.001
    assert np.corrcoef(found.T) == pytest.approx(np.eye(4), abs=0.07)


def gaussian_vine(size, seed):
    """A full vine, and the correlation matrix whose partial correlations it holds."""
    correlation = np.corrcoef(np.random.default_rng(seed).normal(size=(size, size + 3)))
    levels = random_levels(size, size, seed)

    def copula(cluster):
        at = [levels.variables.index(name) for name in (*cluster.pair, *cluster.given)]
        inverse = np.linalg.inv(correlation[np.ix_(at, at)])
        partial = -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])
        return PairCopula("gaussian", 0, (partial,), 1)

    return with_copulas(levels, {c.pair: copula(c) for c in levels.clusters()}), correlation


@pytest.mark.parametrize("seed", range(4))
def test_a_gaussian_vine_has_its_closed_forms_out_to_eight_standard_deviations(seed):
    levels, correlation = gaussian_vine(5, seed)
    vine, rng = VineEvaluator.of(levels), np.random.default_rng(seed)
    rows = np.r_[rng.uniform(-8, 8, (100, 5)), rng.choice([-8.0, 8.0], (20, 5))]
    exact = stats.multivariate_normal(cov=correlation).logpdf(rows) - stats.norm.logpdf(rows).sum(1)
    assert vine.logpdf(by_name(levels, rows)) == pytest.approx(exact, rel=1e-8)
    order = [levels.variables.index(name) for name in vine.order]
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)])
    transformed = vine.rosenblatt(by_name(levels, rows))
    assert np.array(list(transformed.values())) == pytest.approx(
        np.linalg.solve(factor, rows[:, order].T), abs=1e-8
    )
    back = vine.inverse_rosenblatt(transformed)
    assert stacked(levels, back.scores) == pytest.approx(rows, abs=1e-8) and not back.clipped.any()


def test_a_row_far_from_a_strong_dependence():
    def edge(names, pair, correlation):
        return Cluster(
            tuple(names), tuple(pair), copula=PairCopula("gaussian", 0, (correlation,), 1)
        )

    levels = Levels("abc", [edge("ab", "ab", 0.95), edge("bc", "bc", 0.6), edge("abc", "ac", 0.5)])
    found = VineEvaluator.of(levels).logpdf(by_name(levels, np.array([[2.0, -2, 0]])))
    assert found == pytest.approx([-89.48], abs=0.005)


def test_a_fits_weight_and_likelihood_agree_on_an_outlier():
    a, b, c = np.random.default_rng(0).normal(size=(3, 2000))
    values = np.c_[a, a + 0.1 * b, a + 0.1 * b + c]
    values[0] = 3, -3, 0
    fit = truncopt.fit(values, level=3, method="dissmann", families="gaussian")
    scores = ndtri(pv.to_pseudo_obs(values))
    order = VineEvaluator.of(fit.levels)
    factor = stacked(fit.levels, order.inverse_rosenblatt(by_name(fit.levels, np.eye(3))).scores)
    exact = stats.multivariate_normal(cov=factor.T @ factor).logpdf(scores).sum()
    exact -= stats.norm.logpdf(scores).sum()
    assert fit.loglik(values) == pytest.approx(exact) == fit.summary()[-1].loglik


def test_a_gap_costs_just_the_edges_that_hold_it():
    levels = vine_of(lambda: pair_copula("gumbel", 90), size=5, level=3)
    vine, rows = VineEvaluator.of(levels), np.random.default_rng(0).normal(size=(5, 5))
    whole = list(vine.edge_log_densities(by_name(levels, rows)))
    np.fill_diagonal(rows, np.nan)
    for (edge, *arguments), terms in zip(vine.arguments(by_name(levels, rows)), whole, strict=True):
        held = [name in edge.cluster.variables for name in levels.variables]
        expected = np.where(held, np.nan, terms)
        assert edge.copula.log_density(*arguments) == pytest.approx(expected, nan_ok=True)


def test_conditions_may_differ_from_row_to_row():
    """A third of the rows are given a value, a third a range, and a third nothing."""
    levels, correlation = gaussian_vine(3, 1)
    vine, count = VineEvaluator.of(levels), 20_000
    first, last = (levels.variables.index(vine.order[at]) for at in (0, -1))
    rho = correlation[first, last]
    low, high = np.repeat([[0.8, 1.0, -np.inf], [0.8, np.inf, np.inf]], count, axis=1)
    noise = by_name(levels, np.random.default_rng(0).normal(size=(3 * count, 3)))
    found = vine.inverse_rosenblatt(noise, {vine.order[-1]: Interval(low, high)})
    given, other = found.scores[vine.order[-1]], found.scores[vine.order[0]].reshape(3, -1)
    assert ((low <= given) & (given <= high)).all()
    weights = np.exp(found.log_weights).reshape(3, -1)
    assert weights.mean(axis=1) == pytest.approx([1, ndtr(-1), 1], rel=0.04)
    means = [rho * 0.8, rho * stats.truncnorm(1, np.inf).mean(), 0]
    assert np.average(other, axis=1, weights=weights) == pytest.approx(means, abs=0.04)


@pytest.mark.parametrize("family", ["gaussian", "bb1"])
def test_mixed_conditions_give_each_row_what_it_would_get_alone(family):
    levels = vine_of(lambda: pair_copula(family, 0))
    vine, discretisers = VineEvaluator.of(levels), {"x2": COUNTS.discretise}
    noise = np.random.default_rng(0).normal(size=(3, 4))
    upper, lower = COUNTS.cell(np.array([0, 2, 3]))
    conditions = {
        "x1": Interval(np.array([0.3, -np.inf, -1]), np.array([0.3, np.inf, 0])),
        "x2": Interval(lower, upper),
        "x3": Interval(np.array([1, -2, -np.inf]), np.array([np.inf, -2, np.inf])),
    }
    together = vine.inverse_rosenblatt(by_name(levels, noise), conditions, discretisers)
    for row in range(3):
        own = {name: Interval(low[row], high[row]) for name, (low, high) in conditions.items()}
        alone = vine.inverse_rosenblatt(by_name(levels, noise[[row]]), own, discretisers)
        assert alone.log_weights == pytest.approx(together.log_weights[[row]], abs=1e-4)
        expected = stacked(levels, together.scores)[[row]]
        assert stacked(levels, alone.scores) == pytest.approx(expected, abs=1e-4)


def test_rows_are_the_same_without_their_weights():
    levels = vine_of(lambda: pair_copula("bb1", 0))
    vine, noise = VineEvaluator.of(levels), np.random.default_rng(0).normal(size=(3, 4))
    conditions = {"x1": Interval(0.3, 0.3), "x3": Interval(np.array([1, -2, 0]), [3, -2, 0])}
    usual = vine.inverse_rosenblatt(by_name(levels, noise), conditions)
    quick = vine.inverse_rosenblatt(by_name(levels, noise), conditions, weighted=False)
    assert stacked(levels, quick.scores).tolist() == stacked(levels, usual.scores).tolist()
    assert usual.log_weights.all() and not quick.log_weights.any()
