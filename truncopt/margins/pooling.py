"""The margins of a mixture of runs: the average of the runs' own distributions.

A mixture joins these to the mixture of its copulas. Each variable then has exactly the distribution
that it would have if every run kept its own margins.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from .._support.arrays import Floats
from ..errors import TruncOptError, warn
from .base import LARGEST_SCORE, Margin, normal_scores
from .building import margin_of
from .empirical import Empirical
from .estimation import smoothed
from .fitted import FittedMargin
from .mixed import TINY, Continuous, Mixed

# An average has no quantile function in closed form. A table of this many values brackets each
# quantile, and so many steps of the method of false position refine it.
TABLE_SIZE = 2000
REFINEMENTS = 2


def own_margins(
    runs: Sequence[Mapping[str, FittedMargin] | None],
    variables: Sequence[str],
    discrete: Sequence[str],
    *,
    smooth: bool,
) -> dict[str, Margin]:
    """The margins of one run, or the pooled margins of several. There may be none."""
    having = [margins for margins in runs if margins]
    if having and len(having) < len(runs):
        warn("Only some runs of this mixture have margins, so it uses none of them.")
    if not having or len(having) < len(runs):
        return {}
    found = {}
    for name in variables:
        fitted = [margins[name] for margins in having]
        fitted = fitted[:1] if all(one == fitted[0] for one in fitted) else fitted
        members = [margin_of(one, discrete=name in discrete) for one in fitted]
        members = list(map(smoothed, members)) if smooth else members
        found[name] = members[0] if len(members) == 1 else _pooled(name, members)
    return found


def _pooled(name: str, members: Sequence[Margin]) -> Margin:
    first = members[0]
    empirical = [member for member in members if isinstance(member, Empirical)]
    mixed = [member for member in members if isinstance(member, Mixed)]
    if len(empirical) + len(mixed) < len(members) or any(m.labels != first.labels for m in members):
        raise TruncOptError(
            f"The runs of this mixture have margins for {name!r} that cannot be pooled. "
            "Give the margins with `--margins`."
        )
    shares: dict[float, float] = defaultdict(float)
    parts = [(m.tally.values, m.tally.weights) for m in empirical]
    for values, weights in parts + [(m.atoms, m.shares) for m in mixed]:
        for value, weight in zip(values, weights, strict=True):
            shares[value] += weight / len(members)
    atoms = np.array(sorted(shares))
    weights = np.array([shares[atom] for atom in atoms])
    if not mixed:
        counts = np.ones(len(atoms), np.intp)
        for member in empirical:  # A value is tied if it is so in any of the runs.
            places = np.searchsorted(atoms, member.tally.values)
            counts[places] = np.maximum(counts[places], member.tally.counts)
        return Empirical(
            np.repeat(atoms, counts),
            np.repeat(weights / counts, counts),
            discrete=first.discrete,
            tied=any(member.tied for member in empirical),
            labels=first.labels,
            is_category=empirical[0].is_category,
        )
    law = Average([member.law for member in mixed], np.array([member.rest for member in mixed]))
    whole = all(member.whole for member in mixed) and not (atoms % 1).any()
    return Mixed(law, atoms, weights, whole=whole, discrete=first.discrete)


class Average:
    """A mixture of continuous distributions, in proportion to the `weights`."""

    def __init__(self, laws: Sequence[Continuous], weights: Floats) -> None:
        self._laws, self._weights = laws, weights / weights.sum()

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(law.support() for law in self._laws), strict=True)
        return min(lows), max(highs)

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(self._weights @ [law.cdf(values) for law in self._laws])

    def sf(self, values: Floats) -> Floats:
        return np.asarray(self._weights @ [law.sf(values) for law in self._laws])

    def logpdf(self, values: Floats) -> Floats:
        logs = [law.logpdf(values) for law in self._laws]
        return np.asarray(logsumexp(logs, axis=0, b=self._weights[:, None]))

    def ppf(self, below: Floats) -> Floats:
        return self._quantiles(ndtri(below), upper=False)

    def isf(self, above: Floats) -> Floats:
        return self._quantiles(-ndtri(above), upper=True)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Rising values, taken from each distribution in turn, and their scores in the mixture."""
        tails = ndtr(np.linspace(-LARGEST_SCORE, 0, TABLE_SIZE // 2))
        parts = []
        for index, law in enumerate(self._laws):
            own = np.append(tails[0], tails[index :: len(self._laws)])
            parts += [law.ppf(own), law.isf(own)]
        values = np.unique(np.concatenate(parts))
        values = values[np.isfinite(values)]
        scores = normal_scores(*np.maximum([self.cdf(values), self.sf(values)], TINY))
        return values, np.maximum.accumulate(scores)

    def _quantiles(self, targets: Floats, *, upper: bool) -> Floats:
        values, scores = self._table
        targets = targets.clip(scores[0], scores[-1])
        right = np.searchsorted(scores, targets).clip(1, len(scores) - 1)
        low, high = np.array([values, scores])[:, right - 1], np.array([values, scores])[:, right]

        def between() -> Floats:
            share = (targets - low[1]) / np.maximum(high[1] - low[1], TINY)
            return np.asarray(low[0] + share.clip(0, 1) * (high[0] - low[0]))

        for _ in range(REFINEMENTS):
            guess = between()
            score = ndtri((self.sf if upper else self.cdf)(guess).clip(TINY, 1 - 1e-16))
            point = np.array([guess, -score if upper else score])
            is_low = point[1] < targets
            low, high = np.where(is_low, point, low), np.where(is_low, high, point)
        return between()
