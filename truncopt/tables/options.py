"""The options for reading a table. They are checked here once, and trusted everywhere else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypedDict

from .._support.keywords import Option, check_known
from ..errors import TruncOptError, quoted
from ..settings import texts, whole

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
DECIMAL_NAMES = {".": ".", "point": ".", ",": ",", "comma": ","}
GAPS = ("drop", "error", "pairwise")
TRANSFORMS = ("log-returns", "differences", "none")
Texts = Sequence[str] | None


reading_option = partial(Option, for_reading=True)


class ReadOptions(TypedDict, total=False):
    """The options for reading a table. Whatever is left at None is inferred from the table."""

    columns: Annotated[
        Texts,
        reading_option(
            "Use only the columns named in this way.", "C", python_help="Use only these columns."
        ),
    ]
    exclude: Annotated[
        Texts, reading_option("Leave this column out.", "C", python_help="Leave these columns out.")
    ]
    keep: Annotated[
        Texts,
        reading_option(
            "Use this column even if it looks like a label.",
            "C",
            python_help="Use these columns even if they look like labels.",
        ),
    ]
    na: Annotated[
        Sequence[str | float] | None,
        reading_option(
            "Read the value V as missing, in column C or in every column.",
            "[C=]V",
            python_help='Read these values as missing. Write "COLUMN=VALUE" for one column only.',
        ),
    ]
    missing: Annotated[
        str | None,
        reading_option(
            "Drop incomplete rows, refuse them, or use each row wherever it has the values "
            "needed. Default: drop them, unless they are more than half of all rows.",
            choices=GAPS,
        ),
    ]
    decimal: Annotated[
        str | None, reading_option("The decimal mark, which is point or comma.", "MARK")
    ]
    delimiter: Annotated[
        str | None, reading_option("What separates the cells: one character, tab or space.", "D")
    ]
    encoding: Annotated[
        str | None, reading_option("The encoding of the file's text, such as cp1250.", "E")
    ]
    header: Annotated[
        bool | None,
        reading_option("Whether the file has a line of column names.", flag="--header/--no-header"),
    ]
    skip: Annotated[
        int | None, reading_option("Skip this many lines at the start of the file.", "N")
    ]
    rows: Annotated[
        int | None, reading_option("Read only this many rows of data, from the top.", "N")
    ]
    sheet: Annotated[
        str | int | None,
        reading_option(
            "The sheet of a workbook or the object of an R or MATLAB file, by name or by number "
            "from 1.",
            "S",
        ),
    ]
    pivot: Annotated[
        str | None,
        reading_option(
            "Turn a long table into a wide one, with variables for each station or ticker that "
            "this column names.",
            "C",
        ),
    ]
    transform: Annotated[
        str | None,
        reading_option(
            "Take log-returns or differences instead of the values. Default: none for a new "
            "fit, and otherwise as the run was fitted.",
            "KIND",
            choices=TRANSFORMS,
        ),
    ]


@dataclass(frozen=True)
class Options:
    """The `ReadOptions` after their checks, each in one standard form."""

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
    # Not an option: the columns are those of a run, so no advice may be to exclude one.
    fixed_columns: bool = False

    def refuse(self, *names: str, reading: str) -> None:
        """Refuse any of these options that was given, since `reading` would ignore it."""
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
    if "skip" in given:
        given["skip"] = whole("`--skip`", given["skip"], least=0)
    if "rows" in given:
        given["rows"] = whole("`--rows`", given["rows"], least=1)
    if given.get("missing", "drop") not in GAPS:
        raise TruncOptError(f"`--missing` is one of {quoted(GAPS)}, not {given['missing']!r}.")
    transform = given.pop("transform", "none")
    if transform not in TRANSFORMS:
        raise TruncOptError(f"`--transform` is one of {quoted(TRANSFORMS)}, not {transform!r}.")
    given["transform"] = None if transform == "none" else transform
    if not isinstance(given.get("header", True), bool):
        raise TruncOptError("header is True or False. To pass over lines above it, use skip.")
    if "decimal" in given:
        if given["decimal"] not in DECIMAL_NAMES:
            raise TruncOptError(f"`--decimal` is 'point' or 'comma', not {given['decimal']!r}.")
        given["decimal"] = DECIMAL_NAMES[given["decimal"]]
    if "delimiter" in given:
        mark = DELIMITER_NAMES.get(given["delimiter"], given["delimiter"])
        if len(mark) != 1 or mark in '"\r\n\0':
            raise TruncOptError(f"`--delimiter` is one character, 'tab' or 'space', not {mark!r}.")
        given["delimiter"] = mark
    return Options(**given)


def _texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        raise TruncOptError("Give a list, not a dict. One column's missing value is 'COLUMN=-999'.")
    return texts(value)
