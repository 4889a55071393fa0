"""What each row does to a vine's log-likelihood: by its own density, and by moving others' ranks.

Without the second part, the variance of a difference is understated (Chen and Fan, 2006).
"""

from collections import defaultdict
from typing import Any

import numpy as np

from ..estimators.pair_data import Pair
from ..estimators.sample import Floats, Sample
from ..structure import Levels
from ..vinecopulib import to_bicop
from .likelihood import Key, arguments_of

CELLS_AT_ONCE = 2**23
STEP, STEP_IN_CELL = 1e-4, 1e-2  # of the room; the mass of a cell has far fewer good digits


def row_influences(levels: Levels, sample: Sample) -> tuple[Floats, Floats]:
    """Each complete row's log-density, and that with its effect through the ranks added."""
    rows, size = sample.uniforms.shape
    pieces = np.array_split(np.arange(rows), 1 + rows * size * len(levels) // CELLS_AT_ONCE)
    found = [_backwards(levels, sample.select(range(size), piece)) for piece in pieces]
    densities, *slopes = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    weights = np.ones(rows) if sample.weights is None else sample.weights
    shares = weights / weights.sum()
    moved = (_through_ranks(sample.uniforms[:, at], s * shares) for at, s in enumerate(slopes))
    return densities, densities + sum(moved)


def _backwards(levels: Levels, sample: Sample) -> list[Floats]:
    """The log-densities, then their slopes in each column: by the chain rule, from the top tree."""
    densities = np.zeros(len(sample.uniforms))
    slopes: dict[Key, Any] = defaultdict(float)
    for cluster, *columns in reversed(list(arguments_of(levels, levels.resolve(None), sample))):
        assert cluster.copula
        above = [slopes.pop((cluster.variables, name), 0.0) for name in cluster.pair]
        if cluster.copula.family != "indep":
            bicop = to_bicop(cluster.copula)
            densities += Pair(*columns).log_densities(bicop)
            above = _slopes(bicop, columns, above)
        for key, slope in zip(zip(cluster.parents, cluster.pair, strict=True), above, strict=True):
            slopes[key] = slopes[key] + slope
    shapes = (np.zeros_like(sample.column(at)) for at in range(len(levels.variables)))
    return [
        densities,
        *(z + slopes[(n,), n] for z, n in zip(shapes, levels.variables, strict=True)),
    ]


def _slopes(bicop: Any, columns: list[Floats], above: list[Any]) -> list[Floats]:
    def outputs(*both: Floats) -> list[Floats]:
        pair = Pair(both[0], both[1])
        return [pair.log_densities(bicop), *(pair.conditioned(bicop) if used else ())]

    used, found = any(map(np.any, above)), []
    before, in_cells = outputs(*columns), max(column.ndim for column in columns) > 1
    for side, column in enumerate(columns):
        ends = np.atleast_2d(column)
        room = np.minimum(np.minimum(ends, 1 - ends), np.ptp(ends, axis=0) if ends[1:].size else 1)
        steps, slopes = room * (STEP_IN_CELL if in_cells else STEP), np.zeros_like(ends)
        for end, step in enumerate(steps):
            moved = ends.copy()
            moved[end] += step
            after = outputs(*columns[:side], moved.reshape(column.shape), *columns[side + 1 :])
            changes = (s * (a - b) for s, a, b in zip([1, *above], after, before, strict=False))
            change = np.vstack(list(changes)).sum(axis=0)
            np.divide(change, step, out=slopes[end], where=step > 0)
        found.append(slopes.reshape(column.shape))
    return found


def _through_ranks(column: Floats, slopes: Floats) -> Floats:
    """A row lifts all values above its own, and of equal ones the upper end, or half a rank."""
    upper, lower = slopes if slopes.ndim > 1 else (slopes / 2, slopes / 2)
    which = np.unique(column, return_inverse=True)[1]
    lifted = np.cumsum(np.bincount(which, upper + lower)[::-1])[::-1] - np.bincount(which, lower)
    return np.asarray(lifted[which], dtype=np.float64)
