from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import pyvinecopulib as pv

import truncopt
from tests.support.marks import slow_except
from tests.support.samples import cluster_sets
from tests.support.simulation import random_vinecop, simulate, true_levels
from truncopt.estimators.base import columns_of
from truncopt.estimators.gaussian import Gaussian
from truncopt.margins.pseudo_observations import Sample
from truncopt.search.peeling import EXTRA_REGRESSORS, best_partners
from truncopt.search.reattachment import reattached
from truncopt.search.top_down import top_down_start, vine_beneath
from truncopt.search.trees import objective, possible_joins


def quiet(*_):
    pass


def assert_is_vine(vine, leaves):
    """Each tree spans the one below it, and obeys the proximity condition."""
    for lower, tree in zip([leaves, *vine], vine, strict=False):
        allowed = set(map(frozenset, possible_joins(lower)))
        assert {frozenset(node.parents) for node in tree} <= allowed
        graph = nx.Graph(node.parents for node in tree)
        assert nx.is_tree(graph)
        assert len(graph) == len(lower) == len(tree) + 1


def top_clusters(vinecop, level, frame):
    clusters = cluster_sets(true_levels(vinecop)[level])
    return sorted(sorted(map(frame.columns.get_loc, cluster)) for cluster in clusters)


def test_stepwise_selection_equals_plain_least_squares():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 10)) @ rng.normal(size=(10, 10))
    values -= values.mean(axis=0)
    partners, losses = best_partners(np.corrcoef(values.T), 2)
    for target in range(10):

        def residual(regressors, target=target):
            return np.linalg.lstsq(values[:, list(regressors)], values[:, target])[1][0]

        chosen = set()
        for _ in range(2 + EXTRA_REGRESSORS):
            chosen = min(
                (chosen | {new} for new in set(range(10)) - chosen - {target}), key=residual
            )
        with_all = residual(chosen)
        while len(chosen) > 2:
            chosen = min(combinations(chosen, len(chosen) - 1), key=residual)
        assert set(partners[target]) == set(chosen)
        assert losses[target] == pytest.approx(np.log(residual(chosen) / with_all))


@pytest.mark.parametrize("level", [3, 4, 6])
def test_the_vine_beneath_true_top_clusters_has_them_all(level):
    vinecop = random_vinecop(20, level, seed=level)
    frame = simulate(vinecop, 100)
    clusters = top_clusters(vinecop, level, frame)
    estimator = Gaussian(Sample.of(frame.to_numpy()))
    vine = vine_beneath(estimator, clusters, quiet)
    assert_is_vine(vine, estimator.leaves)
    assert sorted(columns_of(node.mask) for node in vine[-1]) == clusters


@pytest.mark.parametrize("level", [3, 5])
def test_misplaced_outer_variables_return_to_their_separators(level):
    gaussian = pv.Bicop(pv.BicopFamily.gaussian, 0, np.array([[0.5]]))
    copulas = [[gaussian] * (39 - tree) for tree in range(level - 1)]
    vinecop = pv.Vinecop.from_structure(random_vinecop(40, level).structure, pair_copulas=copulas)
    frame = simulate(vinecop, 3000)
    truth = top_clusters(vinecop, level, frame)
    outer = [column for column in range(40) if sum(column in cluster for cluster in truth) == 1]
    separators = {c: set(cluster) - {c} for cluster in truth for c in outer if c in cluster}
    # Others stay at the commonest separator, so that it remains a cluster of the vine.
    (right, _), (wrong, _) = Counter(map(frozenset, separators.values())).most_common(2)
    misplaced = [column for column in outer if separators[column] == right][:3]
    clusters = [cluster for cluster in truth if not set(cluster) & set(misplaced)]
    clusters += [[*wrong, column] for column in misplaced]
    estimator = Gaussian(Sample.of(frame.to_numpy()))
    start = vine_beneath(estimator, clusters, quiet)
    vine = reattached(estimator, start, estimator.correlation, quiet)
    assert_is_vine(vine, estimator.leaves)
    assert objective(vine, 3000) > objective(start, 3000)
    before, after = ([set(columns_of(node.mask)) for node in v[-1]] for v in (start, vine))
    assert [separators[c] | {c} in before for c in misplaced] == [False] * 3
    assert [separators[c] | {c} in after for c in misplaced] == [True] * 3


@pytest.mark.parametrize("level", [3, 5, 15])
@pytest.mark.parametrize("kind", ["independent", "short", "copies", "gaps", "ties and weights"])
def test_the_start_is_a_vine_on_awkward_tables(kind, level):
    rng = np.random.default_rng(level)
    values, discrete, weights = rng.normal(size=(120, 16)), (), None
    if kind == "short":
        values = values[:12]
    elif kind == "copies":
        values[:, 8:] = values[:, :8] * [1, -1, 1, -1, 1, -1, 1, -1]
    elif kind == "gaps":
        values[:60, :3] = values[60:, 3:6] = np.nan
    elif kind == "ties and weights":
        values, discrete, weights = values.round(), range(16), rng.exponential(size=120)
    estimator = Gaussian(Sample.of(values, discrete, weights))
    vine = top_down_start(estimator, level, quiet)
    assert len(vine) == level - 1
    assert_is_vine(vine, estimator.leaves)


@pytest.mark.parametrize("estimator", slow_except(["copula", "gaussian"], "gaussian"))
def test_a_wide_planted_vine_is_found(estimator):
    """From the maximum spanning trees, annealing ends 4% or more below the true weight."""
    vinecop = random_vinecop(100, 3)
    frame = simulate(vinecop, 1000)
    fit = truncopt.fit(frame, level=3, estimator=estimator, effort=0.05)
    truth = truncopt.fit(frame, structure=vinecop, estimator=estimator)
    assert fit.weight > 0.99 * truth.weight
