"""Truncated vines as scikit-learn estimators: of a density, of a regression and for imputation."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ModuleNotFoundError(
        "truncopt.sklearn needs scikit-learn. Install it with: pip install 'truncopt[sklearn]'",
        name="sklearn",
    )

from .density import VineDensity
from .imputer import VineImputer
from .regressor import VineRegressor

__all__ = ["VineDensity", "VineImputer", "VineRegressor"]
