"""A run's sketch: the conditioned pairs of all its trees, stored in two short texts.

The pairs determine the structure. A question across many runs reads the sketches, which is much
quicker than following each run's relationships to its clusters.
"""

import json
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple


class Sketch(NamedTuple):
    """The variables as a JSON list, and each cluster's conditioned pair as positions in that list.

    Semicolons separate the levels. Within a level, the pairs follow the clusters' keys.

    >>> sketch = Sketch.of("abc", [["ab", "cb"], ["ac"]])
    >>> sketch.pairs, sketch.levels()
    ('0 1 2 1;0 2', [[('a', 'b'), ('c', 'b')], [('a', 'c')]])
    """

    variables: str
    pairs: str

    @classmethod
    def of(cls, variables: Sequence[str], levels: Iterable[Iterable[Sequence[str]]]) -> "Sketch":
        at = {name: position for position, name in enumerate(variables)}
        texts = (" ".join([f"{at[a]} {at[b]}" for a, b in pairs]) for pairs in levels)
        return cls(json.dumps(list(variables)), ";".join(texts))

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


@lru_cache(16)
def _by_position(variables: str) -> dict[str, str]:
    return {str(position): name for position, name in enumerate(json.loads(variables))}
