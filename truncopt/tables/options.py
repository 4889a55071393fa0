"""The reading options, checked once, so that the other modules can trust them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

from .._support.keywords import Option, check_known
from ..errors import TruncOptError, quoted
from ..settings import texts, whole

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
DECIMAL_NAMES = {".": ".", "point": ".", ",": ",", "comma": ","}
GAPS = ("drop", "error", "pairwise")
TRANSFORMS = ("log-returns", "differences", "none")
Texts = Sequence[str] | None


class ReadOptions(TypedDict, total=False):
    """What overrides a guess about a table. `None` leaves the guess in place."""

    columns: Annotated[Texts, Option("Use only this column.", "C")]
    exclude: Annotated[Texts, Option("Leave this column out.", "C")]
    keep: Annotated[Texts, Option("Use this column though it looks like a label.", "C")]
    na: Annotated[
        Sequence[str | float] | None, Option("V means missing, in column C or in all.", "[C=]V")
    ]
    missing: Annotated[
        str | None,
        Option(
            "Drop incomplete rows, refuse them, or use each wherever it has the values needed. "
            "Default: drop up to half of all rows.",
            choices=GAPS,
        ),
    ]
    decimal: Annotated[str | None, Option("The decimal mark: point or comma.", "MARK")]
    delimiter: Annotated[str | None, Option("Between cells: a character, tab or space.", "D")]
    encoding: Annotated[str | None, Option("The text's encoding, such as cp1250.", "E")]
    header: Annotated[
        bool | None, Option("Whether a line names the columns.", flag="--header/--no-header")
    ]
    skip: Annotated[int | None, Option("Pass over the file's first N lines.", "N")]
    rows: Annotated[int | None, Option("Read the first N rows of data.", "N")]
    sheet: Annotated[
        str | int | None, Option("A workbook's sheet or an R object, by name or from 1.", "S")
    ]
    pivot: Annotated[
        str | None, Option("Make variables of each station or ticker in this column.", "C")
    ]
    transform: Annotated[
        str | None,
        Option("Take changes from row to row. A run applies its own.", "KIND", choices=TRANSFORMS),
    ]


@dataclass(frozen=True)
class Options:
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    missing: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int | None = None
    rows: int | None = None
    sheet: str | None = None
    pivot: str | None = None
    transform: str | None = None

    def refuse(self, *names: str, reading: str) -> None:
        """An option that would have no effect is a misunderstanding, not something to ignore."""
        for name in names:
            if getattr(self, name) is not None:
                raise TruncOptError(f"`--{name}` does not apply to {reading}. Leave it out.")


def checked_options(options: Mapping[str, Any]) -> Options:
    check_known(options, ReadOptions)
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & {"columns", "exclude", "keep", "na"}:
        given[name] = _texts(given[name])
    for name in given.keys() & {"missing", "decimal", "delimiter", "encoding", "sheet", "pivot"}:
        given[name] = str(given[name])
    for name in given.keys() & {"skip", "rows"}:
        given[name] = whole(f"`--{name}`", given[name], least=int(name == "rows"))
    if given.get("missing", "drop") not in GAPS:
        raise TruncOptError(f"`--missing` is one of {quoted(GAPS)}, not {given['missing']!r}.")
    if (transform := given.pop("transform", "none")) not in TRANSFORMS:
        raise TruncOptError(f"`--transform` is one of {quoted(TRANSFORMS)}, not {transform!r}.")
    given["transform"] = None if transform == "none" else transform
    if not isinstance(given.get("header", True), bool):
        raise TruncOptError("header is True or False. To pass over lines above it, use skip.")
    if "decimal" in given:
        if given["decimal"] not in DECIMAL_NAMES:
            raise TruncOptError(f"`--decimal` is 'point' or 'comma', not {given['decimal']!r}.")
        given["decimal"] = DECIMAL_NAMES[given["decimal"]]
    if "delimiter" in given:
        mark = given["delimiter"] = DELIMITER_NAMES.get(given["delimiter"], given["delimiter"])
        if len(mark) != 1 or mark in '"\r\n\0':
            raise TruncOptError(f"`--delimiter` is one character, 'tab' or 'space', not {mark!r}.")
    return Options(**given)


def _texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        raise TruncOptError("Give a list, not a dict. One column's missing value is 'COLUMN=-999'.")
    return texts(value)
