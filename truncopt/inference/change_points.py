"""A permutation test of whether partial correlations change along the windows or groups of a batch.

The null hypothesis is that each pair's partial correlation is the same in all rows. The margins may
change. The test has four steps:

1. `blocks.py` cuts the rows into blocks, and sums each pair's dependence in each block. The blocks
   are long enough to be nearly exchangeable under the null hypothesis, in a time series too.
2. `scan_statistic.py` compares the blocks before each boundary with those after it. This gives a
   statistic for each boundary and pair.
3. The blocks are permuted many times, and the largest statistic of each permutation is kept. A
   p-value is the share of these maxima that reach the observed statistic. This is the single-step
   max-T method (Westfall and Young, 1993), so it allows for every boundary and pair that was tried.
4. The changes are located by binary segmentation.

docs/benchmarks.md has the test's level and power in simulations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats
from .._support.workers import one_blas_thread
from ..settings import Progress
from ..tables.table import Table
from .blocks import blocks_of
from .partial_correlation import Indices, Triple
from .scan_statistic import ScanStatistic
from .significance import ALPHA

# With the observed order, these make 2,000, so that 5% of them is a whole number.
PERMUTATIONS = 1999
# A p-value is counted as long as this many maxima reach the statistic, which is down to 0.01.
# Beyond that it is extrapolated, by an exponential tail that is fitted to the largest maxima. The
# tail's scale has a lower bound, in standard errors, since few blocks give few distinct maxima.
# These three were chosen by judgement, and do not affect a decision at the level ALPHA.
FEWEST_EXCEEDANCES = 20
MAXIMA_IN_TAIL = 100
SMALLEST_TAIL_SCALE = 0.05
# The statistics have single precision. These two keep its rounding from breaking a tie.
TIE_TOLERANCE = 1e-5
SMALLEST_EXCESS = 1e-3


@dataclass(frozen=True)
class Changes:
    """The p-values of the test, each corrected for all boundaries and pairs."""

    before: list[float]  # For a change just before each part but the first.
    within: list[float | None]  # For a change in each pair, or None if it has too few rows.
    anywhere: float  # For any change at all.


def find_changes(
    table: Table, parts: Sequence[Indices], triples: Sequence[Triple], progress: Progress
) -> Changes:
    """Test for a change between the `parts`, which are the rows of windows or groups.

    Each of the `triples` is a pair with its conditioning set. A change in one pair can move the
    partial correlations of others. Among several pairs, each conditioned one is therefore also
    tested unconditionally, which ranks the source of a change ahead of those that move with it.
    """
    pair_count = len(triples)
    retested = []
    if pair_count > 1:
        retested = [index for index, (_, _, given) in enumerate(triples) if given]
    unconditional = [(triples[index][0], triples[index][1], ()) for index in retested]

    with one_blas_thread():
        blocks = blocks_of(table, parts, [*triples, *unconditional], progress)
        scan = ScanStatistic(blocks, pair_count)
        null_maxima = scan.permuted_maxima(PERMUTATIONS, progress)
        by_column = _p_values(scan.observed(changes=[]).max(axis=0), null_maxima)
        by_boundary = _binary_segmentation(scan, null_maxima)

    by_pair: list[float] = by_column[:pair_count].tolist()
    by_retest: list[float] = by_column[pair_count:-1].tolist()
    # A second test only orders the pairs that are significant already. It never adds one.
    for index, p_value in zip(retested, by_retest, strict=True):
        if by_pair[index] < ALPHA:
            by_pair[index] = min(by_pair[index], p_value)
    testable = blocks.residual_shares[:pair_count] > 0
    return Changes(
        before=by_boundary[blocks.boundary_of_part[1:]].tolist(),
        within=[p if tested else None for p, tested in zip(by_pair, testable, strict=True)],
        anywhere=float(by_column.min()),
    )


def _binary_segmentation(scan: ScanStatistic, null_maxima: Floats) -> Floats:
    """Return a p-value for each boundary.

    A change also raises the statistics of the boundaries near it. So the most significant boundary
    is accepted as a change and keeps its p-value, and the others are tested again with comparisons
    that do not reach across it. This repeats until no further boundary is significant. Every round
    uses the null distribution of the whole scan.
    """
    accepted: dict[int, float] = {}
    while True:
        statistics = scan.observed(changes=list(accepted)).max(axis=1)
        p_values = _p_values(statistics, null_maxima)
        for boundary, p_value in accepted.items():
            p_values[boundary] = p_value
        significant = [b for b in np.flatnonzero(p_values < ALPHA).tolist() if b not in accepted]
        if not significant:
            return p_values
        strongest = min(significant, key=lambda boundary: p_values[boundary])
        accepted[strongest] = p_values[strongest]


def _p_values(statistics: Floats, null_maxima: Floats) -> Floats:
    """Return the p-values of statistics, given the permutations' maxima in rising order.

    A p-value is (1 + the maxima that reach the statistic) / (1 + all the maxima). Counting would
    give all strong changes the same p-value, so an exponential tail takes over for them and keeps
    them in order.
    """
    permutations = len(null_maxima)
    exceedances = permutations - np.searchsorted(null_maxima, statistics - TIE_TOLERANCE)
    counted = (exceedances + 1) / (permutations + 1)

    tail = null_maxima[-MAXIMA_IN_TAIL:]
    scale = max(tail.mean() - tail[0], SMALLEST_TAIL_SCALE)
    excess = np.maximum(statistics - null_maxima[-FEWEST_EXCEEDANCES], 0) / scale
    extrapolated = FEWEST_EXCEEDANCES / (permutations + 1) * np.exp(-excess)
    return np.where(excess > SMALLEST_EXCESS, extrapolated, counted)
