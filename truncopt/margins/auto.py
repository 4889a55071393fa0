"""Estimate the margin of the kind `auto`, which assumes no family.

A column of few values keeps their frequencies. Any other keeps its atoms and its bounds, and the
rest of it gets a kernel estimate with generalised Pareto tails. Whole numbers are spread over
their unit intervals for that, and the result is rounded again.
"""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from .._support.arrays import Floats, effective_sample_size
from .columns import Tally, find_atoms, find_bounds
from .sharpening import sharpened
from .smooth import Tail

Parameters = dict[str, Any]

FEWEST_TO_SMOOTH = 3  # distinct values, apart from the atoms
# Each tail takes a tenth of the rows, as in McNeil and Frey (2000). In a long column it takes this
# many times the square root of their number, so that its bias shrinks along with its variance.
TAIL_SHARE = 0.1
TAIL_ROWS_PER_ROOT = 5
# The shape has a normal prior about 0, which steadies short tails and hardly moves long ones.
SHAPE_PRIOR_DEVIATION = 0.3
SHAPES = (-0.9, 2.0)
KNOTS = 129
# Cross-validation chooses among these multiples of the plug-in bandwidth, which smooths too much
# where a column has several sharp modes.
BANDWIDTH_MULTIPLES = (1.0, 0.5, 0.25, 0.125)
FOLDS = 4
FEWEST_TO_VALIDATE = 40  # distinct values
# This share of the body is spread evenly, so that a gap in the data is unlikely but possible.
EVEN_SHARE = 0.003
# Few whole numbers are counts, which may go further, if they fill this share of their range and
# the outermost has less than the second share of the rows. Otherwise they are codes or grades.
COUNTS_FILL = 0.6
RARE_END = 0.02


def estimate_auto(tally: Tally) -> Parameters:
    """The parameters of the margin, as `building.build_margin` takes them."""
    atoms = find_atoms(tally)
    low, high = find_bounds(tally, atoms)
    if not tally.is_whole:  # A continuous distribution never reaches its bound.
        atoms |= np.isin(tally.values, [bound for bound in (low, high) if bound is not None])
    if tally.has_few_values or np.count_nonzero(~atoms) < FEWEST_TO_SMOOTH:
        return _few_values(tally)
    if tally.is_whole:
        low = None if low is None else low + (0.5 if atoms[0] else -0.5)
        high = None if high is None else high - (0.5 if atoms[-1] else -0.5)
    rest = tally.select(~atoms)
    spread, origins = _untied(rest, low, high, whole=tally.is_whole)
    share = min(TAIL_SHARE, TAIL_ROWS_PER_ROOT / np.sqrt(rest.rows))
    lower, upper = _tail(spread, share, -1, low), _tail(spread, share, 1, high)
    knots, heights = sharpened(*_body(spread, origins, lower, upper), spread)
    return {
        "atoms": tally.values[atoms].tolist(),
        "shares": tally.weights[atoms].tolist(),
        "whole": tally.is_whole,
        "knots": knots.tolist(),
        "heights": [float(f"{height:.5g}") for height in heights / heights.max()],
        "lower": asdict(lower),
        "upper": asdict(upper),
    }


def frequencies(tally: Tally) -> Parameters:
    """The parameters of an empirical margin."""
    return {
        "values": tally.values.tolist(),
        "counts": tally.counts.tolist(),
        "shares": tally.weights.tolist(),
    }


def _few_values(tally: Tally) -> Parameters:
    """Keep the frequencies. Counts leave the weight of one row to the numbers not yet seen."""
    least, greatest = float(tally.values[0]), float(tally.values[-1])
    rare = tally.counts < max(RARE_END * tally.rows, 3)
    opens_below, opens_above = bool(rare[0] and least), bool(rare[-1] and greatest)
    is_dense = len(tally.values) >= max(COUNTS_FILL * (greatest - least + 1), FEWEST_TO_SMOOTH)
    if not (tally.is_whole and is_dense and (opens_below or opens_above)):
        return frequencies(tally)

    def end(side: int, value: float, *, opens: bool) -> Parameters:
        """An exponential tail. Where the end is closed, it lies within the outermost number."""
        edge = value + side / 2
        if not opens:
            return asdict(Tail(side, value, 0.01, 0.0, 1.0, 0.0, edge))
        if side * value < 0:  # It runs towards zero, and stops there.
            return asdict(Tail(side, edge, 0.4, 0.0, 1.5 / abs(value), 0.0, side / 2))
        return asdict(Tail(side, edge, 0.4, 0.0, 1.5, 0.0))

    lower, upper = end(-1, least, opens=opens_below), end(1, greatest, opens=opens_above)
    return {
        "atoms": tally.values.tolist(),
        "shares": (tally.weights * tally.rows / (tally.rows + 1)).tolist(),
        "whole": True,
        "knots": [lower["threshold"], upper["threshold"]],
        "heights": [1.0, 1.0],
        "lower": lower,
        "upper": upper,
    }


def _untied(
    tally: Tally, low: float | None, high: float | None, *, whole: bool
) -> tuple[Tally, Any]:
    """Spread tied rows evenly over the step to which they were rounded.

    Also return, for each row, the position of the value that it had.
    """
    steps = np.full(len(tally.values), 1.0 if whole else np.median(np.diff(tally.values)))
    for bound in (low, high):
        if bound is not None:
            steps = np.minimum(steps, 2 * np.abs(tally.values - bound))
    origins = np.repeat(np.arange(len(tally.values)), tally.counts)
    counts = tally.counts[origins]
    places = np.arange(len(origins)) - (tally.counts.cumsum() - tally.counts)[origins]
    values = tally.values[origins] + steps[origins] * ((places + 0.5) / counts - 0.5)
    order = np.argsort(values, kind="stable")
    weights = tally.weights[origins] / counts
    return Tally(values[order], np.ones_like(counts), weights[order]), origins[order]


def _tail(rows: Tally, share: float, side: int, bound: float | None) -> Tail:
    """Fit a generalised Pareto distribution to the excesses, by penalised maximum likelihood."""
    # Under very uneven weights, the outermost row may hold more than the share by itself.
    outermost = rows.weights[0 if side < 0 else -1]
    share = float(min(max(share, outermost), 0.45))
    threshold = float(rows.quantiles([share if side < 0 else 1 - share])[0])
    tail = Tail(side, threshold, share, 0.0, 1.0, 0.0, bound)
    excess = tail.excess(rows.values)
    beyond = excess > 0
    if not beyond.any():
        return replace(tail, scale=float(-excess.mean()))
    size = effective_sample_size(rows.weights[beyond])
    weights = rows.weights[beyond] * size / rows.weights[beyond].sum()
    typical = float(np.median(excess[beyond]))
    standard = Tail(1, 0.0, 1.0, 0.0, 1.0, float(np.log1p(size)))

    def loss(point: Floats) -> float:
        candidate = replace(standard, shape=point[0], scale=np.exp(point[1]))
        loglik = weights @ candidate.logpdf(excess[beyond] / typical)
        return float((point[0] / SHAPE_PRIOR_DEVIATION) ** 2 / 2 - loglik)

    simplex = [[0.05, 0.3], [0.25, 0.3], [0.05, 0.6]]
    options: Any = {"initial_simplex": simplex, "xatol": 2e-3, "fatol": 1e-2}
    bounds = [SHAPES, (-10, 10)]
    found = minimize(loss, simplex[0], method="Nelder-Mead", bounds=bounds, options=options)
    shape, scale = float(found.x[0]), typical * float(np.exp(found.x[1]))
    return replace(tail, shape=shape, scale=scale, reach=standard.reach)


def _body(rows: Tally, origins: Any, lower: Tail, upper: Tail) -> tuple[Floats, Floats]:
    """The knots between the thresholds, and a kernel estimate of the density at them."""
    # One bandwidth must suit the whole body, so long tails are drawn in first.
    first, centre, third = rows.quantiles([0.25, 0.5, 0.75])
    scale = third - first
    bounded = lower.bound is not None and lower.threshold - lower.bound < (centre - first) / 2
    if bounded and lower.bound is not None:  # The values crowd the bound: take about a logarithm.
        centre, scale = lower.bound, 2 * (lower.threshold - lower.bound)
    drawn_in = np.arcsinh((rows.values - centre) / scale)
    start, end = np.arcsinh((np.array([lower.threshold, upper.threshold]) - centre) / scale)
    grid = np.linspace(start, end, KNOTS)
    # Far outliers would stretch the estimator's own grid, and do not bear on the body.
    near = np.abs(drawn_in - (start + end) / 2) < 1.5 * (end - start)
    density = _kernel_density(drawn_in[near], rows.weights[near], origins[near], grid)
    knots = centre + scale * np.sinh(grid)
    knots[[0, -1]] = lower.threshold, upper.threshold
    knots, distinct = np.unique(knots, return_index=True)
    return knots, (density / np.cosh(grid))[distinct]


def _kernel_density(points: Floats, weights: Floats, origins: Any, grid: Floats) -> Floats:
    """The local quadratic estimate of `Kde1d` on the grid, with a cross-validated bandwidth."""
    from pyvinecopulib.core import FitControlsKde1d, Kde1d

    def estimate(rows: Any, bandwidth: float | None) -> tuple[Floats, float]:
        controls = FitControlsKde1d(bandwidth=bandwidth, weights=weights[rows])
        kde = Kde1d().fit(points[rows], controls)
        density = np.maximum(np.nan_to_num(kde.pdf(grid), posinf=0), 0)
        return density + EVEN_SHARE / (grid[-1] - grid[0]), kde.bandwidth

    density, plug_in = estimate(slice(None), None)
    if len(np.unique(origins)) < FEWEST_TO_VALIDATE:
        return density
    # Tied rows share a fold. Otherwise the narrowest kernel would win, by finding the rounding.
    folds = np.random.default_rng(0).integers(FOLDS, size=origins.max() + 1)[origins]
    inside = (grid[0] <= points) & (points <= grid[-1])

    def held_out(multiple: float) -> Floats:
        logs = np.zeros(len(points))
        for fold in range(FOLDS):
            heights, _ = estimate(folds != fold, plug_in * multiple)
            rows = inside & (folds == fold)
            logs[rows] = np.log(np.interp(points[rows], grid, heights / heights.mean()))
        return weights * logs

    chosen, best = BANDWIDTH_MULTIPLES[0], held_out(BANDWIDTH_MULTIPLES[0])
    for multiple in BANDWIDTH_MULTIPLES[1:]:
        gains = (logs := held_out(multiple)) - best
        if gains.sum() <= np.sqrt(gains @ gains):  # The gain must pass its standard error.
            break
        chosen, best = multiple, logs
    return density if chosen == 1 else estimate(slice(None), plug_in * chosen)[0]
