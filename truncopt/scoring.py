"""Weighing a stored structure on a table, and telling which weights can be compared."""

import math
from typing import TYPE_CHECKING, NamedTuple

from .model import Fit
from .settings import Progress, Settings

if TYPE_CHECKING:
    from .tables.table import Table

SEEDED = ("grid", "knn")  # the estimators whose figures depend on the seed


class Yardstick(NamedTuple):
    """All that a weight depends on beside the structure. Weights compare where it is equal."""

    data: str
    estimator: str | None
    families: str | None
    seed: int | None
    top_level: int | None


def yardstick(
    fingerprint: str, estimator: str | None, families: str | None, seed: int | None, level: int
) -> Yardstick:
    seed = seed if estimator in SEEDED else None
    return Yardstick(fingerprint, estimator, families, seed, level if estimator == "grid" else None)


def reweigh(fit: Fit, table: "Table", settings: Settings, progress: Progress) -> Fit:
    from .selection import weigh_levels

    return weigh_levels(fit.levels, table, settings, progress=progress)


def held_out_loglik(fit: Fit, table: "Table") -> float | None:
    """The log-likelihood of new rows under the fit's own pair copulas, in nats.

    None without pair copulas, and on the fit's own rows.
    """
    if fit.estimator != "copula" or fit.dataset in (None, table.dataset):
        return None
    from .estimators.base import pseudo_observations

    values = table.values[:, [table.variables.index(name) for name in fit.variables]]
    loglik = float(fit.to_vinecopulib().loglik(pseudo_observations(values)))
    # Sorting or rescaling a table changes its fingerprint, but not its likelihood.
    own = fit.summary()[-1].loglik
    if len(values) == fit.rows and own is not None and math.isclose(loglik, own, rel_tol=1e-6):
        return None
    return loglik
