"""Allocate the arrays with which the compiled search scores its nodes, and enlarge them."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Floats
from ..bicop.lookup import new_scratch
from ..bicop.lookup_kernels import KERNEL_GRID_LIMIT, KERNEL_GRID_SIDE, Tables
from ..margins.pseudo_observations import Sample
from .node_table_kernels import COUNTS, NODE, NONE, NodeTable, rehash
from .scorer_kernels import GAUSSIAN, IN_PYTHON, LOOKUP, SLOT, STATE, Scorer

CACHE_BYTES = 64 * 2**20  # The memory for one scorer's conditional columns.
INITIAL_CAPACITY = 2**14  # In nodes. It must be a power of two.
# The kernel estimate's bandwidth in normal scores is this factor times rows ** (-1 / 6). It was
# chosen so that the estimate follows `tll` most closely.
BANDWIDTH = 1.05


def python_scorer(size: int) -> Scorer:
    """A scorer for `size` variables whose new nodes are left to an `Estimator` in Python.

    The other scorers start from it. All have the same array types, so one compilation serves.
    """
    state, nodes = np.zeros(1, STATE), np.zeros(INITIAL_CAPACITY, NODE)
    state["kind"], state["clock_hand"] = IN_PYTHON, size - 1
    leaves = nodes[:size]
    leaves["key"] = np.random.default_rng(0).integers(2**64, size=size, dtype=np.uint64)
    leaves["a"] = leaves["b"] = NONE
    leaves["first"] = leaves["second"] = leaves["slot"] = np.arange(size)
    no_tables = Tables(
        borders=_empty("f8", 1),
        served_by=_empty("i8", 1),
        scales=_empty("f4", 2),
        starts=_empty("i8", 1),
        bases=_empty("f4", 4),
        loadings=_empty("f4", 4),
        log_densities=_empty("f4", 3),
        conditionals=_empty("c8", 2),
        counts=_empty("f4", 1),
        penalties=_empty("f4", 1),
    )
    return Scorer(
        state=state,
        node_table=NodeTable(
            np.full(1, size, COUNTS), nodes, np.full(2 * INITIAL_CAPACITY, NONE, np.int32)
        ),
        stack=np.zeros(size + 1, np.int32),
        correlation=_empty("f8", 2),
        cholesky=_empty("f8", 2),
        columns=_empty("f4", 3),
        slots=np.zeros(0, SLOT),
        masses=_empty("f4", 2),
        mass=_empty("f4", 1),
        smoother=_empty("f4", 2),
        tables=no_tables,
        scratch=new_scratch(0, 0),
    )


def gaussian_scorer(correlation: Floats) -> Scorer:
    """A scorer of Gaussian gains, from the correlation matrix of the normal scores."""
    scorer = python_scorer(len(correlation))
    scorer.state["kind"] = GAUSSIAN
    matrix = np.ascontiguousarray(correlation)
    return scorer._replace(correlation=matrix, cholesky=np.empty_like(matrix))


def lookup_scorer(sample: Sample, tables: Tables, seed: int, *, smooth: bool) -> Scorer:
    """A scorer by table lookup. The seed breaks ties, and `smooth` admits kernel estimates."""
    rows, size = sample.uniforms.shape
    scorer = python_scorer(size)
    scorer.state["kind"], scorer.state["fewest_in_common"] = LOOKUP, sample.fewest_in_common
    effective_rows = sample.effective_rows
    scorer.state["effective_rows"] = effective_rows
    # A slot is two columns of four-byte numbers. Recomputing an evicted column holds slots in
    # every tree below it, so some are kept whatever memory they take.
    within_memory = min(CACHE_BYTES // (8 * rows), 100 * size)
    slots = np.zeros(size + max(within_memory, 3 * size + 8), SLOT)
    slots["node"] = NONE
    columns = np.empty((len(slots), 2, rows), np.float32)
    columns[:size, 0] = np.nan_to_num(ndtri(sample.untied(seed).T))
    weights = np.ones(rows) if sample.weights is None else sample.weights
    mass = (weights * effective_rows / weights.sum()).astype(np.float32)
    centres = (
        np.arange(KERNEL_GRID_SIDE)
        * (2 * KERNEL_GRID_LIMIT / KERNEL_GRID_SIDE)
        / (BANDWIDTH * effective_rows ** (-1 / 6))
    )
    smoother = np.exp(-0.5 * np.subtract.outer(centres, centres) ** 2)
    return scorer._replace(
        columns=columns,
        slots=slots,
        masses=scorer.masses if sample.present is None else sample.present * mass,
        mass=mass,
        smoother=np.where(smoother > 1e-9, smoother, 0).astype(np.float32)
        if smooth
        else scorer.smoother,
        tables=tables,
        scratch=new_scratch(rows, tables.loadings.shape[3]),
    )


def with_capacity(scorer: Scorer, more: int) -> Scorer:
    """The scorer itself if its table has room for `more` nodes, or else one with a larger table."""
    counts, nodes, _ = scorer.node_table
    if (needed := int(counts["count"][0]) + more) < len(nodes):
        return scorer
    capacity = 1 << needed.bit_length()
    node_table = NodeTable(
        counts, np.resize(nodes, capacity), np.full(2 * capacity, NONE, np.int32)
    )
    rehash(node_table)
    return scorer._replace(node_table=node_table)


def _empty(kind: str, dimensions: int) -> Any:
    return np.zeros((0,) * dimensions, kind)
