"""The penalty for parameters, the level, and agreement between seeds."""

import itertools
import math

import numpy as np
import pytest
import pyvinecopulib as pv
from sklearn.datasets import load_breast_cancer

import truncopt
from tests.support.samples import cluster_sets
from tests.support.simulation import random_vinecop, simulate, true_levels


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_markov_tree_is_found_and_nothing_above_it(seed):
    vinecop = random_vinecop(20, 2, seed)
    frame, truth = simulate(vinecop, 500, seed), cluster_sets(true_levels(vinecop)[2])
    chosen, forced = truncopt.fit(frame), truncopt.fit(frame, level=4)
    assert chosen.level == 2 and chosen.origin.charge > math.log(500) / 2
    assert all(len(truth & cluster_sets(fit.levels[2])) >= 18 for fit in (chosen, forced))
    assert forced.weight < 1.01 * chosen.weight


@pytest.mark.parametrize("estimator", ["copula", "gaussian"])
def test_independent_columns_get_the_lowest_level(estimator):
    tables = np.random.default_rng(0).random((10, 300, 8))
    fits = [truncopt.fit(table, estimator=estimator) for table in tables]
    assert sum(fit.level == 2 for fit in fits) >= 9
    assert estimator == "gaussian" or np.mean([fit.weight for fit in fits]) < 0.03


def test_dependence_that_only_tll_sees_raises_the_level():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 1500))
    assert truncopt.fit(np.c_[3 * a + b, a, 3 * a + np.cos(4 * b) + noise / 4]).level == 3


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_a_fixed_criterion_chooses_as_pyvinecopulib_does(criterion):
    pairs = np.random.default_rng(1).normal(size=(24, 400, 2)) @ [[1, 0.09], [0, 1]]
    controls = pv.FitControlsBicop(
        family_set=[pv.BicopFamily.indep, pv.BicopFamily.gaussian], selection_criterion=criterion
    )
    theirs = [pv.Bicop.from_data(pv.to_pseudo_obs(p), controls).family.name for p in pairs]
    fits = [truncopt.fit(p, families="indep,gaussian", criterion=criterion) for p in pairs]
    ours = [fit.levels.clusters()[0].copula.family for fit in fits]
    assert len(set(theirs)) == 2 and sum(map(str.__eq__, ours, theirs)) >= 23


@pytest.mark.slow
def test_seeds_agree_on_a_rich_table():
    frame = load_breast_cancer(as_frame=True).data
    fits = [truncopt.fit(frame, level=4, families="parametric", seed=seed) for seed in range(3)]
    links = [{cluster.pair for cluster in fit.levels.clusters()} for fit in fits]
    assert np.mean([len(a & b) / len(a) for a, b in itertools.combinations(links, 2)]) > 0.75
    assert np.ptp([fit.weight for fit in fits]) < 0.035 * fits[0].weight
    assert fits[0].origin.charge < 2


def test_a_score_on_the_same_rows_is_the_runs_own_weight(store):
    frame = simulate(random_vinecop(6, 2), 300)
    run = store.fit(frame, level=4)
    assert store.score(run, data=frame)[0].weight == pytest.approx(run.weight)
    assert store.score(run, data=frame, criterion="aic")[0].weight > run.weight
