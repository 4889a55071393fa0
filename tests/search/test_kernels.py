"""Each compiled kernel is checked against a plain implementation."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtri

from tests.support.samples import sample_frame
from tests.support.simulation import random_vinecop, simulate
from truncopt.bicop import lookup_kernels as grid
from truncopt.bicop.families import Families, Penalty
from truncopt.bicop.lookup import WARPED_LIMITS, WIDTHS, new_scratch, tables_for, warp
from truncopt.estimators.base import columns_of
from truncopt.estimators.gaussian import Gaussian
from truncopt.estimators.knn import Knn
from truncopt.estimators.node_table_kernels import join_all
from truncopt.estimators.scorer import gaussian_scorer, with_capacity
from truncopt.estimators.scorer_kernels import KERNEL_ESTIMATE_MARGIN, score_new_nodes
from truncopt.estimators.tabulated import TabulatedCopulas
from truncopt.margins.pseudo_observations import Sample
from truncopt.search.anneal import Chain, blank_arrays
from truncopt.search.anneal_kernels import EDGE_LIST, _path
from truncopt.search.trees import best_tree, build_vine, grow, objective, possible_joins
from truncopt.settings import silent
from truncopt.structure import Cluster, Levels

PARAMETRIC = Families.named("parametric")
ONE = np.float32(1)
SHAPE = grid.ALONG, grid.ACROSS


def drawn(seed, size=3, rows=400):
    return Sample.of(simulate(random_vinecop(size, 3, seed), rows, seed).to_numpy())


def plain_places(x, y, band):
    along = ((x + y) / 2 / grid.GRID_LIMIT + 1) * (grid.ALONG - 1) / 2
    across = (warp((x - y) / 2 / WIDTHS[band]) / WARPED_LIMITS[band] + 1) * (grid.ACROSS - 1) / 2
    return np.c_[along, across].clip(0, np.subtract(SHAPE, 1.001))


def plain_grid(x, y, mass, band):
    rows, columns = (
        np.maximum(1 - np.abs(place[:, None] - np.arange(size)), 0)
        for place, size in zip(plain_places(x, y, band).T, SHAPE, strict=True)
    )
    return (rows.T * mass) @ columns


def whole(parities):
    """A row of the table on the full grid, from its four parts."""
    a, b, c, d = parities.reshape(4, grid.ALONG // 2, grid.ACROSS // 2)
    near, far = (
        np.c_[a + b + c + d, (a + b - c - d)[:, ::-1]],
        np.c_[a - b + c - d, (a - b - c + d)[:, ::-1]],
    )
    return np.r_[near, far[::-1]]


@pytest.mark.parametrize("band", [0, 5, 12])
def test_correlating_locating_and_binning(band):
    x, y, mass = np.random.default_rng(band).normal(0, 2, (3, 300)).astype(np.float32)
    mass, scratch = np.abs(mass), new_scratch(300, 0)
    grid.locate(x, y, ONE, -ONE, tables_for(PARAMETRIC, Penalty()).scales[band], scratch)
    grid.bin_points(mass, scratch)
    expected = plain_grid(x, -y, mass, band)
    assert scratch.grid.reshape(SHAPE) == pytest.approx(expected, abs=1e-3)
    assert whole(scratch.parities) / 4 == pytest.approx(expected, abs=1e-3)
    plain = mass @ (x * y) / np.sqrt((mass @ x**2) * (mass @ y**2))
    assert grid.correlation_of(x, y, mass) == pytest.approx(plain, abs=1e-4)


def test_what_is_no_number_stays_on_the_grid():
    x, scratch = np.array([np.nan, np.inf, -np.inf, 1e30], np.float32), new_scratch(4, 0)
    grid.locate(x, x[::-1].copy(), ONE, ONE, np.ones(2, np.float32), scratch)
    assert scratch.cells.max() < grid.CELLS - grid.ACROSS - 1


@pytest.mark.parametrize("seed", range(8))
def test_the_best_row_and_its_conditionals(seed):
    sample, tables = drawn(seed), tables_for(PARAMETRIC, Penalty())
    copulas = TabulatedCopulas(sample, PARAMETRIC, Penalty())
    (tree,) = grow(best_tree, copulas, 2, silent)
    copulas.join(possible_joins(tree))
    node = copulas.scorer.node_table.nodes[copulas._index[tree[0]]]
    x, y = ndtri(sample.uniforms.T[[node["first"], node["second"]]])
    band, sign = node["band"], np.sign(x @ y)
    counts = plain_grid(x, sign * y, np.ones(len(x)), band)
    flips = counts, counts[:, ::-1], counts[::-1, ::-1], counts[::-1]
    best = max(
        (flip * whole(tables.log_densities[row])).sum() - tables.counts[row]
        for row in range(*tables.starts[band : band + 2])
        for flip in flips
    )
    assert node["score"] * len(x) * np.log(2) == pytest.approx(best, abs=0.3)

    turn, order = -1 if node["variant"] & 2 else 1, -1 if node["variant"] & 1 else 1
    signs = np.array([[turn], [turn * sign]])
    table = tables.conditionals[node["row"]].reshape(SHAPE).astype(complex)
    places = plain_places(*(signs * [x, y])[::order], band)
    both = RegularGridInterpolator(tuple(map(np.arange, SHAPE)), table)(places)
    expected = signs * np.array([both.real, both.imag])[::order]
    assert copulas.scorer.columns[node["slot"]] == pytest.approx(expected, abs=1e-3)


def test_the_kernel_estimate():
    x, noise = np.random.default_rng(0).normal(size=(2, 900))
    sample = Sample.of(np.c_[x, np.cos(3 * x) + noise / 3])
    copulas = TabulatedCopulas(sample, PARAMETRIC, Penalty(), smooth=True)
    (node,) = copulas.join([tuple(copulas.leaves)])
    edges = np.linspace(-grid.KERNEL_GRID_LIMIT, grid.KERNEL_GRID_LIMIT, grid.KERNEL_GRID_SIDE + 1)
    counts, smoother = np.histogram2d(*ndtri(sample.uniforms.T), edges)[0], copulas.scorer.smoother
    joint, seen = smoother @ counts @ smoother, counts > 0
    density = joint[seen] * joint.sum() / np.outer(joint.sum(axis=1), joint.sum(axis=0))[seen]
    plain = counts[seen] @ (np.log(density) - 1 / joint[seen]) - KERNEL_ESTIMATE_MARGIN
    assert node.score * 900 * np.log(2) == pytest.approx(plain, rel=0.01)


def test_the_node_table_and_gaussian_gains():
    plain = Gaussian(drawn(0, size=7))
    scorer, tree = gaussian_scorer(plain.correlation), plain.leaves
    index = {leaf: leaf.serial for leaf in tree}
    while len(tree) > 1:
        nodes = plain.join(possible_joins(tree))
        pairs = np.array([[index[parent] for parent in node.parents] for node in nodes])
        joined, again = np.zeros((2, len(nodes)), np.int64)
        join_all(scorer.node_table, pairs, joined)
        score_new_nodes(scorer)
        scorer = with_capacity(scorer, len(scorer.node_table.nodes))
        join_all(scorer.node_table, pairs[:, ::-1].copy(), again)
        assert list(joined) == list(again) and len(set(joined)) == len(nodes)
        assert scorer.node_table.nodes["gain"][joined] == pytest.approx(
            [n.gain for n in nodes], abs=1e-9
        )
        index |= zip(nodes, joined, strict=True)
        tree = best_tree(plain, tree, silent)


def test_gaps_and_weights_are_the_complete_rows_alone():
    full, rng = drawn(1), np.random.default_rng(0)
    weights, gaps = rng.uniform(1, 3, 400), rng.random((400, 3)) < 0.2
    sample = Sample(np.where(gaps, np.nan, full.uniforms), {}, weights)
    found, expected = (
        TabulatedCopulas(each, PARAMETRIC, Penalty()) for each in (sample, sample.complete([0, 1]))
    )
    (ours,), (plain,) = (each.join([tuple(each.leaves[:2])]) for each in (found, expected))
    assert (ours.gain, ours.effective_rows) == pytest.approx(
        (plain.gain, plain.effective_rows), rel=0.01
    )


def test_the_path_in_a_tree():
    tree, chain = nx.random_labeled_tree(12, seed=1), blank_arrays(12, 1, None, 1)
    edges = chain.edges.view(np.recarray)
    edges[1, :-1] = [(a, b, 0) for a, b in tree.edges]
    for start, end in itertools.permutations(tree, 2):
        length = _path.py_func(chain._replace(edges=edges), 1, start, end)
        found = [set(edges[1, at].tolist()[:2]) for at in chain.work[EDGE_LIST, :length]]
        assert found == list(map(set, itertools.pairwise(nx.shortest_path(tree, start, end))))


@pytest.mark.parametrize("level", [3, 5, 9])
@pytest.mark.parametrize("kind", ["gaussian", "lookup", "knn"])
def test_every_move_leaves_a_vine_with_the_score_that_the_chain_has_kept(kind, level):
    sample = Sample.of(sample_frame(9, 60, seed=level).to_numpy())
    estimator = {
        "gaussian": lambda: Gaussian(sample),
        "lookup": lambda: TabulatedCopulas(sample, PARAMETRIC, Penalty()),
        "knn": lambda: Knn(sample, seed=0),
    }[kind]
    searched, plain, seen = estimator(), estimator(), set()
    chain = Chain(searched, grow(best_tree, searched, level, silent), effort=1, seed=level)
    for _ in range(90):
        chain.step()
        chain._arrays.best[:] = chain._arrays.edges
        vine = build_vine(plain, chain.shape(), silent)
        names = [
            [str(c) for c in columns_of(m)]
            for n in itertools.chain(*vine)
            for m in (n.mask, n.parents[0].mask ^ n.parents[1].mask)
        ]
        seen.add(Levels("012345678", map(Cluster, map(tuple, names[::2]), map(tuple, names[1::2]))))
        assert chain._arrays.state["score"][0] == pytest.approx(objective(vine, 60), abs=1e-5)
    assert len(seen) > 1
