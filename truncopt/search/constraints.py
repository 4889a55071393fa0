"""The user's constraints on a vine's structure, and the one place that says what they allow.

Sets of variables are bit masks, as everywhere in the searches.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..estimators.base import Join, Tree, columns_of
from .trees import Shape

Edge = tuple[int, int]  # The masks of the two clusters that an edge joins.

# The entries of `Constraints.pair_rules`, where 0 leaves a pair free.
FORBIDDEN = -1
REQUIRED = 1


@dataclass(frozen=True)
class Constraints:
    """What a vine must satisfy. It is false if it constrains nothing.

    The `required` edges hold the whole of the lowest `given_trees` trees, and may hold a part of
    the next tree. Each mask in `forbidden` is a pair that shares no cluster. Since two variables
    share a cluster exactly if they are the conditioned pair of an edge, only that pair is checked.
    """

    required: frozenset[Edge] = frozenset()
    forbidden: frozenset[int] = frozenset()
    shape: str | None = None
    given_trees: int = 0

    def __bool__(self) -> bool:
        return bool(self.required or self.forbidden or self.shape)

    @cached_property
    def required_clusters(self) -> frozenset[int]:
        return frozenset(a | b for a, b in self.required)

    def required_in(self, tree: int) -> list[Edge]:
        """The required edges of a tree, counted from 1."""
        return sorted(edge for edge in self.required if edge[0].bit_count() == tree)

    def given(self) -> Shape:
        """The structure of the given trees."""
        return [self.required_in(tree) for tree in range(1, self.given_trees + 1)]

    def required_joins(self, lower: Tree) -> list[Join]:
        """The joins that the tree above `lower` must make."""
        by_mask = {node.mask: node for node in lower}
        edges = self.required_in(lower[0].mask.bit_count())
        return [(by_mask[a], by_mask[b]) for a, b in edges]

    def allows_edge(self, a: int, b: int) -> bool:
        """Whether an edge may join these two clusters."""
        if a ^ b in self.forbidden:
            return False
        return a.bit_count() > self.given_trees or a | b in self.required_clusters

    def allowed(self, joins: Iterable[Join]) -> list[Join]:
        """The joins that a search may make."""
        return [(a, b) for a, b in joins if self.allows_edge(a.mask, b.mask)]

    def allows_vine(self, shape: Shape) -> bool:
        """Whether a structure has every required edge and no forbidden pair."""
        edges = [edge for tree in shape for edge in tree]
        has_required = self.required_clusters <= {a | b for a, b in edges}
        return has_required and all(self.allows_edge(a, b) for a, b in edges)

    def allows_path(self, order: Sequence[int], level: int) -> bool:
        """Whether the D-vine on the variables in this order is allowed.

        Two of its variables share a cluster if they are fewer than `level` places apart.
        """
        if not self._pairs:
            return True
        place = dict(zip(order, range(len(order)), strict=True))
        return all(
            abs(place[a] - place[b]) == 1 if required else abs(place[a] - place[b]) >= level
            for a, b, required in self._pairs
        )

    def allowed_roots(self, size: int, roots: int) -> list[int]:
        """The variables that may be a C-vine's next root, after those in the mask `roots`.

        A root shares a cluster with every variable, and is in every cluster of its own tree.
        """
        possible = (1 << size) - 1 & ~roots
        for pair in self.forbidden:
            possible &= ~pair
        for a, b in self.required_in(roots.bit_count() + 1):
            possible &= a | b
        return columns_of(possible)

    def pair_rules(self, size: int) -> NDArray[np.int8]:
        """The constraints on pairs as a symmetric matrix, for the compiled search."""
        rules = np.zeros((size, size), np.int8)
        for a, b, required in self._pairs:
            rules[a, b] = rules[b, a] = REQUIRED if required else FORBIDDEN
        return rules

    @cached_property
    def _pairs(self) -> list[tuple[int, int, bool]]:
        """Each constrained pair of columns, and whether it is required rather than forbidden."""
        masks = [(a | b, True) for a, b in self.required_in(1)]
        masks += [(pair, False) for pair in self.forbidden]
        return [(columns_of(pair)[0], columns_of(pair)[1], required) for pair, required in masks]


UNCONSTRAINED = Constraints()
