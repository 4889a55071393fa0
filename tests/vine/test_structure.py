from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import pyvinecopulib as pv
from hypothesis import given
from hypothesis import strategies as st

from tests.support.samples import cluster_sets, quick_fit, random_levels, sample_frame
from truncopt import Cluster, Fit, Level, TruncOptError
from truncopt.settings import Settings
from truncopt.structure import Levels
from truncopt.vine.matrix import levels_from_matrix

EXAMPLE = [[5, 0, 0, 0, 0], [2, 2, 0, 0, 0], [3, 3, 3, 0, 0], [1, 4, 4, 4, 0], [4, 1, 1, 1, 1]]


@st.composite
def fits(draw):
    size = draw(st.integers(2, 10))
    level, seed = draw(st.integers(2, size)), draw(st.integers(0, 10**6))
    if draw(st.booleans()):
        return quick_fit(sample_frame(size, 60, seed), level)
    return Fit(random_levels(size, level, seed), Settings("imported"))


@given(fits())
def test_each_level_is_a_regular_cherry_tree(fit):
    for size, level in fit.levels.items():
        graph = nx.Graph(pair for c in level.clusters for pair in combinations(c.variables, 2))
        assert nx.is_chordal(graph) and set(graph) == set(fit.variables)
        cliques = set(nx.chordal_graph_cliques(graph))
        assert cliques == cluster_sets(level)
        assert [len(clique) for clique in cliques] == [size] * (len(graph) - size + 1)
        junction = nx.junction_tree(graph)
        expected = {frozenset(n) for n, kind in junction.nodes("type") if kind == "sepset"}
        separators = {frozenset(s.variables): s.multiplicity for s in level.separators}
        assert separators == {s: sum(s < clique for clique in cliques) for s in expected}
        assert all(sum(s < clique for s in separators) <= 2 for clique in cliques)


@given(fits())
def test_pyvinecopulib_accepts_each_matrix(fit):
    for level in fit.levels:
        cut = pv.RVineStructure.from_matrix(fit.matrix(level, convention="vinecopulib"))
        assert cut.trunc_lvl == fit.to_vinecopulib(level).trunc_lvl == level - 1
        completed = pv.RVineStructure.from_matrix(fit.matrix(level)[::-1].copy())
        assert completed.trunc_lvl == len(fit.variables) - 1
        completed.truncate(level - 1)
        assert np.array_equal(completed.matrix, cut.matrix)


@given(fits(), st.sampled_from(["r", "vinecopulib"]), st.booleans())
def test_levels_to_matrix_to_levels(fit, convention, complete):
    matrix = fit.matrix(convention=convention, complete=complete)
    trees = fit.trees if complete else None
    back = levels_from_matrix(matrix, fit.variables, convention=convention, trees=trees)
    assert [(c.variables, c.pair) for c in back.clusters()] == [
        (c.variables, c.pair) for c in fit.levels.clusters()
    ]


def test_a_known_matrix_has_its_known_edges():
    edges = {
        "".join(c.pair) + "|" + "".join(c.given)
        for c in levels_from_matrix(EXAMPLE, "12345").clusters()
    }
    assert edges == {"45|", "12|", "13|", "14|", "15|4", "24|1", "34|1", "35|14", "23|14", "25|134"}


@given(st.integers(0, 10**6))
def test_a_changed_cell_is_refused_exactly_when_pyvinecopulib_refuses_it(seed):
    rng = np.random.default_rng(seed)
    matrix = np.array(pv.RVineStructure.sample(5, seeds=[seed]).matrix)
    column = rng.integers(3)
    rows = rng.choice(4 - column, 2, replace=False)
    matrix[rows, column] = matrix[rows[::-1], column]
    try:
        pv.RVineStructure.from_matrix(matrix)
    except RuntimeError:
        with pytest.raises(TruncOptError, match=r"Row \d, column \d"):
            levels_from_matrix(matrix, "abcde", convention="vinecopulib")
    else:
        assert len(levels_from_matrix(matrix, "abcde", convention="vinecopulib")) == 4


def clusters(text):
    """Each word is a cluster, with its pair first."""
    return [Cluster(tuple(word), (word[0], word[1])) for word in text.split()]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("ab bc", "needs 3 clusters"),
        ("ab bc ac", "cycle"),
        ("ab bc cd acb adb", "proximity"),
        ("ab bc cd adbc", "Level 3 needs"),
        ("ab bc cz", "unknown variable"),
        ("ab bc cc", "repeats"),
    ],
)
def test_an_invalid_structure_cannot_be_constructed(text, fault):
    with pytest.raises(TruncOptError, match=fault):
        Levels("abcd", clusters(text))


def test_a_level_checks_itself():
    with pytest.raises(TruncOptError, match="separators"):
        Level(2, tuple(clusters("ab bc")), ())
    with pytest.raises(TruncOptError, match="one cherry tree"):
        Level(2, tuple(clusters("ab cd")), ())
