"""The estimator of Pfeifer and Kovács, "Trunc-Opt vine building algorithms".

A set's information content is the Kullback-Leibler divergence of its pseudo-observations from a
uniform grid, estimated from the distances to the fifth nearest neighbour in each.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from .._support.arrays import Floats
from ..margins.pseudo_observations import Sample
from .base import SetEstimator
from .neighbours import distances_to

NEIGHBOUR = 5  # The paper's k.


class Grid(SetEstimator):
    """A set of d columns uses the share sqrt(d / level) of the rows, the same for every set."""

    evaluations_per_edge = 6
    move_cost = 0.05

    def __init__(self, sample: Sample, *, level: int, seed: int) -> None:
        super().__init__(sample)
        self._shuffled = sample.uniforms[np.random.default_rng(seed).permutation(self.rows)]
        self._level = level

    def information(self, columns: list[int]) -> float:
        dimension = len(columns)
        rows = max(round(self.rows * math.sqrt(dimension / self._level)), NEIGHBOUR + 1)
        points = self._shuffled[:rows, columns]
        ratios = grid_distances(points, grid_side(rows, dimension)) / neighbour_distances(points)
        return dimension * float(np.log2(ratios).mean()) + math.log2(rows / (rows - 1))


def grid_side(rows: int, dimension: int) -> int:
    """⌈rows^(1 / dimension)⌉, in integers, since floating point is off by one at perfect powers.

    >>> grid_side(3125, 5), grid_side(3126, 5)
    (5, 6)
    """
    side = max(int(rows ** (1 / dimension)) - 1, 1)
    while side**dimension < rows:
        side += 1
    return side


def grid_distances(points: Floats, side: int) -> Floats:
    """The distance to the fifth nearest grid point, without making the grid.

    A squared distance is a sum over coordinates, so the five smallest sums so far and the five
    nearest offsets of the next coordinate give the five smallest sums after it.
    """
    near = min(side, NEIGHBOUR)
    sums = np.zeros((len(points), 1))
    for coordinate in points.T * (side - 1):
        first = np.clip(np.rint(coordinate) - near // 2, 0, side - near)
        offsets = (coordinate[:, None] - first[:, None] - np.arange(near)) ** 2
        merged = (sums[:, :, None] + offsets[:, None, :]).reshape(len(points), -1)
        sums = np.sort(merged, axis=1)[:, :NEIGHBOUR]
    return np.sqrt(sums[:, -1]) / (side - 1)


def neighbour_distances(points: Floats) -> Floats:
    """The distance from each row to its fifth nearest other row.

    Where ties make that 0, it is the distance to the nearest row that differs.
    """
    distances = distances_to(NEIGHBOUR + 1, KDTree(points), points)
    tied = distances == 0
    if tied.any():
        nearest = distances_to(2, KDTree(np.unique(points, axis=0)), points[tied])
        distances[tied] = np.nan_to_num(nearest, posinf=1.0)
    return distances
