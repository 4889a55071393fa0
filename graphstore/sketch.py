"""A run's sketch: the conditioned pairs of all its trees, stored in a few short texts.

The pairs determine the structure. A question across many runs reads the sketches, which is much
quicker than following each run's relationships to its clusters.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

# The family of the independence copula.
INDEPENDENCE = "indep"
# Turns the digits of `Sketch.independent` into bytes that are true for the dependent edges.
IS_DEPENDENT = bytes.maketrans(b"01", b"\1\0")


class Sketch(NamedTuple):
    """What a question about independence needs to know of a run.

    `variables` and `discrete` are JSON lists of names. `pairs` has each cluster's conditioned pair
    as positions in `variables`, and `independent` has a digit for each pair, which is 1 if its
    copula is the independence copula. Semicolons separate the levels. Within a level, the pairs
    follow the clusters' keys.

    >>> trees = [[("a", "b", "frank"), ("c", "b", "indep")], [("a", "c", "joe")]]
    >>> sketch = Sketch.of("abc", trees, discrete=["b"])
    >>> sketch.pairs, sketch.numbered_trees()
    ('0 1 2 1;0 2', [[(0, 1), (2, 1)], [(0, 2)]])
    >>> sketch.independent, sketch.dependent_edges(sketch.numbered_trees())
    ('01;0', [[(0, 1)], [(0, 2)]])
    """

    variables: str
    pairs: str
    independent: str
    discrete: str

    @classmethod
    def of(
        cls,
        variables: Sequence[str],
        levels: Iterable[Iterable[tuple[str, str, str | None]]],
        discrete: Iterable[str],
    ) -> "Sketch":
        """Make the sketch from each level's conditioned pairs, each with its copula's family."""
        at = {name: position for position, name in enumerate(variables)}
        trees = [list(edges) for edges in levels]
        pairs = (" ".join([f"{at[a]} {at[b]}" for a, b, _ in edges]) for edges in trees)
        digits = (
            "".join(["1" if family == INDEPENDENCE else "0" for _, _, family in edges])
            for edges in trees
        )
        return cls(
            variables=json.dumps(list(variables)),
            pairs=";".join(pairs),
            independent=";".join(digits),
            discrete=json.dumps(list(discrete)),
        )

    @property
    def discrete_names(self) -> tuple[str, ...]:
        return tuple(_by_position(self.discrete).values())

    @property
    def has_independence_copula(self) -> bool:
        return "1" in self.independent

    @property
    def names(self) -> Collection[str]:
        return _by_position(self.variables).values()

    def numbered_trees(self) -> list[list[tuple[int, int]]]:
        """Return each tree's conditioned pairs, with the variables numbered in name order."""
        number_at = _numbers_by_position(self.variables).__getitem__
        trees = []
        for text in self.pairs.split(";"):
            numbers = map(number_at, text.split())
            trees.append(list(zip(numbers, numbers, strict=True)))
        return trees

    def dependent_edges(self, trees: list[list[tuple[int, int]]]) -> list[list[tuple[int, int]]]:
        """Return the `numbered_trees()` without the edges that have the independence copula."""
        if not self.has_independence_copula:
            return trees
        return [
            list(compress(tree, digits.encode().translate(IS_DEPENDENT)))
            for tree, digits in zip(trees, self.independent.split(";"), strict=True)
        ]


@lru_cache(32)
def _numbers_by_position(variables: str) -> dict[str, int]:
    names = _by_position(variables)
    in_order = sorted(names, key=names.__getitem__)
    return {position: number for number, position in enumerate(in_order)}


@lru_cache(32)
def _by_position(variables: str) -> dict[str, str]:
    return {str(position): name for position, name in enumerate(json.loads(variables))}
