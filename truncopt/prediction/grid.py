"""The distribution of a single gap given the rest of its row, on a grid of normal scores."""

import numpy as np
from scipy.special import log_ndtr

from .._support.arrays import Floats
from .._support.normal import log_probability_between
from ..margins.base import LARGEST_SCORE
from ..vine.evaluator import Discretiser
from .gaps import Groups, VineAtRows, Weighted, middle

# The grid starts evenly spaced, and each round halves the intervals that matter most. That gives
# 69 nodes, and resolves a distribution as narrow as 0.002 in scores.
FIRST_NODES = 21
ROUNDS = 8
NODES_PER_ROUND = 6
REACH = 6.0  # In scores, and in conditional standard deviations.
# An interval matters by its width times this power of its density, so that tails get nodes too.
TEMPERING = 1 / 3
CELLS_PER_INTERVAL = 4
CELLS = (FIRST_NODES + ROUNDS * NODES_PER_ROUND - 1) * CELLS_PER_INTERVAL
# A discrete variable's line of scores is cut at these, or at the ends of the atoms that hold them.
CUTS = np.concatenate([[-6, -5, -4.5], np.linspace(-4, 4, 161), [4.5, 5, 6]])


def on_adaptive_grid(rows: VineAtRows, groups: Groups) -> Weighted:
    """The distributions of continuous variables, each on a grid that is fine where it lies."""

    def log_density(nodes: Floats) -> Floats:
        log_margin: Floats = -(nodes**2 + np.log(2 * np.pi)) / 2
        return rows.log_product(groups, nodes[:, None]) + log_margin

    nodes = np.linspace(*_ends(rows, groups), FIRST_NODES, axis=1)
    heights = log_density(nodes)
    for _ in range(ROUNDS):
        need = np.log(np.diff(nodes)) + TEMPERING * np.maximum(heights[:, 1:], heights[:, :-1])
        # Rounding keeps the choice between two equal intervals from depending on the last digit.
        chosen = np.argsort(-need.round(6), axis=1, kind="stable")[:, :NODES_PER_ROUND]
        added = np.take_along_axis(nodes[:, 1:] + nodes[:, :-1], chosen, 1) / 2
        nodes, heights = np.hstack([nodes, added]), np.hstack([heights, log_density(added)])
        order = np.argsort(nodes, axis=1)
        nodes, heights = np.take_along_axis(nodes, order, 1), np.take_along_axis(heights, order, 1)
    return _in_cells(groups, nodes, heights)


def on_atoms(rows: VineAtRows, groups: Groups, discretise: Discretiser) -> Weighted:
    """The distributions of one discrete variable, in which each sizeable atom is one cell."""
    cuts = np.unique(np.append(discretise(CUTS), [-np.inf, np.inf]))
    cuts = cuts[np.append(True, np.diff(log_ndtr(cuts)) > 0)]
    low, high = cuts[:-1], cuts[1:]
    inside = np.broadcast_to(middle(np.array([high, low])), (len(groups.rows), 1, len(low)))
    log_weights = rows.log_product(groups, inside) + log_probability_between(low, high)
    # The widest interval about each point that stays within its cell.
    room = np.minimum(np.minimum(high, LARGEST_SCORE) - inside, inside - low.clip(-LARGEST_SCORE))
    return Weighted(groups, inside, log_weights, 2 * room[:, 0].clip(0))


def _ends(rows: VineAtRows, groups: Groups) -> tuple[Floats, Floats]:
    """A range that holds the margin, the Gaussian approximation and any value that was observed."""
    variables = groups.members[:, 0]
    variance = 1 / np.diag(rows.vine.precision)[variables]
    mean, reach = rows.pull(groups)[:, 0] * variance, REACH * np.sqrt(variance)
    observed = rows.scores[groups.rows, variables]
    low, high = np.minimum(mean - reach, observed - 1), np.maximum(mean + reach, observed + 1)
    return np.minimum(low, -REACH), np.maximum(high, REACH)


def _in_cells(groups: Groups, nodes: Floats, heights: Floats) -> Weighted:
    """Interpolate the log-density by parabolas, which is exact for a normal distribution.

    Each interval takes the gentler of the curvatures at its two ends, and none if they differ in
    sign, so that a cliff in the density causes no overshoot.
    """
    widths = np.diff(nodes)
    slopes = np.diff(heights) / widths
    bends = np.pad(np.diff(slopes) / (widths[:, 1:] + widths[:, :-1]), ((0, 0), (1, 1)), "edge")
    left, right = bends[:, :-1], bends[:, 1:]
    bend = np.where(left * right > 0, np.where(abs(left) < abs(right), left, right), 0)
    offsets = widths[..., None] * (np.arange(CELLS_PER_INTERVAL) + 0.5) / CELLS_PER_INTERVAL
    rise = offsets * (slopes[..., None] + bend[..., None] * (offsets - widths[..., None]))
    cells = np.repeat(widths / CELLS_PER_INTERVAL, CELLS_PER_INTERVAL, axis=1)
    log_weights = (heights[:, :-1, None] + rise).reshape(-1, CELLS) + np.log(cells)
    points = (nodes[:, :-1, None] + offsets).reshape(-1, 1, CELLS)
    return Weighted(groups, points, log_weights, cells)
