"""Each row's influence on a vine's stepwise estimates, and on statistics computed from them.

The parameters are estimated from ranks, one tree after another (Hobæk Haff, 2013). So an edge's
arguments depend on every row, through the ranks and through the parameters beneath the edge. Each
edge is differentiated once, and the chain rule then carries any statistic down to the first tree.

An influence here is a row's share of the error of a weighted sum, so the squares of the influences
of independent rows add up to the sum's variance. That is the sandwich estimate.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats
from .._support.linalg import eigen, inverses
from ..bicop.evaluation import BivariateCopula
from ..bicop.vinecopulib import to_bicop
from ..margins.pseudo_observations import Sample
from ..settings import Progress, silent
from ..structure import Levels, Names, PairCopula
from ..vine.evaluator import VineEvaluator
from ..vine.order import Conditional, Edge
from .influence import RankEffect

# The steps of the finite differences, which keep both rounding and curvature below 1%.
SCORE_STEP = 1e-4  # For a continuous column, in normal scores.
INTERVAL_STEP = 5e-3  # For an end of a discrete one, as a share of the interval's width.
PARAMETER_STEP = 2e-3  # As a share of the parameter's size, or of its distance to a bound.
SMALLEST_SIZE = 0.1
# A parameter this near to a bound was stopped by it, and is taken as fixed.
AT_BOUND = 1e-4

# For each of some columns: the derivatives of several statistics, by statistic, end and row.
Gradients = Mapping[Conditional, Floats]


class Influences(NamedTuple):
    """What each row adds to each statistic, by statistic and row, beside its own term."""

    through_ranks: Floats
    through_parameters: Floats


class Estimate(NamedTuple):
    """How an edge's parameters depend on the rows."""

    free: list[int]  # The positions of the parameters that were estimated for this edge alone.
    influences: Floats  # By free parameter and row.
    # If its degrees of freedom are shared: the rows' parts of their score, and their information.
    shared_score: Floats | None = None
    shared_information: float = 0.0


class _Derivatives(NamedTuple):
    """The derivatives of an edge's two h-functions, whose ends are stacked."""

    by_argument: Floats  # By end of an argument, end of a result and row.
    by_parameter: Floats  # By free parameter, end of a result and row.


class StepwiseInfluence:
    """A vine's conditional scores on a sample, with their dependence on each row."""

    def __init__(self, levels: Levels, sample: Sample, progress: Progress = silent) -> None:
        rows = len(sample.uniforms)
        given = sample.weights
        self.weights = np.ones(rows) if given is None else given / given.mean()
        margins = sample.score_columns(levels.variables)
        self.columns: dict[Conditional, Floats] = {
            ((name,), name): column for name, column in margins.items()
        }
        self.edges: dict[Names, Edge] = {}
        self.estimates: dict[Names, Estimate] = {}
        self._derivatives: dict[Names, _Derivatives] = {}
        self._uniforms = dict(zip(levels.variables, sample.uniforms.T, strict=True))
        self._rank_effects = {
            name: RankEffect(column[~np.isnan(column)]) for name, column in self._uniforms.items()
        }
        total = len(levels.clusters())
        for done, (edge, own, partner) in enumerate(VineEvaluator.of(levels).arguments(margins)):
            progress("Differentiating", done, total)
            self.edges[edge.cluster.variables] = edge
            self.columns[edge.own_result] = edge.copula.h_function(own, partner)
            self.columns[edge.partner_result] = edge.swapped_copula.h_function(partner, own)
            if edge.copula.family != "indep":
                self._differentiate(edge, own, partner)

    def influences(self, gradients: Gradients) -> Influences:
        """Carry the derivatives of weighted sums down to the parameters and the ranks."""
        pending = {key: gradient * self.weights for key, gradient in gradients.items()}
        count, _, rows = next(iter(pending.values())).shape
        through_ranks, through_parameters = np.zeros((2, count, rows))
        while pending:
            key = cluster, name = max(pending, key=lambda key: len(key[0]))
            if len(cluster) == 1:
                through_ranks += self._through_ranks(name, pending.pop(key))
                continue
            edge = self.edges[cluster]
            found = [pending.pop(result, None) for result in (edge.own_result, edge.partner_result)]
            arguments = edge.own_argument, edge.partner_argument
            if cluster in self._derivatives:
                sizes = [len(np.atleast_2d(self.columns[argument])) for argument in arguments]
                of_results = np.hstack(
                    [
                        np.zeros((count, size, rows)) if part is None else part
                        for part, size in zip(found, sizes, strict=True)
                    ]
                )
                by_argument, by_parameter = self._derivatives[cluster]
                slopes = np.tensordot(of_results, by_parameter, ([1, 2], [1, 2]))
                through_parameters += slopes @ self.estimates[cluster].influences
                of_arguments = np.einsum("krn,arn->kan", of_results, by_argument)
                found = [of_arguments[:, : sizes[0]], of_arguments[:, sizes[0] :]]
            for argument, part in zip(arguments, found, strict=True):
                if part is not None:
                    pending[argument] = pending.get(argument, 0) + part
        return Influences(through_ranks, through_parameters)

    def _through_ranks(self, name: str, gradient: Floats) -> Floats:
        present = ~np.isnan(self._uniforms[name])
        scores = np.atleast_2d(self.columns[(name,), name])[:, present]
        # The reciprocal of the normal density turns a slope in scores into one in probabilities.
        per_probability = finite(np.exp(scores**2 / 2)) * math.sqrt(2 * math.pi)
        effects = self._rank_effects[name](gradient[..., present] * per_probability)
        shares = self.weights[present] / self.weights[present].sum()
        found = np.zeros((len(gradient), len(present)))
        found[:, present] = shares * (effects - (effects @ shares)[:, None])
        return found

    def _differentiate(self, edge: Edge, own: Floats, partner: Floats) -> None:
        copula = edge.cluster.copula
        assert copula
        steps = parameter_steps(copula)
        results = np.vstack([self.columns[edge.own_result], self.columns[edge.partner_result]])

        def results_of(moved: PairCopula, first: Floats, second: Floats) -> Floats:
            forward, backward = _both_ways(edge, moved)
            return np.vstack(
                [forward.h_function(first, second), backward.h_function(second, first)]
            )

        by_argument = np.concatenate(
            [
                derivatives(lambda moved: results_of(copula, moved, partner), own, results),
                derivatives(lambda moved: results_of(copula, own, moved), partner, results),
            ],
            axis=1,
        ).swapaxes(0, 1)
        estimate = Estimate([], np.zeros((0, len(self.weights))))
        if steps:
            estimate = self._estimate(edge, own, partner, steps)
        by_parameter = np.zeros((len(estimate.free), *results.shape))
        for place, at in enumerate(estimate.free):
            moved_results = results_of(moved_copula(copula, {at: steps[at]}), own, partner)
            by_parameter[place] = _difference(moved_results, results, steps[at])
        self.estimates[edge.cluster.variables] = estimate
        self._derivatives[edge.cluster.variables] = _Derivatives(by_argument, by_parameter)

    def _estimate(
        self, edge: Edge, own: Floats, partner: Floats, steps: Mapping[int, float]
    ) -> Estimate:
        """Linearise the edge's likelihood equations, which set its weighted scores to zero."""
        copula = edge.cluster.copula
        assert copula
        sizes = np.array(list(steps.values()))[:, None]

        def log_density(moves: Mapping[int, float], first: Floats, second: Floats) -> Floats:
            forward, _ = _both_ways(edge, moved_copula(copula, moves))
            return finite(forward.log_density(first, second))

        def rises(first: Floats, second: Floats) -> Floats:
            """How the log-density of each row changes as each parameter takes its step."""
            moved = [log_density({at: step}, first, second) for at, step in steps.items()]
            return np.array(moved) - log_density({}, first, second)

        middle, up = log_density({}, own, partner), rises(own, partner)
        down = np.array([log_density({at: -step}, own, partner) for at, step in steps.items()])
        down -= middle
        scores = (up - down) / (2 * sizes)
        curvature = np.diag((up + down) @ self.weights)
        for (i, first), (j, second) in combinations(enumerate(steps), 2):
            both = log_density({first: steps[first], second: steps[second]}, own, partner) - middle
            curvature[i, j] = curvature[j, i] = (both - up[i] - up[j]) @ self.weights
        information = -curvature / (sizes * sizes.T)
        # pyvinecopulib interpolates Student's distribution function between whole degrees of
        # freedom, so a discrete likelihood has no curvature in them that could be trusted.
        interpolated = copula.family == "student" and max(own.ndim, partner.ndim) > 1
        if interpolated or eigen(information)[0].min() <= 0:
            information = (scores * self.weights) @ scores.T

        of_own = derivatives(lambda moved: rises(moved, partner), own, up)
        of_partner = derivatives(lambda moved: rises(own, moved), partner, up)
        gradients = {
            edge.own_argument: of_own / sizes[:, None],
            edge.partner_argument: of_partner / sizes[:, None],
        }
        terms = scores * self.weights + np.add(*self.influences(gradients))
        if not (shares_degrees(copula) and 1 in steps):
            return Estimate(list(steps), inverses(information) @ terms)
        if 0 not in steps:
            return Estimate([], terms[:0])
        of_correlation = terms[:1] / information[0, 0]
        return Estimate(
            [0],
            of_correlation,
            terms[1] - information[0, 1] * of_correlation[0],
            information[1, 1] - information[0, 1] ** 2 / information[0, 0],
        )


def shares_degrees(copula: PairCopula) -> bool:
    """Whether this is a Student copula whose degrees of freedom were estimated with others'."""
    return copula.family == "student" and copula.parameter_count < 2


def parameter_steps(copula: PairCopula) -> dict[int, float]:
    """A step for finite differences, by the position of each parameter that is not at a bound."""
    if copula.family in ("indep", "tll"):
        return {}
    bicop, values = to_bicop(copula), np.array(copula.parameters)
    room = np.minimum(
        values - bicop.parameters_lower_bounds.ravel(),
        bicop.parameters_upper_bounds.ravel() - values,
    )
    # Only a correlation changes the density ever faster towards its bound.
    is_correlation = (np.arange(len(values)) == 0) & (copula.family in ("gaussian", "student"))
    sizes = np.where(is_correlation, room, np.maximum(np.abs(values), SMALLEST_SIZE))
    steps = np.minimum(PARAMETER_STEP * sizes, room / 2)
    return {at: float(step) for at, step in enumerate(steps) if room[at] > AT_BOUND}


def moved_copula(copula: PairCopula, moves: Mapping[int, float]) -> PairCopula:
    """The copula with these amounts added to the parameters at these positions."""
    if not moves:
        return copula
    moved = (value + moves.get(at, 0) for at, value in enumerate(copula.parameters))
    return replace(copula, parameters=tuple(moved))


def derivatives(function: Callable[[Floats], Floats], column: Floats, at_column: Floats) -> Floats:
    """Differentiate a function of a column, which gives an array by value and row.

    `at_column` is its result for the column itself. The derivatives are by value, end and row, and
    are zero in a gap and at an infinite end.
    """
    found = [_difference(function(moved), at_column, step) for moved, step in _moves(column)]
    return np.stack(found, axis=1)


def finite(values: Floats) -> Floats:
    """Put zeros in place of NaN and the infinities."""
    return np.where(np.isfinite(values), values, 0.0)


def _moves(column: Floats) -> Iterator[tuple[Floats, Floats | float]]:
    """The column with each of its ends moved up in turn, and the step that was taken."""
    if column.ndim == 1:
        yield column + SCORE_STEP, SCORE_STEP
        return
    with np.errstate(invalid="ignore"):
        step = INTERVAL_STEP * np.fmin(column[0] - column[1], 1.0).clip(0)
    for end in (0, 1):
        moved = column.copy()
        moved[end] += step
        yield moved, step


def _difference(after: Floats, before: Floats, step: Floats | float) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return finite((after - before) / step)


def _both_ways(edge: Edge, copula: PairCopula) -> tuple[BivariateCopula, BivariateCopula]:
    """A copula in the edge's place, with its own variable first and then with the partner first."""
    if copula is edge.cluster.copula:
        return edge.copula, edge.swapped_copula
    swapped = edge.own_argument[1] != edge.cluster.pair[0]
    return BivariateCopula(copula, swapped=swapped), BivariateCopula(copula, swapped=not swapped)
