"""All our matrix decompositions and linear solves, each with a fallback.

LAPACK's fast drivers fail to converge on some matrices and processors, so a slower one follows.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..errors import TruncOptError

Floats = NDArray[np.float64]
SMALLEST_LOG = -700.0  # Near the logarithm of the smallest normal float.
RANK_TOLERANCE = 1e-14  # A singular value below this share of the largest is rounding error.
RIDGE = 1e-8  # Far above the rounding error in a covariance of normal scores.


def svd(matrix: Floats) -> tuple[Floats, ...]:
    """The thin U, the singular values and V transposed."""
    return _first_finite(
        lambda: np.linalg.svd(matrix, full_matrices=False),
        lambda: scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd"),
    )


def eigen(covariance: Floats) -> tuple[Floats, ...]:
    """The variances along the principal axes, and those axes as columns."""
    return _first_finite(
        lambda: np.linalg.eigh(covariance), lambda: scipy.linalg.eigh(covariance, driver="ev")
    )


def whitening(covariance: Floats, floor: float) -> Floats:
    """The matrix that makes rows of this covariance uncorrelated, with unit variances.

    A principal variance below `floor` is taken as `floor`.
    """
    variances, axes = eigen(covariance)
    return np.asarray(axes / np.sqrt(np.maximum(variances, floor)))


def solve(matrix: Floats, target: Floats) -> Floats:
    """Solve a linear system. If it is singular, give the least-squares solution of least norm."""

    def least_squares() -> tuple[Floats]:
        left, singular_values, right = svd(matrix)
        kept = singular_values > RANK_TOLERANCE * singular_values[0]
        return (right[kept].T @ (left[:, kept].T @ target / singular_values[kept]),)

    return _first_finite(lambda: (np.linalg.solve(matrix, target),), least_squares)[0]


def inverses(matrices: Floats) -> Floats:
    """The inverse of each symmetric matrix in a stack, or pseudo-inverses if one is singular."""
    return _first_finite(
        lambda: (np.linalg.inv(matrices),), lambda: (np.linalg.pinv(matrices, hermitian=True),)
    )[0]


def stacked_inverse(matrices: Floats) -> Floats:
    """The inverse of each symmetric matrix in a stack."""
    return _first_finite(
        lambda: (np.linalg.inv(matrices),), lambda: (np.linalg.pinv(matrices, hermitian=True),)
    )[0]


def stacked_cholesky(covariances: Floats) -> Floats:
    """The lower Cholesky factor of each matrix in a stack, with a ridge if one is singular."""
    ridge = RIDGE * np.eye(covariances.shape[-1])
    return _first_finite(
        lambda: (np.linalg.cholesky(covariances),),
        lambda: (np.linalg.cholesky(covariances + ridge),),
    )[0]


def log_determinant(matrix: Floats) -> float:
    """The logarithm of the absolute determinant, which stays finite if that rounds to zero."""
    logarithm = float(np.linalg.slogdet(matrix)[1])
    return SMALLEST_LOG if logarithm == -np.inf else logarithm


def _first_finite(*ways: Callable[[], Any]) -> tuple[Floats, ...]:
    """The result of the first of these functions that converges and gives finite numbers."""
    for way in ways:
        with suppress(ValueError):  # which includes LinAlgError
            parts = tuple(way())
            if all(np.isfinite(part).all() for part in parts):
                return parts
    raise TruncOptError(
        "A matrix decomposition did not converge on these data. "
        "Leave out columns that nearly determine each other."
    )
