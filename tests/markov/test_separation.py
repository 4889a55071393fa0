"""Separation against NetworkX, brute force and the algebra of a Gaussian model."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.samples import names, random_levels
from truncopt import Fit, Settings
from truncopt.vine.matrix import levels_from_matrix, vine_matrix


@st.composite
def structures(draw):
    size = draw(st.integers(4, 9))
    levels = random_levels(size, draw(st.integers(2, min(size, 5))), draw(st.integers(0, 999)))
    return levels, draw(st.sampled_from(list(levels)))


def chordal(levels, level):
    return nx.Graph(p for c in levels[level].clusters for p in combinations(c.variables, 2))


def separates(graph, a, b, cut):
    rest = graph.subgraph(set(graph) - set(cut))
    return not any(nx.has_path(rest, one, other) for one in a for other in b)


def independences(levels, level, variable):
    return Fit(levels, Settings("imported")).independences(level=level, variable=variable)


def ask(levels, level, a, b, cut=None):
    return Fit(levels, Settings("imported")).independent(a, b, cut, level=level)


@given(structures(), st.data())
def test_any_statement_agrees_with_networkx(structure, data):
    levels, level = structure
    graph, order = chordal(levels, level), data.draw(st.permutations(levels.variables))
    for a, b, rest in ((order[:1], order[1:2], order[2:]), (order[:2], order[2:3], order[3:])):
        cuts = [cut for size in range(len(rest) + 1) for cut in combinations(rest, size)]
        separating = [cut for cut in cuts if separates(graph, a, b, cut)]
        for cut in cuts:
            answer = ask(levels, level, a, b, cut)
            assert answer.implied == (cut in separating) == (answer.path is None)
            if path := answer.path:
                assert nx.is_path(graph, path) and not set(path) & set(cut)
                assert path[0] in a and path[-1] in b
        found = ask(levels, level, a, b)
        assert found.implied == bool(separating) and found.given == ask(levels, level, b, a).given
        if separating:
            assert separates(graph, a, b, found.given) and len(found.given) == len(separating[0])
        else:
            assert set(found.cluster) & set(a) and set(found.cluster) & set(b)
            assert found.cluster in [c.variables for c in levels[found.linked_at].clusters]


def test_sets_that_interleave_need_more_than_one_separator():
    levels = random_levels(30, 2)
    graph = chordal(levels, 2)
    path = max(nx.shortest_path(graph, nx.periphery(graph)[0]).values(), key=len)[:5]
    assert set(ask(levels, 2, path[2], {path[0], path[4]}).given) == {path[1], path[3]}


@given(structures())
def test_the_list_has_each_unlinked_pair_with_a_smallest_set(structure):
    levels, level = structure
    graph, listed = chordal(levels, level), independences(levels, level, None)
    assert sorted((r.a, r.b) for r in listed) == sorted(
        map(tuple, map(sorted, nx.non_edges(graph)))
    )
    for row in listed:
        assert separates(graph, [row.a], [row.b], row.given)
        assert len(row.given) == nx.node_connectivity(graph, row.a, row.b) == level - 1
        assert row.given == ask(levels, level, row.b, row.a).given
    one = independences(levels, level, "x3")
    assert {(r.a, r.b) for r in one} == {("x3", name) for name in nx.non_neighbors(graph, "x3")}


@pytest.mark.parametrize(("size", "level"), [(6, 2), (7, 3), (7, 5)])
def test_in_a_gaussian_model_implied_means_zero_partial_correlation(size, level):
    levels, index = random_levels(size, level, seed=size), names(size).index
    rng, correlation = np.random.default_rng(0), np.eye(size)
    # The vine's own recursion: a partial correlation on each link, and zero in higher trees.
    whole = levels_from_matrix(vine_matrix(levels), names(size), convention="r", trees=size - 1)
    for cluster in whole.clusters():
        (a, b), rest = map(index, cluster.pair), list(map(index, cluster.given))
        cross = correlation[np.ix_([a, b], rest)]
        explained = cross @ np.linalg.inv(correlation[np.ix_(rest, rest)]) @ cross.T
        partial = rng.uniform(0.3, 0.7) if len(cluster.variables) <= level else 0
        spread = np.sqrt(np.prod(1 - np.diag(explained)))
        correlation[a, b] = correlation[b, a] = explained[0, 1] + partial * spread

    for a, b in combinations(names(size), 2):
        rest = [name for name in names(size) if name not in (a, b)]
        for cut in (cut for count in range(size - 1) for cut in combinations(rest, count)):
            chosen = list(map(index, (a, b, *cut)))
            precision = np.linalg.inv(correlation[np.ix_(chosen, chosen)])
            assert ask(levels, level, a, b, cut).implied == (abs(precision[0, 1]) < 1e-10)
