"""A run's sketch: the conditioned pairs of all its trees, stored in a few short texts.

The pairs determine the structure. A question across many runs reads the sketches, which is much
quicker than following each run's relationships to its clusters.
"""

import json
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

# The family of the independence copula.
INDEPENDENCE = "indep"


class Sketch(NamedTuple):
    """What a question about independence needs to know of a run.

    `variables` and `discrete` are JSON lists of names. `pairs` has each cluster's conditioned pair
    as positions in `variables`, and `independent` has a digit for each pair, which is 1 if its
    copula is the independence copula. Semicolons separate the levels. Within a level, the pairs
    follow the clusters' keys.

    >>> trees = [[("a", "b", "frank"), ("c", "b", "indep")], [("a", "c", "joe")]]
    >>> sketch = Sketch.of("abc", trees, discrete=["b"])
    >>> sketch.pairs, sketch.levels()
    ('0 1 2 1;0 2', [[('a', 'b'), ('c', 'b')], [('a', 'c')]])
    >>> sketch.independent, sketch.independent_by_level(), sketch.discrete_names
    ('01;0', [[False, True], [False]], ('b',))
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

    def independent_by_level(self) -> list[list[bool]]:
        """Say of each pair in `levels()` whether its copula is the independence copula."""
        return [[digit == "1" for digit in digits] for digits in self.independent.split(";")]

    @property
    def names(self) -> Iterable[str]:
        return _by_position(self.variables).values()

    def levels(self) -> list[list[tuple[str, str]]]:
        """Return the conditioned pairs of each level by name, starting at level 2."""
        name_at = _by_position(self.variables).__getitem__
        levels = []
        for text in self.pairs.split(";"):
            names = list(map(name_at, text.split()))
            levels.append(list(zip(names[::2], names[1::2], strict=True)))
        return levels


@lru_cache(32)
def _by_position(variables: str) -> dict[str, str]:
    return {str(position): name for position, name in enumerate(json.loads(variables))}
