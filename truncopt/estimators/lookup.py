"""Scores a pair of columns under thousands of copulas at once, by table lookup.

Log-densities and h-functions are tabulated in normal scores (x, y), on a grid along (x + y) / 2
and (x − y) / 2. Bin a sample onto that grid, and one matrix product gives every log-likelihood.
Copulas are sorted into bands by strength, each band with a grid as narrow as its copulas.
Rotations and reflections of a copula are flips of the grid, so they need no rows of their own.
"""

import functools
import math
import os
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path
from scipy.special import ndtr, ndtri

from .catalogue import FAMILIES, catalogue

Scores = NDArray[np.float32]  # one sample a row
Indices = NDArray[np.intp]

ALONG, ACROSS = 24, 40
CELLS = ALONG * ACROSS
REACH = 4.2
# Fisher's z of the correlation at the middle of each band.
STRENGTHS = np.array([0.04, 0.15, 0.3, 0.48, 0.68, 0.9, 1.15, 1.45, 1.8, 2.2, 2.7, 3.3, 4.2])
BORDERS = np.tanh((STRENGTHS[1:] + STRENGTHS[:-1]) / 2)
WIDTHS = (0.6 * np.sqrt((1 - np.tanh(STRENGTHS)) / 2)).astype(np.float32)
SPANS = np.arcsinh(np.float32(REACH) / WIDTHS)
# A variant is a copula turned by 180° (bit 1) and with its arguments swapped (bit 0).
_cells = np.arange(CELLS).reshape(ALONG, ACROSS)
VARIANTS = np.stack([_cells, _cells[:, ::-1], _cells[::-1, ::-1], _cells[::-1]]).reshape(4, CELLS)


@dataclass(frozen=True)
class Lookup:
    """One row for each copula of each band. Band b has the rows `starts[b]` to `starts[b + 1]`."""

    starts: Indices
    families: NDArray[np.str_]
    parameters: NDArray[np.float64]
    parameter_counts: Scores
    log_densities: Scores
    conditionals: NDArray[np.complex64]  # x given y, and y given x, fetched as one number

    def fits(self, counts: Scores, band: int, charge: float) -> Scores:
        """Log-likelihood less a charge for each parameter, by sample, variant and row."""
        rows = slice(self.starts[band], self.starts[band + 1])
        flipped = counts.take(VARIANTS, axis=1).reshape(-1, CELLS)
        fits = flipped @ self.log_densities[rows].T - charge * self.parameter_counts[rows]
        return fits.reshape(len(counts), 4, -1)

    def condition(self, x: Scores, y: Scores, rows: Indices) -> tuple[Scores, Scores]:
        """The normal scores of x given y, and of y given x, each sample under its own row."""
        cell, along, across = _locate(x, y, np.searchsorted(self.starts, rows, "right") - 1)
        cell += rows[:, None] * CELLS
        table = self.conditionals.ravel()
        low, high = table.take(cell), table[ACROSS:].take(cell)
        low += across * (table[1:].take(cell) - low)
        high += across * (table[ACROSS + 1 :].take(cell) - high)
        low += along * (high - low)
        return low.real, low.imag


def parameter_charge(rows: float) -> float:
    """AIC's one nat, rising to BIC's on few rows, where the best of many tries is often noise."""
    return min(1 + 200 / rows, max(math.log(rows) / 2, 1))


def correlations(x: Scores, y: Scores, mass: Scores | None = None) -> Scores:
    if mass is not None:
        x, y = x * np.sqrt(mass), y * np.sqrt(mass)
    spread = np.sqrt(np.vecdot(x, x) * np.vecdot(y, y))
    return np.asarray(np.vecdot(x, y) / np.maximum(spread, np.float32(1e-20)))


def bands_of(correlation: Scores) -> Indices:
    return np.searchsorted(BORDERS, np.abs(correlation))


def binned(x: Scores, y: Scores, bands: Indices, mass: Scores | None = None) -> Scores:
    """Each point's mass, shared among the four grid points around it."""
    cell, along, across = _locate(x, y, bands)
    cell += np.arange(0, len(x) * CELLS, CELLS)[:, None]

    def total(weights: Scores | None) -> NDArray[np.float64]:
        if mass is not None:
            weights = mass if weights is None else weights * mass
        flat = None if weights is None else weights.ravel()
        return np.asarray(np.bincount(cell.ravel(), flat, len(x) * CELLS), dtype=np.float64)

    both = total(along * across)
    up, right = total(along) - both, total(across) - both
    counts = total(None) - up - right - both
    counts[1:] += right[:-1]
    counts[ACROSS:] += up[:-ACROSS]
    counts[ACROSS + 1 :] += both[: -ACROSS - 1]
    return counts.astype(np.float32).reshape(len(x), CELLS)


def _locate(x: Scores, y: Scores, bands: Indices) -> tuple[Indices, Scores, Scores]:
    """The grid point below each point, and how far on the point lies in each direction."""
    along = (x + y) * np.float32((ALONG - 1) / (4 * REACH)) + np.float32((ALONG - 1) / 2)
    across = np.arcsinh((x - y) * (0.5 / WIDTHS[bands, None]))
    across *= (ACROSS - 1) / 2 / SPANS[bands, None]
    across += (ACROSS - 1) / 2
    along.clip(0, ALONG - 1.001, out=along)
    across.clip(0, ACROSS - 1.001, out=across)
    row, column = np.floor(along), np.floor(across)
    along -= row
    across -= column
    return (row * ACROSS + column).astype(np.intp), along, across


@functools.cache
def lookup() -> Lookup:
    """Building takes seconds, so the table is kept in the user's cache where that is possible."""
    from importlib.metadata import version

    recipe = repr((list(catalogue()), version("pyvinecopulib"))).encode()
    stamp = zlib.crc32(recipe + Path(__file__).read_bytes())
    path = user_cache_path("truncopt") / f"copulas-{stamp:08x}.npz"
    with (
        suppress(OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile),
        path.open("rb") as file,
    ):
        return Lookup(**np.load(file, allow_pickle=False))
    built = _build()
    draft = path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            np.savez(draft, **vars(built))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return built


def _build() -> Lookup:
    import pyvinecopulib as pv

    entries = [
        (name, values, pv.Bicop(getattr(pv.BicopFamily, name), 0, np.array([values], float).T))
        for name, values in catalogue()
    ]
    strengths = np.arctanh(np.sin(np.pi / 2 * np.array([entry[2].tau for entry in entries])))
    starts, chosen, log_densities, conditionals = [0], [], [], []
    for band, middle in enumerate(STRENGTHS):
        along = np.linspace(-REACH, REACH, ALONG)[:, None]
        across = WIDTHS[band] * np.sinh(np.linspace(-SPANS[band], SPANS[band], ACROSS))
        points = np.asfortranarray(ndtr([along + across, along - across]).reshape(2, -1).T)
        # Outliers lower a sample's correlation, so a band reaches further up than down.
        near = (strengths > 0.75 * middle - 0.12) & (strengths < 1.3 * middle + 0.15)
        for name, values, bicop in (entries[index] for index in np.flatnonzero(near)):
            chosen.append((name, values))
            log_density = np.log(np.nan_to_num(bicop.pdf(points)).clip(1e-60, 1e10))
            log_densities.append(_sharpened(log_density))
            x, y = (
                _sharpened(ndtri(np.nan_to_num(h(points), nan=0.5).clip(1e-10, 1 - 1e-10)))
                for h in (bicop.hfunc2, bicop.hfunc1)
            )
            conditionals.append(x + 1j * y)
        starts.append(len(chosen))
    return Lookup(
        starts=np.array(starts),
        families=np.array([name for name, _ in chosen]),
        parameters=np.array([(*values, 0, 0)[:3] for _, values in chosen]),
        parameter_counts=np.array([FAMILIES[name] for name, _ in chosen], dtype=np.float32),
        log_densities=np.array(log_densities, dtype=np.float32),
        conditionals=np.array(conditionals, dtype=np.complex64),
    )


def _sharpened(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Linear interpolation is off by a twelfth of the second difference on average. Undo that."""
    grid = values.reshape(ALONG, ACROSS)
    grid[1:-1] -= (np.diff(grid, 2, axis=0) / 12).clip(-0.2, 0.2)
    grid[:, 1:-1] -= (np.diff(grid, 2, axis=1) / 12).clip(-0.2, 0.2)
    return grid.ravel()
