"""A vine's density as a product of factors, one for each edge, to be varied in a few variables.

A factor depends only on the variables of its cluster. So when some cells of a row take trial
values, only the factors that hold them are evaluated again. The other arguments stay as the
evaluator gave them.
"""

import math
from collections.abc import Container, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Flags, Floats
from ..bicop.evaluation import BivariateCopula
from ..bicop.tabulated_student import TabulatedStudent
from ..structure import Levels, PairCopula
from .evaluator import Columns, VineEvaluator
from .order import Conditional, Edge, Step, sampling_order

Positions = NDArray[np.intp]
Arguments = Sequence[tuple[Floats, Floats]]  # The two columns of each factor.
# The Gaussian approximation stays this far from a singular one.
HIGHEST_CORRELATION = 0.9999


class Factor(NamedTuple):
    """An edge that is no independence copula, and the positions of the variables that move it.

    An independence copula passes its arguments on unchanged, so `own` and `partner` name the
    conditionals that first had the values of this edge's arguments.
    """

    edge: Edge
    own: Conditional
    partner: Conditional
    scope: list[int]


class Trial(NamedTuple):
    """Trial scores for the `chosen` rows. Their last two axes are those rows and the trials."""

    chosen: Flags
    scores: Floats


class Factorisation:
    """The factors of one vine. Positions refer to `variables`."""

    def __init__(self, levels: Levels, variables: Sequence[str]) -> None:
        self.levels, self.variables = levels, variables
        self._steps = sampling_order(levels, {})
        self.evaluator = VineEvaluator(self._steps)
        self.factors = _factors(self._steps, variables)
        self._last_use = {
            argument: at
            for at, factor in enumerate(self.factors)
            for argument in (factor.own, factor.partner)
        }

    @cached_property
    def neighbours(self) -> tuple[Positions, ...]:
        """The pairs of variables that share a factor, as two arrays of positions."""
        shared = np.zeros((len(self.variables),) * 2, bool)
        for factor in self.factors:
            shared[np.ix_(factor.scope, factor.scope)] = True
        return np.nonzero(np.triu(shared, 1))

    @cached_property
    def precision(self) -> Floats:
        """The inverse correlation matrix of the Gaussian vine with the same Kendall's taus."""
        steps = [Step(name, list(map(_as_gaussian, edges))) for name, edges in self._steps]
        identity = dict(zip(self.variables, np.eye(len(self.variables)), strict=True))
        # A Gaussian vine's Rosenblatt transform is linear, and whitens the scores.
        whitening = np.array(list(VineEvaluator(steps).rosenblatt(identity).values()))
        return np.asarray(whitening.T @ whitening)

    def arguments(self, columns: Columns) -> Arguments:
        """The arguments of each factor in rows without gaps."""
        found = self.evaluator.arguments(columns)
        return [(own, partner) for edge, own, partner in found if edge.copula.family != "indep"]

    def log_product_without(self, arguments: Arguments, rows: Positions, cells: Flags) -> Floats:
        """For each of the `rows`, the log-product of the factors that hold none of its `cells`."""
        total = np.zeros(len(rows))
        for factor, (own, partner) in zip(self.factors, arguments, strict=True):
            if (clear := ~cells[:, factor.scope].any(axis=1)).any():
                at = rows[clear]
                total[clear] += factor.edge.copula.log_density(own[..., at], partner[..., at])
        return total

    def log_product_at(
        self, arguments: Arguments, rows: Positions, trials: Mapping[str, Trial]
    ) -> Floats:
        """For each of the `rows` and each trial, the log-product of the factors that it moves."""
        count = next(iter(trials.values())).scores.shape[-1]
        moved: dict[Conditional, Trial] = {((name,), name): trials[name] for name in trials}
        total = np.zeros((len(rows), count))
        for at, (factor, fixed) in enumerate(zip(self.factors, arguments, strict=True)):
            edge, keys = factor.edge, (factor.own, factor.partner)
            if not (flags := [moved[key].chosen for key in keys if key in moved]):
                continue
            chosen = np.logical_or.reduce(flags)
            own, partner = (
                _column(column[..., rows[chosen]], moved.get(key), chosen, count)
                for key, column in zip(keys, fixed, strict=True)
            )
            log_density, results = _evaluated(edge, own, partner, self._last_use)
            total[chosen] += log_density.reshape(-1, count)
            for result, scores in results.items():
                moved[result] = Trial(chosen, scores.reshape(*scores.shape[:-1], -1, count))
            for key in keys:
                if self._last_use[key] == at:
                    moved.pop(key, None)
        return total


def _factors(steps: Sequence[Step], variables: Sequence[str]) -> list[Factor]:
    scopes: dict[Conditional, set[int]] = {((n,), n): {at} for at, n in enumerate(variables)}
    source = {key: key for key in scopes}
    factors = []
    for step in steps:
        for edge in step.edges:
            own, partner = source[edge.own_argument], source[edge.partner_argument]
            if edge.copula.family == "indep":
                source |= {edge.own_result: own, edge.partner_result: partner}
                continue
            scope = scopes[own] | scopes[partner]
            factors.append(Factor(edge, own, partner, sorted(scope)))
            for result in (edge.own_result, edge.partner_result):
                source[result], scopes[result] = result, scope
    return factors


def _evaluated(
    edge: Edge, own: Floats, partner: Floats, wanted: Container[Conditional]
) -> tuple[Floats, dict[Conditional, Floats]]:
    """An edge's log-density, and those of its two h-functions that are `wanted`."""
    assert edge.cluster.copula
    if edge.copula.family == "student" and own.ndim == partner.ndim == 1:
        student = TabulatedStudent(*edge.cluster.copula.parameters)
        log_density, *scores = student.evaluate(own, partner)
        results = zip((edge.own_result, edge.partner_result), scores, strict=True)
        return log_density, {result: found for result, found in results if result in wanted}
    return edge.copula.log_density(own, partner), {
        result: copula.h_function(first, second)
        for result, copula, first, second in (
            (edge.own_result, edge.copula, own, partner),
            (edge.partner_result, edge.swapped_copula, partner, own),
        )
        if result in wanted
    }


def _column(fixed: Floats, trial: Trial | None, chosen: Flags, count: int) -> Floats:
    """One argument for all trials of the chosen rows, from the trial where there is one."""
    if trial is not None and trial.scores.shape[-2] == fixed.shape[-1]:
        scores = trial.scores
    else:
        scores = np.repeat(fixed[..., None], count, axis=-1)
        if trial is not None:
            scores[..., trial.chosen[chosen], :] = trial.scores
    return scores.reshape(*fixed.shape[:-1], -1)


def _as_gaussian(edge: Edge) -> Edge:
    assert edge.cluster.copula
    if edge.copula.family in ("gaussian", "indep"):
        return edge
    correlation = math.sin(math.pi / 2 * edge.cluster.copula.tau)
    correlation = max(-HIGHEST_CORRELATION, min(correlation, HIGHEST_CORRELATION))
    copula = BivariateCopula(PairCopula("gaussian", 0, (correlation,), 1))
    return edge._replace(copula=copula, swapped_copula=copula)
