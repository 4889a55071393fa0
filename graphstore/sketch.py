"""Which pairs a run links, in two short texts. Reading those is quicker than walking its levels."""

import json
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from itertools import repeat
from typing import NamedTuple

from truncopt.questions.separation import Link

_as_link = partial(tuple.__new__, Link)


class Sketch(NamedTuple):
    """`pairs` has the positions of each cluster's pair, in their keys' order, level by level.

    >>> sketch = Sketch.of("abc", [["ab", "cb"], ["ac"]])
    >>> sketch.pairs, sketch.links()[2], sketch.place(sketch.links()[1])
    ('0 1 2 1;0 2', Link(first='a', second='c', level=3, gain=None), 1)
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

    def links(self) -> list[Link]:
        """Without their gains."""
        named, found = _by_position(self.variables).__getitem__, list[Link]()
        for level, text in enumerate(self.pairs.split(";"), start=2):
            ends = map(named, text.split())
            found += map(_as_link, zip(ends, ends, repeat(level), repeat(None)))
        return found

    def place(self, link: Link) -> int:
        """Of the link's cluster, in its level."""
        named = _by_position(self.variables).__getitem__
        ends = map(named, self.pairs.split(";")[link.level - 2].split())
        return list(zip(ends, ends, strict=True)).index(link[:2])


@lru_cache(16)
def _by_position(variables: str) -> dict[str, str]:
    return {str(position): name for position, name in enumerate(json.loads(variables))}
