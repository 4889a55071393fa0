"""Take differences or log-returns, and warn of autocorrelated columns that may need them."""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import TruncOptError, quoted, warn
from ...wording import argument
from ..dates import moments
from ..sheet import Floats, Rows, Sheet, known
from ..table import Table
from .ranks import centred_ranks

# A rank autocorrelation at lag one above this suggests levels, such as prices.
STRONG_AUTOCORRELATION = 0.85
# The sample autocorrelation of a random walk of n rows falls short of 1 by a multiple of 1 / n, so
# the threshold is at most 1 - RANDOM_WALK_SHORTFALL / n.
RANDOM_WALK_SHORTFALL = 15
# The threshold is at least this many standard errors, 1 / sqrt(n), of independent rows.
MIN_STANDARD_ERRORS = 4
# Shorter tables are not checked, and of longer ones only the first rows, for speed.
MIN_ROWS = 20
MAX_ROWS = 20_000
# Differences are rounded to the decimals of the data, if those are at most this many.
MAX_DECIMALS = 9


def consecutive_rows(
    size: int, stamps: Sequence[str] | None, groups: Sequence[Sequence[str]]
) -> tuple[Rows, Rows]:
    """Pair each row with the one before it in time within its group, as (later, earlier)."""
    order = list(range(size))
    when = moments(stamps) if stamps else None
    if stamps and when:
        if undated := sum(stamp not in when for stamp in stamps):
            warn(f"Left out {undated} rows without a date.")
        order = sorted((r for r in order if stamps[r] in when), key=lambda r: when[stamps[r]])
    elif stamps:
        warn("The dates could not be put in order, so the first row is taken as the earliest.")
    last: dict[tuple[str, ...], int] = {}
    pairs = []
    for row in order:
        group = tuple(column[row].strip() for column in groups)
        if group in last:
            pairs.append((row, last[group]))
        last[group] = row
    later, earlier = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    if np.any(later < earlier):
        warn("The rows were put in the order of their dates, earliest first, to take changes.")
        return later, earlier
    return np.sort(later), earlier[np.argsort(later)]


def changes(sheet: Sheet, name: str, values: Floats, kind: str, rows: tuple[Rows, Rows]) -> Floats:
    """The differences or log-returns of the paired rows. A change to or from a gap is a gap."""
    later, earlier = rows
    if kind == "differences":
        found = values[later] - values[earlier]
        finite = known(values)
        # Rounding error would break ties: in floating point, 2.44 - 2.43 is not 2.56 - 2.55.
        written = (d for d in range(MAX_DECIMALS + 1) if np.array_equal(finite.round(d), finite))
        decimals = next(written, None)
        return found if decimals is None else found.round(decimals)
    check_positive(sheet, {name: values}, may_exclude=False)
    return np.asarray(np.log(values[later]) - np.log(values[earlier]))


def check_positive(sheet: Sheet, variables: dict[str, Floats], *, may_exclude: bool) -> None:
    """Refuse to take log-returns of variables that are not above 0 throughout."""
    if names := [name for name, values in variables.items() if np.any(values <= 0)]:
        values = variables[names[0]]
        row = int(np.argmax(values <= 0))
        can_exclude = may_exclude and len(variables) - len(names) >= 2
        flags = " ".join(f"--exclude {argument(name)}" for name in names)
        raise TruncOptError(
            f"Log-returns need values above 0, and {names[0]!r} is {values[row]:g} on "
            f"{sheet.place(row)}. Use `--transform differences`, or `--transform none` if these "
            f"are changes already{f', or `{flags}`' if can_exclude else ''}."
        )


def warn_if_autocorrelated(table: Table, *, positive: bool) -> None:
    """Warn if two or more columns are strongly autocorrelated.

    Independent random walks seem to depend on each other, as in a spurious regression. A single
    such column does no harm. `positive` says that all values are above 0, even in dropped rows.
    """
    if len(table.values) < MIN_ROWS:
        return
    _, groups = np.unique(table.groups or np.zeros(len(table.values)), return_inverse=True)
    order = np.argsort(groups, kind="stable")[:MAX_ROWS]
    rows = len(order)
    threshold = min(STRONG_AUTOCORRELATION, 1 - RANDOM_WALK_SHORTFALL / rows)
    threshold = max(threshold, MIN_STANDARD_ERRORS / math.sqrt(rows))
    found = {}
    for name, values in zip(table.variables, table.values[order].T, strict=True):
        ranks = centred_ranks(values)
        # Centre each group, so that differences between groups do not count as autocorrelation.
        sums = np.bincount(groups[order], np.nan_to_num(ranks))
        counts = np.bincount(groups[order], ~np.isnan(ranks))
        ranks = np.nan_to_num(ranks - (sums / np.maximum(counts, 1))[groups[order]])
        if (lagged := ranks[1:] @ ranks[:-1]) > threshold * (ranks @ ranks):
            found[name] = lagged / (ranks @ ranks)
    if len(found) > 1:
        returns = "`--transform log-returns` or " if positive else ""
        warn(
            f"{quoted(found)} are strongly autocorrelated (up to {max(found.values()):.2f} from "
            "one row to the next). Such series seem to depend on each other even if they do not. "
            f"Fit their changes with {returns}`--transform differences`, unless the table is "
            "merely sorted."
        )
