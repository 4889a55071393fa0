"""Choose the variables among the columns, and report each column that is left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._support.arrays import Flags
from ...errors import TruncOptError, quoted, unknown, warn
from ...wording import argument
from .. import limits
from ..cells import is_number, number
from ..options import Options
from ..sheet import Column, Floats, Sheet, and_more, clean_name, excerpt, exclusion_flags
from . import roles
from .incomplete import flags_for_gaps
from .numbers import Parsed, Parser

# Reasons for leaving a column out that come from the user, and so need no warning.
ASKED_FOR = ("excluded", "group", "weights", "pivot")
# A trace of rain, or a value beyond what can be detected.
CENSORED = re.compile(r"t|tr\.?|traces?|spur|traza|ip|b?dl|lo[dq]|[<>≤≥].+", re.IGNORECASE)
# A number with a letter or two after it, such as the estimate 12.1E.
WITH_LETTER = re.compile(r"[-+]?\d[\d.,]* ?[(\[]?[A-Za-z]{1,2}[)\]]?")
DROP = "--missing drop"
# Advice spells out `--na` for at most this many stray words, in fewer than this many characters.
MAX_NA_FLAGS = 4
MAX_ADVICE_LENGTH = 80
# The most cells that a message quotes.
MAX_LISTED = 5


@dataclass
class ChosenColumns:
    """The columns that became variables, and the reasons why the others did not."""

    variables: dict[str, Floats] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)  # the source of each variable
    left_out: dict[str, str] = field(default_factory=dict)  # name: reason
    asked: set[str] = field(default_factory=set)  # named by the user, so never left out by a guess


def find_column(sheet: Sheet, name: str) -> Column:
    """The column or level of the index with this name, or an error that suggests others."""
    found = [c for c in (*sheet.columns, *sheet.index) if c.name == clean_name(name)]
    if found:
        return found[0]
    names = [column.name for column in sheet.columns]
    if "," in name and all(clean_name(part) in names for part in name.split(",")):
        raise TruncOptError(f"There is no column {name!r}. Name each column by itself.")
    raise unknown("column", name, names)


def choose_variables(
    sheet: Sheet, options: Options, reserved: dict[Column, str], labels: dict[Column, str]
) -> ChosenColumns:
    """Parse the columns that the options allow, and keep those that are measurements.

    `reserved` columns were given another role by the user, such as "group". `labels` are only
    guessed to have one, so `--keep` and `--columns` override that.
    """
    chosen = {find_column(sheet, name): name for name in options.columns}
    kept = {find_column(sheet, name) for name in options.keep}
    excluded = dict.fromkeys((find_column(sheet, n).name for n in options.exclude), "excluded")
    choice = ChosenColumns(
        left_out=excluded | {column.name: role for column, role in reserved.items()}
    )
    wanted = [*chosen, *(c for c in sheet.columns if c not in chosen and (c in kept or not chosen))]
    wanted = [column for column in wanted if column.name not in choice.left_out]
    check_names(sheet, [*wanted, *reserved])
    limits.check_variables(sum(map(_starts_with_numbers, wanted)))

    parser = Parser(sheet, options.decimal)
    na = na_by_column(sheet, options.na)
    guessed: dict[str, str] = {}
    strays: list[tuple[Column, Parsed]] = []
    for column in wanted:
        parsed = parser.parse(column, na[None] + na[column.name])
        name = chosen.get(column, column.name)
        asked = column in chosen or column in kept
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
            choice.variables[name] = parsed.values
            choice.columns[name] = column
            if parsed.words:
                strays.append((column, parsed))
            if asked:
                choice.asked.add(name)

    unconfirmed = {
        choice.columns[n]: v for n, v in choice.variables.items() if n not in choice.asked
    }
    roles.warn_of_possible_labels(unconfirmed, sheet.columns[0])
    if unasked := {n: why for n, why in choice.left_out.items() if why not in ASKED_FOR}:
        way_out = " `--keep COLUMN` uses a column of numbers all the same." if guessed else ""
        warn(f"Left out {with_reasons(unasked)}.{way_out}")
    limits.check_variables(len(choice.variables))
    words = dict.fromkeys(c.texts[row].strip() for c, parsed in strays for row in parsed.words)
    tolerated = options.missing == "drop"
    gaps = flags_for_gaps(choice.variables, options) if strays and not tolerated else [""]
    for column, parsed in strays:
        report_words(sheet, column, parsed, list(words), tolerated=tolerated, for_gaps=gaps)
    _check_finite(sheet, choice.variables, options)
    return choice


def observation_weights(sheet: Sheet, column: Column, options: Options, empty: Flags) -> Floats:
    """The observation weights, scaled to a maximum of 1.

    They are rounded to single precision, so that the same weights on another scale give the same
    result. `empty` marks the rows without values.
    """
    na = na_by_column(sheet, options.na)
    values = Parser(sheet, options.decimal).parse(column, na[None] + na[column.name]).values
    values = np.where(empty & np.isnan(values), 0, values)  # a row without values needs none
    if len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        raise TruncOptError(
            f"A weight must be a number from 0 up, and {column.name!r} has "
            f"{_quote_cells(sheet, column, bad.tolist())}. "
            "Correct that, or give such a row the weight 0 to leave it out."
        )
    if not values.any():
        raise TruncOptError(f"Every weight in {column.name!r} is 0. Check `--weights`.")
    return np.asarray((values / values.max()).astype(np.float32), dtype=np.float64)


def with_reasons(reasons: dict[str, str]) -> str:
    return ", ".join(f"{name!r} ({reason})" for name, reason in reasons.items())


def _quote_cells(sheet: Sheet, column: Column, rows: list[int]) -> str:
    """The first few of these cells with their places, for a message."""
    shown = [f"{excerpt(column.texts[row])} on {sheet.place(row)}" for row in rows[:MAX_LISTED]]
    return ", ".join(shown) + and_more(len(rows), shown=MAX_LISTED)


def _starts_with_numbers(column: Column) -> bool:
    return isinstance(column.content, np.ndarray) or any(map(is_number, column.content[:3]))


def check_names(sheet: Sheet, wanted: list[Column]) -> None:
    """Refuse a name that several columns share, if one of them is wanted."""
    counts = Counter(column.name for column in sheet.columns)
    if repeated := dict.fromkeys(column.name for column in wanted if counts[column.name] > 1):
        others = sum(counts[c.name] == 1 and _starts_with_numbers(c) for c in wanted)
        way_out = ", or leave them out with `--exclude`" if others > 1 else ""
        raise TruncOptError(
            f"The header repeats {quoted(repeated)}. Give each column its own name{way_out}."
        )


def na_by_column(sheet: Sheet, na: tuple[str, ...]) -> defaultdict[str | None, list[str]]:
    """The `--na` values by column. Those that hold for all columns are under None."""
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


def report_words(
    sheet: Sheet,
    column: Column,
    parsed: Parsed,
    words: list[str],
    *,
    tolerated: bool,
    for_gaps: Sequence[str] = ("",),
) -> None:
    """Refuse words in a column of numbers, or warn of them if they are `tolerated`.

    `words` are those of all columns, so that following the advice once is enough. `for_gaps` are
    the further flags of which one is needed once the words are gaps.
    """
    cells = _quote_cells(sheet, column, parsed.words)
    found = f"Column {column.name!r} holds numbers, but also {cells}."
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
    if flagged := next(filter(WITH_LETTER.fullmatch, words), None):
        raise TruncOptError(
            f"{found} {excerpt(flagged)} is a number with a quality flag or a unit. Delete the "
            "letters to keep such numbers, or empty the cells that are not valid."
        )
    flags = " ".join(f"--na {argument(word)}" for word in words)
    few = len(words) <= MAX_NA_FLAGS and len(flags) < MAX_ADVICE_LENGTH
    if not few:
        flags = DROP
        for_gaps = [
            more.replace(DROP, "") for more in for_gaps if "--missing" not in more or more == DROP
        ]
    if not for_gaps:
        raise TruncOptError(
            f"{found} Mend the cells, since too few rows would remain without them."
        )
    way_out = f"{flags} {for_gaps[0]}".strip()
    raise TruncOptError(f"{found} Mend the cells, or add `{way_out}` if they are missing values.")


def _check_finite(sheet: Sheet, variables: dict[str, Floats], options: Options) -> None:
    """Refuse infinities, with advice that covers those of all columns."""
    names = [name for name, values in variables.items() if np.isinf(values).any()]
    if not names:
        return
    rows = np.flatnonzero(np.isinf(variables[names[0]]))
    signs = [end for end in (np.inf, -np.inf) if any(end in variables[name] for name in names)]
    finite = {
        name: np.where(np.isinf(values), np.nan, values) for name, values in variables.items()
    }
    advice = "Mend it"
    if for_gaps := flags_for_gaps(finite, options):
        flags = " ".join([*(f"--na {end}" for end in signs), for_gaps[0]]).strip()
        advice += f", or mark it as missing with `{flags}`"
    if not options.fixed_columns and len(variables) - len(names) >= 2:
        advice += f", or use `{exclusion_flags(names)}`"
    raise TruncOptError(
        f"Column {names[0]!r} is infinite on {sheet.place(rows[0])} ({len(rows)} in all). {advice}."
    )
