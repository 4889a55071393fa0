"""Nudge the boxes of a small network, so that few edges pass behind a box that they do not link.

Such an edge looks as if it ended there. Each box in turn takes the best of some places nearby.
"""

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats

# All of these were chosen by eye. Lengths are in pixels.
ROUNDS = 4
MOVES = np.array([(x, y) for x in range(-75, 76, 25) for y in range(-60, 61, 20)], float)
CLEARANCE = 26  # An edge is to keep half of this from a box.
# The cost of straying from the first place, where an edge of weight 1 behind a box costs 1.
COST_PER_SQUARED_PIXEL = 4e-5


def cleared(
    centres: Floats, sizes: Floats, gap: tuple[int, int], pairs: NDArray[np.intp], weights: Floats
) -> Floats:
    """Move the boxes within the picture's bounds, keeping the `gap` between any two.

    `pairs` has the two ends of each edge, and `weights` says how much each edge matters.
    """
    start, centres = centres, centres.copy()
    low, high = (start - sizes / 2).min(axis=0), (start + sizes / 2).max(axis=0)
    for box in list(range(len(centres))) * ROUNDS:
        others = np.arange(len(centres)) != box
        places = centres[box] + MOVES
        apart = np.abs(places[:, None] - centres[others]) >= (sizes[box] + sizes[others]) / 2 + gap
        inside = (low <= places - sizes[box] / 2) & (places + sizes[box] / 2 <= high)
        places = np.vstack(
            [centres[box], places[apart.any(axis=2).all(axis=1) & inside.all(axis=1)]]
        )
        costs = COST_PER_SQUARED_PIXEL * ((places - start[box]) ** 2).sum(axis=1)
        own = (pairs == box).any(axis=1)
        first, second = centres[pairs[~own].T]
        costs += _crosses(first, second, places[:, None], sizes[box]) @ weights[~own]
        for partner, weight in zip(pairs[own].sum(axis=1) - box, weights[own], strict=True):
            third = others & (np.arange(len(centres)) != partner)
            hits = _crosses(places[:, None], centres[partner], centres[third], sizes[third])
            costs += weight * hits.sum(axis=1)
        centres[box] = places[costs.argmin()]
    return centres


def _crosses(start: Floats, end: Floats, centre: Floats, size: Floats) -> NDArray[np.bool_]:
    """Whether a segment meets a box, which it does unless an axis or its own normal parts them."""
    half, reach, offset = (size + CLEARANCE) / 2, (end - start) / 2, (start + end) / 2 - centre
    sideways = np.abs(reach[..., 0] * offset[..., 1] - reach[..., 1] * offset[..., 0])
    on_axes = (np.abs(offset) < half + np.abs(reach)).all(axis=-1)
    return np.asarray(on_axes & (sideways < (half * np.abs(reach[..., ::-1])).sum(axis=-1)))
