"""Information under a Gaussian copula: −½ log₂ det of the correlation of normal scores."""

import math

import numpy as np
from scipy.special import ndtri

from ..linalg import log_determinant
from .base import Floats, SetEstimator

RIDGE = 1e-12  # keeps the determinant of collinear columns above zero


class Gaussian(SetEstimator):
    affordable = 100

    def __init__(self, uniforms: Floats) -> None:
        super().__init__(uniforms)
        self._correlation = correlation(ndtri(uniforms))

    def information(self, columns: list[int]) -> float:
        return gaussian_bits(self._correlation.take(columns, axis=0).take(columns, axis=1))


def correlation(scores: Floats) -> Floats:
    matrix: Floats = np.asarray(np.corrcoef(scores, rowvar=False)) * (1 - RIDGE)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def gaussian_bits(matrix: Floats) -> float:
    return -0.5 * log_determinant(matrix) / math.log(2)
