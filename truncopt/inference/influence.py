"""Each row's influence on a vine's pseudo-log-likelihood (Chen and Fan, 2006).

A row acts through its own density, and also by moving the ranks of all other rows. Without the
second part, the variance in the Vuong test would be understated. That part needs the derivative of
the log-density in each variable, which the chain rule gives from the top tree down.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._support.arrays import Floats
from .._support.normal import moved_by_probability, probability_between
from ..margins.pseudo_observations import Sample
from ..structure import Levels
from ..vine.evaluator import Columns, VineEvaluator
from ..vine.order import Conditional, Edge

CELLS_AT_ONCE = 2**23  # This bounds the memory for all the edges' arguments.
# Steps for finite differences, as shares of the distance to the nearest bound. A discrete row's
# probability is itself a difference with few good digits, and so needs the longer step.
CONTINUOUS_STEP = 1e-4
DISCRETE_STEP = 1e-2


def row_influences(levels: Levels, sample: Sample) -> tuple[Floats, Floats]:
    """Each complete row's log-density, and the same with its effect through the ranks added."""
    vine, (rows, size) = VineEvaluator.of(levels), sample.uniforms.shape
    pieces = np.array_split(np.arange(rows), 1 + rows * size * len(levels) // CELLS_AT_ONCE)
    found = [
        _density_and_gradient(
            vine, sample.select(range(size), piece).score_columns(levels.variables)
        )
        for piece in pieces
    ]
    log_densities, *gradient = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    weights = np.ones(rows) if sample.weights is None else sample.weights
    shares = weights / weights.sum()
    rank_effects = (
        RankEffect(sample.uniforms[:, column])(np.atleast_2d(derivatives * shares))
        for column, derivatives in enumerate(gradient)
    )
    return log_densities, log_densities + sum(rank_effects)


def _density_and_gradient(vine: VineEvaluator, columns: Columns) -> list[Floats]:
    """The log-densities, followed by their derivatives in each variable on the copula scale."""
    log_densities: Any = 0.0
    derivatives: dict[Conditional, Any] = defaultdict(float)
    for edge, *arguments in reversed(list(vine.arguments(columns))):
        log_densities = log_densities + edge.copula.log_density(*arguments)
        found = [derivatives.pop(result, 0.0) for result in (edge.own_result, edge.partner_result)]
        if edge.copula.family != "indep":
            found = _chain_rule(edge, arguments, found)
        for argument, part in zip((edge.own_argument, edge.partner_argument), found, strict=True):
            derivatives[argument] = derivatives[argument] + part
    gradient = (np.zeros_like(c) + derivatives[(name,), name] for name, c in columns.items())
    return [log_densities, *gradient]


def _chain_rule(edge: Edge, arguments: list[Floats], of_results: list[Any]) -> list[Floats]:
    """From the derivatives in an edge's two h-functions to those in its two arguments."""
    results_matter = any(map(np.any, of_results))

    def evaluate(own: Floats, partner: Floats) -> tuple[Floats, list[Floats]]:
        log_density = edge.copula.log_density(own, partner)
        if not results_matter:
            return log_density, []
        results = edge.copula.h_function(own, partner), edge.swapped_copula.h_function(partner, own)
        return log_density, list(results)

    log_density, results = evaluate(*arguments)
    share = DISCRETE_STEP if any(column.ndim > 1 for column in arguments) else CONTINUOUS_STEP
    found = []
    for side, column in enumerate(arguments):
        ends = np.atleast_2d(column)
        room = ndtr(-np.abs(ends))
        if column.ndim > 1:
            room = np.minimum(room, np.abs(probability_between(ends[1], ends[0])))
        derivatives = np.zeros_like(ends)
        for end, step in enumerate(share * room):
            moved, moved_arguments = ends.copy(), list(arguments)
            moved[end] = np.where(step > 0, moved_by_probability(ends[end], step), ends[end])
            moved_arguments[side] = moved.reshape(column.shape)
            moved_density, moved_results = evaluate(*moved_arguments)
            change = moved_density - log_density
            for derivative, before, after in zip(of_results, results, moved_results, strict=False):
                change += np.atleast_2d(derivative * probability_between(before, after)).sum(axis=0)
            np.divide(change, step, out=derivatives[end], where=step > 0)
        found.append(derivatives.reshape(column.shape))
    return found


class RankEffect:
    """How each row acts on a sum over all rows, by moving the ranks of one complete column.

    A row raises the empirical distribution function at all values above its own. At its own value
    it raises a discrete variable's upper end, or half of an average rank.
    """

    def __init__(self, column: Floats) -> None:
        self._order = np.argsort(column, kind="stable")
        in_order = column[self._order]
        self._below = np.searchsorted(in_order, column, "left")
        self._at_most = np.searchsorted(in_order, column, "right")

    def __call__(self, derivatives: Floats) -> Floats:
        """The derivatives are on the copula scale, by end and row, or by statistic, end and row."""
        ends = derivatives[..., self._order]
        from_here = np.zeros((*ends.shape[:-1], ends.shape[-1] + 1))
        from_here[..., :-1] = np.cumsum(ends[..., ::-1], axis=-1)[..., ::-1]
        both = from_here[..., 0, self._below] + from_here[..., -1, self._at_most]
        return np.asarray(both if ends.shape[-2] > 1 else both / 2)
