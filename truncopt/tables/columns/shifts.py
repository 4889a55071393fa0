"""Warn if dropping the incomplete rows shifts a column, as when a gauge fails during floods.

Van der Waerden's test compares a column's normal scores between the rows that another column lacks
and the others. Normal scores weigh the tails, where such gaps do most harm. An outage of one month
also meets unusual values of a persistent series, merely by chance, so the variance of the statistic
is inflated by Bartlett's formula for the autocorrelations of both the column and the gaps.
"""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np

from ..._support.arrays import Flags
from ..._support.autocorrelations import visible_autocorrelations
from ...errors import warn
from ..limits import MIN_ROWS_TO_FIT
from ..sheet import Floats
from .ranks import centred_ranks
from .series import factorize

# The level of all tests on one table together, by Bonferroni's correction. It is below the promised
# one table in 100, since autocorrelations are only estimated.
LEVEL = 0.004
# A shift is reported only if it cuts the chance of some tail by this fraction, and only for tails
# that hold this share of the rows. In a long table a significant shift may be too small to matter.
MIN_LOSS = 0.15
MIN_TAIL = 0.01
# Only this many pairs, the most significant, are examined further, for speed.
MAX_EXAMINED = 50


def warn_if_dropping_shifts(
    variables: dict[str, Floats], kept: Flags, groups: Sequence[str] | None
) -> None:
    """Warn of the clearest shift. Groups are fitted apart, so each is examined by itself."""
    if kept.all():
        return
    values = np.column_stack(list(variables.values()))
    codes, labels = factorize(groups) if groups else (np.zeros(len(kept), np.intp), [""])
    for code in np.unique(codes[~kept & (codes >= 0)]).tolist():
        rows = codes == code
        if np.count_nonzero(kept[rows]) < MIN_ROWS_TO_FIT:
            continue
        if found := _shift(list(variables), values[rows], kept[rows], LEVEL / len(labels)):
            where = f" in the group {labels[code]!r}" if groups else ""
            warn(
                f"Dropping the incomplete rows{where} shifts {found}. The gaps are not at "
                "random, so probabilities from the remaining rows are biased. Fill in the gaps if "
                "you can. `--missing pairwise` at least keeps the values that those rows have."
            )
            return


def _shift(names: list[str], values: Floats, kept: Flags, level: float) -> str | None:
    """Describe a column whose shift is both significant and large, if there is one."""
    gaps = np.isnan(values)
    # The gaps of each column are tested, and all together in case each has only a few.
    patterns = {
        f"where {names[at]!r} is missing": gaps[:, at] for at in np.flatnonzero(gaps.any(axis=0))
    }
    if len(patterns) > 1:
        patterns["in them"] = np.asarray(gaps.any(axis=1))
    causes = list(patterns)
    if not causes:
        return None
    for column, pattern, high in _significant_pairs(
        values, np.array(list(patterns.values())), level
    ):
        present = ~gaps[:, column]
        if loss := _lost_tail(values[present, column], kept[present], upper=high):
            side = "high" if high else "low"
            return f"{names[column]!r}, which is {side} {causes[pattern]}: {loss}"
    return None


def _significant_pairs(
    values: Floats, patterns: Flags, level: float
) -> Iterator[tuple[int, int, bool]]:
    """Each column and pattern of gaps that depend on each other, and whether it is high there."""
    present = ~np.isnan(values.T)
    scores = np.array([_normal_scores(column) for column in values.T])
    lacking = patterns.T.astype(np.float64)
    counts = present @ lacking
    # Ties make the variance of the scores less than 1, but also skew them, so 1 is kept.
    variances = counts * (1 - counts / np.maximum(present.sum(axis=1, keepdims=True), 1))
    if not (tests := np.count_nonzero(variances)):
        return
    limit = -NormalDist().inv_cdf(level / tests / 2)
    statistics = scores @ lacking / np.sqrt(np.where(variances > 0, variances, np.inf))
    for at in np.argsort(-np.abs(statistics), axis=None)[:MAX_EXAMINED].tolist():
        column, pattern = divmod(at, len(patterns))
        statistic, rows = statistics[column, pattern], present[column]
        if abs(statistic) < limit:
            return
        inflation = _variance_inflation(scores[column, rows], lacking[rows, pattern])
        if abs(statistic) > limit * np.sqrt(inflation):
            yield column, pattern, bool(statistic > 0)


def _normal_scores(values: Floats) -> Floats:
    """The centred normal scores, with 0 for a gap."""
    from scipy.special import ndtri

    present = ~np.isnan(values)
    scores = np.zeros(len(values))
    if count := np.count_nonzero(present):
        found = ndtri(0.5 + centred_ranks(values[present]) / count)
        scores[present] = found - found.mean()
    return scores


def _variance_inflation(scores: Floats, lacking: Floats) -> float:
    """Bartlett's factor for the sum of products of two independent series, and at least 1."""
    steps = np.diff(scores)
    if np.all(steps >= 0) or np.all(steps <= 0):  # the table is sorted, and is no time series
        return 1.0
    one, other = visible_autocorrelations(np.array([scores, lacking - lacking.mean()]))
    return max(1 + 2 * float(one @ other), 1.0)


def _lost_tail(values: Floats, kept: Flags, *, upper: bool) -> str | None:
    """Describe the tail that loses most by the dropping, relative to its standard error."""
    signed = -values if upper else values
    bounds, counts = np.unique(signed, return_counts=True)
    before = np.cumsum(counts) / len(values)
    after = np.searchsorted(np.sort(signed[kept]), bounds, side="right") / np.count_nonzero(kept)
    large = np.flatnonzero((before >= MIN_TAIL) & (after <= (1 - MIN_LOSS) * before))
    if not len(large):
        return None
    at = large[np.argmax((before - after)[large] / np.sqrt(before * (1 - before))[large])]
    bound = f"at least {-bounds[at]:g}" if upper else f"at most {bounds[at]:g}"
    return (
        f"it is {bound} in {before[at]:.1%} of all its rows, but in {after[at]:.1%} of those kept"
    )
