"""The multivariate Student copula by SciPy alone, as an oracle and as a benchmark's peer."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from .samples import names

FIXED_POINT_STEPS = 30


class StudentCopula(NamedTuple):
    correlation: np.ndarray
    degrees: float

    @classmethod
    def fit(cls, uniforms):
        """Maximum likelihood: a fixed-point iteration for the matrix, within a profile over ν."""
        distinct, where = np.unique(uniforms, return_inverse=True)

        def at(log_degrees):
            degrees = np.exp(log_degrees)
            scores = stats.t.ppf(distinct, degrees)[where].reshape(uniforms.shape)
            model = cls(_correlation(scores, degrees), degrees)
            return model, model._logpdf_of_scores(scores).sum()

        best = optimize.minimize_scalar(
            lambda x: -at(x)[1], bounds=(0.7, 5), options={"xatol": 0.02}
        )
        return at(best.x)[0]

    def logpdf(self, uniforms):
        return self._logpdf_of_scores(stats.t.ppf(uniforms, self.degrees))

    def _logpdf_of_scores(self, scores):
        joint = stats.multivariate_t(shape=self.correlation, df=self.degrees, allow_singular=True)
        return joint.logpdf(scores) - stats.t.logpdf(scores, self.degrees).sum(axis=1)


def _correlation(scores, degrees):
    matrix = np.corrcoef(scores.T)
    for _ in range(FIXED_POINT_STEPS):
        distances = (scores @ np.linalg.inv(matrix) * scores).sum(axis=1)
        scatter = (scores.T / (degrees + distances)) @ scores
        matrix = scatter / np.sqrt(np.outer(scatter.diagonal(), scatter.diagonal()))
    return matrix


def student_rows(size, rows, degrees=5, seed=0):
    """Rows of a multivariate t with two factors, so that no partial correlation is zero."""
    loadings = np.random.default_rng(seed).uniform(-0.3, 1, (size, 2))
    law = stats.multivariate_t(shape=loadings @ loadings.T + 0.6 * np.eye(size), df=degrees)
    return pd.DataFrame(law.rvs(rows, random_state=seed), columns=names(size))
