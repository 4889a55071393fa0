"""Which pairs a run links, in two short texts. Reading those is quicker than walking its levels."""

import json
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple


class Sketch(NamedTuple):
    """`pairs` has the positions of each cluster's pair, in their keys' order, level by level.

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
        named = _by_position(self.variables).__getitem__
        ends = (map(named, text.split()) for text in self.pairs.split(";"))
        return [list(zip(each, each, strict=True)) for each in ends]


@lru_cache(16)
def _by_position(variables: str) -> dict[str, str]:
    return {str(position): name for position, name in enumerate(json.loads(variables))}
