"""Draws and probabilities against closed forms, rejection sampling and pyvinecopulib."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats
from scipy.special import logsumexp

import truncopt
from tests.support.conditional_distributions import (
    as_fit,
    clayton_tail,
    gaussian_errors,
    gaussian_tail,
)
from tests.support.series import chain, clayton, framed, zero_inflated
from tests.support.simulation import random_vinecop, simulate
from truncopt import PairCopula, TruncOptError
from truncopt.bicop.evaluation import BivariateCopula
from truncopt.bicop.vinecopulib import to_bicop
from truncopt.ensemble import Ensemble

MIXED = random_vinecop(8, 4, seed=2)
PARAMETERS = {
    "gumbel": (6.0,),
    "joe": (3.0,),
    "frank": (9.0,),
    "bb1": (1.0, 4.0),
    "bb6": (1.5, 2.0),
    "bb7": (2.0, 1.0),
    "bb8": (4.0, 0.8),
    "tawn": (0.4, 0.9, 5.0),
}


def assert_alike(draws, others):
    """Each column, and each difference of neighbours, which feels the dependence."""
    both = [
        np.c_[each, np.diff(each, axis=1)].round(9) for each in map(np.asarray, (draws, others))
    ]
    assert stats.ks_2samp(*both, method="asymp").pvalue.min() > 1e-5


@pytest.mark.parametrize("family", PARAMETERS)
@pytest.mark.parametrize("rows", [500, 5000])
def test_an_edge_inverts_pyvinecopulibs_h_function(family, rows):
    copula = PairCopula(family, 0 if family == "frank" else 90, PARAMETERS[family], 1)
    wanted, other = np.random.default_rng(0).normal(size=(2, rows))
    found = BivariateCopula(copula).inverse_h_function(wanted, other)
    reached = to_bicop(copula).hfunc2(stats.norm.cdf(np.c_[found, other]))
    assert stats.norm.ppf(reached) == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8])
def test_gaussian_vines_give_the_closed_form(count):
    errors = np.array([gaussian_errors(seed, count, 4000)[0] for seed in range(6)])
    assert np.abs(errors).max() < 4.8 and 0.6 < np.sqrt(np.mean(errors**2)) < 1.3


@pytest.mark.parametrize("level", [2, 3, 4])
def test_plain_draws_are_pyvinecopulibs_at_any_level(level):
    draws = as_fit(MIXED).simulate(8000, level=level)
    assert draws.attrs == {"exact": True, "worth": 8000}
    assert_alike(draws, as_fit(MIXED).to_vinecopulib(level).sample(8000, seeds=[1]))


def test_points_that_pyvinecopulib_accepts_are_exact():
    fit, last = as_fit(MIXED), MIXED.order[-2:]
    given = {fit.variables[at - 1]: value for at, value in zip(last, (0.9, 0.3), strict=True)}
    draws = fit.simulate(8000, given=given)
    assert draws.attrs["exact"] and (draws[list(given)] == [0.9, 0.3]).all(axis=None)
    assert_alike(draws, MIXED.sample_conditional(np.tile([0.9, 0.3], (8000, 1)), seeds=[1]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["parametric", "tll"])
def test_ranges_agree_with_rejection_sampling(kind):
    fit = as_fit(MIXED)
    if kind == "tll":
        fit = truncopt.fit(simulate(MIXED, 400), structure=fit, families="tll")
    everything = framed(fit.to_vinecopulib().sample(60_000, seeds=[1]))
    a, b, c, d = (fit.variables[at - 1] for at in np.array(MIXED.order)[[0, 1, 3, 6]])
    given = {a: (0.6, None), b: (0.1, 0.7), c: (None, 0.6)}
    kept = everything[
        (everything[a] > 0.6) & everything[b].between(0.1, 0.7) & (everything[c] < 0.6)
    ]
    assert_alike(fit.simulate(5000, given=given), kept)
    events = [f"{d}>0.8", f"{d}<0.1", f"{a}>0.9"]
    for found, met in (
        (fit.probability(events[::2], given=given), (kept[d] > 0.8) & (kept[a] > 0.9)),
        (
            fit.probability(events, any=True, given=given),
            ~kept[d].between(0.1, 0.8) | (kept[a] > 0.9),
        ),
    ):
        assert found.probability == pytest.approx(met.mean(), abs=4.5 * met.sem() + 0.002)


@pytest.fixture(scope="module")
def counts():
    """A fit to counts, and each cell's probability under pyvinecopulib's discrete likelihood."""
    frame = framed(np.digitize(clayton(np.random.default_rng(0), 1500, chain(4)), [0.5, 0.85]))
    frame.iloc[:, 3] = (frame.iloc[:, 3] + (frame.iloc[:, 1] > frame.iloc[:, 0])).clip(0, 2)
    fit = truncopt.fit(frame, level=4, families="gaussian,clayton,gumbel")
    cells = pd.DataFrame(product(range(3), repeat=4), columns=frame.columns)
    upper, lower = (
        [[(frame[n] < x + end).mean() for x in cells[n]] for n in frame] for end in (1, 0)
    )
    density = fit.to_vinecopulib(discrete=True).pdf(np.transpose([*upper, *lower]))
    return fit, frame, cells, density * np.prod(np.subtract(upper, lower), axis=0)


@pytest.mark.parametrize("given", [{}, {0: 2}, {0: 0, 2: 1, 3: (0, None)}])
def test_discrete_draws_follow_the_discrete_likelihood(counts, given):
    fit, frame, cells, chances = counts
    given, allowed = {frame.columns[at]: value for at, value in given.items()}, chances > 0
    for name, value in given.items():
        allowed &= cells[name] > value[0] if isinstance(value, tuple) else cells[name] == value
    expected = chances * allowed / chances[allowed].sum()
    draws = fit.simulate(20_000, margins=frame, given=given)
    seen = np.bincount(draws.to_numpy() @ [27, 9, 3, 1], minlength=81) / len(draws)
    assert np.all(np.abs(seen - expected) <= 4.5 * np.sqrt(expected / draws.attrs["worth"]) + 1e-4)
    found = fit.probability({frame.columns[1]: 1}, margins=frame, given=given)
    exact = expected[cells.iloc[:, 1] == 1].sum()
    assert found.probability == pytest.approx(exact, abs=4.5 * found.standard_error + 1e-6)


def test_zeros_mix_with_amounts_as_in_rejection_sampling():
    frame = framed(zero_inflated(np.random.default_rng(0), 800, chain(4)))
    frame.iloc[:, 1] += np.random.default_rng(1).normal(0, 0.3, 800)
    fit, (a, _, _, d) = truncopt.fit(frame, level=3, families="gaussian,gumbel"), frame.columns
    everything = fit.simulate(20_000, margins=frame)
    assert (everything == 0).mean().to_numpy() == pytest.approx((frame == 0).mean(), abs=0.02)
    kept = everything[(everything[a] == 0) & (everything[d] > 0.5)]
    assert_alike(fit.simulate(3000, margins=frame, given={a: 0, d: (0.5, None)}), kept)


@pytest.mark.parametrize("case", [gaussian_tail, clayton_tail])
def test_a_rare_event_is_accurate_and_its_error_honest(case):
    fit, events, truth = case()
    found = [fit.probability(events, seed=seed) for seed in range(30)]
    assert [each.probability for each in found] == pytest.approx([truth] * 30, rel=0.03)
    assert 0.6 < np.std([(each.probability - truth) / each.standard_error for each in found]) < 1.5
    assert found[0].once_in == pytest.approx(1 / truth, rel=0.03)


def test_independent_variables_multiply():
    fit = as_fit(
        pv.Vinecop.from_structure(pv.DVineStructure([1, 2, 3], 1), pair_copulas=[[pv.Bicop()] * 2])
    )
    events = dict.fromkeys(fit.variables, (0.9, None))
    assert fit.probability(events).probability == pytest.approx(0.001)
    assert fit.probability(events, any=True).probability == pytest.approx(1 - 0.9**3, rel=0.02)


def test_a_mixture_weighs_its_members_by_the_conditions():
    vines = [random_vinecop(4, 3, seed) for seed in (1, 2)]
    mixture = Ensemble([as_fit(vine) for vine in vines])
    everything = framed(np.vstack([vine.sample(100_000, seeds=[1]) for vine in vines]))
    a, b, c, _ = everything.columns
    kept = everything[(everything[a] > 0.8) & everything[b].between(0.78, 0.82)]
    given = {a: (0.8, None), b: 0.8}
    assert_alike(mixture.simulate(4000, given=given).drop(columns=b), kept.drop(columns=b))
    found = mixture.probability({c: (0.5, None)}, given=given)
    assert found.probability == pytest.approx(
        (kept[c] > 0.5).mean(), abs=4.5 * (kept[c] > 0.5).sem()
    )
    assert found.lowest < found.probability < found.highest
    uniforms = pv.to_pseudo_obs(everything[::500].to_numpy())
    exact = logsumexp([vine.logpdf(uniforms) for vine in vines], axis=0, b=0.5).sum()
    assert mixture.loglik(everything[::500]) == pytest.approx(exact)


def test_what_cannot_be_computed_or_sampled_well_is_refused(monkeypatch):
    tight = pv.Bicop(pv.BicopFamily.gumbel, 0, np.array([[20.0]]))
    copulas = [[tight] * 2, [tight]]
    fit = as_fit(pv.Vinecop.from_structure(pv.DVineStructure([1, 2, 3]), pair_copulas=copulas))
    a, b, c = fit.variables
    with pytest.raises(TruncOptError, match="all but impossible"):
        fit.simulate(100, given={a: 0.99, b: 0.01})
    with pytest.raises(TruncOptError, match="all but impossible"):
        fit.probability({a: (0.99, None), b: (None, 0.01)})
    monkeypatch.setattr("truncopt.simulation.proposal.MOST_ROUNDS", 1)
    monkeypatch.setattr("truncopt.simulation.importance_sampling.MOST_ROWS_TRIED", 5000)
    with pytest.raises(TruncOptError, match="too poor a sample"):
        fit.simulate(5000, given={a: 0.3, c: 0.7}, level=2)
