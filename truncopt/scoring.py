"""Weighing a stored structure on a table, and telling which weights can be compared."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from .model import Fit
from .provenance import Dataset
from .settings import Progress, Settings, silent

if TYPE_CHECKING:
    from .tables.table import Table

SEEDED = ("grid", "knn")  # the estimators whose figures depend on the seed


class Yardstick(NamedTuple):
    """All that a weight depends on beside the structure. Weights compare where it is equal.

    The fingerprint covers observation weights and gaps.
    """

    data: str
    estimator: str | None
    families: str | None
    seed: int | None
    top_level: int | None
    discrete: frozenset[str]


def yardstick(dataset: Dataset, how: Any, level: int) -> Yardstick:
    """`how` is a fit's settings, or a score."""
    seed = how.seed if how.estimator in SEEDED else None
    top = level if how.estimator == "grid" else None
    return Yardstick(
        dataset.fingerprint, how.estimator, how.families, seed, top, frozenset(how.discrete)
    )


def reweigh(fit: Fit, table: "Table", settings: Settings, progress: Progress) -> Fit:
    from .selection import weigh_levels

    return weigh_levels(fit.levels, table, settings, progress=progress)


def held_out_loglik(fit: Fit, table: "Table") -> float | None:
    """The log-likelihood of new rows under the fit's own pair copulas, in nats.

    None without pair copulas, and on the fit's own rows.
    """
    from .questions.likelihood import table_loglik

    if not fit.levels.has_copulas or was_fitted_on(fit, table):
        return None
    return table_loglik(fit.levels, fit.level, table)


def was_fitted_on(fit: Fit, table: "Table") -> bool:
    """Sorting or rescaling a table changes its fingerprint, but not the weight of a structure."""
    from .questions.likelihood import table_loglik

    if fit.dataset == table.dataset:
        return True
    if len(table.values) != fit.rows or fit.weight is None:
        return False
    as_fitted = replace(table, discrete=fit.settings.discrete)
    if fit.estimator == "gaussian":  # its weight is a closed form, not quite this likelihood
        again = reweigh(fit, as_fitted, fit.settings, silent).summary()[-1].loglik
    else:
        again = table_loglik(fit.levels, fit.level, as_fitted)
    return math.isclose(again or 0, fit.summary()[-1].loglik or 0, rel_tol=1e-6)
