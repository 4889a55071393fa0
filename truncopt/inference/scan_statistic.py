"""The statistic of the test of change: a two-sample CUSUM, scanned over boundaries and spans.

For one pair, let S1 and S2 be the totals of `Blocks.sums` over a span before a boundary and over a
span after it, and n1 and n2 their effective numbers of rows. Then S1 / n1 - S2 / n2 estimates the
difference between the two partial correlations, and the statistic is

    |S1 / n1 - S2 / n2| / (s * sqrt(1 / n1 + 1 / n2)) - penalty.

Here s² is the long-run variance of one row, which is estimated from the sums of all the blocks.
The penalty is positive where a change is less likely, so that searching there costs little power
elsewhere. Neither s nor the penalty depends on the order of the blocks, and the permutations are
penalised alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats
from ..settings import Progress
from .blocks import Blocks
from .partial_correlation import TINY, Indices

# Single precision is enough for the statistics, and makes the permutations faster.
Singles = NDArray[np.float32]

# The spans on each side of a boundary, as shares of all rows. The whole is best for a lasting
# change, and the short ones for a change that is soon undone.
SPANS = (1 / 9, 1 / 3, 1)
# The penalties are in standard errors. A larger one moves power from its own kind of change to the
# others. They were chosen by judgement, like the spans.
SHORT_SPAN_PENALTY = 0.3
POOLED_PENALTY = 0.3
RETEST_PENALTY = 0.6
UNCORRELATED_PENALTY = 0.5
# A pair counts as uncorrelated if its correlation over all rows is within this many standard errors
# of zero.
UNCORRELATED_LIMIT = 2.5
# A column with a smaller standard deviation is constant, and its statistics are zero.
SMALLEST_DEVIATION = 1e-7
# A side with no more effective rows than this is empty, apart from rounding.
EMPTY_SIDE = 0.5
# This bounds the memory of one permutation.
COLUMNS_AT_ONCE = 512


class Comparisons(NamedTuple):
    """The comparisons of a scan. Each sets the blocks before a boundary against those after it."""

    limits: Indices  # Three rows of positions among the boundaries: start, middle and end.
    penalties: Singles  # One column, with a row for each comparison.


class ScanStatistic:
    """The statistics of the blocks in their own order, and in permuted orders.

    There is a column for each pair of `blocks`: first the `pair_count` pairs that were asked for,
    and then the unconditional retests. A last column pools the former, each weighted by its own
    correlation, to detect a general rise or fall of dependence.
    """

    def __init__(self, blocks: Blocks, pair_count: int) -> None:
        self._boundaries = blocks.boundaries
        is_retest = np.arange(len(blocks.correlations)) >= pair_count

        loadings = np.where(is_retest, 0.0, blocks.correlations)
        sums = np.c_[blocks.sums, blocks.sums @ loadings]
        sizes = blocks.sizes
        self._sizes_differ = sizes.shape[1] > 1
        if self._sizes_differ:
            shares = loadings**2 / max(float(loadings @ loadings), TINY)
            sizes = np.c_[sizes, sizes @ shares]
        deviations = np.sqrt((sums**2).sum(axis=0) / np.maximum(sizes.sum(axis=0), TINY))
        standardised = sums / np.where(deviations > SMALLEST_DEVIATION, deviations, np.inf)
        self._sums = standardised.astype(np.float32)
        self._sizes = sizes.astype(np.float32)

        is_uncorrelated = blocks.correlations**2 * blocks.sizes.sum(axis=0) < UNCORRELATED_LIMIT**2
        penalties = np.where(is_retest, RETEST_PENALTY, 0.0)
        penalties += np.where(is_uncorrelated, UNCORRELATED_PENALTY, 0.0)
        self._penalties = np.append(penalties, POOLED_PENALTY).astype(np.float32)

        pooled_share = blocks.residual_shares[:pair_count].mean()
        self._residual_shares = np.append(blocks.residual_shares, pooled_share)

    def observed(self, changes: Sequence[int]) -> Floats:
        """Return the largest statistic over the spans, or 0, by boundary and column.

        No span reaches across the boundaries in `changes`. Each stretch of rows has regressions of
        its own, whose errors add to the differences between stretches. A permutation mixes the
        stretches and loses that, so the observed differences are shrunk to the same scale.
        """
        comparisons = self._comparisons(changes)
        _, middles, _ = comparisons.limits
        blocks, columns = self._sums.shape
        largest = np.zeros((len(self._boundaries), columns))
        for some in self._column_slices():
            differences = self._differences(np.arange(blocks), comparisons, some)
            shrunk = differences * np.sqrt(self._residual_shares[some])
            statistics = shrunk - comparisons.penalties - self._penalties[some]
            np.maximum.at(largest[:, some], middles, statistics)
        return largest

    def permuted_maxima(self, permutations: int, progress: Progress) -> Floats:
        """Return the largest statistic of each permutation of the blocks, in rising order.

        The seed is fixed, so the same table always gets the same p-values.
        """
        rng = np.random.default_rng(0)
        blocks, columns = self._sums.shape
        orders = [rng.permutation(blocks) for _ in range(permutations)]
        comparisons = self._comparisons(changes=[])
        maxima = np.zeros(permutations)
        for some in self._column_slices():
            progress("Shuffling", some.start, columns)
            penalties = comparisons.penalties + self._penalties[some]
            of_slice = [
                (self._differences(order, comparisons, some) - penalties).max() for order in orders
            ]
            maxima = np.maximum(maxima, of_slice)
        return np.sort(maxima)

    def _column_slices(self) -> list[slice]:
        starts = range(0, self._sums.shape[1], COLUMNS_AT_ONCE)
        return [slice(start, start + COLUMNS_AT_ONCE) for start in starts]

    def _comparisons(self, changes: Sequence[int]) -> Comparisons:
        """List the comparisons at each boundary, within the segments between the `changes`."""
        boundaries = self._boundaries
        segment_ends = np.array(sorted([0, *changes, len(boundaries) - 1]))
        penalties = {}
        for middle in np.setdiff1d(np.arange(len(boundaries)), segment_ends).tolist():
            first = segment_ends[segment_ends < middle][-1]
            last = segment_ends[segment_ends > middle][0]
            offsets = boundaries - boundaries[middle]
            # The spans grow, so a short one that coincides with the whole ends up unpenalised.
            for span in SPANS:
                reach = span * boundaries[-1]
                start = np.clip(np.abs(offsets + reach).argmin(), first, middle - 1)
                end = np.clip(np.abs(offsets - reach).argmin(), middle + 1, last)
                penalties[start, middle, end] = SHORT_SPAN_PENALTY if span < 1 else 0.0
        return Comparisons(
            limits=np.array(list(penalties), np.intp).reshape(-1, 3).T,
            penalties=np.array(list(penalties.values()), np.float32)[:, None],
        )

    def _differences(self, order: Indices, comparisons: Comparisons, some: slice) -> Floats:
        """Return the statistics before their penalties, by comparison and column.

        `order` gives the position to which each block is moved.
        """
        # A product with this matrix adds up the blocks that come before each boundary.
        is_before = (order < self._boundaries[:, None]).astype(np.float32)

        def totals_of_both_sides(by_block: Singles) -> tuple[Singles, Singles]:
            start, middle, end = (is_before @ by_block)[comparisons.limits]
            return middle - start, end - middle

        s1, s2 = totals_of_both_sides(self._sums[:, some])
        n1, n2 = totals_of_both_sides(self._sizes[:, some] if self._sizes_differ else self._sizes)
        # This is the module's formula, with numerator and denominator multiplied by n1 * n2.
        scale = np.where(np.minimum(n1, n2) > EMPTY_SIDE, n1 * n2 * (n1 + n2), np.inf) ** -0.5
        return np.asarray(np.abs(s1 * (n2 * scale) - s2 * (n1 * scale)))
