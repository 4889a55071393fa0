"""One pair of columns on the lookup's grid: bin it, find its copula, and condition it."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.compiling import Array, kernel, step

F32 = np.float32
ALONG, ACROSS = 24, 40
CELLS, QUARTER = ALONG * ACROSS, ALONG * ACROSS // 4
REACH = 4.2
RANK = 16  # of each of the four parities
CHECKED = 3
SIDE, SMOOTH_REACH = 28, 3.5  # of the kernel estimate's grid


class Tables(NamedTuple):
    """Band b has the rows `starts[b]` to `starts[b + 1]`, each of them one copula."""

    borders: Array  # between the bands' correlations
    served_by: Array  # for each band, the nearest one that has an allowed family
    scales: Array  # by band: of the difference before its warp, and after it
    starts: Array
    bases: Array  # by band, parity and rank: a quarter of the grid
    loadings: Array  # by band, parity and rank: each row's coefficient
    log_densities: Array  # by row and parity: a quarter of the grid
    conditionals: Array  # by row and cell: x given y, and y given x
    counts: Array  # of each row's parameters
    costs: Array  # what each row is charged; infinite if it is not allowed


class Scratch(NamedTuple):
    cells: Array
    fractions: Array
    grid: Array
    parities: Array
    features: Array
    fits: Array
    smoothed: Array


@kernel
def correlation_of(x: Array, y: Array, mass: Array) -> float:
    xx = yy = xy = F32(0)
    for i in range(len(x)):
        xx += mass[i] * x[i] * x[i]
        yy += mass[i] * y[i] * y[i]
        xy += mass[i] * x[i] * y[i]
    return float(xy / math.sqrt(xx * yy + 1e-30))


@kernel
def locate(x: Array, y: Array, x_sign: Any, y_sign: Any, scales: Array, scratch: Scratch) -> None:
    """The grid point below each point, and how far on the point lies in each direction."""
    cells, ups, rights = scratch.cells, scratch.fractions[0], scratch.fractions[1]
    before, after = scales[0], scales[1]
    for i in range(len(x)):
        a, b = x_sign * x[i], y_sign * y[i]
        gap = (a - b) * before
        root = math.sqrt(math.sqrt(F32(1) + gap * gap))
        across = gap / (root * math.sqrt(root)) * after + F32((ACROSS - 1) / 2)
        along = (a + b) * F32((ALONG - 1) / (4 * REACH)) + F32((ALONG - 1) / 2)
        along, across = _within(along, F32(ALONG - 1.001)), _within(across, F32(ACROSS - 1.001))
        row, column = np.int32(along), np.int32(across)
        cells[i] = row * ACROSS + column
        ups[i], rights[i] = along - F32(row), across - F32(column)


@kernel
def bin_points(mass: Array, scratch: Scratch) -> None:
    """Share each located point among its four grid points, and split the grid by parity.

    A copula's four variants are flips of the grid, and so sums and differences of these parts.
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
    """The row, variant and log-likelihood of the binned points' best copula after its charge.

    A product of low rank picks a few rows, and the full table decides among them.
    """
    first, count = tables.starts[band], tables.starts[band + 1] - tables.starts[band]
    features, fits, costs = scratch.features, scratch.fits, tables.costs[first:]
    for parity in range(4):
        for rank in range(RANK):
            features[rank] = _dot(tables.bases[band, parity, rank], scratch.parities[parity])
        part, loadings = fits[parity], tables.loadings[band, parity]
        for row in range(count):
            part[row] = 0
        for rank in range(0, RANK, 4):
            p, q, r, s = loadings[rank], loadings[rank + 1], loadings[rank + 2], loadings[rank + 3]
            a, b, c, d = features[rank], features[rank + 1], features[rank + 2], features[rank + 3]
            for row in range(count):
                part[row] += a * p[row] + b * q[row] + c * r[row] + d * s[row]
    rough, odd, skew, both = fits[0], fits[1], fits[2], fits[3]
    for row in range(count):
        plus, minus = odd[row] + abs(skew[row] + both[row]), abs(skew[row] - both[row]) - odd[row]
        rough[row] += max(plus, minus) - costs[row]
    best, winner, variant, loglik = -np.inf, first, 0, 0.0
    for _ in range(CHECKED):
        row = _highest(rough, count)
        rough[row], table = -np.inf, tables.log_densities[first + row]
        a, b = _dot(table[0], scratch.parities[0]), _dot(table[1], scratch.parities[1])
        c, d = _dot(table[2], scratch.parities[2]), _dot(table[3], scratch.parities[3])
        for which, fit in enumerate((a + b + c + d, a + b - c - d, a - b - c + d, a - b + c - d)):
            if fit - costs[row] > best:
                best, winner, variant, loglik = fit - costs[row], first + row, which, fit
    return winner, variant, loglik


@step
def interpolate(table: Array, signs: Any, scratch: Scratch, first: Array, second: Array) -> None:
    """Both conditionals of each located point, from one row of the table."""
    for i in range(len(first)):
        at, up, right = scratch.cells[i], scratch.fractions[0, i], scratch.fractions[1, i]
        low = table[at] + _times(table[at + np.uint32(1)] - table[at], right)
        high = table[at + np.uint32(ACROSS)]
        high += _times(table[at + np.uint32(ACROSS + 1)] - high, right)
        both = low + _times(high - low, up)
        first[i], second[i] = signs[0] * both.real, signs[1] * both.imag


@step
def smooth_fit(x: Array, y: Array, mass: Array, blur: Array, scratch: Scratch) -> float:
    """The log-likelihood under a kernel estimate, less its effective number of parameters.

    `blur` weighs a point's own cell 1, so 1 / estimate is the point's influence on it.
    """
    counts, half, joint = scratch.smoothed[0], scratch.smoothed[1], scratch.smoothed[2]
    for cell in range(SIDE * SIDE):
        counts[cell] = half[cell] = joint[cell] = 0
    for i in range(len(x)):
        counts[_place(x[i]) * np.uint32(SIDE) + _place(y[i])] += mass[i]
    for source, target in ((counts, half), (half, joint)):  # each pass also transposes
        for i in range(SIDE):
            for j in range(SIDE):
                target[j * SIDE + i] = _dot(blur[j], source[i * SIDE :])
    rows, columns = half[:SIDE], half[SIDE:]
    for i in range(SIDE):
        rows[i] = columns[i] = 0
        for j in range(SIDE):
            rows[i] += joint[i * SIDE + j]
            columns[i] += joint[j * SIDE + i]
    total = fit = 0.0
    for i in range(SIDE):
        total += rows[i]
    for cell in range(SIDE * SIDE):
        if counts[cell] > 0:
            density = joint[cell] * total / (rows[cell // SIDE] * columns[cell % SIDE])
            fit += counts[cell] * (math.log(F32(density)) - min(1 / joint[cell], 1))
    return fit


@step
def _place(score: Any) -> Any:
    return np.uint32(_within(F32((score / SMOOTH_REACH + 1) * SIDE / 2), F32(SIDE - 1)))


@step
def _within(value: Any, top: Any) -> Any:
    """No index is checked, so even NaN must land on the grid."""
    return min(value, top) if value > 0 else F32(0)


@step
def _times(value: Any, factor: Any) -> Any:
    return np.complex64(complex(value.real * factor, value.imag * factor))


@step
def _dot(one: Array, other: Array) -> Any:
    total = F32(0)
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@step
def _highest(values: Array, count: int) -> int:
    best, winner = values[0], 0
    for i in range(count):
        if values[i] > best:
            best, winner = values[i], i
    return winner
