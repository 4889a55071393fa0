"""Regression by the conditional distribution of the target in a vine of all the columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import validate_data

from .._support.arrays import Floats
from ..selection.vines import FEWEST_ROWS
from ..tables.sheet import clean_name
from .base import WITH_GAPS, UnusableInput, VineEstimator, with_shared_documentation
from .training import varies


@with_shared_documentation
class VineRegressor(RegressorMixin, VineEstimator):
    """Predict the mean or quantiles of a target, from whichever features each row has.

    In `margins` and `discrete`, the target goes by the name of its Series, or else by "y".

    Examples
    --------
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> regressor = VineRegressor(level=2, families="gaussian").fit(chain[:, :2], chain[:, 2])
    >>> regressor.predict([[0, 1], [1, np.nan]], quantiles=[0.05, 0.5, 0.95]).shape
    (2, 3)
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the joint distribution of `X`, which may have gaps, and the target `y`."""
        name = getattr(y, "name", None)
        values, target = validate_data(
            self, X, y, y_numeric=True, ensure_min_samples=FEWEST_ROWS, **WITH_GAPS
        )
        target = np.asarray(target, dtype=float)
        if not varies(target):
            raise UnusableInput("The target has a single value, so there is nothing to predict.")
        if not varies(values).any():
            raise UnusableInput("No column of X varies, so there is nothing to predict from.")
        names = self._feature_names()
        name = (clean_name(name) if isinstance(name, str) else "") or "y"
        while name in names:
            name += "_"
        self._fit_columns(np.column_stack([values, target]), [*names, name])
        return self

    def predict(self, X: Any, quantiles: float | Sequence[float] | None = None) -> Floats:
        """Predict the conditional mean of the target in each row, or else these `quantiles`.

        A list of quantiles gives one column for each, and a single number gives a flat array.
        """
        rows = self._conditions(self._checked(X))
        wanted = () if quantiles is None else np.ravel(quantiles).tolist()
        distinct = list(dict.fromkeys(wanted))
        found = self.model_.predict(rows, self._names[-1], quantiles=distinct).to_numpy(float)
        if quantiles is None:
            return np.array(found[:, 0])
        columns = [1 + distinct.index(probability) for probability in wanted]
        return np.asarray(found[:, columns].reshape(len(rows), *np.shape(quantiles)))
