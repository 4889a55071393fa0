"""Weighing a memo's new nodes, by a correlation matrix or by the lookup's tables."""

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
    locate,
    smooth_fit,
)
from .base import BARRED
from .memo_kernels import NONE, Memo, side

ASK, GAUSSIAN, LOOKUP = range(3)  # who weighs: Python, a correlation matrix, or the tables
DOUBT = 8  # nats; a kernel estimate's smaller lead over a parametric family is mostly noise
LN2 = math.log(2)

STATE = np.dtype(
    [(name, "i8") for name in ("kind", "hand", "fewest")]
    + [("effective_rows", "f8"), ("independence", "?")],
    align=True,
)
SLOT = np.dtype([("node", "i4"), ("recent", "?")], align=True)


class Pool(NamedTuple):
    state: Array  # one record
    memo: Memo
    stack: Array
    correlation: Array
    triangle: Array
    columns: Array  # by slot: a node's `first` given the rest, and its `second`
    slots: Array
    masses: Array  # by variable if there are gaps, or else none
    mass: Array  # of each row, for the node in hand
    blur: Array  # empty unless kernel estimates compete
    tables: Tables
    scratch: Scratch


@kernel
def weigh_new(pool: Pool) -> None:
    tally, kind = pool.memo.tally[0], pool.state[0].kind
    while kind != ASK and tally.weighed < tally.count:
        node = pool.memo.nodes[tally.weighed]
        if kind == GAUSSIAN:
            node.score = node.gain = _gaussian_gain(pool, tally.weighed)
        else:
            _look_up(pool, tally.weighed)
        tally.weighed += 1


@step
def _variables(pool: Pool, index: int) -> int:
    """Put a node's variables on the stack, with its pair last, and count them."""
    node, count = pool.memo.nodes[index], 0
    below = node.a
    while below != NONE:
        if pool.memo.nodes[below].second != node.first:
            pool.stack[count], count = pool.memo.nodes[below].second, count + 1
        below = pool.memo.nodes[below].a
    pool.stack[count], pool.stack[count + 1] = node.first, node.second
    return count + 2


@step
def _gaussian_gain(pool: Pool, index: int) -> float:
    """The last row of a Cholesky factor holds the pair's partial correlation."""
    size, order, factor = _variables(pool, index), pool.stack, pool.triangle
    for i in range(size):
        for j in range(i + 1):
            rest = pool.correlation[order[i], order[j]]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            factor[i, j] = rest / factor[j, j] if j < i else math.sqrt(max(rest, 1e-14))
    return math.log1p((factor[size - 1, size - 2] / factor[size - 1, size - 1]) ** 2) / (2 * LN2)


@inlined
def _look_up(pool: Pool, index: int) -> None:
    state, node, tables = pool.state[0], pool.memo.nodes[index], pool.tables
    node.effective_rows, share = state.effective_rows, 1.0
    if len(pool.masses):
        share = _around_gaps(pool, index)
        if share <= 0:
            node.score = BARRED * share
            return
    _fetch_parents(pool, index)
    x, y = _arguments(pool, node)
    correlation, band = correlation_of(x, y, pool.mass), 0
    while band < len(tables.borders) and abs(correlation) > tables.borders[band]:
        band += 1
    node.band = band = tables.served_by[band]
    locate(x, y, F32(1), F32(-1 if correlation < 0 else 1), tables.scales[band], pool.scratch)
    bin_points(pool.mass, pool.scratch)
    row, variant, loglik = best_row(tables, band, pool.scratch)
    fit, cost = loglik - tables.costs[row], float(tables.costs[row])
    if fit > 0 or not state.independence:
        node.row, node.variant = row, variant + 4 * (correlation < 0)
        node.parameters = tables.counts[row]
    else:
        fit = cost = 0.0
    if len(pool.blur):
        fit = max(fit, smooth_fit(x, y, pool.mass, pool.blur, pool.scratch) - DOUBT)
    node.gain = (fit + cost) / (node.effective_rows * LN2)
    node.score = share * fit / (node.effective_rows * LN2)


@step
def _around_gaps(pool: Pool, index: int) -> float:
    """Set each row's mass, and give the share of the pair's rows that are complete.

    That is 0 for a cluster with too few rows, and −1 for such a pair.
    """
    size, node, mass = _variables(pool, index), pool.memo.nodes[index], pool.mass
    in_common = rows = 0
    for i in range(len(mass)):
        mass[i] = min(pool.masses[node.first, i], pool.masses[node.second, i])
        in_common += mass[i] > 0
    for at in range(size - 2):
        other = pool.masses[pool.stack[at]]
        for i in range(len(mass)):
            mass[i] = min(mass[i], other[i])
    total = squares = F32(1e-30)
    for i in range(len(mass)):
        rows, total, squares = rows + (mass[i] > 0), total + mass[i], squares + mass[i] ** 2
    node.effective_rows = total**2 / squares
    for i in range(len(mass)):
        mass[i] *= total / squares
    if in_common < pool.state[0].fewest:
        return -1.0
    return rows / in_common if rows >= max(pool.state[0].fewest, size + 2) else 0.0


@step
def _arguments(pool: Pool, node: Any) -> tuple[Array, Array]:
    a, b = pool.memo.nodes[node.a], pool.memo.nodes[node.b]
    pool.slots[a.slot].recent = pool.slots[b.slot].recent = True
    return pool.columns[a.slot, side(a, b)], pool.columns[b.slot, side(b, a)]


@step
def _fetch_parents(pool: Pool, index: int) -> None:
    """Columns are kept while there are slots, and made again from those below when needed."""
    nodes, stack, depth = pool.memo.nodes, pool.stack, 0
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
            node.slot = _free_slot(pool, depth)
            pool.slots[node.slot].node = stack[depth]
            _condition(pool, node)
            depth -= 1


@step
def _free_slot(pool: Pool, depth: int) -> int:
    """The next that was not used of late, and is no parent of a node on the stack."""
    state = pool.state[0]
    while True:
        state.hand = (
            state.hand + 1 if state.hand + 1 < len(pool.slots) else pool.memo.tally[0].leaves
        )
        slot = pool.slots[state.hand]
        if slot.node == NONE:
            return int(state.hand)
        needed, slot.recent = slot.recent, False
        for at in range(depth + 1):
            waiting = pool.memo.nodes[pool.stack[at]]
            needed |= waiting.a == slot.node or waiting.b == slot.node
        if not needed:
            pool.memo.nodes[slot.node].slot = NONE
            return int(state.hand)


@step
def _condition(pool: Pool, node: Any) -> None:
    x, y = _arguments(pool, node)
    first, second = pool.columns[node.slot, 0], pool.columns[node.slot, 1]
    if node.row == NONE:
        for i in range(len(x)):
            first[i], second[i] = x[i], y[i]
        return
    x_sign = F32(-1 if node.variant & 2 else 1)
    y_sign = -x_sign if node.variant & 4 else x_sign
    if node.variant & 1:
        x, y, x_sign, y_sign, first, second = y, x, y_sign, x_sign, second, first
    locate(x, y, x_sign, y_sign, pool.tables.scales[node.band], pool.scratch)
    interpolate(pool.tables.conditionals[node.row], (x_sign, y_sign), pool.scratch, first, second)
