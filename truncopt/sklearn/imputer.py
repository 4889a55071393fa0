"""Imputation by each gap's conditional distribution, given the other cells of its row."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import validate_data

from .._support.arrays import Floats
from ..errors import quoted, warn
from ..selection.vines import FEWEST_ROWS
from .base import WITH_GAPS, VineEstimator, with_shared_documentation


@with_shared_documentation
class VineImputer(OneToOneFeatureMixin, TransformerMixin, VineEstimator):
    """Fill each gap with its conditional median, given the other cells of its row.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> X[::5, 1] = np.nan
    >>> bool(np.isnan(VineImputer(level=2, families="gaussian").fit_transform(X)).any())
    False
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the margins and the vine to `X`, which may have gaps. `y` is ignored."""
        values = validate_data(self, X, ensure_min_samples=FEWEST_ROWS, **WITH_GAPS)
        names = self._feature_names()
        self._fit_columns(values, names)
        greatest = np.fmax.reduce(values)
        if empty := [name for name, value in zip(names, greatest, strict=True) if np.isnan(value)]:
            warn(f"There are no values in {quoted(empty)}, so the gaps there are filled with 0.")
        self._constants = np.nan_to_num(greatest)
        return self

    def transform(self, X: Any) -> Floats:
        """Return a copy of `X` with its gaps filled. The other cells stay as they are."""
        values = self._checked(X)
        filled = np.where(np.isnan(values), self._constants, values)
        incomplete = self._rows(values).isna().any(axis=1).to_numpy()
        if incomplete.any():
            medians = self.model_.impute(self._conditions(values[incomplete]))
            assert isinstance(medians, pd.DataFrame)
            found = medians.reindex(columns=self._names).to_numpy(float)
            replaced = np.isnan(values[incomplete]) & np.isin(self._names, self.model_.variables)
            filled[incomplete] = np.where(replaced, found, filled[incomplete])
        return filled
