"""The modified BIC for vines (Nagler, Bumann and Czado, 2019), as vinecopulib defines it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .._support.rows import Rows
from ..structure import Cluster, Levels

# The prior probability that an edge of the first tree is not independence. In tree k it is
# PRIOR ** k. This is vinecopulib's default for psi0.
PRIOR = 0.9


@dataclass(frozen=True)
class LevelSummary:
    """The model cut at one level. Only `copula` and `gaussian` have a likelihood (in nats)."""

    level: int
    trees: int
    weight: float | None
    loglik: float | None = None
    parameters: float | None = None
    mbicv: float | None = None


def summarise(levels: Levels, rows: float | None) -> Rows[LevelSummary]:
    """Summarise the vine truncated at each of its levels.

    `rows` is the effective sample size. It is None for an estimator whose weight, in the paper's
    sense, is not a log-likelihood per row.
    """
    summaries: Rows[LevelSummary] = Rows()
    parameters = 0.0
    dependent = []
    # A cluster's gain is per complete row, so the rows with gaps in it must be taken out again.
    bits_in_gaps = 0.0
    for size, level in levels.items():
        if level.weight is None or not rows:
            summaries.append(LevelSummary(size, level.trees, level.weight))
            continue
        counts = [c.copula.parameter_count if c.copula else 1 for c in level.clusters]
        parameters += sum(counts)
        dependent.append(sum(count > 0 for count in counts))
        bits_in_gaps += sum((c.gain or 0) * (rows - _rows(c, rows)) for c in level.clusters)
        loglik = (level.weight * rows - bits_in_gaps) * math.log(2)
        criterion = mbicv(
            loglik=loglik,
            parameters=parameters,
            dependent=dependent,
            rows=rows,
            variables=len(levels.variables),
        )
        summaries.append(
            LevelSummary(size, level.trees, level.weight, loglik, parameters, criterion)
        )
    return summaries


def _rows(cluster: Cluster, otherwise: float) -> float:
    """Return the effective sample size on which a cluster was estimated."""
    if cluster.effective_rows:
        return cluster.effective_rows
    return otherwise if cluster.rows is None else cluster.rows


def mbicv(
    *, loglik: float, parameters: float, dependent: Sequence[int], rows: float, variables: int
) -> float:
    """Return the criterion, of which lower is better.

    `dependent` counts the edges that are not independence in each tree, up to the truncation.
    """
    truncated_trees = variables - 1 - len(dependent)
    counts = list(dependent) + [0] * truncated_trees
    log_prior = sum(
        count * tree * math.log(PRIOR) + (variables - tree - count) * math.log1p(-(PRIOR**tree))
        for tree, count in enumerate(counts, start=1)
    )
    return -2 * loglik + parameters * math.log(rows) - 2 * log_prior
