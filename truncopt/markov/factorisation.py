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

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

# A dependent edge: the numbers of its pair, and its conditioning set.
VineEdge = tuple[int, int, int]


class MarkovGraph(NamedTuple):
    """Each variable's neighbours, and the variables that now stand for their residuals."""

    neighbours: list[int]
    substituted: int


class Factorisation:
    """The dependent edges of a vine, and the way in which their arguments feed each other.

    A value is a variable or the result of an h-function. The variables are the first values. Each
    factor then adds its two results as values 2k and 2k + 1, so `value ^ 1` is the other one.
    """

    def __init__(self, size: int, edges: Sequence[VineEdge], discrete: int = 0) -> None:
        """The edges come with the lower levels first."""
        self._size, self._discrete = size, discrete
        self._first_result = size + size % 2
        # By value: the variable whose distribution it is, and for a result its own argument.
        self._variable = variables = list(range(self._first_result))
        self._argument = arguments = [-1] * self._first_result
        # By value: how many factors take it, and the sum of their results for its variable. When
        # one factor is left, that sum says which.
        self._uses = uses = [0] * (self._first_result + 2 * len(edges))
        self._result_sums = result_sums = uses.copy()
        # Independence copulas pass their arguments on. So F(x | given) is known by those of the
        # given variables that share a dependent edge with x, which are its partners.
        # Each key of `value_of` holds both, as `partners * size + x`.
        partners, result = [0] * size, self._first_result
        value_of: dict[int, int] = {}
        for first, second, given in edges:
            first_bit, second_bit = 1 << first, 1 << second
            of_first, of_second = partners[first] & given, partners[second] & given
            first_value = value_of[of_first * size + first] if of_first else first
            second_value = value_of[of_second * size + second] if of_second else second
            value_of[(of_first | second_bit) * size + first] = result
            value_of[(of_second | first_bit) * size + second] = result + 1
            partners[first] |= second_bit
            partners[second] |= first_bit
            variables += first, second
            arguments += first_value, second_value
            uses[first_value] += 1
            uses[second_value] += 1
            result_sums[first_value] += result
            result_sums[second_value] += result + 1
            result += 2
        self._involved = [variable for variable in range(size) if partners[variable]]

    def markov_graph(self, kept: int) -> MarkovGraph:
        """A Markov graph in which the `kept` variables stand for themselves."""
        uses, current = self._substituted(kept)
        argument = self._argument
        depends_on, substituted = [0] * len(uses), 0
        for variable in self._involved:
            depends_on[current[variable]] = 1 << variable
            if current[variable] != variable:
                substituted |= 1 << variable
        neighbours = [0] * self._size
        for result in range(self._first_result, len(uses), 2):
            first, second = argument[result], argument[result + 1]
            if not (uses[first] and uses[second]):  # A substitution has taken this factor away.
                continue
            scope = depends_on[first] | depends_on[second]
            if uses[result] or uses[result + 1]:  # A factor above joins all these, and more.
                depends_on[result] = depends_on[result + 1] = scope
            else:
                for variable in members(scope):
                    neighbours[variable] |= scope ^ 1 << variable
        return MarkovGraph(neighbours, substituted)

    def _substituted(self, kept: int) -> tuple[list[int], list[int]]:
        """How often each value is still used, and which value now stands for each variable."""
        uses, result_sums = self._uses.copy(), self._result_sums.copy()
        argument, variable_of = self._argument, self._variable
        current = list(range(self._size))
        waiting = self._involved.copy()
        while waiting:
            variable = waiting.pop()
            value = current[variable]
            if uses[value] != 1 or kept >> variable & 1:
                continue
            residuals = []
            while uses[value] == 1 and not uses[result_sums[value] ^ 1]:
                value = result_sums[value]
                residuals.append(value)
            if not residuals or (uses[value] and self._discrete >> variable & 1):
                continue
            current[variable] = value
            for residual in residuals:
                uses[argument[residual]] = 0
                freed = argument[residual ^ 1]
                uses[freed] -= 1
                result_sums[freed] -= residual ^ 1
                waiting.append(variable_of[freed])
                if freed >= self._first_result and not uses[freed]:
                    waiting.append(variable_of[freed ^ 1])
        return uses, current


@lru_cache(4096)  # The same small sets come up again and again.
def members(mask: int) -> tuple[int, ...]:
    """The numbers in a set, from the lowest up."""
    numbers = []
    while mask:
        lowest = mask & -mask
        numbers.append(lowest.bit_length() - 1)
        mask ^= lowest
    return tuple(numbers)


def mask_of(variables: Iterable[int]) -> int:
    """The set of these numbers, none of which may be repeated."""
    return sum(1 << variable for variable in variables)
