"""Check a table's ranks, which are all that a copula sees, for what would spoil a fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import TruncOptError, quoted, warn
from ..limits import MIN_ROWS_TO_FIT
from ..sheet import Floats, and_more, exclusion_flags
from ..table import Table
from .filled_in import mostly_equal

# Two columns with a larger Spearman's rho are near-duplicates. A radius and an area that were
# measured separately stay below it.
NEAR_DUPLICATE = 0.9997
# With gaps, pairs above this rough correlation are ranked again on their common rows.
SCREENING_CORRELATION = 0.95
# Gaps depend on another column if its mean rank shifts by this many standard deviations, and by
# this many standard errors. The latter is high because every pair of columns is tested.
MIN_SHIFT = 0.25
MIN_STANDARD_ERRORS = 5
# A warning is given if more than this share of the rows are unexplained repeats.
MANY_REPEATS = 0.05
# A repeat is unexplained if the row's three rarest values, were they independent, would be
# expected together in fewer rows than this.
MAX_EXPECTED_COPIES = 0.02
# With fewer rows than this, a fit is called unreliable.
FEW_ROWS = 30
# The most pairs that a warning lists.
MAX_LISTED = 5
# An odd multiplier, 2**64 over the golden ratio, which hashes a row's values into one integer.
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class ClosePair(NamedTuple):
    """Two columns whose ranks almost agree."""

    first: str
    second: str
    agreement: str | None  # "identical" or "exactly reversed", if they agree fully


def check_fittable(table: Table) -> None:
    """Refuse a constant column, or two with identical or reversed ranks. Never warns."""
    _checked_near_duplicates(table, may_exclude=True)


def unfittable_columns(table: Table) -> list[str]:
    """The columns without which `check_and_warn` would accept the table."""
    if len(table.values) < MIN_ROWS_TO_FIT:
        return []
    determined = [pair.second for pair in _near_duplicates(table) if pair.agreement]
    return list(dict.fromkeys(_constant_columns(table) + determined))


def check_and_warn(table: Table, *, may_exclude: bool) -> None:
    """Refuse what `check_fittable` refuses, and warn of what makes a fit unreliable."""
    rows = len(table.values)
    if rows < MIN_ROWS_TO_FIT:
        return
    close = _checked_near_duplicates(table, may_exclude=may_exclude)
    if pairs := [f"{pair.first!r} and {pair.second!r}" for pair in close]:
        more = and_more(len(pairs), shown=MAX_LISTED, what="more pairs")
        warn(
            f"Near-duplicates, whose ranks almost agree: {'; '.join(pairs[:MAX_LISTED])}{more}. "
            "Such a pair dominates the structure's weight; consider `--exclude` for one of the two."
        )
    _warn_if_filled_in(table)
    _warn_if_gaps_follow_values(table)
    if (repeats := _repeated_rows(table.values)) > MANY_REPEATS * rows:
        warn(
            f"{repeats} of {rows} rows repeat an earlier one, far more than chance would give. "
            "Copies count as independent observations, and so inflate the estimated dependence. "
            "If they are copies, delete them. To make a row count for more, use `--weights`."
        )
    if table.weights is not None and table.effective_rows < FEW_ROWS <= rows:
        warn(
            "Under these observation weights the effective sample size is "
            f"{table.effective_rows:.0f}, so the result is unreliable."
        )
    if rows < FEW_ROWS:
        warn(f"With only {rows} rows, the structure and its weights are unreliable.")


def _warn_if_filled_in(table: Table) -> None:
    names = table.variables
    pairs = [
        f"{names[a]!r} and {names[b]!r} in {share:.0%}"
        for a, b, share in mostly_equal(table.values)
    ]
    if pairs:
        more = and_more(len(pairs), shown=MAX_LISTED, what="more pairs")
        warn(
            f"Columns that are equal in most rows: {'; '.join(pairs[:MAX_LISTED])}{more}. If one "
            "was filled in from the other, the model will greatly understate the chance that they "
            "disagree. Empty the copied cells and use `--missing pairwise`, or `--exclude` one."
        )


def _checked_near_duplicates(table: Table, *, may_exclude: bool) -> list[ClosePair]:
    """Refuse a constant column, and ranks that fully agree, whose information is infinite."""
    pairs = list(_near_duplicates(table))
    constant = _constant_columns(table)
    determined = [pair for pair in pairs if pair.agreement]
    if not constant and not determined:
        return pairs
    spare = dict.fromkeys([*constant, *(pair.second for pair in determined)])
    can_exclude = may_exclude and len(table.variables) - len(spare) >= 2
    flags = f"`{exclusion_flags(spare)}`"
    if constant:
        raise TruncOptError(
            f"In these {len(table.values)} rows, nothing varies in {quoted(constant)}. "
            f"Use more rows{f', or {flags}' if can_exclude else ''}."
        )
    if not can_exclude:
        advice = "Check the data, or bring other columns."
    elif len(spare) == 1:
        advice = "Leave one out with `--exclude`."
    else:
        advice = f"So it is with other pairs. Leave out one of each with {flags}."
    first, second, agreement = determined[0]
    raise TruncOptError(
        f"Columns {first!r} and {second!r} have {agreement} ranks, so one determines the other. "
        + advice
    )


def _constant_columns(table: Table) -> list[str]:
    varies = np.fmax.reduce(table.values) > np.fmin.reduce(table.values)
    return [table.variables[index] for index in np.flatnonzero(~varies)]


def _near_duplicates(table: Table) -> Iterator[ClosePair]:
    """Pairs whose ranks agree, almost or fully."""
    if len(table.variables) < 2:
        return
    present = ~np.isnan(table.values)
    ranks = np.array([centred_ranks(values) for values in table.values.T]).T
    close = np.abs(overlap_correlations(ranks)) > (
        NEAR_DUPLICATE if present.all() else SCREENING_CORRELATION
    )
    for a, b in np.argwhere(np.triu(close, 1)):
        common = present[:, a] & present[:, b]
        names = (table.variables[a], table.variables[b])
        if not common.all() and common.sum() < FEW_ROWS:
            continue
        one, other = (centred_ranks(table.values[common, index]) for index in (a, b))
        if one.any() and np.array_equal(one, other):
            yield ClosePair(*names, "identical")
        elif one.any() and np.array_equal(one, -other):
            yield ClosePair(*names, "exactly reversed")
        elif abs(one @ other) > NEAR_DUPLICATE * np.sqrt((one @ one) * (other @ other)):
            yield ClosePair(*names, None)


def overlap_correlations(values: Floats) -> Floats:
    """The correlation of each pair of columns on their common rows, or 0 if those are too few."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        if present.all():
            return np.nan_to_num(np.asarray(np.corrcoef(values.T)))
        known, both = np.nan_to_num(values), present.astype(np.float64)
        counts, sums = both.T @ both, known.T @ both
        spreads = np.maximum((known**2).T @ both - sums**2 / counts, 0)
        found = (known.T @ known - sums * sums.T / counts) / np.sqrt(spreads * spreads.T)
    return np.asarray(np.nan_to_num(found, posinf=0, neginf=0) * (counts >= MIN_ROWS_TO_FIT))


def centred_ranks(values: Floats) -> Floats:
    """Average ranks minus their mean. Gaps stay NaN."""
    gaps = np.isnan(values)
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2 - np.count_nonzero(~gaps) / 2)[which]
    return np.where(gaps, np.nan, ranks)


def _warn_if_gaps_follow_values(table: Table) -> None:
    """Warn if a column's ranks shift where another is missing, as then gaps are not at random."""
    gaps = np.isnan(table.values)
    if not gaps.any():
        return
    ranks = np.array([centred_ranks(values) for values in table.values.T])
    scores = np.nan_to_num(ranks / np.nanstd(ranks, axis=1, keepdims=True))
    common = np.maximum(~gaps.T @ (~gaps * 1.0), 1)
    shifts = np.abs(scores @ ~gaps) / common
    shifts[shifts * np.sqrt(common) < MIN_STANDARD_ERRORS] = 0
    if shifts.max() > MIN_SHIFT:
        one, other = (table.variables[at] for at in np.unravel_index(shifts.argmax(), shifts.shape))
        warn(
            f"{one!r} differs between the rows that have {other!r} and those that lack it, against "
            "what `--missing pairwise` assumes. Check the weights with `--missing drop`."
        )


def _repeated_rows(values: Floats) -> int:
    """Count the rows that repeat an earlier one, except common ones such as dry days."""
    key = np.zeros(len(values), np.uint64)
    # The relative frequencies of each row's three rarest values, and a place for the next one.
    rarest = np.ones((len(values), 4))
    for column in values.T:
        _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
        if counts.max() == 1:
            return 0
        key = key * HASH_MULTIPLIER + which.astype(np.uint64)
        rarest[:, -1] = counts[which] / len(values)
        rarest.sort(axis=1)
    unlikely = key[len(values) * rarest[:, :3].prod(axis=1) < MAX_EXPECTED_COPIES]
    return len(unlikely) - len(np.unique(unlikely))
