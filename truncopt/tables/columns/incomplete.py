"""Drop or keep incomplete rows, and advise only on options that would let the table be fitted."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Flags
from ...errors import TruncOptError, warn
from ..limits import MIN_ROWS_TO_FIT
from ..options import Options
from ..sheet import Floats, and_more, exclusion_flags
from ..table import Table
from .ranks import unfittable_columns

# `--missing pairwise` is suggested if dropping loses the values of this share of the rows.
COSTLY_SHARE = 0.1
PAIRWISE = (
    "Each cluster uses the rows that are complete for it. That assumes that gaps have nothing to "
    "do with the values, and that margins and dependence are the same in all rows."
)
# The most columns whose gaps a message counts.
MAX_LISTED = 20


class WayOut(NamedTuple):
    """Flags with which a table that has gaps can be fitted, and what they do."""

    flags: str
    effect: str


def usable_rows(
    variables: dict[str, Floats], group_gaps: dict[str, Flags], options: Options
) -> Flags:
    """Which rows to keep, given the variables and the gaps of any column of groups."""
    gaps = {name: np.isnan(values) for name, values in variables.items()}
    empty: Flags = np.logical_or.reduce(
        [np.logical_and.reduce(list(gaps.values())), *group_gaps.values()]
    )
    gaps |= group_gaps
    lost: Flags = np.logical_or.reduce(list(gaps.values()))
    if not lost.any():
        return ~lost
    counts = sorted(((int(gap.sum()), name) for name, gap in gaps.items()), key=lambda c: -c[0])
    listed = [f"{name!r} {count}" for count, name in counts if count]
    more = and_more(len(listed), shown=MAX_LISTED, what="more columns")
    found = f"{lost.sum()} of {len(lost)} rows"
    by_column = f"missing values by column: {', '.join(listed[:MAX_LISTED])}{more}"
    if options.missing == "pairwise":
        dropped = f" Dropped {empty.sum()} with no value or no group." if empty.any() else ""
        warn(f"{found} are incomplete ({by_column}).{dropped} {PAIRWISE}")
        return ~empty
    if _is_refused(lost, options.missing):
        ungrouped = np.logical_or.reduce([np.zeros_like(lost), *group_gaps.values()])
        advice = _advice(_table_of(variables, ~ungrouped), len(lost), options)
        raise TruncOptError(f"{found} are incomplete ({by_column}). {advice}")
    costly = np.count_nonzero(lost & ~empty) >= COSTLY_SHARE * len(lost)
    keep = " `--missing pairwise` uses the values of the incomplete rows too." if costly else ""
    warn(f"Dropped {found} as incomplete ({by_column}).{keep}")
    return ~lost


def flags_for_gaps(variables: dict[str, Floats], options: Options) -> list[str]:
    """The flags, any one of which lets these variables be fitted despite their gaps.

    The only one is empty if they need none. Other advice adds this where it would cause gaps.
    """
    table = _table_of(variables, slice(None))
    lost = np.asarray(np.isnan(table.values).any(axis=1))
    enough = np.count_nonzero(~lost) >= MIN_ROWS_TO_FIT and not _is_refused(lost, options.missing)
    if enough or options.missing == "pairwise" or len(lost) < MIN_ROWS_TO_FIT:
        return [""]
    return [way.flags for way in _ways_out(table, len(lost), options)]


def _is_refused(lost: Flags, policy: str | None) -> bool:
    """Whether the policy forbids dropping these rows, or hardly any would remain."""
    if policy == "error":
        return bool(lost.any())
    complete = int(np.count_nonzero(~lost))
    return complete < 2 or (policy is None and 2 * complete < len(lost))


def _table_of(variables: dict[str, Floats], rows: Flags | slice) -> Table:
    return Table(tuple(variables), np.column_stack([values[rows] for values in variables.values()]))


def _advice(table: Table, all_rows: int, options: Options) -> str:
    """What to do about a table that is refused for its gaps."""
    if ways := _ways_out(table, all_rows, options):
        listed = ", or ".join(f"`{way.flags}` {way.effect}" for way in ways)
        return f"Fill them in, or use {listed}." if options.missing == "error" else f"Use {listed}."
    if _most_rows_in_common(table) < MIN_ROWS_TO_FIT:
        return (
            f"That leaves too few rows: no two columns have {MIN_ROWS_TO_FIT} in common, which a "
            "fit needs. Bring more rows."
        )
    return "The rows that remain cannot be fitted. Fill in the gaps, or bring more rows."


def _ways_out(table: Table, all_rows: int, options: Options) -> list[WayOut]:
    """The options that work when tried on the table. `all_rows` counts those without a group."""
    ways = []
    if options.missing != "error" and not options.fixed_columns:
        ways += _by_exclusion(table, max(MIN_ROWS_TO_FIT, all_rows / 2))
    complete = table.complete(table.variables)
    # Unlike a fit, a question about an existing run can do with a few rows.
    least = 2 if options.fixed_columns else MIN_ROWS_TO_FIT
    if len(complete.values) >= least and not unfittable_columns(complete):
        ways.append(WayOut("--missing drop", "to go on with the complete rows"))
    elif ways:  # Exclusion assumes less than a vine on columns that are hardly ever all present.
        return ways
    if _most_rows_in_common(table) >= MIN_ROWS_TO_FIT and not unfittable_columns(table):
        ways.append(WayOut("--missing pairwise", "to use the values of the incomplete rows too"))
    return ways


def _by_exclusion(table: Table, rows_needed: float) -> list[WayOut]:
    """Exclude columns, those with most gaps first, until enough rows are complete."""
    gaps = np.isnan(table.values)
    per_row = gaps.sum(axis=1)
    excluded: list[str] = []
    for at in np.argsort(-gaps.sum(axis=0), kind="stable").tolist():
        if np.count_nonzero(per_row == 0) >= rows_needed:
            break
        per_row -= gaps[:, at]
        excluded.append(table.variables[at])
    rest = table.without(excluded, "excluded")
    if len(rest.variables) >= 2:
        excluded += unfittable_columns(rest.complete(rest.variables))
        rest = table.without(excluded, "excluded")
    if len(rest.variables) < 2:
        return []
    rows = len(rest.complete(rest.variables).values)
    return [WayOut(exclusion_flags(excluded), f"to keep {rows} rows")]


def _most_rows_in_common(table: Table) -> int:
    """The most rows that any two variables share, or that the only one has."""
    present = (~np.isnan(table.values)).astype(np.float64)
    common = present.T @ present
    return int(np.triu(common, min(1, len(common) - 1)).max())
