"""A vine, or a mixture of vines, given the known cells of each row. All is in normal scores.

In a mixture, each vine's share in a row is proportional to the density of the known cells under it.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from .._support.arrays import Flags, Floats
from ..vine.evaluator import Columns, Discretiser
from ..vine.factors import Factorisation, Positions
from .distributions import Distributions
from .gaps import NO_MEMBER, Groups, VineAtRows, Weighted
from .grid import CELLS, on_adaptive_grid, on_atoms
from .importance import sample_size, sampled

POINTS_AT_ONCE = 2**16  # Each live argument of a pair copula then takes half a megabyte.
# The least points in a sample. An outer quantile or a density needs more of them than a median.
POINTS_FOR_CENTRE = 128
POINTS_FOR_TAILS = 512
POINTS_PER_DRAW = 8  # Repeated draws from one sample then seldom coincide.
ROUGH_SIZE = 10  # An answer from a smaller effective sample is reported as rough.


class Conditioned:
    """A model at some rows. `rough` marks those for which a sample so far was poor."""

    def __init__(
        self,
        vines: Sequence[Factorisation],
        columns: Columns,
        discretisers: Mapping[str, Discretiser],
    ) -> None:
        self.variables, self._discretisers = vines[0].variables, discretisers
        self._vines = [VineAtRows(vine, columns, discretisers) for vine in vines]
        self.gaps = np.column_stack(
            [np.isnan(np.atleast_2d(columns[n])[0]) for n in self.variables]
        )
        self.rough = np.zeros(len(self.gaps), bool)

    def log_density(self) -> Floats:
        """The copula's log-density of each row's known cells."""
        # One known cell is uniform, whatever the copula.
        rows = np.flatnonzero((~self.gaps).sum(axis=1) > 1)
        each, found = [], np.zeros(len(self.gaps))
        for vine in self._vines:
            groups = vine.groups(self._only(rows, self.gaps))
            samples = self._integrated(vine, groups, POINTS_FOR_TAILS)
            each.append(self._log_density(vine, self.gaps, samples)[rows])
        found[rows] = logsumexp(each, axis=0) - np.log(len(each))
        return found

    def distributions(
        self, name: str, rows: Positions, unknown: Flags | None = None
    ) -> Distributions:
        """One variable's distribution in these rows, given the other known cells.

        The variables that `unknown` marks are treated as gaps too.
        """
        position = self.variables.index(name)
        gaps = self.gaps | (np.arange(len(self.variables)) == position)
        gaps = self._only(rows, gaps if unknown is None else gaps | unknown)
        samples = []
        for vine in self._vines:
            groups = vine.groups(gaps, first=position)
            if len(self._vines) == 1:  # Other groups matter only to the shares in a mixture.
                groups = groups.take(groups.members[:, 0] == position)
            samples.append(list(self._integrated(vine, groups, POINTS_FOR_TAILS)))
        return self._pooled(position, rows, samples, self._log_shares(gaps, samples))

    def medians(self) -> Floats:
        """The conditional median of each gap, and NaN elsewhere."""
        samples = [
            list(self._integrated(vine, vine.groups(self.gaps), POINTS_FOR_CENTRE))
            for vine in self._vines
        ]
        log_shares, found = self._log_shares(self.gaps, samples), np.full(self.gaps.shape, np.nan)
        for position in np.flatnonzero(self.gaps.any(axis=0)).tolist():
            rows = np.flatnonzero(self.gaps[:, position])
            found[rows, position] = self._pooled(position, rows, samples, log_shares).quantile(0.0)
        return found

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Joint draws of each row's gaps, with the axes row, variable and draw."""
        least = max(POINTS_FOR_CENTRE, POINTS_PER_DRAW * count)
        samples = [
            list(self._integrated(vine, vine.groups(self.gaps), least, rng)) for vine in self._vines
        ]
        sources = _choices(self._log_shares(self.gaps, samples).T, count, rng)
        found = np.full((*self.gaps.shape, count), np.nan)
        for source, own in enumerate(samples):
            for sample in own:
                chosen = _choices(sample.log_weights, count, rng)
                drawn = np.take_along_axis(sample.points, chosen[:, None], 2)
                if sample.widths is not None:
                    widths = np.take_along_axis(sample.widths, chosen, 1)
                    drawn += (widths * rng.uniform(-0.5, 0.5, widths.shape))[:, None]
                group, place = np.nonzero(sample.groups.members != NO_MEMBER)
                cells = sample.groups.rows[group], sample.groups.members[group, place]
                wanted = sources[cells[0]] == source
                found[cells] = np.where(wanted, drawn[group, place], found[cells])
        return found

    def _only(self, rows: Positions, gaps: Flags) -> Flags:
        return np.asarray(gaps & np.isin(np.arange(len(gaps)), rows)[:, None])

    def _integrated(
        self, vine: VineAtRows, groups: Groups, least: int, rng: np.random.Generator | None = None
    ) -> Iterator[Weighted]:
        """The groups' weighted points, in blocks: on a grid for one gap, and else by sampling."""
        single = groups.sizes == 1
        continuous = single.copy()
        for name, discretise in self._discretisers.items():
            own = single & (groups.members[:, :1] == self.variables.index(name)).any(axis=1)
            continuous &= ~own
            for block in _blocks(groups.take(own), CELLS):
                yield on_atoms(vine, block, discretise)
        for block in _blocks(groups.take(continuous), CELLS // 8):
            yield on_adaptive_grid(vine, block)
        size = sample_size(vine.vine, self._discretisers, least)
        for block in _blocks(groups.take(~single), size):
            sample = sampled(vine, block, size, rng)
            if sample.effective_sizes is not None:
                self.rough[block.rows[sample.effective_sizes < ROUGH_SIZE]] = True
            yield sample

    def _log_density(
        self, vine: VineAtRows, gaps: Flags, samples: Iterator[Weighted] | list[Weighted]
    ) -> Floats:
        total = vine.vine.log_product_without(vine.arguments, np.arange(len(gaps)), gaps)
        for sample in samples:
            np.add.at(total, sample.groups.rows, logsumexp(sample.log_weights, axis=1))
        return total

    def _log_shares(self, gaps: Flags, samples: Sequence[list[Weighted]]) -> Floats:
        """The logarithm of each vine's share in each row, up to a constant for the row."""
        if len(self._vines) == 1:
            return np.zeros((1, len(gaps)))
        pairs = zip(self._vines, samples, strict=True)
        found = np.array([self._log_density(vine, gaps, own) for vine, own in pairs])
        return np.where((~gaps).sum(axis=1) > 1, found, 0.0)

    def _pooled(
        self, position: int, rows: Positions, samples: Sequence[list[Weighted]], log_shares: Floats
    ) -> Distributions:
        """One variable's points from all vines, side by side."""
        width = max(sample.points.shape[2] for own in samples for sample in own)
        points = np.full((len(rows), len(samples), width), np.nan)
        log_weights, widths = np.full(points.shape, -np.inf), np.zeros(points.shape)
        for source, own in enumerate(samples):
            for sample in own:
                group, place = np.nonzero(sample.groups.members == position)
                at, weights = sample.groups.rows[group], sample.log_weights[group]
                if len(at):
                    cells = np.searchsorted(rows, at), source, slice(weights.shape[1])
                    points[cells] = sample.points[group, place]
                    scale = log_shares[source, at] - logsumexp(weights, axis=1)
                    log_weights[cells] = weights + scale[:, None]
                    widths[cells] = 0 if sample.widths is None else sample.widths[group]
        discrete = self.variables[position] in self._discretisers
        pooled = len(rows), -1
        return Distributions(
            points.reshape(pooled),
            log_weights.reshape(pooled),
            widths.reshape(pooled) if discrete else None,
        )


def _blocks(groups: Groups, points: int) -> Iterator[Groups]:
    """A few groups at a time, of similar sizes so that they need little padding."""
    order, step = np.argsort(groups.sizes, kind="stable"), max(POINTS_AT_ONCE // points, 1)
    for start in range(0, len(order), step):
        yield groups.take(order[start : start + step])


def _choices(log_weights: Floats, count: int, rng: np.random.Generator) -> Positions:
    """For each row of weights, `count` independent choices of a column."""
    rows, columns = log_weights.shape
    offsets = np.arange(rows)[:, None]  # With these, one search serves all rows.
    cumulative = softmax(log_weights, axis=1).cumsum(axis=1).clip(max=1) + offsets
    found = np.searchsorted(cumulative.ravel(), rng.random((rows, count)) + offsets)
    return np.asarray((found - offsets * columns).clip(0, columns - 1))
