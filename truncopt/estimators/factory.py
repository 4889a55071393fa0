"""Make the estimator that a fit's settings name."""

from ..bicop.families import Families, Penalty
from ..margins.pseudo_observations import Sample
from ..settings import Settings
from .base import Estimator
from .gaussian import Gaussian
from .grid import Grid
from .knn import Knn


def make_estimator(sample: Sample, level: int, settings: Settings, penalty: Penalty) -> Estimator:
    if settings.estimator == "grid":
        return Grid(sample, level=level, seed=settings.seed or 0)
    if settings.estimator == "knn":
        return Knn(sample, seed=settings.seed or 0)
    if settings.estimator == "gaussian":
        return Gaussian(sample)
    from .copula import ExactCopulas  # pyvinecopulib takes a second to load.

    return ExactCopulas(sample, Families.named(settings.families or "all"), penalty)
