"""What the ranks of a table allow. A copula sees nothing else."""

from collections.abc import Iterator

import numpy as np

from ..._support.arrays import effective_sample_size
from ...errors import TruncOptError, quoted, warn
from ..sheet import Floats
from ..table import Table

NEAR_DUPLICATE = 0.9997  # Spearman's rho; a radius and an area, measured apart, stay below it
SUSPECT = 0.95
SHIFTED, SURE = 0.25, 5  # in standard deviations of a column, and in standard errors
MANY_REPEATS = 0.05  # a share of the rows
UNLIKELY = 0.02  # twins that a row's three rarest values would have by chance
FEW_ROWS = 30
ENOUGH_TO_COMPARE = 10  # in fewer rows ranks agree by chance, and no level can be fitted


def check_fittable(table: Table) -> None:
    """Refuse a constant column, or two with identical or reversed ranks. Never warns."""
    _refuse_constant(table)
    list(_near_duplicates(table))


def review(table: Table) -> None:
    """Refuse what `check_fittable` refuses, and warn of what makes weights unreliable."""
    rows = len(table.values)
    if rows < ENOUGH_TO_COMPARE:
        return
    _refuse_constant(table)
    if pairs := [f"{a!r} and {b!r}" for a, b in _near_duplicates(table)]:
        more = f" and {len(pairs) - 5} more pairs" if pairs[5:] else ""
        warn(
            f"Near-duplicates, whose ranks almost agree: {'; '.join(pairs[:5])}{more}. "
            "Such a pair dominates the weight; consider `--exclude` for one of the two."
        )
    _warn_if_gaps_follow_values(table)
    if (repeats := _repeated_rows(table.values)) > MANY_REPEATS * rows:
        warn(
            f"{repeats} of {rows} rows repeat an earlier one, far more than chance would give. "
            "Copies count as new evidence, and so inflate every weight. If they are copies, "
            "delete them; to give a row more say, use `--weights`."
        )
    if (
        table.weights is not None
        and (worth := effective_sample_size(table.weights)) < FEW_ROWS <= rows
    ):
        warn(f"Under these weights the rows are worth {worth:.0f}, so the result is unreliable.")
    if rows < FEW_ROWS:
        warn(f"With only {rows} rows, the structure and its weights are unreliable.")


def _refuse_constant(table: Table) -> None:
    varies = np.fmax.reduce(table.values) > np.fmin.reduce(table.values)
    if constant := [table.variables[index] for index in np.flatnonzero(~varies)]:
        raise TruncOptError(
            f"In these {len(table.values)} rows, nothing varies in {quoted(constant)}. "
            "Use more rows, or `--exclude`."
        )


def _near_duplicates(table: Table) -> Iterator[tuple[str, str]]:
    """Pairs whose ranks almost agree. Full agreement is refused: its information is infinite."""
    present = ~np.isnan(table.values)
    ranks = np.array([centred_ranks(values) for values in table.values.T]).T
    # With gaps, the two are ranked on different rows, so look closer at more pairs.
    close = np.abs(overlap_correlations(ranks)) > (NEAR_DUPLICATE if present.all() else SUSPECT)
    for a, b in np.argwhere(np.triu(close, 1)):
        common, names = present[:, a] & present[:, b], (table.variables[a], table.variables[b])
        if not common.all() and common.sum() < FEW_ROWS:
            continue
        one, other = (centred_ranks(table.values[common, index]) for index in (a, b))
        for sign, how in ((1, "identical"), (-1, "exactly reversed")):
            if one.any() and np.array_equal(one, sign * other):
                raise TruncOptError(
                    f"Columns {names[0]!r} and {names[1]!r} have {how} ranks, so one determines "
                    "the other. Leave one out with `--exclude`."
                )
        if abs(one @ other) > NEAR_DUPLICATE * np.sqrt((one @ one) * (other @ other)):
            yield names


def overlap_correlations(values: Floats) -> Floats:
    """The correlation of each two columns, on the rows where both have a value."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        if present.all():
            return np.nan_to_num(np.asarray(np.corrcoef(values.T)))
        known, both = np.nan_to_num(values), present.astype(np.float64)
        counts, sums = both.T @ both, known.T @ both
        spreads = np.maximum((known**2).T @ both - sums**2 / counts, 0)
        found = (known.T @ known - sums * sums.T / counts) / np.sqrt(spreads * spreads.T)
    return np.asarray(np.nan_to_num(found, posinf=0, neginf=0) * (counts >= ENOUGH_TO_COMPARE))


def centred_ranks(values: Floats) -> Floats:
    gaps = np.isnan(values)
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2 - np.count_nonzero(~gaps) / 2)[which]
    return np.where(gaps, np.nan, ranks)


def _warn_if_gaps_follow_values(table: Table) -> None:
    """If a column is high where another is missing, their margins are of different rows."""
    gaps = np.isnan(table.values)
    if not gaps.any():
        return
    ranks = np.array([centred_ranks(values) for values in table.values.T])
    scores = np.nan_to_num(ranks / np.nanstd(ranks, axis=1, keepdims=True))
    common = np.maximum(~gaps.T @ (~gaps * 1.0), 1)
    shifts = np.abs(scores @ ~gaps) / common
    shifts[shifts * np.sqrt(common) < SURE] = 0
    if shifts.max() > SHIFTED:
        one, other = (table.variables[at] for at in np.unravel_index(shifts.argmax(), shifts.shape))
        warn(
            f"{one!r} differs between the rows that have {other!r} and those that lack it, against "
            "what `--missing pairwise` assumes. Check the weights with `--missing drop`."
        )


def _repeated_rows(values: Floats) -> int:
    """Rows of common values, such as dry days, are bound to repeat, and are not counted."""
    key, rarest = np.zeros(len(values), np.uint64), np.ones((len(values), 4))
    for column in values.T:
        _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
        if counts.max() == 1:
            return 0
        key = key * np.uint64(0x9E3779B97F4A7C15) + which.astype(np.uint64)
        rarest[:, -1] = counts[which] / len(values)
        rarest.sort(axis=1)
    unlikely = key[len(values) * rarest[:, :3].prod(axis=1) < UNLIKELY]
    return len(unlikely) - len(np.unique(unlikely))
