"""The difference between two vines, against pyvinecopulib's matrices and densities."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import pyvinecopulib as pv

from tests.support.samples import names, random_levels
from truncopt import Cluster, PairCopula, TruncOptError
from truncopt.markov.difference import NamedVine, difference
from truncopt.structure import Levels


def between(before, after, level=None):
    return difference(NamedVine("old", before), NamedVine("new", after), level)


def edges_in_matrix(size, level, seed):
    """Each pair's conditioning set, read off the matrix that `random_levels` draws."""
    matrix = pv.RVineStructure.sample(size, seeds=[seed + 1]).matrix
    named = np.array(["", *names(size)])[matrix.astype(int)].tolist()
    return {
        frozenset((named[size - 1 - column][column], named[tree][column])): frozenset(
            named[row][column] for row in range(tree)
        )
        for tree in range(level - 1)
        for column in range(size - 1 - tree)
    }


def clusters_and_separators(edges):
    parents = Counter(given | {name} for pair, given in edges.items() for name in pair)
    clusters = {pair | given for pair, given in edges.items()}
    return clusters, {parent for parent, count in parents.items() if count > 1}


@pytest.mark.parametrize("seed", range(24))
def test_random_vines_differ_as_their_matrices_do(seed):
    size = 4 + seed % 4
    old_top, new_top = 2 + seed % (size - 1), 2 + seed // 2 % (size - 1)
    level = None if seed % 3 else min(3, max(old_top, new_top))
    old = edges_in_matrix(size, min(old_top, level or size), seed)
    new = edges_in_matrix(size, min(new_top, level or size), seed + 100)
    vines = random_levels(size, old_top, seed), random_levels(size, new_top, seed + 100)
    found = between(*vines, level)

    sets = zip(clusters_and_separators(old), clusters_and_separators(new), strict=True)
    for kind, (old_sets, new_sets) in zip(("clusters", "separators"), sets, strict=True):
        assert set(map(frozenset, getattr(found, f"{kind}_gained"))) == new_sets - old_sets
        assert set(map(frozenset, getattr(found, f"{kind}_lost"))) == old_sets - new_sets
    listed = {frozenset((pair.a, pair.b)): pair for pair in found.pairs}
    assert listed.keys() == {pair for pair in old | new if old.get(pair) != new.get(pair)}
    for key, pair in listed.items():
        trees = [len(edges[key]) + 1 if key in edges else None for edges in (old, new)]
        assert [pair.tree_before, pair.tree_after] == trees
        moved = "given" if trees[0] == trees[1] else "tree"
        assert pair.changes == ("gained" if key not in old else moved if key in new else "lost",)


def one_edge(order, family, rotation, *parameters):
    copula = PairCopula(family, rotation, parameters, len(parameters))
    return Levels(order, [Cluster(tuple(order), tuple(order), copula=copula)])


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("other_rotation", [0, 90, 180, 270])
def test_swapped_arguments_differ_only_if_the_density_does(rotation, other_rotation):
    points = np.array([[0.1, 0.7], [0.3, 0.2]])
    one, other = (
        pv.Bicop(pv.BicopFamily.clayton, turn, np.array([[2.0]]))
        for turn in (rotation, other_rotation)
    )
    same = np.allclose(one.pdf(points), other.pdf(points[:, ::-1].copy()))
    old, new = one_edge("ab", "clayton", rotation, 2), one_edge("ba", "clayton", other_rotation, 2)
    assert [pair.changes[0] for pair in between(old, new).pairs] == ([] if same else ["family"])


def test_each_measure_moves_on_its_own():
    (pair,) = between(one_edge("ab", "clayton", 0, 2), one_edge("ab", "gumbel", 0, 2)).pairs
    assert pair.changes == ("family", "lower_tail", "upper_tail")
    assert (pair.tau_before, pair.tau_after) == pytest.approx((0.5, 0.5))
    assert (pair.lower_tail_before, pair.upper_tail_after) == pytest.approx((0.5**0.5, 2 - 2**0.5))
    heavy, light = (one_edge("ab", "student", 0, 0.5, freedom) for freedom in (3, 10))
    assert between(heavy, light).pairs[0].changes == ("lower_tail", "upper_tail")
    weak, nearly, strong = (one_edge("ab", "gaussian", 0, rho) for rho in (0.5, 0.5001, 0.6))
    assert between(weak, strong).pairs[0].changes == ("tau",)
    assert "0.333 to 0.410" in repr(between(weak, strong))
    assert between(weak, nearly).pairs == []


def test_tll_has_no_tails_to_compare():
    found = between(one_edge("ab", "tll", 0, *[1.0] * 900), one_edge("ab", "clayton", 0, 2))
    assert found.pairs[0].changes == ("family", "tau") and "tll to clayton" in repr(found)


def with_gaussians(levels, rho):
    copula = PairCopula("gaussian", 0, (rho,), 1)
    return Levels(levels.variables, [replace(c, copula=copula) for c in levels.clusters()])


def test_copulas_are_compared_only_under_one_conditioning_set(chain):
    old, new = chain("abcd", 3).levels, chain("adcb", 3).levels
    found = between(with_gaussians(old, 0.2), with_gaussians(new, 0.7))
    assert [(pair.a + pair.b, *pair.changes) for pair in found.pairs] == [
        ("ab", "lost"),
        ("ad", "gained"),
        ("ac", "given"),
        ("bc", "tau"),
        ("bd", "tau"),
        ("cd", "tau"),
    ]
    assert (found.pairs[2].given_before, found.pairs[2].given_after) == (("b",), ("d",))
    assert "another conditioning set" in repr(found) and "not a test" in repr(found)
    bare = between(old, with_gaussians(old, 0.7))
    assert bare.pairs == [] and "no pair copulas in 'old'" in repr(bare)


def test_other_variables_and_levels_are_named(chain):
    found = between(chain("abc", 3).levels, chain("bcd").levels)
    assert (found.variables_lost, found.variables_gained) == (["a"], ["d"])
    assert found.clusters_lost == [["a", "b"], ["a", "b", "c"]]
    assert "Only 'new' has 'd'" in repr(found) and "Only 'old' goes above level 2" in repr(found)
    for level in (0, 1, 4, "3"):
        with pytest.raises(TruncOptError, match="from 2 to 3"):
            between(chain("abc", 3).levels, chain("bcd").levels, level)
