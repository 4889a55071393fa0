"""Cut a batch's rows into blocks for a block permutation test, and sum each pair's dependence.

This is the first step of the test in `change_points.py`. It divides the rows in four ways:

    parts       The batch's own windows or groups, which may overlap.
    stretches   Runs of rows about as long as a part, which do not overlap. Each is ranked and
                regressed on its own, so that a change of the margins plays no part.
    boundaries  The starts of parts at which a change is sought, at least one block apart.
    blocks      The short runs of rows that are permuted. None reaches across a boundary.

A block is reduced to one sum for each pair, so that a permutation needs no new ranks or
regressions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._support.arrays import Floats
from .._support.autocorrelations import visible_autocorrelations
from ..settings import Progress
from ..tables.table import Table
from .autocorrelation import warn_if_persistent
from .partial_correlation import (
    CELLS_AT_ONCE,
    Indices,
    Residuals,
    Stretch,
    Triple,
    regressor_counts,
)
from .small_samples import CommonScale, warn_if_ranks_coincide

# These four were chosen by judgement.
# Permuting breaks the serial dependence between neighbouring blocks. They are made so long that
# this loses at most this share of the long-run variance.
LOST_VARIANCE = 0.02
# Fewer blocks give too coarse a null distribution, so this limit overrides all the others.
FEWEST_BLOCKS = 24
# More or shorter blocks would only cost time.
MOST_BLOCKS = 400
SHORTEST_BLOCK = 4
# The serial dependence is measured on this many evenly spaced pairs, to save time.
MOST_PAIRS_PROBED = 64


@dataclass(frozen=True)
class Blocks:
    """The dependence of each pair in each block.

    A block's sum, divided by its size, estimates its partial correlation less that of all rows.
    """

    # By block and pair: the sum of the rows' influences on the partial correlation.
    sums: Floats
    # By block and pair: the effective sample size. One column serves if all pairs have the same.
    sizes: Floats
    # By pair: the partial correlation over all rows.
    correlations: Floats
    # By pair: the residual degrees of freedom over the rows. It is 0 if the pair cannot be tested.
    residual_shares: Floats
    # The number of blocks before each boundary. The two ends count as the first and the last.
    boundaries: Indices
    # By part: the position in `boundaries` of the inner boundary that is nearest to its start.
    boundary_of_part: Indices


def blocks_of(
    table: Table, parts: Sequence[Indices], triples: Sequence[Triple], progress: Progress
) -> Blocks:
    """Form the blocks of the `parts`, which are the rows of windows or groups."""
    order, part_starts = _rows_in_order(len(table.values), parts)
    rows = len(order)

    stretch_limits = _spaced(part_starts, [len(part) for part in parts], rows)
    tables = [table.take(order[start:end]) for start, end in pairwise(stretch_limits)]
    stretches = [Stretch(of_stretch) for of_stretch in tables]
    columns = stretches[0].columns(triples)
    warn_if_ranks_coincide(stretches, triples)

    length = _block_length(stretches, columns)
    boundary_rows = _spaced(part_starts, [length] * len(parts), rows)
    if len(boundary_rows) < 3:  # All parts but one are very short, and one boundary is needed.
        boundary_rows = np.array([0, part_starts[len(parts) // 2], rows])
    block_starts = np.concatenate(
        [_block_starts(start, end, length) for start, end in pairwise(boundary_rows)]
    )

    scale = CommonScale(tables)
    sums, sizes, correlations = _block_sums(stretches, scale, columns, block_starts, progress)
    coefficients = len(stretches) * regressor_counts(columns)
    residual_shares = np.maximum(1 - coefficients / np.maximum(sizes.sum(axis=0), 1), 0)
    return Blocks(
        sums=sums,
        sizes=sizes[:, :1] if (sizes == sizes[:, :1]).all() else sizes,
        correlations=correlations,
        residual_shares=np.where(sizes.any(axis=0), residual_shares, 0.0),
        boundaries=np.searchsorted(block_starts, boundary_rows),
        boundary_of_part=_nearest(part_starts, boundary_rows[1:-1]) + 1,
    )


def _rows_in_order(rows: int, parts: Sequence[Indices]) -> tuple[Indices, Indices]:
    """Return the rows of the parts, part after part, and the position at which each part starts.

    Where parts overlap, a row counts once, for the last part that holds it.
    """
    owner = np.full(rows, -1)
    for index, part in enumerate(parts):
        owner[part] = index
    in_no_part = np.count_nonzero(owner < 0)
    order = np.argsort(owner, kind="stable")[in_no_part:]
    return order, np.searchsorted(owner[order], np.arange(len(parts)))


def _spaced(starts: Indices, lengths: Sequence[int], end: int) -> Indices:
    """Keep the starts that leave room for their own `lengths` before the next, and add `end`."""
    kept: list[int] = []
    due = 0
    for start, length in zip(starts.tolist(), lengths, strict=True):
        if start >= due and (not kept or start + length <= end):
            kept.append(start)
            due = start + length
    return np.array([*kept, end])


def _block_starts(start: int, end: int, length: int) -> Indices:
    """Divide a range of rows into nearly equal blocks, of at least `length` if it allows."""
    count = max((end - start) // length, 1)
    return start + np.arange(count) * (end - start) // count


def _nearest(values: Indices, targets: Indices) -> Indices:
    """Return, for each value, the position of the nearest of the sorted targets."""
    return np.searchsorted((targets[1:] + targets[:-1]) / 2, values)


def _block_length(stretches: Sequence[Stretch], columns: Indices) -> int:
    """Choose the rows of a block from the serial dependence of the residuals.

    If a pair's two residuals are independent series, the autocorrelation c(k) of their product is
    the product of their own. Its long-run variance is proportional to 1 + 2 Σ c(k). Blocks of L
    rows lose about 2 Σ k c(k) / L of that, since k / L of the rows that are k apart fall in
    different blocks. The length keeps this loss within `LOST_VARIANCE` for every probed pair.
    """
    probed = columns[:: math.ceil(len(columns) / MOST_PAIRS_PROBED)]
    by_stretch = (stretch.residuals(probed) for stretch in stretches)
    series = np.concatenate([(residuals.x, residuals.y) for residuals in by_stretch], axis=-1)
    rows = series.shape[-1]
    of_products = np.maximum(visible_autocorrelations(series).prod(axis=0), 0)
    lags = np.arange(1, of_products.shape[1] + 1)
    factors = 1 + 2 * of_products.sum(axis=1)
    warn_if_persistent(rows // 2, factors.max())  # The smaller side has half the rows at most.
    loss_times_length = 2 * of_products @ lags / factors

    longest = rows / FEWEST_BLOCKS
    wanted = max(loss_times_length.max() / LOST_VARIANCE, SHORTEST_BLOCK, rows / MOST_BLOCKS)
    return math.ceil(min(wanted, longest))


def _block_sums(
    stretches: Sequence[Stretch],
    scale: CommonScale,
    columns: Indices,
    block_starts: Indices,
    progress: Progress,
) -> tuple[Floats, Floats, Floats]:
    """Return the `sums`, `sizes` and `correlations` of `Blocks`, a few pairs at a time."""
    sums, sizes = np.zeros((2, len(block_starts), len(columns)))
    correlations = np.zeros(len(columns))
    step = max(CELLS_AT_ONCE // sum(stretch.rows for stretch in stretches), 1)
    for start in range(0, len(columns), step):
        progress("Correlating", start, len(columns))
        some = slice(start, start + step)
        by_stretch = [stretch.residuals(columns[some]) for stretch in stretches]
        residuals = Residuals(*np.concatenate(by_stretch, axis=-1))
        correlations[some] = residuals.correlations()
        distances = scale.distances(by_stretch, columns[some])
        influences = np.hstack(
            [_influences(*both) for both in zip(by_stretch, distances, strict=True)]
        )
        sums[:, some] = np.add.reduceat(influences, block_starts, axis=1).T
        sizes[:, some] = np.add.reduceat(residuals.sizes, block_starts, axis=1).T
    return sums, sizes, correlations


def _influences(residuals: Residuals, distance: Floats) -> Floats:
    """Return the rows' influences in one stretch, measured from the correlation of all rows.

    A row has its deviation from its stretch's own correlation, plus its part of that stretch's
    `distance` from the common one. The distance is corrected for small samples.
    """
    return residuals.influences(residuals.correlations()) + residuals.sizes * distance[:, None]
