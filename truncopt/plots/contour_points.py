"""A table's rows as each pair copula of a vine sees them, for drawing over its contours."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._support.arrays import Floats
from .._support.normal import truncated
from ..margins.pseudo_observations import Sample
from ..simulation.query import Model
from ..structure import Cluster
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions
from ..vine.evaluator import VineEvaluator

MOST_POINTS = 2000  # More points would hide the contours.


def edge_points(
    model: Model, edges: Collection[Cluster], data: Any, reading: ReadOptions
) -> tuple[dict[Cluster, Floats], list[str]]:
    """Return each edge's points in normal scores, in the order of its pair, and notes on them.

    Above the first tree, they are the conditional scores that the lower trees' h-functions give.
    """
    table = read_as_fitted(data, model.variables, [model.settings], reading)
    sample = Sample.of_table(table, model.variables)
    columns = sample.score_columns(model.variables)
    points = {}
    for edge, own, partner in VineEvaluator.of(model.vines[0]).arguments(columns):
        if edge.cluster in edges:
            in_order = edge.own_argument[1] == edge.cluster.pair[0]
            arguments = (own, partner) if in_order else (partner, own)
            points[edge.cluster] = _shown_rows(arguments, sample.weights)
    notes = ["The points are the table's rows, given the same variables as the copula."]
    if sample.weights is not None:
        notes.append("The rows are drawn at random in proportion to their weights.")
    elif len(table.values) > MOST_POINTS:
        notes.append(f"At most {MOST_POINTS} rows are shown, chosen at random.")
    if sample.intervals:
        notes.append("A discrete value is spread at random over its interval.")
    return points, [" ".join(notes)]


def _shown_rows(arguments: tuple[Floats, Floats], weights: Floats | None) -> Floats:
    """Choose among the rows that have both arguments, each as often as it counts."""
    rng = np.random.default_rng(0)
    points = np.column_stack([_as_points(column, rng) for column in arguments])
    complete = np.flatnonzero(~np.isnan(points).any(axis=1))
    count = min(len(complete), MOST_POINTS)
    if weights is None or not count:
        chosen = np.sort(rng.permutation(complete)[:count])
    else:
        chosen = rng.choice(complete, count, p=weights[complete] / weights[complete].sum())
    return np.asarray(points[chosen])


def _as_points(column: Floats, rng: np.random.Generator) -> Floats:
    """Return a continuous column as it is, and a random point in each interval of another."""
    if column.ndim == 1:
        return column
    high, low = column
    with np.errstate(invalid="ignore"):  # Gaps stay gaps.
        inside, _ = truncated(rng.standard_normal(len(high)), low, high)
    return np.where(low < high, inside, high)
