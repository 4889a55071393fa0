"""What a sparse vine implies, against exact partial correlations and exact discrete tables."""

from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from scipy.special import ndtri

from tests.support.sparse_vines import correlation_of, is_zero_partial, sparse_vine, statements
from truncopt.markov.factorisation import mask_of, members
from truncopt.markov.implications import implications
from truncopt.markov.separation import links_of
from truncopt.markov.vertex_cut import minimum_cut
from truncopt.vine.vinecopulib import to_vinecop

# Variables, level, the share of independence copulas, and a seed.
VINES = [
    (size, level, share, seed)
    for size, level, seeds in ((4, 4, 4), (6, 3, 2), (6, 6, 4), (7, 5, 2), (8, 8, 2))
    for share in (0.2, 0.5, 0.75)
    for seed in range(seeds)
]


@pytest.mark.parametrize(("size", "level", "share", "seed"), VINES)
def test_every_statement_about_a_gaussian_vine_is_answered_rightly(size, level, share, seed):
    levels = sparse_vine(size, level, share, seed)
    model, correlation = implications(links_of(levels)), correlation_of(levels)
    smallest, chordal = {}, nx.Graph(cluster.pair for cluster in levels.clusters())
    for a, b, given in statements(levels.variables):
        true = is_zero_partial(correlation, a, b, given)
        assert model.separates((a,), (b,), given) == true
        if true:
            by_structure = not nx.has_path(nx.restricted_view(chordal, given, []), a, b)
            assert model.is_by_structure((a,), (b,), given) == by_structure
            smallest.setdefault((a, b), len(given))
    found = list(model.separated_pairs())
    assert {(a, b): len(given) for a, b, given in found} == smallest
    assert all(is_zero_partial(correlation, *statement) for statement in found)
    by_tree = implications(links_of(levels), structure_only=True).separated_pairs()
    assert {row for row in by_tree if len(row[2]) == smallest[row[:2]]} <= set(found)
    for name in levels.variables:
        others = [other for other in levels.variables if other != name]
        expected = [
            o for o in others if not is_zero_partial(correlation, name, o, set(others) - {o})
        ]
        assert list(model.blanket(name)) == expected


@pytest.mark.parametrize("seed", range(6))
def test_sets_are_independent_where_all_their_pairs_are(seed):
    levels = sparse_vine(7, 4, 0.6, seed)
    model, correlation = implications(links_of(levels)), correlation_of(levels)
    order = np.random.default_rng(seed).permutation(levels.variables).tolist()
    for turn in range(7):
        names = order[turn:] + order[:turn]
        a, b, rest = tuple(names[:2]), tuple(names[2:4]), names[4:]
        true = [
            given
            for count in range(4)
            for given in combinations(sorted(rest), count)
            if all(is_zero_partial(correlation, *pair, given) for pair in product(a, b))
        ]
        found = model.smallest_separator(a, b)
        assert (found in true and len(found) == len(true[0])) if true else found is None


@pytest.mark.parametrize("discrete", [False, True])
def test_an_edge_that_is_an_independence_copula_is_always_found(discrete):
    levels = sparse_vine(25, 6, 0.3, 0)
    model = implications(links_of(levels), levels.variables if discrete else ())
    stated = [cluster for cluster in levels.clusters() if cluster.copula.family == "indep"]
    assert len(stated) > 20
    for cluster in stated:
        assert model.separates(cluster.pair[:1], cluster.pair[1:], cluster.given)
        assert len(model.smallest_separator(cluster.pair[:1], cluster.pair[1:])) <= len(
            cluster.given
        )


def test_no_false_independence_among_discrete_variables():
    """The reasoning for continuous variables does give false ones here, so the check can fail."""
    cuts, false = np.array([0, 0.3, 0.55, 1]), {"discrete": 0, "continuous": 0}
    cells = np.array(list(product(range(3), repeat=5)))
    upper, lower = cuts[cells + 1], cuts[cells]
    for seed in range(12):
        levels = sparse_vine(5, 5, 0.5, seed, family="clayton")
        names, links = levels.variables, links_of(levels)
        density = to_vinecop(levels, discrete=names).pdf(np.c_[upper, lower])
        table = (density * (upper - lower).prod(axis=1)).reshape([3] * 5)
        models = {"discrete": implications(links, names), "continuous": implications(links)}
        for a, b, given in statements(names):

            def margin(*kept, table=table, names=names):
                axes = tuple(at for at, name in enumerate(names) if name not in kept)
                return table.sum(axes, keepdims=True)

            gap = margin(a, b, *given) * margin(*given) - margin(a, *given) * margin(b, *given)
            for kind, model in models.items():
                false[kind] += model.separates((a,), (b,), given) and np.abs(gap).max() > 1e-7
    assert false["discrete"] == 0 < false["continuous"]


@pytest.mark.parametrize("seed", range(4))
def test_a_marginal_independence_holds_for_other_families(seed):
    levels = sparse_vine(6, 6, 0.6, seed, family="clayton")
    scores = ndtri(to_vinecop(levels).sample(20_000, seeds=[1]))
    by_name = dict(zip(levels.variables, scores.T, strict=True))
    pairs = [
        (a, b) for a, b, given in implications(links_of(levels)).separated_pairs() if not given
    ]
    assert pairs
    for (a, b), power in product(pairs, (1, 2)):
        assert abs(np.corrcoef(by_name[a] ** power, by_name[b] ** power)[0, 1]) < 0.03


@pytest.mark.parametrize("seed", range(5))
def test_a_minimum_cut_is_as_small_as_networkx_finds(seed):
    graph = nx.gnp_random_graph(22, 0.12 + seed / 40, seed)
    neighbours = [mask_of(graph[vertex]) for vertex in graph]
    for a, b in list(nx.non_edges(graph))[::3]:
        cut = list(members(minimum_cut(neighbours, 1 << a, 1 << b)))
        assert len(cut) == nx.node_connectivity(graph, a, b)
        assert not nx.has_path(nx.restricted_view(graph, cut, []), a, b)
