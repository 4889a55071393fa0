"""Chooses the variables among the columns, and names each column that is left out."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...errors import TruncOptError, quoted, unknown, warn
from ...wording import argument
from .. import limits
from ..cells import is_number, number
from ..options import Options
from ..sheet import Column, Floats, Sheet, clean_name, excerpt
from . import roles
from .gaps import Flags
from .numbers import Parsed, Parser

ASKED_FOR = ("excluded", "group", "weights", "pivot")
# A trace of rain, or a value beyond what can be detected.
CENSORED = re.compile(r"t|tr\.?|traces?|spur|traza|ip|b?dl|lo[dq]|[<>≤≥].+", re.IGNORECASE)
MOST_SPELLINGS = 4


@dataclass
class Choice:
    variables: dict[str, Floats] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)  # that the variables came from
    left_out: dict[str, str] = field(default_factory=dict)  # name: reason
    asked: set[str] = field(default_factory=set)  # by name, so never left out by a guess


def find_column(sheet: Sheet, name: str) -> Column:
    found = [c for c in (*sheet.columns, *sheet.index) if c.name == clean_name(name)]
    if found:
        return found[0]
    names = [column.name for column in sheet.columns]
    if "," in name and all(clean_name(part) in names for part in name.split(",")):
        raise TruncOptError(f"There is no column {name!r}. Name each column by itself.")
    raise unknown("column", name, names)


def choose(
    sheet: Sheet, options: Options, reserved: dict[Column, str], labels: dict[Column, str]
) -> Choice:
    """`reserved` columns have another role, such as "group". `labels` are guessed to have one."""
    chosen = {find_column(sheet, name): name for name in options.columns}
    kept = {find_column(sheet, name) for name in options.keep}
    excluded = dict.fromkeys((find_column(sheet, n).name for n in options.exclude), "excluded")
    choice = Choice(left_out=excluded | {column.name: role for column, role in reserved.items()})
    wanted = [*chosen, *(c for c in sheet.columns if c not in chosen and (c in kept or not chosen))]
    wanted = [column for column in wanted if column.name not in choice.left_out]
    _check_names(sheet, [*wanted, *reserved])
    limits.check_variables(sum(map(_starts_with_numbers, wanted)))

    parser, na = Parser(sheet, options.decimal), _na_by_column(sheet, options.na)
    guessed: dict[str, str] = {}
    strays: list[tuple[Column, Parsed]] = []
    for column in wanted:
        parsed = parser.parse(column, na[None] + na[column.name])
        name, asked = chosen.get(column, column.name), column in chosen or column in kept
        reason = roles.unusable(column, parsed)
        if reason and asked:
            raise TruncOptError(
                f"Column {name!r} cannot be a variable ({reason}). "
                "Choose other columns, or check `--na` and `--decimal`."
            )
        if reason:
            choice.left_out[name] = reason
            if parsed.words:
                roles.warn_if_totals(column, dates=reason == "date")
        elif not asked and (kind := labels.get(column) or roles.label_kind(column, parsed)):
            choice.left_out[name] = guessed[name] = kind
        else:
            choice.variables[name], choice.columns[name] = parsed.values, column
            strays += [(column, parsed)] * bool(parsed.words)
            if asked:
                choice.asked.add(name)
            else:
                roles.warn_if_identifier(column, parsed, first=column is sheet.columns[0])

    if told := {n: why for n, why in choice.left_out.items() if why not in ASKED_FOR}:
        way_out = " `--keep COLUMN` uses a column of numbers all the same." if guessed else ""
        warn(f"Left out {with_reasons(told)}.{way_out}")
    limits.check_variables(len(choice.variables))
    words = dict.fromkeys(c.texts[row].strip() for c, parsed in strays for row in parsed.words)
    for column, parsed in strays:
        _report_words(sheet, column, parsed, list(words), tolerated=options.missing == "drop")
    _check_finite(sheet, choice.variables)
    return choice


def observation_weights(sheet: Sheet, column: Column, options: Options, empty: Flags) -> Floats:
    """Scaled to a largest of 1, and rounded so that no other scale gives another result."""
    na = _na_by_column(sheet, options.na)
    values = Parser(sheet, options.decimal).parse(column, na[None] + na[column.name]).values
    values = np.where(empty & np.isnan(values), 0, values)  # a row without values needs none
    if len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        shown = [f"{excerpt(column.texts[row])} on {sheet.place(row)}" for row in bad[:5]]
        more = f" and {len(bad) - 5} more" if len(bad) > 5 else ""
        raise TruncOptError(
            f"A weight must be a number from 0 up, and {column.name!r} has {', '.join(shown)}"
            f"{more}. Mend that, or give such a row the weight 0 to leave it out."
        )
    if not values.any():
        raise TruncOptError(f"Every weight in {column.name!r} is 0. Check `--weights`.")
    return np.asarray((values / values.max()).astype(np.float32), dtype=np.float64)


def with_reasons(reasons: dict[str, str]) -> str:
    return ", ".join(f"{name!r} ({reason})" for name, reason in reasons.items())


def _starts_with_numbers(column: Column) -> bool:
    return isinstance(column.content, np.ndarray) or any(map(is_number, column.content[:3]))


def _check_names(sheet: Sheet, wanted: list[Column]) -> None:
    counts = Counter(column.name for column in sheet.columns)
    if repeated := dict.fromkeys(column.name for column in wanted if counts[column.name] > 1):
        others = sum(counts[c.name] == 1 and _starts_with_numbers(c) for c in wanted)
        way_out = ", or leave them out with `--exclude`" * (others > 1)
        raise TruncOptError(
            f"The header repeats {quoted(repeated)}. Give each column its own name{way_out}."
        )


def _na_by_column(sheet: Sheet, na: tuple[str, ...]) -> defaultdict[str | None, list[str]]:
    """COLUMN=VALUE holds for one column; the others are filed under None."""
    spellings: defaultdict[str | None, list[str]] = defaultdict(list)
    for text in na:
        name, _, value = text.rpartition("=")
        if name and is_number(value):
            spellings[find_column(sheet, name).name].append(value)
        elif any(column.name == name for column in sheet.columns):
            spellings[name].append(value)
        else:
            spellings[None].append(text)
    return spellings


def _report_words(
    sheet: Sheet, column: Column, parsed: Parsed, words: list[str], *, tolerated: bool
) -> None:
    """`words` are the stray ones of all columns, so that the advice works the first time."""
    shown = [f"{excerpt(column.texts[row])} on {sheet.place(row)}" for row in parsed.words[:5]]
    more = f" and {len(parsed.words) - 5} more" if parsed.words[5:] else ""
    found = f"Column {column.name!r} holds numbers, but also {', '.join(shown)}{more}."
    if tolerated:
        warn(f"{found} These cells count as missing.")
        return
    stray = column.texts[parsed.words[0]]
    if set(stray) & set(".,") and any(number(stray, mark) is not None for mark in ".,"):
        raise TruncOptError(f"{found} Use one decimal mark in it, and check `--decimal`.")
    if censored := next(filter(CENSORED.fullmatch, words), None):
        small = "a large number, above" if censored[0] in ">≥" else "a small number, between 0 and"
        raise TruncOptError(
            f"{found} {excerpt(censored)} is a trace or a limit, and is not missing: dropping its "
            f"rows would bias the fit. Replace it with {small} the measured values."
        )
    flags = " ".join(f"--na {argument(word)}" for word in words)
    few = len(words) <= MOST_SPELLINGS and len(flags) < 80
    way_out = f"`{flags}`" if few else "`--missing drop`"
    raise TruncOptError(f"{found} Mend the cells, or add {way_out} if they are missing values.")


def _check_finite(sheet: Sheet, variables: dict[str, Floats]) -> None:
    for name, values in variables.items():
        if len(rows := np.flatnonzero(np.isinf(values))):
            raise TruncOptError(
                f"Column {name!r} is infinite on {sheet.place(rows[0])} ({len(rows)} in all). Mend "
                f"it, mark it as missing with `--na {values[rows[0]]}`, "
                "or leave the column out with `--exclude`."
            )
