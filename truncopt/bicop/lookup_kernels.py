"""Compiled steps of the table lookup: bin a pair, find its best copula, apply its h-functions.

`lookup` describes the table, with its bands, variants and parities. Throughout, `x` and `y` are
normal scores, and `mass` holds the observation weight of each point.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.compiling import Array, kernel, step

F32 = np.float32

# The sizes trade the accuracy of the table against its memory and time, and were set by judgement.
ALONG = 24  # Grid points along the diagonal, (x + y) / 2.
ACROSS = 40  # Grid points across the diagonal, (x − y) / 2.
CELLS = ALONG * ACROSS
QUARTER = CELLS // 4
GRID_LIMIT = 4.2  # The grid ends at this normal score.
RANK = 16  # The rank of the approximation to each of the four parities.
EXACTLY_CHECKED_ROWS = 3  # The approximation's best rows, among which the full table decides.
KERNEL_GRID_SIDE = 28  # Cells on each side of the kernel estimate's square grid.
KERNEL_GRID_LIMIT = 3.5  # That grid ends at this normal score.


class Tables(NamedTuple):
    """The lookup table. Band b has the rows from `starts[b]` to `starts[b + 1]`, one per copula."""

    borders: Array  # The correlations at which one band ends and the next begins.
    served_by: Array  # For each band, the nearest one that has an allowed family.
    scales: Array  # For each band, the factors on x − y before and after it is warped.
    starts: Array
    bases: Array  # By band, parity and rank: a basis function on a quarter of the grid.
    loadings: Array  # By band, parity and rank: each row's coefficient on that function.
    log_densities: Array  # By row and parity: values on a quarter of the grid.
    conditionals: Array  # By row and cell: x given y (real part) and y given x (imaginary part).
    counts: Array  # Each row's number of parameters.
    penalties: Array  # Each row's penalty, which is infinite if its family is not allowed.


class Scratch(NamedTuple):
    """Working arrays, which the caller provides because kernels cannot allocate."""

    cells: Array  # For each point, the grid point below it.
    fractions: Array  # For each point, how far it lies towards the next, along and across.
    grid: Array  # The binned points.
    parities: Array  # The same, split into four parities.
    features: Array  # One parity's projections on its basis functions.
    fits: Array  # By parity: its approximate share of each row's log-likelihood.
    smoothed: Array  # The kernel estimate's counts, and those smoothed in one and two directions.


@kernel
def correlation_of(x: Array, y: Array, mass: Array) -> float:
    """The weighted correlation of two columns that are taken to have mean zero."""
    xx = yy = xy = F32(0)
    for i in range(len(x)):
        xx += mass[i] * x[i] * x[i]
        yy += mass[i] * y[i] * y[i]
        xy += mass[i] * x[i] * y[i]
    return float(xy / math.sqrt(xx * yy + 1e-30))


@kernel
def locate(x: Array, y: Array, x_sign: Any, y_sign: Any, scales: Array, scratch: Scratch) -> None:
    """Find the grid point below each point, and the point's offset from it in each direction."""
    cells, ups, rights = scratch.cells, scratch.fractions[0], scratch.fractions[1]
    before, after = scales[0], scales[1]
    for i in range(len(x)):
        a, b = x_sign * x[i], y_sign * y[i]
        gap = (a - b) * before
        # This is `lookup.warp`, in square roots.
        root = math.sqrt(math.sqrt(F32(1) + gap * gap))
        across = gap / (root * math.sqrt(root)) * after + F32((ACROSS - 1) / 2)
        along = (a + b) * F32((ALONG - 1) / (4 * GRID_LIMIT)) + F32((ALONG - 1) / 2)
        along, across = _clamp(along, F32(ALONG - 1.001)), _clamp(across, F32(ACROSS - 1.001))
        row, column = np.int32(along), np.int32(across)
        cells[i] = row * ACROSS + column
        ups[i], rights[i] = along - F32(row), across - F32(column)


@kernel
def bin_points(mass: Array, scratch: Scratch) -> None:
    """Share each located point among its four grid points, and split the grid by parity.

    This is linear binning. A copula's four variants are reflections of the grid, so their
    log-likelihoods are sums and differences of those of the four parities.
    """
    grid, parities = scratch.grid, scratch.parities
    for cell in range(CELLS):
        grid[cell] = 0
    for i in range(len(mass)):
        at, right = scratch.cells[i], scratch.fractions[1, i]
        high = mass[i] * scratch.fractions[0, i]
        low = mass[i] - high
        grid[at] += low - low * right
        grid[at + np.uint32(1)] += low * right
        grid[at + np.uint32(ACROSS)] += high - high * right
        grid[at + np.uint32(ACROSS + 1)] += high * right
    for row in range(ALONG // 2):
        near, far = grid[row * ACROSS :], grid[(ALONG - 1 - row) * ACROSS :]
        for column in range(ACROSS // 2):
            mirror, at = np.uint32(ACROSS - 1 - column), np.uint32(row * (ACROSS // 2) + column)
            a, b, c, d = near[column], near[mirror], far[column], far[mirror]
            parities[0, at], parities[1, at] = a + b + c + d, a + b - c - d
            parities[2, at], parities[3, at] = a - b + c - d, a - b - c + d


@step
def best_row(tables: Tables, band: int, scratch: Scratch) -> tuple[int, int, float]:
    """The row, variant and log-likelihood of the copula with the best penalised log-likelihood.

    The points must have been binned. A low-rank approximation picks a few rows, and the full table
    decides among them.
    """
    first, count = tables.starts[band], tables.starts[band + 1] - tables.starts[band]
    features, fits, penalties = scratch.features, scratch.fits, tables.penalties[first:]
    for parity in range(4):
        for rank in range(RANK):
            features[rank] = _dot(tables.bases[band, parity, rank], scratch.parities[parity])
        part, loadings = fits[parity], tables.loadings[band, parity]
        for row in range(count):
            part[row] = 0
        for rank in range(0, RANK, 4):  # Four ranks at a time save passes over the rows.
            p, q, r, s = loadings[rank], loadings[rank + 1], loadings[rank + 2], loadings[rank + 3]
            a, b, c, d = features[rank], features[rank + 1], features[rank + 2], features[rank + 3]
            for row in range(count):
                part[row] += a * p[row] + b * q[row] + c * r[row] + d * s[row]
    # The best of the four variants follows from the signs of the three odd parities.
    approximate, odd, skew, both = fits[0], fits[1], fits[2], fits[3]
    for row in range(count):
        plus, minus = odd[row] + abs(skew[row] + both[row]), abs(skew[row] - both[row]) - odd[row]
        approximate[row] += max(plus, minus) - penalties[row]
    best, winner, variant, loglik = -np.inf, first, 0, 0.0
    for _ in range(EXACTLY_CHECKED_ROWS):
        row = _argmax(approximate, count)
        approximate[row], table = -np.inf, tables.log_densities[first + row]
        a, b = _dot(table[0], scratch.parities[0]), _dot(table[1], scratch.parities[1])
        c, d = _dot(table[2], scratch.parities[2]), _dot(table[3], scratch.parities[3])
        for which, fit in enumerate((a + b + c + d, a + b - c - d, a - b - c + d, a - b + c - d)):
            if fit - penalties[row] > best:
                best, winner, variant, loglik = fit - penalties[row], first + row, which, fit
    return winner, variant, loglik


@step
def interpolate(table: Array, signs: Any, scratch: Scratch, first: Array, second: Array) -> None:
    """Interpolate both h-functions of one row of the table at each located point."""
    for i in range(len(first)):
        at, up, right = scratch.cells[i], scratch.fractions[0, i], scratch.fractions[1, i]
        low = table[at] + _times(table[at + np.uint32(1)] - table[at], right)
        high = table[at + np.uint32(ACROSS)]
        high += _times(table[at + np.uint32(ACROSS + 1)] - high, right)
        both = low + _times(high - low, up)
        first[i], second[i] = signs[0] * both.real, signs[1] * both.imag


@step
def kernel_estimate_score(
    x: Array, y: Array, mass: Array, smoother: Array, scratch: Scratch
) -> float:
    """The log-likelihood under a kernel estimate, less its effective number of parameters.

    `smoother` gives a point's own cell the factor 1, so the point's influence on the estimate is
    the reciprocal of the smoothed count there.
    """
    counts, half, joint = scratch.smoothed[0], scratch.smoothed[1], scratch.smoothed[2]
    for cell in range(KERNEL_GRID_SIDE * KERNEL_GRID_SIDE):
        counts[cell] = half[cell] = joint[cell] = 0
    for i in range(len(x)):
        counts[_kernel_cell(x[i]) * np.uint32(KERNEL_GRID_SIDE) + _kernel_cell(y[i])] += mass[i]
    for source, target in ((counts, half), (half, joint)):  # Each pass also transposes.
        for i in range(KERNEL_GRID_SIDE):
            for j in range(KERNEL_GRID_SIDE):
                target[j * KERNEL_GRID_SIDE + i] = _dot(smoother[j], source[i * KERNEL_GRID_SIDE :])
    rows, columns = half[:KERNEL_GRID_SIDE], half[KERNEL_GRID_SIDE:]
    for i in range(KERNEL_GRID_SIDE):
        rows[i] = columns[i] = 0
        for j in range(KERNEL_GRID_SIDE):
            rows[i] += joint[i * KERNEL_GRID_SIDE + j]
            columns[i] += joint[j * KERNEL_GRID_SIDE + i]
    total = fit = 0.0
    for i in range(KERNEL_GRID_SIDE):
        total += rows[i]
    for cell in range(KERNEL_GRID_SIDE * KERNEL_GRID_SIDE):
        if counts[cell] > 0:
            density = (
                joint[cell]
                * total
                / (rows[cell // KERNEL_GRID_SIDE] * columns[cell % KERNEL_GRID_SIDE])
            )
            fit += counts[cell] * (math.log(F32(density)) - min(1 / joint[cell], 1))
    return fit


@step
def _kernel_cell(score: Any) -> Any:
    """The cell of the kernel estimate's grid in which a normal score lies."""
    return np.uint32(
        _clamp(
            F32((score / KERNEL_GRID_LIMIT + 1) * KERNEL_GRID_SIDE / 2), F32(KERNEL_GRID_SIDE - 1)
        )
    )


@step
def _clamp(value: Any, top: Any) -> Any:
    """Limit a value to [0, top]. Kernels check no index, so even NaN must land on the grid."""
    return min(value, top) if value > 0 else F32(0)


@step
def _times(value: Any, factor: Any) -> Any:
    """Multiply a complex number by a real one, without leaving single precision."""
    return np.complex64(complex(value.real * factor, value.imag * factor))


@step
def _dot(one: Array, other: Array) -> Any:
    total = F32(0)
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@step
def _argmax(values: Array, count: int) -> int:
    best, winner = values[0], 0
    for i in range(count):
        if values[i] > best:
            best, winner = values[i], i
    return winner
