"""The estimator that a fit's settings name."""

from ..settings import Settings
from .base import Estimator, Floats
from .gaussian import Gaussian
from .grid import Grid
from .knn import Knn


def make_estimator(uniforms: Floats, level: int, settings: Settings) -> Estimator:
    if settings.estimator == "grid":
        return Grid(uniforms, level=level, seed=settings.seed or 0)
    if settings.estimator == "knn":
        return Knn(uniforms, seed=settings.seed or 0)
    if settings.estimator == "gaussian":
        return Gaussian(uniforms)
    from .copula import ExactCopulas  # pyvinecopulib takes a second to load

    return ExactCopulas(uniforms, nonparametric=settings.families == "all")
