"""A vine's density as a product of one factor for each dependent edge, and its Markov graph.

An independence copula contributes no factor, and passes both of its arguments on unchanged. Each
remaining factor therefore depends on fewer variables than its cluster holds. Joining the variables
of every factor gives a graph in which separation implies conditional independence (Lauritzen,
1996, proposition 3.8).

That graph misses independences that appear only when other variables are integrated out, as the
one between a and b in a → c ← b. One rule finds those. Suppose that a variable's value x enters a
single pair copula c(x, y), and that h(y | x) is not used above it. Then substitute the residual
r = h(x | y) for x. Since dr = c(x, y) dx, the factor disappears, and the edges above depend on r
alone where they depended on x and y. This is applied, as often as it can be, to each variable that
a statement does not mention. A residual that nothing uses has been integrated out.

A discrete variable has no such residual, so its factors go only if all of them can: together they
are its conditional probabilities, which add up to one.

Variables are numbered here, and a set of them is a bit mask.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class VineEdge(NamedTuple):
    """An edge by the numbers of its pair, with the level of its cluster."""

    first: int
    second: int
    level: int
    independent: bool


class MarkovGraph(NamedTuple):
    """Each variable's neighbours, and the variables that now stand for their residuals."""

    neighbours: list[int]
    substituted: int


class Factorisation:
    """The dependent edges of a vine, and the way in which their arguments feed each other.

    A value is a variable or the result of an h-function. The variables are the first values. Each
    factor then adds its two results as values 2k and 2k + 1, so `value ^ 1` is the other one.
    """

    def __init__(self, size: int, edges: Iterable[VineEdge], discrete: int = 0) -> None:
        """The edges come with the lower levels first."""
        self._size, self._discrete = size, discrete
        self._first_result = size + size % 2
        # By value: the variable whose distribution it is, and for a result its own argument.
        self._variable = list(range(self._first_result))
        self._argument = [-1] * self._first_result
        self._add(edges)
        # By value: how many factors take it, and the sum of their results for its variable. When
        # one factor is left, that sum says which.
        self._uses, self._result_sums = [0] * len(self._variable), [0] * len(self._variable)
        for result in range(self._first_result, len(self._variable)):
            self._uses[self._argument[result]] += 1
            self._result_sums[self._argument[result]] += result

    def _add(self, edges: Iterable[VineEdge]) -> None:
        value_of = {(variable, 0): variable for variable in range(self._size)}
        linked, linked_below, current_level = [0] * self._size, [0] * self._size, 2
        for first, second, level, independent in edges:
            if level > current_level:
                linked_below, current_level = linked.copy(), level
            # An edge's conditioning set is the common neighbours of its pair, one level down.
            given = linked_below[first] & linked_below[second]
            for own, other in (first, second), (second, first):
                linked[own] |= 1 << other
                value = value_of[own, given]
                if not independent:
                    self._variable.append(own)
                    self._argument.append(value)
                    value = len(self._variable) - 1
                value_of[own, given | 1 << other] = value

    def markov_graph(self, kept: int) -> MarkovGraph:
        """A Markov graph in which the `kept` variables stand for themselves."""
        uses, current = self._substituted(kept)
        depends_on = {value: 1 << variable for variable, value in enumerate(current)}
        neighbours = [0] * self._size
        for result in range(self._first_result, len(uses), 2):
            first, second = self._argument[result], self._argument[result + 1]
            if not (uses[first] and uses[second]):  # A substitution has taken this factor away.
                continue
            scope = depends_on[first] | depends_on[second]
            if uses[result] or uses[result + 1]:  # A factor above joins all these, and more.
                depends_on[result] = depends_on[result + 1] = scope
            else:
                for variable in members(scope):
                    neighbours[variable] |= scope ^ 1 << variable
        changed = (variable for variable, value in enumerate(current) if value != variable)
        return MarkovGraph(neighbours, mask_of(changed))

    def _substituted(self, kept: int) -> tuple[list[int], list[int]]:
        """How often each value is still used, and which value now stands for each variable."""
        uses, result_sums = self._uses.copy(), self._result_sums.copy()
        current = list(range(self._size))
        waiting = current.copy()
        while waiting:
            variable = waiting.pop()
            if kept >> variable & 1:
                continue
            residuals, value = [], current[variable]
            while uses[value] == 1 and not uses[result_sums[value] ^ 1]:
                value = result_sums[value]
                residuals.append(value)
            if not residuals or (uses[value] and self._discrete >> variable & 1):
                continue
            current[variable] = value
            for residual in residuals:
                uses[self._argument[residual]] = 0
                freed = self._argument[residual ^ 1]
                uses[freed] -= 1
                result_sums[freed] -= residual ^ 1
                waiting.append(self._variable[freed])
                if freed >= self._first_result and not uses[freed]:
                    waiting.append(self._variable[freed ^ 1])
        return uses, current


def members(mask: int) -> Iterator[int]:
    """The numbers in a set, from the lowest up."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def mask_of(variables: Iterable[int]) -> int:
    """The set of these numbers, none of which may be repeated."""
    return sum(1 << variable for variable in variables)
