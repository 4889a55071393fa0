"""Where a model's draws differ most from a table, pair by pair."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, rel_entr

from .._support.arrays import Floats
from ..margins.empirical import margins_of
from ..margins.pseudo_observations import Sample
from ..settings import silent
from ..simulation.draws import Draws, as_frame
from ..simulation.query import Model
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions

CUTS = ndtr([-1.5, -0.8, -0.25, 0.25, 0.8, 1.5])  # finer in the tails than equal shares
FEWEST_DRAWS, MOST_ROWS, MOST_CELLS = 20_000, 20_000, 2**24


class Misfit(NamedTuple):
    """Normal scores by row and variable, with ties spread at random; divergences in bits."""

    observed: Floats
    drawn: Floats
    divergences: Floats  # by two variables
    by_chance: Floats  # the same, for as many rows from the model itself


def misfit(model: Model, data: Any, reading: ReadOptions) -> Misfit:
    table = read_as_fitted(data, model.variables, [model.settings], reading)
    rng = np.random.default_rng(0)
    rows = min(len(table.values), MOST_ROWS, MOST_CELLS // len(model.variables))
    chosen = table.take(rng.permutation(len(table.values))[:rows])
    count = rows + min(max(FEWEST_DRAWS, 5 * rows), MOST_CELLS // len(model.variables))
    margins = margins_of(table, model.settings.discrete)
    values = as_frame(Draws(model, count, {}, margins, 0, silent))[list(table.variables)]
    twin, rest = np.split(values.to_numpy(float), [rows])
    twin[np.isnan(chosen.values)] = np.nan
    weights, order = chosen.weights, [table.variables.index(name) for name in model.variables]
    observed, twin, drawn = (
        _spread(each[:, order], by)
        for each, by in ((chosen.values, weights), (twin, None), (rest, None))
    )
    found = [_divergences(each, drawn, weights) for each in (observed, twin)]
    if weights is not None:  # so that a heavy row is as many points as it counts for
        observed = observed[rng.choice(rows, rows, p=weights / weights.sum())]
    return Misfit(ndtri(observed), ndtri(drawn[:rows]), *found)


def _spread(values: Floats, weights: Floats | None) -> Floats:
    return Sample.of(values, range(values.shape[1]), weights).untied(0)


def _divergences(observed: Floats, drawn: Floats, weights: Floats | None) -> Floats:
    """Kullback and Leibler's, on a grid."""
    seen, expected = _cells(observed), _cells(drawn)
    found = np.zeros((len(seen), len(seen)))
    for first in range(len(seen) - 1):
        own, model = _counts(seen, first, weights), _counts(expected, first, None) + 0.5
        shares = (
            counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9) for counts in (own, model)
        )
        found[first, first + 1 :] = rel_entr(*shares).sum(axis=1) / np.log(2)
    return found


def _cells(uniforms: Floats) -> np.typing.NDArray[np.uint8]:
    """By variable and row. A gap has a cell of its own, the last."""
    cells = np.where(np.isnan(uniforms), len(CUTS) + 1, np.searchsorted(CUTS, uniforms))
    return np.ascontiguousarray(cells.T, np.uint8)


def _counts(cells: np.typing.NDArray[np.uint8], first: int, weights: Floats | None) -> Floats:
    side = len(CUTS) + 2
    grids = [
        np.bincount(side * cells[first] + other, weights, side**2) for other in cells[first + 1 :]
    ]
    return np.reshape(grids, (-1, side, side))[:, :-1, :-1].reshape(len(grids), -1).astype(float)
