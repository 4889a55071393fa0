"""Every decomposition and solve. LAPACK's quick drivers fail on some matrices and processors."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..errors import TruncOptError

Floats = NDArray[np.float64]
SMALLEST_LOG = -700.0


def svd(matrix: Floats) -> tuple[Floats, ...]:
    """The thin U, the singular values and V transposed."""
    return _first_sound(
        lambda: np.linalg.svd(matrix, full_matrices=False),
        lambda: scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd"),
    )


def eigen(covariance: Floats) -> tuple[Floats, ...]:
    """The variances along the principal axes, and those axes as columns."""
    return _first_sound(
        lambda: np.linalg.eigh(covariance), lambda: scipy.linalg.eigh(covariance, driver="ev")
    )


def whitening(covariance: Floats, floor: float) -> Floats:
    """What turns rows of this covariance into uncorrelated ones. No variance is below `floor`."""
    variances, axes = eigen(covariance)
    return np.asarray(axes / np.sqrt(np.maximum(variances, floor)))


def solve(matrix: Floats, target: Floats) -> Floats:
    """Of a singular system, the shortest of the best solutions."""

    def least_squares() -> tuple[Floats]:
        left, sizes, right = svd(matrix)
        kept = sizes > 1e-14 * sizes[0]
        return (right[kept].T @ (left[:, kept].T @ target / sizes[kept]),)

    return _first_sound(lambda: (np.linalg.solve(matrix, target),), least_squares)[0]


def log_determinant(matrix: Floats) -> float:
    """Elimination always ends, but rounding can take a determinant to zero."""
    logarithm = float(np.linalg.slogdet(matrix)[1])
    return SMALLEST_LOG if logarithm == -np.inf else logarithm


def _first_sound(*ways: Callable[[], Any]) -> tuple[Floats, ...]:
    for way in ways:
        with suppress(ValueError):  # LinAlgError is one
            parts = tuple(way())
            if all(np.isfinite(part).all() for part in parts):
                return parts
    raise TruncOptError(
        "A matrix decomposition did not converge on these data. "
        "Leave out columns that nearly determine each other."
    )
