"""A Monte Carlo test of a vine's fit to a table, pair by pair.

Each pair's pseudo-observations are counted on a grid, and compared with the model's by the
Kullback-Leibler divergence. Tables that are simulated from the model give the null distribution of
the largest divergence (Besag and Diggle, 1977). The model is not refitted to them.
"""

import zlib
from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, rel_entr

from .._support.arrays import Floats
from .._support.linalg import solve
from ..margins.empirical import margins_of
from ..margins.pseudo_observations import Sample
from ..settings import silent
from ..simulation.draws import Draws, as_frame
from ..simulation.query import Model
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions
from ..tables.table import Table
from .significance import ALPHA

# The grid's lines on the copula scale. Its cells are finer in the tails than equal shares would be.
CUTS = ndtr([-1.5, -0.8, -0.25, 0.25, 0.8, 1.5])
# This is added to each of the model's counts, so that an empty cell gives a finite divergence.
PSEUDO_COUNT = 0.5
# The model's shares come from this many draws in all, and this many for each row of the table.
# More draws cost time, and have less noise. Both numbers were chosen by judgement.
FEWEST_DRAWS = 20_000
DRAWS_PER_ROW = 5
# These two bound the time and the memory. A longer table is checked on a random subset of its rows.
MOST_ROWS = 20_000
MOST_CELLS = 2**24
# Either number gives a test of exactly 5%. More replicates give a steadier limit.
REPLICATES = 99
FEWEST_REPLICATES = 19
# A table with more rows times pairs than this gets the fewest replicates.
LARGE_TABLE = 2**22


class Misfit(NamedTuple):
    """Normal scores by row and variable, with ties spread at random, and figures by pair.

    The pairs are in the order of `np.triu_indices`, and divergences are in bits.
    """

    observed: Floats
    drawn: Floats
    divergences: Floats
    rows: Floats  # The effective sample size of the rows that have both variables.
    replicated: Floats  # By table from the model itself and by pair: the divergence times the rows.
    table: Table

    def chance_limits(self, pairs: NDArray[np.intp]) -> Floats:
        """Return critical values, of which a true model exceeds any with a probability of 5%.

        This is a Monte Carlo test of the largest divergence among these pairs. Divergences by
        chance shrink as rows are added, so each is multiplied by its pair's rows, as in the G-test.
        """
        largest = np.sort(self.replicated[:, pairs].max(axis=1))
        critical = largest[-round(ALPHA * (len(largest) + 1))]
        return np.asarray(critical / np.maximum(self.rows[pairs], 1))


def misfit(model: Model, data: Any, reading: ReadOptions) -> Misfit:
    """Measure each pair's divergence from the model, in the table and in simulated replicates.

    Each replicate has the table's size, ties, gaps and weights, and is measured in the same way.
    """
    table = read_as_fitted(data, model.variables, [model.settings], reading)
    rng = np.random.default_rng(0)
    most_draws = MOST_CELLS // len(model.variables)
    rows = min(len(table.values), MOST_ROWS, most_draws // DRAWS_PER_ROW)
    chosen = table.take(rng.permutation(len(table.values))[:rows])
    order = [table.variables.index(name) for name in model.variables]
    values, weights = chosen.values[:, order], chosen.weights
    observed = _untied_uniforms(values, weights)
    # With one seed for all tables, a model whose draws gave a low limit would fail on too many.
    seed = zlib.crc32(observed.tobytes())

    count = min(max(FEWEST_DRAWS, DRAWS_PER_ROW * rows), most_draws)
    draws = Draws(model, count, {}, margins_of(table, model.settings.discrete), seed, silent)
    reference = as_frame(draws).to_numpy(float)
    drawn = _untied_uniforms(reference, None)
    expected = _cell_shares(_cell_counts(drawn, None) + PSEUDO_COUNT)

    def divergences(uniforms: Floats, by: Floats | None) -> Floats:
        """Return each pair's Kullback-Leibler divergence from the model on the grid, in bits."""
        terms = rel_entr(_cell_shares(_cell_counts(uniforms, by)), expected)
        return np.asarray(terms.sum(axis=1) / np.log(2))

    def statistics(picked: NDArray[np.intp], by: Floats | None) -> Floats:
        replicate = np.where(np.isnan(values), np.nan, reference[picked])
        sizes = _rows_in_common(replicate, by)
        # The table, unlike a replicate, also differs from the draws by their own sampling error.
        return divergences(_untied_uniforms(replicate, by), by) * sizes * (1 + sizes / count)

    found = divergences(observed, weights)
    replicates = REPLICATES if rows * len(found) <= LARGE_TABLE else FEWEST_REPLICATES
    samples = islice(_samples_like(observed, weights, drawn, rng), replicates)
    replicated = np.array([statistics(*sample) for sample in samples])
    if weights is not None:  # Resample, so that a picture shows a row as often as it counts.
        observed = observed[rng.choice(rows, rows, p=weights / weights.sum())]
    in_common = _rows_in_common(values, weights)
    return Misfit(ndtri(observed), ndtri(drawn[:rows]), found, in_common, replicated, table)


def _samples_like(
    observed: Floats, weights: Floats | None, drawn: Floats, rng: np.random.Generator
) -> Iterator[tuple[NDArray[np.intp], Floats | None]]:
    """Yield samples of the table's size from the draws, as row indices and observation weights.

    Weights may follow the values, as in a stratified sample, and then some cells of the grid are
    noisier than others. So the table's rows and the draws are both sorted by the weight that their
    values predict. A resampled row of the table keeps its weight, and is replaced by a draw at the
    same weighted quantile. Weighted, such a sample follows the model however poor the prediction.
    """
    rows = len(observed)
    while weights is None:
        yield rng.integers(len(drawn), size=rows), None

    def predictors(uniforms: Floats) -> Floats:
        scores = np.nan_to_num(ndtri(uniforms))
        return np.column_stack([np.ones(len(scores)), scores, scores**2])

    design = predictors(observed)
    coefficients = solve(design.T @ design, design.T @ np.log(weights))
    in_order = weights[np.argsort(design @ coefficients)]
    draws_in_order = np.argsort(predictors(drawn) @ coefficients)
    below = np.cumsum(in_order) - in_order
    while True:
        taken = rng.integers(rows, size=rows)
        quantiles = (below[taken] + in_order[taken] * rng.random(rows)) / in_order.sum()
        places = np.minimum(quantiles * len(drawn), len(drawn) - 1).astype(np.intp)
        yield draws_in_order[places], in_order[taken]


def _untied_uniforms(values: Floats, weights: Floats | None) -> Floats:
    """Return pseudo-observations, with all ties broken at random."""
    return Sample.of(values, range(values.shape[1]), weights).untied(0)


def _rows_in_common(values: Floats, weights: Floats | None) -> Floats:
    """Return, for each pair, Kish's effective sample size of the rows that have both."""
    present = ~np.isnan(values)
    weighted = present * (1.0 if weights is None else weights[:, None] / weights.mean())
    rows = (weighted.T @ present) ** 2 / np.maximum(weighted.T @ weighted, 1e-300)
    return np.asarray(rows[np.triu_indices(len(rows), 1)])


def _cell_shares(counts: Floats) -> Floats:
    return np.asarray(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9))


def _cell_counts(uniforms: Floats, weights: Floats | None) -> Floats:
    """Count the rows by pair and cell of the grid.

    Gaps are counted in an extra row and column of the grid, which are then dropped.
    """
    side = len(CUTS) + 2
    cells = np.where(np.isnan(uniforms), side - 1, np.searchsorted(CUTS, uniforms))
    columns = np.ascontiguousarray(cells.T, np.uint8)
    grids = [
        np.bincount(side * first + second, weights, side**2)
        for first, second in combinations(columns, 2)
    ]
    return np.reshape(grids, (-1, side, side))[:, :-1, :-1].reshape(len(grids), -1).astype(float)
