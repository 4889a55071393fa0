"""A vine copula on arrays: its density, the Rosenblatt (1952) transform, and the inverse of that.

This is the one place where a fitted vine meets data. It knows nothing of files, ranks or units.
Each variable is a column of normal scores, as `bicop.evaluation` describes them.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._support.arrays import Flags, Floats
from .._support.normal import log_probability_between, truncated
from ..structure import Levels
from .order import Edge, Step, sampling_order
from .recursion import Recursion

Columns = Mapping[str, Floats]
# Takes a discrete variable's latent scores to the intervals of the values in which they lie.
Discretiser = Callable[[Floats], Floats]


class Interval(NamedTuple):
    """A condition: the scores between which a variable lies, in all rows or in each.

    Equal ends give the variable's exact score, and infinite ends leave it free.
    """

    low: float | Floats
    high: float | Floats


class WeightedRows(NamedTuple):
    """Rows that meet their conditions.

    A row's importance weight is the conditions' probability, or their density on the copula scale,
    each given the variables before it. `clipped` marks the rows that a pair copula did not resolve.
    """

    scores: dict[str, Floats]
    log_weights: Floats
    clipped: Flags


class VineEvaluator:
    """A vine copula in one sampling order.

    >>> from truncopt import Cluster, PairCopula
    >>> edge = Cluster(("a", "b"), ("a", "b"), copula=PairCopula("gaussian", 0, (0.6,), 1))
    >>> vine = VineEvaluator.of(Levels("ab", [edge]), priority={"a": 1})
    >>> vine.rosenblatt({"a": np.array([-1.0]), "b": np.array([1.0])})
    {'a': array([-1.]), 'b': array([2.])}
    """

    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps
        self.order = tuple(step.variable for step in steps)

    @classmethod
    def of(cls, levels: Levels, priority: Mapping[str, float] | None = None) -> "VineEvaluator":
        """Variables of higher `priority` come as early in the order as the vine allows."""
        return cls(sampling_order(levels, priority or {}))

    def up_to(self, variables: Collection[str]) -> "VineEvaluator":
        """The marginal vine of the shortest start of the order that holds these variables."""
        end = max((at + 1 for at, name in enumerate(self.order) if name in variables), default=0)
        return VineEvaluator(self._steps[:end])

    def arguments(self, columns: Columns) -> Iterator[tuple[Edge, Floats, Floats]]:
        """Each edge with the two arguments of its copula. It comes after the edges beneath it."""
        recursion = Recursion(self._steps)
        for step in self._steps:
            conditionals = recursion.forward(step, columns[step.variable], to_top=False)
            for edge, own in zip(step.edges, conditionals, strict=False):
                yield edge, own, recursion.partner(edge)
            recursion.advance(step, conditionals)

    def edge_log_densities(self, columns: Columns) -> Iterator[Floats]:
        """Each edge's term of the log-density, with NaN in the rows where its cluster has a gap."""
        for edge, own, partner in self.arguments(columns):
            yield edge.copula.log_density(own, partner)

    def logpdf(self, columns: Columns) -> Floats:
        """The copula's log-density in each row, which is NaN if the row has a gap.

        For discrete variables it is the row's probability over the product of its margins' own.
        """
        rows = columns[self.order[0]].shape[-1]
        return sum(self.edge_log_densities(columns), np.zeros(rows))

    def rosenblatt(self, columns: Columns, noise: Columns | None = None) -> dict[str, Floats]:
        """Each variable's scores given all that come before it in the order.

        Under the model these are independent and standard normal. A discrete variable gives an
        interval, or a point inside it if it has standard normal `noise` (Brockwell, 2007).
        """
        recursion, found = Recursion(self._steps), {}
        for step in self._steps:
            conditionals = recursion.forward(step, columns[step.variable])
            recursion.advance(step, conditionals)
            top = conditionals[-1]
            if top.ndim > 1 and noise and step.variable in noise:
                inside, _ = truncated(noise[step.variable], top[1], top[0])
                top = np.where(top[1] < top[0], inside, top[0])
            found[step.variable] = top
        return found

    def inverse_rosenblatt(
        self,
        noise: Columns,
        conditions: Mapping[str, Interval] | None = None,
        discretisers: Mapping[str, Discretiser] | None = None,
        *,
        rows: int | None = None,
        weighted: bool = True,
    ) -> WeightedRows:
        """Turn independent standard normal `noise` into rows of the vine that meet the conditions.

        A variable with a condition is drawn from within it, and its row is weighted for that. One
        without noise is not drawn at all: its condition must be an exact score or, if it is
        discrete, the interval of one value. `rows` is needed only if there is no noise.

        A caller that has no use for the weights saves their cost by turning off `weighted`. They
        are then all 1.
        """
        rows = len(next(iter(noise.values()))) if rows is None else rows
        recursion = Recursion(self._steps)
        found = WeightedRows({}, np.zeros(rows), np.zeros(rows, bool))
        for step in self._steps:
            name, condition = step.variable, (conditions or {}).get(step.variable)
            if condition is None:
                conditionals, exact = recursion.backward(step, noise[name]), np.zeros(rows, bool)
            else:
                low, high = (np.broadcast_to(np.asarray(end, float), rows) for end in condition)
                conditionals, log_probabilities = _conditioned(
                    recursion, step, noise.get(name), low, high
                )
                exact = low == high
                if weighted:
                    log_densities = recursion.log_density(step, conditionals) if exact.any() else 0
                    found.log_weights[:] += np.where(exact, log_densities, log_probabilities)
            scores = found.scores[name] = conditionals[0]
            if discretisers and name in discretisers and not exact.all():
                # Later variables depend on the value alone, and not on where its latent score lies.
                intervals = np.where(exact, scores, discretisers[name](scores))
                conditionals = recursion.forward(step, intervals)
            found.clipped[:] |= recursion.clipped(step, conditionals)
            recursion.advance(step, conditionals)
        return found


def _conditioned(
    recursion: Recursion, step: Step, noise: Floats | None, low: Floats, high: Floats
) -> tuple[list[Floats], Floats]:
    """A variable's conditionals under its condition, and the log-probability of each interval.

    The latter means nothing in a row whose condition is an exact score.
    """
    exact = low == high
    if exact.all():
        return recursion.forward(step, np.array(low)), np.zeros(len(low))
    ends = [end if np.isinf(end).all() else recursion.forward(step, end)[-1] for end in (low, high)]
    if noise is None:
        scores = ndtri((ndtr(low) + ndtr(high)) / 2)
        log_probabilities = log_probability_between(*ends)
    else:
        top, log_probabilities = truncated(noise, *ends)
        conditionals = recursion.backward(step, np.where(exact, 0.0, top))
        scores = conditionals[0] = conditionals[0].clip(np.nextafter(low, np.inf), high)
    if noise is None or exact.any():
        conditionals = recursion.forward(step, np.where(exact, low, scores))
    return conditionals, log_probabilities
