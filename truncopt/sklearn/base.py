"""The parameters that the estimators share, and the way from their arrays to a model and back."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from .._support.arrays import Floats
from ..errors import TruncOptError, unworded
from ..tables.sheet import clean_name
from .training import fit_model, nearest_possible

# Arrays may have gaps, but no infinite values.
WITH_GAPS = {"dtype": np.float64, "ensure_all_finite": "allow-nan"}
PASSED_ON = ("level", "families", "estimator", "method", "effort", "margins", "discrete")

SHARED_DOCUMENTATION = """
    Parameters
    ----------
    level : int, optional
        The truncation level, which is the number of trees plus one. A level above the number of
        variables gives the full vine. Default: chosen from the data.
    families : str or list of str, default "all"
        The candidate families of pair copulas, as in `truncopt.fit`.
    estimator : {"copula", "gaussian", "student"}, default "copula"
        How the search estimates information, as in `truncopt.fit`.
    method : {"anneal", "greedy", "dissmann"}, default "anneal"
        The search for the structure.
    effort : float, default 1.0
        Multiply the length of the annealing by this factor.
    margins : str or dict, default "auto"
        The kind of every margin, or kinds and distributions by column, as in `truncopt.fit`.
        The columns of an array are called x0, x1 and so on.
    discrete : list of str, optional
        Model these columns as discrete, besides those that are heavily tied.
    n_estimators : int, default 1
        With more than one, fit so many vines to subsamples of the rows, and take their mixture.
    fraction : float, default 0.8
        The share of the rows in each subsample.
    n_jobs : int, optional
        The number of cores for each fit, where -1 means all. Default: one.
    random_state : int, RandomState or None, default 0
        The seed of the search and of the subsamples.

    Attributes
    ----------
    model_ : Fit or Ensemble
        The fitted vine with its margins, or the mixture of such vines.
    n_features_in_ : int
        The number of columns in the fit.
    feature_names_in_ : array of str
        Their names, if the fit was given a DataFrame.
"""


class UnusableInput(TruncOptError, ValueError):
    """Data or parameters that cannot be fitted. For these, scikit-learn expects a `ValueError`."""


def with_shared_documentation(cls: Any) -> Any:
    """Put the shared parameters and attributes before the examples in a class's docstring."""
    heading = "\n    Examples\n"
    cls.__doc__ = (cls.__doc__ or "").replace(heading, SHARED_DOCUMENTATION + heading)
    return cls


class VineEstimator(BaseEstimator):
    """A joint distribution of the columns. Those that do not vary are no part of it."""

    def __init__(
        self,
        level: int | None = None,
        *,
        families: str | Sequence[str] = "all",
        estimator: str = "copula",
        method: str = "anneal",
        effort: float = 1.0,
        margins: str | Mapping[str, Any] = "auto",
        discrete: Sequence[str] | None = None,
        n_estimators: int = 1,
        fraction: float = 0.8,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.level = level
        self.families = families
        self.estimator = estimator
        self.method = method
        self.effort = effort
        self.margins = margins
        self.discrete = discrete
        self.n_estimators = n_estimators
        self.fraction = fraction
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def _fit_columns(self, values: Floats, names: Sequence[str]) -> None:
        from joblib import effective_n_jobs

        options = {name: getattr(self, name) for name in PASSED_ON}
        options |= {"seed": seed_of(self.random_state), "jobs": effective_n_jobs(self.n_jobs)}
        try:
            self.model_ = fit_model(values, names, options, self.n_estimators, self.fraction)
        except TruncOptError as error:
            raise UnusableInput(unworded(error)) from None
        self._names = list(names)

    def _feature_names(self) -> list[str]:
        """The names of the columns, or x0, x1 and so on if they have no distinct ones."""
        names = [clean_name(name) for name in getattr(self, "feature_names_in_", ())]
        if all(names) and len(set(names)) == self.n_features_in_:
            return names
        return [f"x{position}" for position in range(self.n_features_in_)]

    def _checked(self, X: Any) -> Floats:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, reset=False, **WITH_GAPS))

    def _rows(self, values: Floats) -> pd.DataFrame:
        """The columns of a checked array that are variables of the model."""
        rows = pd.DataFrame(values, columns=self._names[: self.n_features_in_])
        return rows[[name for name in rows if name in self.model_.variables]]

    def _conditions(self, values: Floats) -> pd.DataFrame:
        """The same, but so that every row gets an answer, as the steps of a pipeline need."""
        return nearest_possible(self.model_, self._rows(values))


def seed_of(random_state: Any) -> int:
    """A whole number is the seed itself, so that an estimator agrees with `truncopt.fit`."""
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**31 - 1))
