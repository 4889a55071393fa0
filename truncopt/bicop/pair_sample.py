"""The rows on which one pair copula is estimated, prepared once for many trial copulas."""

from typing import Any

import numpy as np

from .._support.arrays import Floats, effective_sample_size
from .evaluation import as_uniforms, density_at, distinct_rows


class PairSample:
    """The rows that are complete in two columns of normal scores, on the copula scale.

    `values` are as pyvinecopulib takes them. Equal discrete rows are kept once, with their
    `weights` added, and `which` says for each complete row where it stands among them.
    """

    def __init__(self, first: Floats, second: Floats, weights: Floats | None = None) -> None:
        uniforms, self.types = as_uniforms(first, second)
        self.discrete = "d" in self.types
        self.complete = ~np.isnan(uniforms[:, 0] + uniforms[:, 1])
        uniforms = uniforms if self.complete.all() else uniforms[self.complete]
        self.effective_rows: float = len(uniforms)
        self.row_weights = None
        if weights is not None and self.complete.any():
            self.row_weights = likelihood_weights(weights[self.complete])
            self.effective_rows = effective_sample_size(weights[self.complete])
        self.which: Any = slice(None)
        self.weights = self.row_weights
        if self.discrete:
            once, self.which = distinct_rows(uniforms)
            uniforms = uniforms[once]
            self.weights = np.bincount(self.which, self.row_weights).astype(float)
        self.values = np.asfortranarray(uniforms)

    def total(self, terms: Floats) -> Any:
        """The weighted sum of terms, of which there is one for each row of `values`."""
        return terms.sum(axis=0) if self.weights is None else self.weights @ terms

    def loglik(self, bicop: Any, *, mend: bool = True) -> float:
        """The log-likelihood of a trial `Bicop`. `mend` is as in `density_at`."""
        if bicop.family.name == "indep" or not len(self.values):
            return 0.0
        return float(self.total(np.log(density_at(bicop, self.types, self.values, mend=mend))))


def likelihood_weights(weights: Floats) -> Floats:
    """Scaled to add up to the effective sample size, so that a log-likelihood keeps its scale."""
    return weights * (effective_sample_size(weights) / float(weights.sum()))


def total_loglik(log_densities: Floats, weights: Floats | None) -> float:
    """The log-likelihood of the rows whose log-density is not NaN, under observation weights."""
    complete = ~np.isnan(log_densities)
    if weights is None or not complete.any():
        return float(log_densities[complete].sum())
    return float(likelihood_weights(weights[complete]) @ log_densities[complete])
