"""From levels to their changes, and noticing where a table needs that."""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import TruncOptError, quoted, warn
from ...wording import argument
from ..dates import moments
from ..sheet import Floats, Rows, Sheet, known
from ..table import Table
from .ranks import centred_ranks

STRONG, FEWEST_ROWS, ENOUGH_ROWS = 0.85, 20, 20_000
MOST_DECIMALS = 9


def steps(
    size: int, stamps: Sequence[str] | None, groups: Sequence[Sequence[str]]
) -> tuple[Rows, Rows]:
    """Each row that has one before it in time and in its `groups`, and that one."""
    order, when = list(range(size)), moments(stamps) if stamps else None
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
    """A change to or from a gap is a gap."""
    later, earlier = rows
    if kind == "differences":
        found = values[later] - values[earlier]
        held = known(values)
        # Binary noise would break ties: 2.44 - 2.43 is not 2.56 - 2.55.
        written = (d for d in range(MOST_DECIMALS + 1) if np.array_equal(held.round(d), held))
        return found if (decimals := next(written, None)) is None else found.round(decimals)
    if len(bad := np.flatnonzero(values <= 0)):
        raise TruncOptError(
            f"Log-returns need values above 0, and {name!r} is {values[bad[0]]:g} on "
            f"{sheet.place(bad[0])}. Use `--transform differences`, or `--transform none` if these "
            f"are changes already, or `--exclude {argument(name)}`."
        )
    return np.asarray(np.log(values[later]) - np.log(values[earlier]))


def warn_if_persistent(table: Table) -> None:
    """One such column does no harm. Two seem to depend on each other, though they do not."""
    if len(table.values) < FEWEST_ROWS:
        return
    _, groups = np.unique(table.groups or np.zeros(len(table.values)), return_inverse=True)
    order = np.argsort(groups, kind="stable")[:ENOUGH_ROWS]
    # A short random walk shows less than it has, and a short column of noise more.
    found, rows = {}, len(order)
    strong = max(min(STRONG, 1 - 15 / rows), 4 / math.sqrt(rows))
    for name, values in zip(table.variables, table.values[order].T, strict=True):
        ranks = centred_ranks(values)
        sums = np.bincount(groups[order], np.nan_to_num(ranks))
        counts = np.bincount(groups[order], ~np.isnan(ranks))
        ranks = np.nan_to_num(ranks - (sums / np.maximum(counts, 1))[groups[order]])
        if (lagged := ranks[1:] @ ranks[:-1]) > strong * (ranks @ ranks):
            found[name] = lagged / (ranks @ ranks)
    if len(found) > 1:
        returns = "`--transform log-returns` or " * bool(np.nanmin(table.values) > 0)
        warn(
            f"{quoted(found)} are strongly autocorrelated (up to {max(found.values()):.2f} from "
            "one row to the next). Such series seem to depend on each other even if they do not. "
            f"Fit their changes with {returns}`--transform differences`, unless the table is "
            "merely sorted."
        )
