"""A table that gives a pair's approximate log-likelihood under thousands of copulas at once.

Log-densities and h-functions are tabulated in normal scores (x, y), on a grid whose axes are (x +
y) / 2 and (x − y) / 2. Once a sample is binned onto that grid, one matrix product gives every
log-likelihood. The copulas are sorted into bands by the strength of their dependence. The stronger
a band is, the closer to the diagonal its grid points lie.

Each copula has four variants: it may be rotated by 180° (bit 1), and have its arguments swapped
(bit 0). These are reflections of the grid, and need no rows of their own. A function on the grid is
stored as four parities, its parts that are even or odd along each axis, so that a reflection only
changes signs. For negative dependence, the sign of y is changed.
"""

import functools
import os
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._support.arrays import Floats
from .._support.caching import cache_folder, say_not_kept, say_preparing
from .._support.compiling import prepare
from .._support.linalg import svd
from .families import FAMILIES, Families, Penalty
from .lookup_catalogue import catalogue
from .lookup_kernels import (
    ACROSS,
    ALONG,
    CELLS,
    GRID_LIMIT,
    KERNEL_GRID_SIDE,
    QUARTER,
    RANK,
    Scratch,
    Tables,
)

# Fisher's z of the correlation at the middle of each band.
STRENGTHS = np.array([0.04, 0.15, 0.3, 0.48, 0.68, 0.9, 1.15, 1.45, 1.8, 2.2, 2.7, 3.3, 4.2])
# The correlations at which the bands meet.
BORDERS = np.tanh((STRENGTHS[1:] + STRENGTHS[:-1]) / 2)
# The scale of each band's grid across the diagonal: 1.2 standard deviations of (x − y) / 2.
WIDTHS = 1.2 * np.sqrt((1 - np.tanh(STRENGTHS)) / 2)


def warp(gap: Any) -> Any:
    """The grid's coordinate across the diagonal, which spaces its points more widely far out.

    It resembles arcsinh, but needs only square roots, which the compiler can vectorise.
    """
    return gap / (1 + gap**2) ** 0.375


WARPED_LIMITS = warp(GRID_LIMIT / WIDTHS)  # Where each band's grid ends across the diagonal.


@dataclass(frozen=True, eq=False)
class Lookup:
    """The arrays that `Tables` describes, with each row's family and parameters."""

    starts: Any
    families: Any
    parameters: Any
    bases: Any
    loadings: Any
    log_densities: Any
    conditionals: Any

    @functools.cached_property
    def family_rows(self) -> list[dict[str, Any]]:
        """For each band, each family's rows, counted from the band's first."""
        bands = np.split(self.families, self.starts[1:-1])
        return [{name: np.flatnonzero(band == name) for name in set(band)} for band in bands]


def tables_for(families: Families, penalty: Penalty) -> Tables:
    """The table for the kernels, with each row's penalty.

    If no parametric family is allowed, all of them are used, as an approximation to `tll`.
    """
    prepare(meanwhile=lookup)
    table = lookup()
    counts, penalties = np.full((2, len(table.families)), np.inf, np.float32)
    for name in families.parametric or FAMILIES:
        own = table.families == name
        count = families.count(name)
        if families.for_r and name == "tawn":
            own &= table.parameters[:, 1] > 1 - 1e-9
        counts[own], penalties[own] = count, penalty.of(name, count)
    # A band without any allowed copula is served by the nearest band that has one.
    served = np.flatnonzero(np.minimum.reduceat(penalties, table.starts[:-1]) < np.inf)
    nearest = served[np.abs(served - np.arange(len(STRENGTHS))[:, None]).argmin(axis=1)]
    scales = np.column_stack([0.5 / WIDTHS, (ACROSS - 1) / 2 / WARPED_LIMITS]).astype(np.float32)
    arrays = table.starts, table.bases, table.loadings, table.log_densities, table.conditionals
    return Tables(BORDERS, nearest, scales, *arrays, counts, penalties)


def new_scratch(rows: int, widest_band: int) -> Scratch:
    """Working arrays for a sample of `rows` points, and bands of up to `widest_band` copulas."""
    return Scratch(
        cells=np.zeros(rows, np.uint32),
        fractions=np.zeros((2, rows), np.float32),
        grid=np.zeros(CELLS, np.float32),
        parities=np.zeros((4, QUARTER), np.float32),
        features=np.zeros(RANK, np.float32),
        fits=np.zeros((4, widest_band), np.float32),
        smoothed=np.zeros((3, KERNEL_GRID_SIDE**2), np.float32),
    )


@functools.cache
def lookup() -> Lookup:
    """Load the table from the user's cache, or build it, which takes seconds, and save it there."""
    from importlib.metadata import version

    recipe = repr((list(catalogue()), version("pyvinecopulib"), RANK, ALONG, ACROSS)).encode()
    checksum = zlib.crc32(recipe + Path(__file__).read_bytes())
    folder = cache_folder()
    path = folder / f"copulas-{checksum:08x}.npz" if folder else None
    # The file has checksums, but damage raises errors of many types on the way to them.
    with suppress(Exception):
        if path:
            with path.open("rb") as file:
                return Lookup(**np.load(file, allow_pickle=False))
    say_preparing()
    build_vine = _build()
    if path:
        temporary = path.with_suffix(f".{os.getpid()}.npz")
        try:
            np.savez(temporary, **vars(build_vine))
            temporary.replace(path)
        except OSError as error:
            say_not_kept(error.strerror)
        finally:
            with suppress(OSError):
                temporary.unlink()
    return build_vine


def _build() -> Lookup:
    """Tabulate every copula of the catalogue, in each band that is near its strength."""
    import pyvinecopulib as pv

    entries = [
        (name, values, pv.Bicop(getattr(pv.BicopFamily, name), 0, np.array([values], float).T))
        for name, values in catalogue()
    ]
    strengths = np.arctanh(np.sin(np.pi / 2 * np.array([entry[2].tau for entry in entries])))
    starts = [0]
    chosen, log_densities, conditionals, factors = [], [], [], []
    for band, middle in enumerate(STRENGTHS):
        along = np.linspace(-GRID_LIMIT, GRID_LIMIT, ALONG)[:, None]
        across = _across(band)
        points = np.asfortranarray(ndtr([along + across, along - across]).reshape(2, -1).T)
        # Outliers lower a sample's correlation, so a band reaches further up than down.
        near = (strengths > 0.75 * middle - 0.12) & (strengths < 1.3 * middle + 0.15)
        for name, values, bicop in (entries[index] for index in np.flatnonzero(near)):
            chosen.append((name, values))
            log_density = np.log(np.nan_to_num(bicop.pdf(points)).clip(1e-60, 1e10))
            log_densities.append(_parities(_sharpened(log_density)) / 4)
            x, y = (
                _sharpened(ndtri(np.nan_to_num(h(points), nan=0.5).clip(1e-10, 1 - 1e-10)))
                for h in (bicop.hfunc2, bicop.hfunc1)
            )
            conditionals.append((x + 1j * y).astype(np.complex64))
        # Roughly the share of a sample that falls at each grid point.
        mass = (
            np.exp(-(along**2) / 2) * np.gradient(across) / (1 + (across / WIDTHS[band]) ** 2) ** 2
        )
        factors.append(_low_rank_factors(np.array(log_densities[starts[-1] :]), _parities(mass)[0]))
        starts.append(len(chosen))
    loadings = np.zeros((len(STRENGTHS), 4, RANK, np.diff(starts).max()), np.float32)
    for band, (_, coefficients) in enumerate(factors):
        loadings[band, :, :, : coefficients.shape[2]] = coefficients
    return Lookup(
        starts=np.array(starts),
        families=np.array([name for name, _ in chosen]),
        parameters=np.array([(*values, 0, 0)[:3] for _, values in chosen]),
        bases=np.array([basis for basis, _ in factors], dtype=np.float32),
        loadings=loadings,
        log_densities=np.array(log_densities, dtype=np.float32),
        conditionals=np.array(conditionals),
    )


def _across(band: int) -> Floats:
    """Half the difference of the two scores, at each column of a band's grid."""
    gaps = np.sinh(np.linspace(-8, 8, 200_001))
    steps = np.linspace(-WARPED_LIMITS[band], WARPED_LIMITS[band], ACROSS)
    return np.asarray(WIDTHS[band] * np.interp(steps, warp(gaps), gaps))


def _parities(values: Floats) -> Floats:
    """Split values on the grid into four parities, each on a quarter of the grid and times 4."""
    grid = values.reshape(ALONG, ACROSS)
    flips = (grid, grid[:, ::-1], grid[::-1], grid[::-1, ::-1])
    a, b, c, d = (flip[: ALONG // 2, : ACROSS // 2].ravel() for flip in flips)
    return np.array([a + b + c + d, a + b - c - d, a - b + c - d, a - b - c + d])


def _low_rank_factors(log_densities: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """A truncated SVD of each parity, weighted to be most exact where a sample's points fall."""
    root = np.sqrt(mass / mass.max()) + 1e-3
    bases, loadings = np.zeros((4, RANK, QUARTER)), np.zeros((4, RANK, len(log_densities)))
    for parity in range(4):
        left, sizes, right = svd(log_densities[:, parity] * root)
        bases[parity, : len(sizes)] = right[:RANK] / root
        loadings[parity, : len(sizes)] = (left[:, :RANK] * sizes[:RANK]).T
    return bases, loadings


def _sharpened(values: Floats) -> Floats:
    """Correct for the mean error of linear interpolation, a twelfth of the second difference."""
    grid = values.reshape(ALONG, ACROSS)
    grid[1:-1] -= (np.diff(grid, 2, axis=0) / 12).clip(-0.2, 0.2)
    grid[:, 1:-1] -= (np.diff(grid, 2, axis=1) / 12).clip(-0.2, 0.2)
    return grid.ravel()
