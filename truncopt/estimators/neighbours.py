"""Questions to a KD-tree, in pieces small enough for Ctrl-C."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._support.arrays import Floats
from .._support.workers import in_pieces

POINTS_AT_ONCE = 256  # in many dimensions, each point may visit most of the tree


def distances_to(rank: int, tree: KDTree, points: Floats, *, norm: float = 2) -> Floats:
    """From each point to the tree's nearest row of that rank, counted from 1."""

    def asked(some: Floats) -> Floats:
        return np.asarray(tree.query(some, k=[rank], p=norm)[0])[:, 0]

    return in_pieces(asked, points, size=POINTS_AT_ONCE)


def counts_within(radii: Floats, tree: KDTree, points: Floats) -> Any:
    """The tree's rows in a cube around each point."""

    def asked(some: Floats, reach: Floats) -> Any:
        return tree.query_ball_point(some, reach, p=np.inf, return_length=True)

    return in_pieces(asked, points, radii, size=POINTS_AT_ONCE)
