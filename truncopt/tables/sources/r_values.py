"""R's values, as far as they are data: vectors, lists and their attributes."""

import re
from collections.abc import Callable, Sized
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

# The start of R's serialisation, versions 2 and 3, in its XDR, native and ASCII forms.
SERIALIZED = re.compile(
    rb"(?:RD[XAB][23]\r?\n)?(?:X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00|A\r?\n[23]\r?\n\d)"
)
# The classes of whole vine models in the packages VineCopula and rvinecopulib.
VINE_CLASSES = frozenset(("RVineMatrix", "vinecop", "vinecop_dist", "vine", "vine_dist"))


@dataclass(frozen=True)
class Deferred:
    """Items that are computed only if they are used. R stores 1:1e9 in a few bytes."""

    length: int
    compute: Callable[[], Any]

    def __len__(self) -> int:
        return self.length


@dataclass(frozen=True)
class RValue:
    """A vector: an array of numbers with NaN for NA, or a list of texts or of further values.

    Code, and whatever else is no data, has no `items`.
    """

    stored: Sized | None = None
    attributes: dict[str, "RValue"] = field(default_factory=dict)
    kind: str = ""  # "number", "logical", "text" or "list"

    @cached_property
    def items(self) -> Any:
        return self.stored.compute() if isinstance(self.stored, Deferred) else self.stored

    @property
    def length(self) -> int:
        """The number of items, which is known without computing them."""
        return 0 if self.stored is None else len(self.stored)

    def attribute(self, name: str) -> list[Any]:
        """The items of an attribute, or an empty list if there is no such attribute."""
        found = self.attributes.get(name)
        return list(found.items) if found and found.length else []

    def member(self, name: str) -> list[Any]:
        """The items of a list's member, or an empty list if there is no such member."""
        found = self.members.get(name)
        return list(found.items) if found and found.length else []

    @property
    def members(self) -> dict[str, "RValue"]:
        """The items of a list by name. Any other value has none."""
        return (
            dict(zip(self.attribute("names"), self.items, strict=False))
            if self.kind == "list"
            else {}
        )
