"""The modified BIC for vines (Nagler, Bumann and Czado, 2019), as vinecopulib defines it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .._support.rows import Rows
from ..structure import Cluster, Levels

PRIOR = 0.9  # that an edge of the first tree is dependent; tree k has PRIOR ** k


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
    """`rows` are the effective ones. Without them, the weights are no likelihood."""
    lines: Rows[LevelSummary] = Rows()
    parameters, dependent, unseen = 0.0, [], 0.0
    for size, level in levels.items():
        if level.weight is None or not rows:
            lines.append(LevelSummary(size, level.trees, level.weight))
            continue
        counts = [c.copula.parameter_count if c.copula else 1 for c in level.clusters]
        parameters += sum(counts)
        dependent.append(sum(count > 0 for count in counts))
        unseen += sum((c.gain or 0) * (rows - _rows(c, rows)) for c in level.clusters)
        loglik = (level.weight * rows - unseen) * math.log(2)
        criterion = mbicv(
            loglik=loglik,
            parameters=parameters,
            dependent=dependent,
            rows=rows,
            variables=len(levels.variables),
        )
        lines.append(LevelSummary(size, level.trees, level.weight, loglik, parameters, criterion))
    return lines


def _rows(cluster: Cluster, otherwise: float) -> float:
    return cluster.effective_rows or (otherwise if cluster.rows is None else cluster.rows)


def mbicv(
    *, loglik: float, parameters: float, dependent: Sequence[int], rows: float, variables: int
) -> float:
    """Lower is better. `dependent` counts, tree by tree, the edges that are not independence."""
    counts = [*dependent, *[0] * (variables - 1 - len(dependent))]
    log_prior = sum(
        count * tree * math.log(PRIOR) + (variables - tree - count) * math.log1p(-(PRIOR**tree))
        for tree, count in enumerate(counts, start=1)
    )
    return -2 * loglik + parameters * math.log(rows) - 2 * log_prior
