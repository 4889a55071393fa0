"""Whether partial correlations change along a batch, allowing for every boundary and pair tried.

At each boundary the rows before it are set against those after it, over long and short spans. The
largest difference is compared with the largest in each shuffle of the blocks (Westfall and Young).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats
from .._support.workers import one_blas_thread
from ..settings import Progress
from ..tables.table import Table
from .blocks import Blocks, Indices, blocks_of
from .partial_correlation import Triple
from .significance import ALPHA

Singles = np.typing.NDArray[np.float32]
SHUFFLES = 1999
RESOLVED = 20  # beyond this many of the largest shuffles, a p-value is extrapolated
SPANS = (1, 1 / 3, 1 / 9)  # on each side of a boundary, as shares of all rows
# In standard errors. The less likely places for a change count less, and so cost little power.
SHORT_SPAN, SECOND_LOOK, UNCORRELATED = 0.3, 0.6, 0.5
CORRELATED = 2.5  # standard errors over all rows, which no shuffle alters
PAIRS_AT_ONCE = 512


@dataclass(frozen=True)
class Changes:
    """Every p-value is corrected for all boundaries and pairs."""

    before: list[float]  # for a change just before each part but the first
    within: list[float | None]  # for a change anywhere, in each pair that has the rows for a test
    anywhere: float


def find_changes(
    table: Table, parts: Sequence[Indices], triples: Sequence[Triple], progress: Progress
) -> Changes:
    """One step can move several pairs. A second look, given nothing, puts those in order."""
    again = [at for at, (*_, given) in enumerate(triples) if given and triples[1:]]
    with one_blas_thread():
        looks = [*triples, *((*triples[at][:2], ()) for at in again)]
        blocks = blocks_of(table, parts, looks, progress)
        scan = _Scan(blocks, len(triples))
        largest = scan.shuffled(progress)
        found, by_edge = _p_values(scan.observed([]).max(axis=0), largest), _placed(scan, largest)
    within, second = found[: len(triples)].copy(), found[len(triples) : -1]
    within[again] = np.minimum(within[again], np.where(within[again] < ALPHA, second, 1))
    return Changes(
        before=by_edge[blocks.before[1:]].tolist(),
        within=[p if f else None for p, f in zip(within.tolist(), blocks.freedom, strict=False)],
        anywhere=float(found.min()),
    )


def _placed(scan: "_Scan", largest: Floats) -> Floats:
    """A p-value for each edge. Once a change is found, no other comparison may reach across it."""
    cuts: list[int] = []
    found = np.ones(len(scan.edges))
    while True:
        p_values = _p_values(scan.observed(cuts).max(axis=1), largest)
        p_values[cuts] = found[cuts]
        found, best = p_values, int(np.argmin(np.where(np.isin(scan.all, cuts), 2, p_values)))
        if best in cuts or found[best] >= ALPHA:
            return found
        cuts.append(best)


class _Scan:
    """Its columns are the pairs, and then their sum, each weighted by its own correlation."""

    def __init__(self, blocks: Blocks, first_looks: int) -> None:
        self.edges, self.all = blocks.edges, np.arange(len(blocks.edges))
        sums, masses = blocks.sums, blocks.masses
        weights = blocks.correlations * (np.arange(sums.shape[1]) < first_looks)
        sums = np.c_[sums, sums @ weights]
        if masses.shape[1] > 1:
            masses = np.c_[masses, masses @ (weights**2 / max(float(weights @ weights), 1e-300))]
        spread = np.sqrt((sums**2).sum(axis=0) / np.maximum(masses.sum(axis=0), 1e-300))
        self._sums = (sums / np.where(spread > 1e-7, spread, np.inf)).astype(np.float32)
        self._masses = masses.astype(np.float32)
        faint = blocks.correlations**2 * blocks.masses.sum(axis=0) < CORRELATED**2
        handicaps = SECOND_LOOK * (np.arange(len(faint)) >= first_looks) + UNCORRELATED * faint
        self._handicaps = np.append(handicaps, SHORT_SPAN).astype(np.float32)
        self._freedom = np.append(blocks.freedom, blocks.freedom[:first_looks].mean())

    def observed(self, cuts: list[int]) -> Floats:
        """By edge and column: the largest difference there, in standard errors."""
        spans, handicaps = self._spans(cuts)
        order, found = np.arange(len(self._sums)), np.zeros((len(self.edges), len(self._freedom)))
        for some in self._columns():
            sizes = self._differences(order, spans, some) * np.sqrt(self._freedom[some])
            np.maximum.at(found[:, some], spans[1], sizes - handicaps - self._handicaps[some])
        return found

    def shuffled(self, progress: Progress) -> Floats:
        """The largest difference of each shuffle, in rising order."""
        rng, (spans, handicaps) = np.random.default_rng(0), self._spans([])
        orders = [rng.permutation(len(self._sums)) for _ in range(SHUFFLES)]
        largest = np.zeros(SHUFFLES)
        for some in self._columns():
            progress("Shuffling", some.start, len(self._freedom))
            less = handicaps + self._handicaps[some]
            found = [(self._differences(order, spans, some) - less).max() for order in orders]
            largest = np.maximum(largest, found)
        return np.sort(largest)

    def _columns(self) -> list[slice]:
        return [slice(at, at + PAIRS_AT_ONCE) for at in range(0, len(self._freedom), PAIRS_AT_ONCE)]

    def _spans(self, cuts: list[int]) -> tuple[Indices, Singles]:
        """Three rows of edges: the start, the boundary and the end of each comparison."""
        edges, walls, found = self.edges, np.array(sorted([0, *cuts, len(self.edges) - 1])), {}
        for at in np.setdiff1d(self.all, walls).tolist():
            first, last = walls[walls < at][-1], walls[walls > at][0]
            for share in reversed(SPANS):
                reach = share * edges[-1]
                start, end = (np.abs(edges - edges[at] - way * reach).argmin() for way in (-1, 1))
                span = np.clip(start, first, at - 1), at, np.clip(end, at + 1, last)
                found[span] = SHORT_SPAN * (share < 1)
        handicaps = np.array([*found.values()], np.float32)[:, None]
        return np.array(list(found), np.intp).reshape(-1, 3).T, handicaps

    def _differences(self, order: Indices, spans: Indices, some: slice) -> Floats:
        """`order` has each block's place."""
        ahead = (order < self.edges[:, None]).astype(np.float32)

        def sides(values: Singles) -> tuple[Singles, Singles]:
            start, middle, end = (ahead @ values)[spans]
            return middle - start, end - middle

        earlier, later = sides(self._sums[:, some])
        few, many = sides(self._masses[:, some] if self._masses.shape[1] > 1 else self._masses)
        scale = np.where(np.minimum(few, many) > 0.5, few * many * (few + many), np.inf) ** -0.5
        return np.asarray(np.abs(earlier * (many * scale) - later * (few * scale)))


def _p_values(strengths: Floats, largest: Floats) -> Floats:
    """Past the shuffles an exponential tail takes over, which keeps strong changes in order."""
    counted = (len(largest) - np.searchsorted(largest, strengths - 1e-5) + 1) / (len(largest) + 1)
    tail = largest[-5 * RESOLVED :]
    excess = np.maximum(strengths - largest[-RESOLVED], 0) / max(tail.mean() - tail[0], 0.05)
    return np.where(excess > 1e-3, RESOLVED / (len(largest) + 1) * np.exp(-excess), counted)
