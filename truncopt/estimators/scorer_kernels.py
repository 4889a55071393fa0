"""Compiled scoring of a search's new nodes, from a correlation matrix or by table lookup.

Gains and scores are in bits per row, as in `base.Node`. The lookup is a deliberate approximation:
it guides the search, and every stored figure comes from an exact fit afterwards.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.compiling import Array, inlined, kernel, step
from ..bicop.lookup_kernels import (
    F32,
    Scratch,
    Tables,
    best_row,
    bin_points,
    correlation_of,
    interpolate,
    kernel_estimate_score,
    locate,
)
from .base import BARRED_PENALTY
from .node_table_kernels import NONE, NodeTable, side

# The kinds of scorer.
IN_PYTHON = 0  # The kernels leave new nodes to an `Estimator`.
GAUSSIAN = 1
LOOKUP = 2

# The bits of a node's `variant`.
SWAPPED = 1
ROTATED_180 = 2
NEGATIVE = 4

# In nats, and set by judgement: a smaller lead over a parametric family is mostly noise.
KERNEL_ESTIMATE_MARGIN = 8
LN2 = math.log(2)

STATE = np.dtype(
    [
        ("kind", "i8"),
        ("clock_hand", "i8"),  # The cache slot that was last considered for reuse.
        ("fewest_in_common", "i8"),  # A pair needs this many complete rows.
        ("effective_rows", "f8"),  # The effective sample size.
        ("independence", "?"),  # Whether the independence copula is allowed.
    ],
    align=True,
)
SLOT = np.dtype([("node", "i4"), ("recent", "?")], align=True)


class Scorer(NamedTuple):
    """The table of nodes, and all that scores them. Arrays that a kind does not use are empty."""

    state: Array  # One record of type STATE.
    node_table: NodeTable
    stack: Array  # Working space for a list of variables or nodes.
    correlation: Array
    cholesky: Array  # Working space for a Cholesky factor.
    columns: Array  # By slot: a node's `first` variable given its others, and its `second`.
    slots: Array  # Which node each slot of that cache holds.
    masses: Array  # By variable: the observation weights, with 0 in gaps. Empty without gaps.
    mass: Array  # The observation weights for the node that is being scored.
    smoother: Array  # The Gaussian kernel's matrix. Empty unless kernel estimates are candidates.
    tables: Tables
    scratch: Scratch


@kernel
def score_new_nodes(scorer: Scorer) -> None:
    """Score the nodes that were added since the last call, unless Python is to do so."""
    counts, kind = scorer.node_table.counts[0], scorer.state[0].kind
    while kind != IN_PYTHON and counts.scored < counts.count:
        node = scorer.node_table.nodes[counts.scored]
        if kind == GAUSSIAN:
            node.score = node.gain = _gaussian_gain(scorer, counts.scored)
        else:
            _score_by_lookup(scorer, counts.scored)
        counts.scored += 1


@step
def _stack_variables(scorer: Scorer, index: int) -> int:
    """Put a node's variables on the stack, with its pair last, and count them."""
    node, count = scorer.node_table.nodes[index], 0
    below = node.a
    while below != NONE:
        if scorer.node_table.nodes[below].second != node.first:
            scorer.stack[count] = scorer.node_table.nodes[below].second
            count += 1
        below = scorer.node_table.nodes[below].a
    scorer.stack[count], scorer.stack[count + 1] = node.first, node.second
    return count + 2


@step
def _gaussian_gain(scorer: Scorer, index: int) -> float:
    """−½ log₂(1 − ρ²), with the pair's partial correlation ρ taken from a Cholesky factor."""
    size, order, factor = _stack_variables(scorer, index), scorer.stack, scorer.cholesky
    for i in range(size):
        for j in range(i + 1):
            rest = scorer.correlation[order[i], order[j]]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            factor[i, j] = rest / factor[j, j] if j < i else math.sqrt(max(rest, 1e-14))
    return math.log1p((factor[size - 1, size - 2] / factor[size - 1, size - 1]) ** 2) / (2 * LN2)


@inlined
def _score_by_lookup(scorer: Scorer, index: int) -> None:
    """Give a node the tabulated copula with the best penalised log-likelihood, and its score."""
    state, node, tables = scorer.state[0], scorer.node_table.nodes[index], scorer.tables
    node.effective_rows, share = state.effective_rows, 1.0
    if len(scorer.masses):
        share = _keep_complete_rows(scorer, index)
        if share <= 0:
            node.score = -BARRED_PENALTY if share < 0 else 0.0
            return
    _cache_parent_columns(scorer, index)
    x, y = _arguments(scorer, node)
    correlation = correlation_of(x, y, scorer.mass)
    band = 0
    while band < len(tables.borders) and abs(correlation) > tables.borders[band]:
        band += 1
    node.band = band = tables.served_by[band]
    locate(x, y, F32(1), F32(-1 if correlation < 0 else 1), tables.scales[band], scorer.scratch)
    bin_points(scorer.mass, scorer.scratch)
    row, variant, loglik = best_row(tables, band, scorer.scratch)
    penalised, penalty = loglik - tables.penalties[row], float(tables.penalties[row])
    if penalised > 0 or not state.independence:
        node.row, node.variant = row, variant + (NEGATIVE if correlation < 0 else 0)
        node.parameters = tables.counts[row]
    else:
        penalised = penalty = 0.0
    if len(scorer.smoother):
        penalised = max(
            penalised,
            kernel_estimate_score(x, y, scorer.mass, scorer.smoother, scorer.scratch)
            - KERNEL_ESTIMATE_MARGIN,
        )
    node.gain = (penalised + penalty) / (node.effective_rows * LN2)
    node.score = share * penalised / (node.effective_rows * LN2)


@step
def _keep_complete_rows(scorer: Scorer, index: int) -> float:
    """Set `mass` to the weights of the rows that are complete in a node's variables.

    Return their share of the rows that are complete in its pair. Return 0 instead if the cluster
    has too few rows, and −1 if even the pair has.
    """
    size, node, mass = _stack_variables(scorer, index), scorer.node_table.nodes[index], scorer.mass
    in_common = rows = 0
    for i in range(len(mass)):
        mass[i] = min(scorer.masses[node.first, i], scorer.masses[node.second, i])
        in_common += mass[i] > 0
    for at in range(size - 2):
        other = scorer.masses[scorer.stack[at]]
        for i in range(len(mass)):
            mass[i] = min(mass[i], other[i])
    total = squares = F32(1e-30)
    for i in range(len(mass)):
        rows += mass[i] > 0
        total += mass[i]
        squares += mass[i] ** 2
    node.effective_rows = total**2 / squares
    for i in range(len(mass)):
        mass[i] *= total / squares
    if in_common < scorer.state[0].fewest_in_common:
        return -1.0
    return rows / in_common if rows >= max(scorer.state[0].fewest_in_common, size + 2) else 0.0


@step
def _arguments(scorer: Scorer, node: Any) -> tuple[Array, Array]:
    """The cached columns of a node's two conditioned variables, given its conditioning set."""
    a, b = scorer.node_table.nodes[node.a], scorer.node_table.nodes[node.b]
    scorer.slots[a.slot].recent = scorer.slots[b.slot].recent = True
    return scorer.columns[a.slot, side(a, b)], scorer.columns[b.slot, side(b, a)]


@step
def _cache_parent_columns(scorer: Scorer, index: int) -> None:
    """Make sure that both parents' columns are cached, recomputing any that were evicted.

    The stack holds the nodes that wait for their parents, and stands in for recursion.
    """
    nodes, stack, depth = scorer.node_table.nodes, scorer.stack, 0
    stack[0] = index
    while True:
        node = nodes[stack[depth]]
        lacking = node.a if nodes[node.a].slot == NONE else node.b
        if nodes[lacking].slot == NONE:
            depth += 1
            stack[depth] = lacking
        elif depth == 0:
            return
        else:
            node.slot = _free_slot(scorer, depth)
            scorer.slots[node.slot].node = stack[depth]
            _apply_h_functions(scorer, node)
            depth -= 1


@step
def _free_slot(scorer: Scorer, depth: int) -> int:
    """Evict a slot by the clock algorithm, sparing the parents of the nodes on the stack."""
    state = scorer.state[0]
    while True:
        state.clock_hand = (
            state.clock_hand + 1
            if state.clock_hand + 1 < len(scorer.slots)
            else scorer.node_table.counts[0].leaves
        )
        slot = scorer.slots[state.clock_hand]
        if slot.node == NONE:
            return int(state.clock_hand)
        needed, slot.recent = slot.recent, False
        for at in range(depth + 1):
            waiting = scorer.node_table.nodes[scorer.stack[at]]
            needed |= waiting.a == slot.node or waiting.b == slot.node
        if not needed:
            scorer.node_table.nodes[slot.node].slot = NONE
            return int(state.clock_hand)


@step
def _apply_h_functions(scorer: Scorer, node: Any) -> None:
    """Fill a node's slot with each of its conditioned variables given all its others."""
    x, y = _arguments(scorer, node)
    first, second = scorer.columns[node.slot, 0], scorer.columns[node.slot, 1]
    if node.row == NONE:
        for i in range(len(x)):
            first[i], second[i] = x[i], y[i]
        return
    x_sign = F32(-1 if node.variant & ROTATED_180 else 1)
    y_sign = -x_sign if node.variant & NEGATIVE else x_sign
    if node.variant & SWAPPED:
        x, y = y, x
        x_sign, y_sign = y_sign, x_sign
        first, second = second, first
    locate(x, y, x_sign, y_sign, scorer.tables.scales[node.band], scorer.scratch)
    interpolate(
        scorer.tables.conditionals[node.row], (x_sign, y_sign), scorer.scratch, first, second
    )
