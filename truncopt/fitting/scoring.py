"""Compute a stored structure's weight on a table, and tell which weights are comparable.

Weight here is the paper's: the information content of the clusters less that of the separators.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ..bicop.families import Penalty
from ..errors import warn
from ..model import Fit
from ..provenance import Dataset
from ..settings import Progress, Settings, reading_settings, silent

if TYPE_CHECKING:
    from ..tables.table import Table

SEEDED = ("grid", "knn")  # The estimators whose figures depend on the seed.


class ComparabilityKey(NamedTuple):
    """All that a weight depends on apart from the structure. Weights with equal keys compare.

    `data` is the table's fingerprint, which covers its observation weights and gaps.
    """

    data: str
    estimator: str | None
    families: str | None
    seed: int | None
    top_level: int | None
    discrete: frozenset[str]


def comparability_key(dataset: Dataset, settings: Any, level: int) -> ComparabilityKey:
    """The key of a weight. `settings` are those of a fit, or a stored score."""
    seed = settings.seed if settings.estimator in SEEDED else None
    top = level if settings.estimator == "grid" else None
    return ComparabilityKey(
        dataset.fingerprint,
        settings.estimator,
        settings.families,
        seed,
        top,
        frozenset(settings.discrete),
    )


def logliks_of_weights(
    weights: Sequence[float], dataset: Dataset, settings: Any
) -> tuple[float | None, ...]:
    """The log-likelihoods in nats that weights stand for. `settings` are those of a stored score.

    Under `copula` and `gaussian`, a weight is the log-likelihood per row, in bits. With gaps each
    cluster has rows of its own, and the weight alone does not give the log-likelihood.
    """
    if settings.estimator in ("grid", "knn") or settings.missing == "pairwise":
        return (None,) * len(weights)
    rows = dataset.effective_rows or dataset.rows
    return tuple(weight * rows * math.log(2) for weight in weights)


def selection_penalty(fit: Fit) -> Penalty | None:
    """The penalty under which a fit's pair copulas were selected, if it was recorded.

    It lacks the priors of the families, which a fit does not keep.
    """
    if (per_parameter := fit.origin.charge) is None:
        return None
    if fit.settings.criterion == "bic":
        return Penalty(per_parameter, per_parameter)
    return Penalty(per_parameter)


def total_penalty(fit: Fit, penalty: Penalty) -> float:
    """The sum of the penalties of a fit's pair copulas, in nats."""
    copulas = (cluster.copula for cluster in fit.levels.clusters())
    return sum(penalty.of(copula.family, copula.parameter_count) for copula in copulas if copula)


def read_for_score(
    data: Any, fits: Sequence[Fit], asked: Settings, options: Mapping[str, Any]
) -> tuple["Table", Settings]:
    """One table for runs on the same variables, and the settings under which it is weighed.

    The table is read as the runs read their own, as far as the `asked` estimator allows.
    """
    from ..tables.as_fitted import read_for_likelihood

    runs = [reading_settings(fit.settings, fit.origin) for fit in fits]
    options = dict(options)
    if not all(run.missing for run in runs if run.estimator):  # Complete rows suit every run.
        runs = [replace(run, missing=None) for run in runs]
    if asked.estimator == "grid":  # It takes complete rows at their average ranks.
        runs = [replace(run, missing=None, discrete=()) for run in runs]
    elif all(run.estimator in (None, "grid") for run in runs):  # These made no choice about ties.
        options["ties"] = options.get("ties") or "auto"
    table = read_for_likelihood(data, fits[0].variables, runs, options)
    weighted_by = next((name for name, role in table.columns_left_out if role == "weights"), None)
    if weighted_by and asked.estimator in ("knn", "grid"):
        warn(
            f"The {asked.estimator} estimator takes no observation weights, so all rows whose "
            f"{weighted_by!r} is above 0 weigh the same. `--estimator copula` uses the weights."
        )
        table, weighted_by = replace(table, weights=None), None
    pairwise = options.get("missing") is None and any(run.missing for run in runs)
    missing = "pairwise" if pairwise else asked.missing
    return table, replace(asked, weights=asked.weights or weighted_by, missing=missing)


def reweigh(fit: Fit, table: "Table", settings: Settings, progress: Progress) -> Fit:
    """Fit the same structure to another table, or with another estimator."""
    from .selection import weigh_levels

    return weigh_levels(fit.levels, table, settings, progress=progress)


def held_out_loglik(fit: Fit, table: "Table") -> float | None:
    """The log-likelihood of new rows under the fit's own pair copulas, in nats.

    None without pair copulas, and on the fit's own rows.
    """
    from ..inference.likelihood import table_loglik

    if not fit.levels.has_copulas or was_fitted_on(fit, table):
        return None
    return table_loglik(fit.levels, fit.level, table)


def was_fitted_on(fit: Fit, table: "Table") -> bool:
    """Whether the table holds the rows on which the fit was made.

    Sorting or rescaling a table changes its fingerprint. So a table of the same length also counts
    if it gives the same log-likelihood.
    """
    from ..inference.likelihood import table_loglik

    if fit.dataset == table.dataset:
        return True
    if len(table.values) != fit.rows or fit.weight is None:
        return False
    as_fitted = replace(table, discrete=fit.settings.discrete)
    if fit.estimator == "gaussian":  # Its weight is a closed form, and not this likelihood.
        loglik = reweigh(fit, as_fitted, fit.settings, silent).summary()[-1].loglik
    else:
        loglik = table_loglik(fit.levels, fit.level, as_fitted)
    return math.isclose(loglik or 0, fit.summary()[-1].loglik or 0, rel_tol=1e-6)
