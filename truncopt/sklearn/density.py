"""A vine with its margins as an estimator of the joint density."""

from typing import Any, Self

import numpy as np
from sklearn.base import DensityMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._support.arrays import Floats
from ..errors import warn
from ..selection.vines import FEWEST_ROWS
from .base import WITH_GAPS, VineEstimator, seed_of, with_shared_documentation
from .training import varies


@with_shared_documentation
class VineDensity(DensityMixin, VineEstimator):
    """Estimate the joint density of a table's columns, in their own units.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> density = VineDensity(level=2, families="gaussian").fit(X)
    >>> usual, odd = density.score_samples([[1, 1, np.nan], [2, -2, np.nan]])
    >>> bool(usual > odd)
    True
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the margins and the vine to `X`, which may have gaps. `y` is ignored."""
        values = validate_data(self, X, ensure_min_samples=FEWEST_ROWS, **WITH_GAPS)
        self._fit_columns(values, self._feature_names())
        self._constants = np.where(varies(values), np.nan, np.fmax.reduce(values))
        return self

    def score_samples(self, X: Any) -> Floats:
        """Compute each row's log-density in nats, with its missing cells integrated out.

        A row that the margins cannot give gets minus infinity, and a warning names it.
        """
        values = self._checked(X)
        logs = self.model_.logpdf(self._rows(values)).to_numpy()
        differs = np.abs(values - self._constants) > 0
        if differs.any():
            row, column = np.argwhere(differs)[0]
            warn(
                f"{differs.any(axis=1).sum()} rows cannot occur, since they differ in a column "
                f"that was constant in the fit. The first is row {row}, in {self._names[column]!r}."
            )
        return np.where(np.isnan(logs) | differs.any(axis=1), -np.inf, logs)

    def score(self, X: Any, y: Any = None) -> float:
        """Compute the mean log-density of the rows, in nats. `y` is ignored.

        Rows that the margins cannot give are left out, with a warning. One such row would
        otherwise give every candidate of a grid search the same score, minus infinity.
        """
        logs = self.score_samples(X)
        possible = logs > -np.inf
        if not possible.any():
            return -np.inf
        if not possible.all():
            warn(f"The score leaves out {np.count_nonzero(~possible)} rows that cannot occur.")
        return float(logs[possible].mean())

    def sample(self, n_samples: int = 1, random_state: Any = None) -> Floats:
        """Draw rows from the fitted distribution, as an array with the columns of the fit."""
        check_is_fitted(self)
        draws = self.model_.simulate(n_samples, seed=seed_of(random_state))
        values = draws.reindex(columns=self._names).to_numpy(float)
        return np.where(np.isnan(values), self._constants, values)
