"""Parse what R's `saveRDS` and `save` write into plain values. No code in them is run."""

import re
from dataclasses import dataclass, field
from typing import Any

from .. import limits
from .opening import refuse_on_failure

# The start of R's serialisation, versions 2 and 3, in its XDR, native and ASCII forms.
SERIALIZED = re.compile(
    rb"(?:RD[XAB][23]\r?\n)?(?:X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00|A\r?\n[23]\r?\n\d)"
)
LATIN_1 = 1 << 2  # among a string's flags


@dataclass(frozen=True)
class RValue:
    """A vector: an array of numbers with NaN for NA, or a list of texts or of further values.

    Code, and whatever else is no data, has no `items`.
    """

    items: Any = None
    attributes: dict[str, "RValue"] = field(default_factory=dict)
    kind: str = ""  # "number", "logical", "text" or "list"

    def attribute(self, name: str) -> list[Any]:
        """The items of an attribute, or an empty list if there is no such attribute."""
        found = self.attributes.get(name)
        return [] if found is None or found.items is None else list(found.items)

    @property
    def members(self) -> dict[str, "RValue"]:
        """The items of a list by name. Any other value has none."""
        return (
            dict(zip(self.attribute("names"), self.items, strict=False))
            if self.kind == "list"
            else {}
        )


def read_objects(content: bytes) -> dict[str, RValue]:
    """The objects in the file, by name. The single object of `saveRDS` has an empty name."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    # R stores 1:1e9 in a few bytes, so the size of such sequences is checked before expanding them.
    expanders = dict(DEFAULT_ALTREP_MAP)
    cells = 0
    for name in (b"compact_intseq", b"compact_realseq"):

        def bounded(state: Any, expand: Any = expanders[name]) -> Any:
            nonlocal cells
            cells += int(state.value[0])
            limits.check_cells(cells)
            return expand(state)

        expanders[name] = bounded
    saved = content.startswith(b"RD")
    with refuse_on_failure(
        "The R file is damaged, or holds an object that cannot be read here. "
        "Save just the table or the model again, with saveRDS."
    ):
        parsed = parse_data(
            content, altrep_constructor_dict=expanders, extension=".rda" if saved else ".rds"
        )
        encoding = parsed.extra.encoding or "utf-8"
        return _pairs(parsed.object, encoding) if saved else {"": _value(parsed.object, encoding)}


def _value(node: Any, encoding: str) -> RValue:
    """Convert a node of the `rdata` parser."""
    import numpy as np

    node = node.referenced_object or node
    kind = node.info.type.name
    if kind not in ("LGL", "INT", "REAL", "STR", "VEC"):
        return RValue()
    attributes = _pairs(node.attributes, encoding)
    if kind == "VEC":
        return RValue([_value(item, encoding) for item in node.value], attributes, "list")
    if kind == "STR":
        return RValue([_text(item, encoding) for item in node.value], attributes, "text")
    values = node.value
    # The package bit64 keeps integers in the bits of doubles, with the lowest for NA.
    if "integer64" in RValue(None, attributes).attribute("class"):
        values = np.ma.masked_equal(np.ma.getdata(values).view(np.int64), -(2**63))
    values = np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)
    return RValue(values, attributes, "logical" if kind == "LGL" else "number")


def _pairs(node: Any, encoding: str) -> dict[str, RValue]:
    """Convert a pairlist, in which R keeps attributes and the objects of a workspace."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        found[_text(symbol.value, encoding) or ""] = _value(node.value[0], encoding)
        node = node.value[1]
    return found


def _text(node: Any, encoding: str) -> str | None:
    """Decode a string, or give None for NA."""
    if node.value is None:
        return None
    for each in ("latin-1",) if node.info.gp & LATIN_1 else ("utf-8", encoding):
        try:
            return str(node.value.decode(each))
        except (ValueError, LookupError):
            continue
    return str(node.value.decode("latin-1"))
