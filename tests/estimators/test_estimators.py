import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.special import ndtri

import truncopt
from tests.support.oracles import closed_forms
from truncopt.bicop.families import Families, Penalty
from truncopt.bicop.pair_sample import PairSample
from truncopt.bicop.selection import fit_pair
from truncopt.bicop.starting_values import CandidateFamilies
from truncopt.bicop.vinecopulib import from_bicop, to_bicop
from truncopt.estimators import copula, scorer
from truncopt.estimators.copula import ExactCopulas
from truncopt.estimators.tabulated import TabulatedCopulas
from truncopt.margins.pseudo_observations import Sample

PARAMETRIC = Families.named("parametric")
PAIRS = [("student", 0, [-0.6, 4]), ("frank", 0, [-5]), ("gaussian", 0, [0.999])] + [
    (family, rotation, parameters)
    for rotation in (0, 90, 180, 270)
    for family, parameters in [
        ("clayton", [2]),
        ("bb8", [4, 0.8]),
        ("tawn", [0.5, 0.95, 3]),
        ("tawn", [0.9, 0.4, 3]),
    ]
]


def bicop(family, rotation, parameters):
    return pv.Bicop(getattr(pv.BicopFamily, family), rotation, np.array([parameters], float).T)


@pytest.mark.parametrize("estimator", ["knn", "copula", "gaussian"])
def test_estimates_are_near_closed_forms(estimator):
    cases = {"gaussian": slice(2), "copula": slice(2, 3), "knn": slice(4)}[estimator]
    for name, values, truth in closed_forms()[cases]:
        found = truncopt.information(values, estimator=estimator)
        assert found == pytest.approx(truth, abs=0.12, rel=0.06), name


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_pair_is_fitted_as_well_as_pyvinecopulib_fits_its_true_family(pair):
    sample = bicop(*pair).sample(800, seeds=[1])
    theirs = bicop(*pair).fit(sample)
    ours, loglik = fit_pair(PairSample(*ndtri(sample.T)), CandidateFamilies(PARAMETRIC, Penalty()))
    assert loglik == pytest.approx(ours.loglik(sample))
    assert loglik - ours.npars > theirs.loglik(sample) - theirs.npars - 0.5


@pytest.mark.parametrize("pair", [*PAIRS[:2], ("gumbel", 90, [1.2]), ("bb1", 0, [1, 2])], ids=str)
def test_the_parameters_are_those_of_maximum_likelihood(pair):
    sample = bicop(*pair).sample(800, seeds=[4])
    ours, _ = fit_pair(
        PairSample(*ndtri(sample.T)), CandidateFamilies(Families((pair[0],)), Penalty())
    )
    theirs = pv.Bicop(ours.family, ours.rotation).fit(sample)
    assert ours.parameters == pytest.approx(theirs.parameters, rel=0.004)


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_the_lookup_follows_the_exact_fit(pair):
    uniforms = np.c_[bicop(*pair).sample(800, seeds=[2]), np.random.default_rng(0).random(800)]
    quick = TabulatedCopulas(Sample(uniforms, {}), PARAMETRIC, Penalty())
    exact = ExactCopulas(Sample(uniforms, {}), PARAMETRIC, Penalty())
    gains = []
    for estimator in (quick, exact):
        a, b, c = estimator.leaves
        ab, ac, bc = estimator.join([(a, b), (a, c), (b, c)])
        estimator.join([(ab, ac)])
        gains.append(ab.gain)
    node = quick.scorer.node_table.nodes[3]
    b_given_a, a_given_b = (x for x, _ in exact.arguments([(ab, ac), (ab, bc)]))
    found = quick.scorer.columns[node["slot"]][[node["first"], node["second"]]]
    assert gains[0] == pytest.approx(gains[1], rel=0.03)
    assert np.abs(found - [a_given_b, b_given_a]).mean() < 0.07


@pytest.mark.parametrize("pair", [*PAIRS, "tll"], ids=str)
def test_a_stored_copula_and_its_flip_are_pyvinecopulibs(pair):
    sample = bicop("tawn", 90, [0.4, 1, 4]).sample(200, seeds=[3])
    theirs = pv.Bicop(pv.BicopFamily.tll).fit(sample) if pair == "tll" else bicop(*pair)
    for ours, expected in (
        (from_bicop(theirs), theirs),
        (from_bicop(theirs).flipped(), theirs.flip()),
    ):
        assert to_bicop(ours).pdf(sample) == pytest.approx(expected.pdf(sample))
        assert to_bicop(ours).npars == expected.npars


def test_a_full_cache_changes_nothing(monkeypatch):
    values = closed_forms(300)[1][1]
    roomy = truncopt.fit(values, level=5, effort=0.2)
    monkeypatch.setattr(copula, "CACHE_BYTES", 20_000)
    monkeypatch.setattr(scorer, "CACHE_BYTES", 0)
    monkeypatch.setattr(scorer, "INITIAL_CAPACITY", 16)
    assert truncopt.fit(values, level=5, effort=0.2) == roomy


def test_shared_ties_are_not_fitted_with_a_thin_ridge():
    rng = np.random.default_rng(0)
    values = rng.random((600, 2)) * (rng.random((600, 1)) > 0.4)
    fitted = (
        truncopt.fit(values, level=2, families="parametric", ties="average")
        .levels[2]
        .clusters[0]
        .copula
    )
    assert fitted.family != "tawn" or fitted.parameters[2] < 15


@pytest.mark.parametrize("estimator", ["copula", "gaussian", "knn", "grid"])
def test_near_duplicates_and_heavy_ties_weigh_finitely(estimator):
    rng = np.random.default_rng(0)
    x = np.sort(rng.random(120))
    swapped = np.r_[x[1], x[0], x[2:]]
    values = np.column_stack([x, swapped, x > 0.9, rng.integers(2, size=120), rng.random(120)])
    assert np.isfinite(truncopt.fit(rng.permutation(values), level=4, estimator=estimator).weight)


def test_the_kernel_stand_in_follows_tll():
    rng = np.random.default_rng(0)
    x = rng.normal(size=1500)
    pair = pv.to_pseudo_obs(np.column_stack([x, x**2 + rng.normal(size=1500)]))
    tll = pv.Bicop(pv.BicopFamily.tll).fit(pair)
    estimator = TabulatedCopulas(Sample(pair, {}), PARAMETRIC, Penalty(), smooth=True)
    (node,) = estimator.join([tuple(estimator.leaves)])
    assert node.score * 1500 * np.log(2) == pytest.approx(tll.loglik(pair) - tll.npars, rel=0.15)
