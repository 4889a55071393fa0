"""Find some vine that meets the constraints, without looking at data, or prove that none does.

Every truncated vine can be built by adding one variable after another, starting from any of them,
as the columns of its matrix show. The new variable joins a chain of clusters, one from each level
and each a parent of the next. Backtracking over these choices therefore misses no vine. The problem
is NP-complete, since it includes that of a Hamiltonian path, so the search has a limit.
"""

import functools
import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ..estimators.base import columns_of
from ..structure import Forest
from .constraints import Constraints
from .trees import Shape

# A step is the work of trying one chain of clusters. This many, over all attempts, take seconds.
MOST_STEPS = 100_000
# The first attempt may take this many steps for each variable. Short attempts in several orders
# find a vine much sooner than one long attempt, which may never undo an early mistake.
FIRST_ATTEMPT = 4
ATTEMPT_GROWTH = 1.1

Chain = list[int]  # Clusters of 1, 2, 3, … variables, each a parent of the next.


class Feasibility(NamedTuple):
    """A vine that meets the constraints, if one was found, and whether the answer is certain."""

    shape: Shape | None
    certain: bool = True


@functools.lru_cache(256)
def feasibility(
    constraints: Constraints, size: int, level: int, steps: int = MOST_STEPS
) -> Feasibility:
    """Look for a vine of this level on `size` variables. The required edges must form no cycle."""
    if constraints.shape == "cvine":
        return Feasibility(_any_c_vine(constraints, size, level))
    found = _attempts(constraints, size, level, steps)
    if found.certain or constraints.shape or constraints.given_trees:
        return found
    # Near the full level, the few pairs that a vine leaves out are easiest to arrange on a path.
    path = _attempts(replace(constraints, shape="dvine"), size, level, steps // 4).shape
    return Feasibility(path, certain=path is not None)


def _attempts(constraints: Constraints, size: int, level: int, steps: int) -> Feasibility:
    dead_ends: set[int] = set()
    numbers: defaultdict[int, int] = defaultdict(count().__next__)
    attempt = 0
    while steps > 0:
        limit = min(round(FIRST_ATTEMPT * size * ATTEMPT_GROWTH**attempt), max(steps, size))
        vine = _PartialVine(constraints, size, level, attempt)
        found = _backtrack(vine, limit, dead_ends, numbers)
        if found.certain:
            return found
        steps -= limit
        attempt += 1
    return Feasibility(None, certain=False)


def _any_c_vine(constraints: Constraints, size: int, level: int) -> Shape | None:
    """No choice among the allowed roots makes a later choice harder, so the first is taken."""
    shape, roots = [], 0
    for _ in range(level - 1):
        allowed = constraints.allowed_roots(size, roots)
        if not allowed:
            return None
        centre = roots | 1 << allowed[0]
        shape.append([(centre, roots | 1 << v) for v in range(size) if not centre >> v & 1])
        roots = centre
    return shape


def _backtrack(
    vine: "_PartialVine", limit: int, dead_ends: set[int], numbers: dict[int, int]
) -> Feasibility:
    """Search depth first, for at most `limit` steps.

    A partial vine is known by a key with one bit for each cluster, at the place that `numbers`
    gives. The keys of those that cannot be completed are added to `dead_ends`.
    """
    stack = [(0, iter([(vine.order[0], Chain())]))]
    while stack:
        key, options = stack[-1]
        if (option := next(options, None)) is None:
            dead_ends.add(key)
            stack.pop()
            if stack:
                vine.remove_last()
            continue
        variable, chain = option
        key += sum(1 << numbers[cluster | variable] for cluster in (0, *chain))
        if key in dead_ends:
            continue
        if vine.steps > limit:
            return Feasibility(None, certain=False)
        vine.add(variable, chain)
        if len(vine.added) == len(vine.order):
            return Feasibility(vine.shape())
        stack.append((key, vine.options()))
    return Feasibility(None)


class _PartialVine:
    """A vine on some of the variables, each of which is written as its mask."""

    def __init__(self, constraints: Constraints, size: int, level: int, attempt: int) -> None:
        self._constraints, self._level = constraints, level
        self.added: list[tuple[int, Chain]] = []
        self.steps = 0.0
        self._children: dict[int, list[int]] = {0: []}  # Of each cluster, and of the empty set.
        self._required_neighbours: dict[int, list[int]] = {}
        forest: Forest[int] = Forest()
        for a, b in sorted(constraints.required):
            forest.connect(a, b)
            self._required_neighbours.setdefault(a, []).append(b)
            self._required_neighbours.setdefault(b, []).append(a)
        # The required edges connect clusters into components, whose members so far are counted.
        self._component = {cluster: forest.root(cluster) for cluster in self._required_neighbours}
        self._members: Counter[int | None] = Counter()
        # A variable in few forbidden pairs is a good neighbour for others. The attempts take
        # turns to add such variables first, last, and in no particular order.
        pairs = Counter(column for pair in constraints.forbidden for column in columns_of(pair))
        noise = random.Random(attempt)
        self._difficulty = {1 << v: pairs[v] + attempt % 4 * noise.random() for v in range(size)}
        self.order = sorted(self._difficulty, key=self._difficulty.__getitem__)
        if attempt % 3 == 1:
            self.order.reverse()
        elif attempt % 3 == 2:
            noise.shuffle(self.order)

    def options(self) -> Iterator[tuple[int, Chain]]:
        """Each variable that can be added next, with each chain that it can join."""
        length = min(len(self.added), self._level - 1)
        for variable in self.order:
            if variable not in self._children and self._next_to_required(variable):
                for chain in self._chains(variable, [], length, set()):
                    yield variable, chain

    def _next_to_required(self, variable: int) -> bool:
        """Whether a variable can be added without splitting its component of required edges."""
        if variable not in self._component or not self._members[self._component[variable]]:
            return True
        return any(other in self._children for other in self._required_neighbours[variable])

    def _chains(self, variable: int, start: Chain, length: int, stuck: set[int]) -> Iterator[Chain]:
        """The chains that continue `start`. Clusters from which none goes on are put in `stuck`.

        Without that, the many chains that lead to one such cluster would each be tried.
        """
        self.steps += 1 / self._level
        if len(start) == length:
            yield start
            return
        below = start[-1] if start else 0
        stuck.add(below)
        for cluster in self._next_clusters(variable, below):
            if cluster not in stuck and self._allows(below | variable, cluster):
                for chain in self._chains(variable, [*start, cluster], length, stuck):
                    stuck.discard(below)
                    yield chain

    def _next_clusters(self, variable: int, below: int) -> list[int]:
        """The clusters that may follow `below` in the variable's chain, the easiest first."""
        new = below | variable
        if new in self._component and self._members[self._component[new]]:
            # Any other edge would close a cycle with the required ones.
            neighbours = self._required_neighbours[new]
            return [c for c in neighbours if c in self._children and c & below == below]
        return sorted(self._children[below], key=lambda c: self._difficulty[c ^ below])

    def _allows(self, a: int, b: int) -> bool:
        """Whether an edge is allowed, and with the required ones lets a D-vine stay a path."""
        if not self._constraints.allows_edge(a, b):
            return False
        if self._constraints.shape != "dvine" or a.bit_count() > 1:
            return True
        for end, other in ((a, b), (b, a)):
            neighbours = {edge ^ end for edge in self._children.get(end, ())}
            if len(neighbours.union(self._required_neighbours.get(end, ()), [other])) > 2:
                return False
        return True

    def add(self, variable: int, chain: Chain) -> None:
        self.added.append((variable, chain))
        for cluster, parents in _new_clusters(variable, chain):
            self._children[cluster] = []
            self._members[self._component.get(cluster)] += 1
            for parent in parents:
                self._children[parent].append(cluster)

    def remove_last(self) -> None:
        for cluster, parents in reversed(_new_clusters(*self.added.pop())):
            del self._children[cluster]
            self._members[self._component.get(cluster)] -= 1
            for parent in parents:
                self._children[parent].pop()

    def shape(self) -> Shape:
        shape: Shape = [[] for _ in range(self._level - 1)]
        for variable, chain in self.added:
            for tree, (_, (a, b)) in zip(shape, _new_clusters(variable, chain)[1:], strict=False):
                tree.append((a, b))
        return shape


def _new_clusters(variable: int, chain: Chain) -> list[tuple[int, tuple[int, ...]]]:
    """The variable itself and the clusters that it forms with a chain, each with its parents."""
    clusters: list[tuple[int, tuple[int, ...]]] = [(variable, (0,))]
    for cluster in chain:
        clusters.append((cluster | variable, (clusters[-1][0], cluster)))
    return clusters
