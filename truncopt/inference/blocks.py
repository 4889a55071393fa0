"""A batch's rows in blocks long enough to be shuffled, and each pair's dependence in each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats
from ..settings import Progress
from ..tables.table import Table
from .autocorrelation import visible_autocorrelations, warn_if_persistent
from .partial_correlation import CELLS_AT_ONCE, Residuals, Stretch, Triple, used_up
from .small_samples import CommonScale, warn_if_ranks_coincide

Indices = NDArray[np.intp]
SHORTEST_BLOCK, FEWEST_BLOCKS, MOST_BLOCKS = 4, 24, 400
LOST_VARIANCE = 0.02  # to the breaks between shuffled blocks
PROBED = 64  # pairs, for their serial dependence


@dataclass(frozen=True)
class Blocks:
    """A sum over its mass is the distance of a block's correlation from that of all rows."""

    sums: Floats  # by block and pair
    masses: Floats  # the same, or one column if it serves all pairs
    correlations: Floats
    freedom: Floats  # the share of a pair's rows that its regressions leave
    edges: Indices  # the blocks at which a change is sought, after 0 and before the end
    before: Indices  # for each part, the nearest of those edges to its start


def blocks_of(
    table: Table, parts: Sequence[Indices], triples: Sequence[Triple], progress: Progress
) -> Blocks:
    """`parts` are the rows of windows or groups. A row counts once, for the last that holds it."""
    owner = np.full(len(table.values), -1)
    for index, part in enumerate(parts):
        owner[part] = index
    order = np.argsort(owner, kind="stable")[np.count_nonzero(owner < 0) :]
    starts = np.searchsorted(owner[order], np.arange(len(parts)))
    cuts = _apart(starts, [len(part) for part in parts], len(order))
    tables = [table.take(order[start:end]) for start, end in pairwise(cuts)]
    stretches = [Stretch(rows) for rows in tables]
    columns = stretches[0].columns(triples)
    warn_if_ranks_coincide(stretches, triples)
    length = _block_length(stretches, columns)
    edges = _apart(starts, [length] * len(parts), len(order))
    if len(edges) < 3:  # all parts but one are very short, and a boundary is needed
        edges = np.array([0, starts[len(parts) // 2], len(order)])
    firsts = np.concatenate([_divided(start, end, length) for start, end in pairwise(edges)])
    sums, masses, correlations = _summed(stretches, CommonScale(tables), columns, firsts, progress)
    filled = len(stretches) * used_up(columns) / np.maximum(masses.sum(axis=0), 1)
    return Blocks(
        sums=sums,
        masses=masses[:, :1] if (masses == masses[:, :1]).all() else masses,
        correlations=correlations,
        freedom=np.maximum(1 - filled, 0) * masses.any(axis=0),
        edges=np.searchsorted(firsts, edges),
        before=_nearest(starts, edges[1:-1]) + 1,
    )


def _apart(starts: Indices, lengths: Sequence[int], end: int) -> Indices:
    """Some of the starts, each that far from the next, and the end."""
    kept: list[int] = []
    due = 0
    for start, length in zip(starts.tolist(), lengths, strict=True):
        if start >= due and (not kept or start + length <= end):
            kept.append(start)
            due = start + length
    return np.array([*kept, end])


def _divided(start: int, end: int, length: int) -> Indices:
    count = max((end - start) // length, 1)
    return start + np.arange(count) * (end - start) // count


def _nearest(values: Indices, targets: Indices) -> Indices:
    return np.searchsorted((targets[1:] + targets[:-1]) / 2, values)


def _block_length(stretches: Sequence[Stretch], columns: Indices) -> int:
    """Shuffling cuts the ties between neighbouring blocks, which must be a small part of all."""
    probed = columns[:: math.ceil(len(columns) / PROBED)]
    series = np.concatenate([s.residuals(probed)[:2] for s in stretches], axis=-1)
    rows, products = series.shape[-1], np.maximum(visible_autocorrelations(series).prod(axis=0), 0)
    factors = 1 + 2 * products.sum(axis=1)
    lost = 2 * products @ np.arange(1, products.shape[1] + 1) / factors
    warn_if_persistent(rows // 2, factors.max())
    wanted = min(lost.max() / LOST_VARIANCE, rows / FEWEST_BLOCKS)
    return math.ceil(max(wanted, rows / MOST_BLOCKS, min(SHORTEST_BLOCK, rows / FEWEST_BLOCKS)))


def _summed(
    stretches: Sequence[Stretch],
    scale: CommonScale,
    columns: Indices,
    firsts: Indices,
    progress: Progress,
) -> tuple[Floats, Floats, Floats]:
    sums, masses = np.zeros((2, len(firsts), len(columns)))
    correlations = np.zeros(len(columns))
    step = max(CELLS_AT_ONCE // sum(stretch.rows for stretch in stretches), 1)
    for start in range(0, len(columns), step):
        progress("Correlating", start, len(columns))
        some = slice(start, start + step)
        each = [stretch.residuals(columns[some]) for stretch in stretches]
        found = Residuals(*np.concatenate(each, axis=-1))
        correlations[some] = found.correlations()
        distances = scale.distances(each, columns[some])
        terms = np.hstack([_terms(*both) for both in zip(each, distances, strict=True)])
        sums[:, some] = np.add.reduceat(terms, firsts, axis=1).T
        masses[:, some] = np.add.reduceat(found.mass, firsts, axis=1).T
    return sums, masses, correlations


def _terms(found: Residuals, distance: Floats) -> Floats:
    """Each row's deviation from its stretch's correlation, plus its share of the stretch's own."""
    return found.terms(found.correlations()) + found.mass * distance[:, None]
