"""Queries of a KD-tree, made in batches so that Ctrl-C is noticed between them."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._support.arrays import Floats
from .._support.workers import in_pieces

POINTS_AT_ONCE = 256  # In many dimensions, each point may visit most of the tree.


def distances_to(rank: int, tree: KDTree, points: Floats, *, norm: float = 2) -> Floats:
    """The distance from each point to its neighbour of that rank in the tree, counted from 1."""

    def query(batch: Floats) -> Floats:
        return np.asarray(tree.query(batch, k=[rank], p=norm)[0])[:, 0]

    return in_pieces(query, points, size=POINTS_AT_ONCE)


def counts_within(radii: Floats, tree: KDTree, points: Floats) -> Any:
    """The number of the tree's rows within each point's radius, in the maximum norm."""

    def query(batch: Floats, batch_radii: Floats) -> Any:
        return tree.query_ball_point(batch, batch_radii, p=np.inf, return_length=True)

    return in_pieces(query, points, radii, size=POINTS_AT_ONCE)
