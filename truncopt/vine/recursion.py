"""The h-function recursion of a vine (Joe, 1996), one variable after another in a sampling order.

The density, the Rosenblatt transform and its inverse are all made of these steps.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Flags, Floats
from ..bicop.evaluation import is_clipped
from .order import Conditional, Edge, Step


class Recursion:
    """Holds the conditional scores of the variables so far, for as long as later ones need them.

    A variable's `conditionals` are a list of columns: its own scores, its scores given its partner
    in the first tree, given those in the first two trees, and so on.
    """

    def __init__(self, steps: Sequence[Step]) -> None:
        self._columns: dict[Conditional, Floats] = {}
        self._uses_left = Counter(edge.partner_argument for step in steps for edge in step.edges)

    def partner(self, edge: Edge) -> Floats:
        """The edge's second argument, which an earlier step has made."""
        return self._columns[edge.partner_argument]

    def forward(self, step: Step, column: Floats, *, to_top: bool = True) -> list[Floats]:
        """The conditionals of a variable with known scores.

        The last, given all earlier variables, is no argument of any of its edges. Unless `to_top`
        is set, it is left out where no later variable needs it.
        """
        conditionals = [column]
        for edge in step.edges:
            if to_top or edge is not step.edges[-1] or self._uses_left[edge.own_result]:
                conditionals.append(edge.copula.h_function(conditionals[-1], self.partner(edge)))
        return conditionals

    def backward(self, step: Step, top: Floats) -> list[Floats]:
        """The conditionals of a variable whose scores given all earlier variables are `top`."""
        conditionals = [top]
        for edge in reversed(step.edges):
            conditionals.append(
                edge.copula.inverse_h_function(conditionals[-1], self.partner(edge))
            )
        return conditionals[::-1]

    def log_density(self, step: Step, conditionals: Sequence[Floats]) -> Floats:
        """The variable's log-density on the copula scale, given all earlier variables."""
        total = np.zeros(conditionals[0].shape[-1])
        for edge, own in zip(step.edges, conditionals, strict=False):
            total += edge.copula.log_density(own, self.partner(edge))
        return total

    def clipped(self, step: Step, conditionals: Sequence[Floats]) -> Flags:
        """The rows in which one of the step's pair copulas was asked beyond what it resolves."""
        found = np.zeros(conditionals[0].shape[-1], bool)
        for edge, own, result in zip(step.edges, conditionals, conditionals[1:], strict=False):
            if not edge.copula.has_closed_form(partner := self.partner(edge)):
                found |= is_clipped(own) | is_clipped(partner) | is_clipped(result)
        return found

    def advance(self, step: Step, conditionals: Sequence[Floats]) -> None:
        """Finish a step: keep what later steps need of it, and forget what they do not."""
        made: dict[Conditional, Floats] = {((step.variable,), step.variable): conditionals[0]}
        for tree, edge in enumerate(step.edges):
            if self._uses_left[edge.own_result]:
                made[edge.own_result] = conditionals[tree + 1]
            if self._uses_left[edge.partner_result]:
                made[edge.partner_result] = edge.swapped_copula.h_function(
                    self.partner(edge), conditionals[tree]
                )
            self._uses_left[edge.partner_argument] -= 1
            if not self._uses_left[edge.partner_argument]:
                del self._columns[edge.partner_argument]
        self._columns |= {key: column for key, column in made.items() if self._uses_left[key]}
