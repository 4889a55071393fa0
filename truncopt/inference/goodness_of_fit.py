"""Where a model's draws differ most from a table, pair by pair."""

import zlib
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, rel_entr

from .._support.arrays import Floats
from ..margins.empirical import margins_of
from ..margins.pseudo_observations import Sample
from ..settings import silent
from ..simulation.draws import Draws, as_frame
from ..simulation.query import Model
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions
from .significance import ALPHA

CUTS = ndtr([-1.5, -0.8, -0.25, 0.25, 0.8, 1.5])  # finer in the tails than equal shares
FEWEST_DRAWS = 20_000
DRAWS_PER_ROW = 5
MOST_ROWS = 20_000
MOST_CELLS = 2**24
# Either number gives a test of exactly 5%. More replicates give a steadier limit.
REPLICATES, FEWEST_REPLICATES = 99, 19
LARGE_TABLE = 2**22  # rows times pairs, above which the fewest must do


class Misfit(NamedTuple):
    """Normal scores by row and variable, with ties spread at random, and figures by pair.

    The pairs are in the order of `np.triu_indices`, and divergences are in bits.
    """

    observed: Floats
    drawn: Floats
    divergences: Floats
    rows: Floats  # the effective number that have both variables
    replicated: Floats  # by replicate and pair: the divergences of tables from the model itself

    def chance_limits(self, pairs: NDArray[np.intp]) -> Floats:
        """A true model has a 5% chance that any of these pairs diverges by more than its limit.

        This is a Monte Carlo test of the largest divergence. Chance makes less in more rows, so
        each divergence is multiplied by its pair's rows, as in the G-test.
        """
        largest = np.sort((self.replicated[:, pairs] * self.rows[pairs]).max(axis=1))
        critical = largest[-round(ALPHA * (len(largest) + 1))]
        return np.asarray(critical / np.maximum(self.rows[pairs], 1))


def misfit(model: Model, data: Any, reading: ReadOptions) -> Misfit:
    """Each replicate has the table's size, ties, gaps and weights, and is measured in its way."""
    table = read_as_fitted(data, model.variables, [model.settings], reading)
    rng, most_draws = np.random.default_rng(0), MOST_CELLS // len(model.variables)
    rows = min(len(table.values), MOST_ROWS, most_draws // DRAWS_PER_ROW)
    chosen = table.take(rng.permutation(len(table.values))[:rows])
    order = [table.variables.index(name) for name in model.variables]
    values, weights = chosen.values[:, order], chosen.weights
    observed = _spread(values, weights)
    # With one seed for all tables, a model whose draws gave a low limit would fail on too many.
    seed = zlib.crc32(observed.tobytes())

    # The replicates are subsets of one pool, which takes far fewer draws than fresh tables.
    pooled = DRAWS_PER_ROW * rows
    count = pooled + min(max(FEWEST_DRAWS, pooled), most_draws)
    draws = Draws(model, count, {}, margins_of(table, model.settings.discrete), seed, silent)
    pool, reference = np.split(as_frame(draws).to_numpy(float), [pooled])
    drawn = _spread(reference, None)
    expected = _shares(_counts(drawn, None) + 0.5)

    def divergences(uniforms: Floats) -> Floats:
        """Kullback and Leibler's, on the grid."""
        terms = rel_entr(_shares(_counts(uniforms, weights)), expected)
        return np.asarray(terms.sum(axis=1) / np.log(2))

    def replicate() -> Floats:
        subset = pool[rng.choice(pooled, rows, replace=False)]
        return _spread(np.where(np.isnan(values), np.nan, subset), weights)

    found = divergences(observed)
    replicates = REPLICATES if rows * len(found) <= LARGE_TABLE else FEWEST_REPLICATES
    replicated = np.array([divergences(replicate()) for _ in range(replicates)])
    if weights is not None:  # so that a heavy row is as many points as it counts for
        observed = observed[rng.choice(rows, rows, p=weights / weights.sum())]
    in_common = _rows_in_common(values, weights)
    return Misfit(ndtri(observed), ndtri(drawn[:rows]), found, in_common, replicated)


def _spread(values: Floats, weights: Floats | None) -> Floats:
    return Sample.of(values, range(values.shape[1]), weights).untied(0)


def _rows_in_common(values: Floats, weights: Floats | None) -> Floats:
    """By pair: Kish's effective number of the rows that have both variables."""
    present = ~np.isnan(values)
    weighted = present * (1.0 if weights is None else weights[:, None] / weights.mean())
    rows = (weighted.T @ present) ** 2 / np.maximum(weighted.T @ weighted, 1e-300)
    return np.asarray(rows[np.triu_indices(len(rows), 1)])


def _shares(counts: Floats) -> Floats:
    return np.asarray(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9))


def _counts(uniforms: Floats, weights: Floats | None) -> Floats:
    """By pair and cell of the grid. Gaps are counted in a last row and column, which are cut."""
    side = len(CUTS) + 2
    cells = np.where(np.isnan(uniforms), side - 1, np.searchsorted(CUTS, uniforms))
    columns = np.ascontiguousarray(cells.T, np.uint8)
    grids = [
        np.bincount(side * first + second, weights, side**2)
        for first, second in combinations(columns, 2)
    ]
    return np.reshape(grids, (-1, side, side))[:, :-1, :-1].reshape(len(grids), -1).astype(float)
