"""One vine under conditions, by adaptive importance sampling: their probability, and draws.

Only the conditions' marginal vine matters to their probability. That is the shortest start of the
sampling order that holds them. It is sampled by importance, unless all its weights are equal. The
other variables then follow exactly, by the inverse Rosenblatt transform.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._support.arrays import Floats, effective_sample_size
from .._support.normal import LOG_IMPOSSIBLE
from ..errors import TruncOptError
from ..margins.base import Margins
from ..structure import Levels
from ..vine.evaluator import Interval, VineEvaluator, WeightedRows
from .proposal import adapt_proposal
from .score_intervals import ScoreInterval

# These four bound the time and the memory of one answer.
FEWEST_ROWS_AT_ONCE = 1000
ROWS_AT_ONCE = 5000
MOST_ROWS_AT_ONCE = 50_000
MOST_ROWS_TRIED = 400_000
# Draws are refused if their effective sample size is a smaller share of them than this, or if
# fewer weighted rows than this stand behind them.
LEAST_EFFECTIVE_SHARE = 0.1
LEAST_EFFECTIVE_ROWS = 200
# A few draws are resampled from at least this many effective rows.
AIMED_EFFECTIVE_ROWS = 1000
# An answer is refused if more of it than this rests on rows that a pair copula did not resolve.
MOST_CLIPPED = 0.02
# In the sampling order, exact values come first, then ranges, and then variables of interest.
PRIORITY_OF_VALUE, PRIORITY_OF_RANGE, PRIORITY_OF_INTEREST = 3, 2, 1


class Estimate(NamedTuple):
    """An estimate of the conditions' probability, or of their density on the copula scale."""

    log: float
    relative_error: float
    clipped: float  # The share of it that rests on rows which a pair copula did not resolve.


class ConditionalSampler:
    """Samples a vine given conditions. If `exact`, all importance weights are equal."""

    def __init__(
        self,
        levels: Levels,
        intervals: Mapping[str, ScoreInterval],
        margins: Margins,
        rng: np.random.Generator,
        of_interest: Collection[str] = (),
        last: Sequence[str] = (),
    ) -> None:
        """The variables `of_interest` are sampled along with the conditions, for `estimate`.

        Those of them in `last` come as late as they can, and the first of these latest.
        """
        known = {
            name
            for name, interval in intervals.items()
            if _is_one_value(interval, margins[name].discrete)
        }
        priority: dict[str, float] = dict.fromkeys(of_interest, PRIORITY_OF_INTEREST)
        priority |= {name: PRIORITY_OF_INTEREST - 1 / (at + 2) for at, name in enumerate(last)}
        priority |= dict.fromkeys(intervals, PRIORITY_OF_RANGE) | dict.fromkeys(
            known, PRIORITY_OF_VALUE
        )
        self.vine = VineEvaluator.of(levels, priority)
        self.marginal = self.vine.up_to(priority)
        self._drawn = [name for name in self.marginal.order if name not in known]
        self._intervals, self._rng = intervals, rng
        self._conditions = {
            name: Interval(interval.low, interval.high) for name, interval in intervals.items()
        }
        self._discretisers = {name: m.discretise for name, m in margins.items() if m.discrete}
        # The variables after the last condition do not change the weights, and need no proposal.
        conditioned = self.vine.up_to(intervals)
        adapted = [name for name in conditioned.order if name not in known]

        def log_weights(noise: Floats) -> Floats:
            by_name = dict(zip(adapted, noise, strict=True))
            return conditioned.inverse_rosenblatt(
                by_name, self._conditions, self._discretisers, rows=noise.shape[1]
            ).log_weights

        self._adapted = len(adapted)
        self._proposal, self.exact = adapt_proposal(log_weights, len(adapted), rng)

    def estimate(
        self, relative_error: float, log_factor: Callable[[WeightedRows], Floats] | None = None
    ) -> Estimate:
        """Estimate to about that error, if the budget allows. `log_factor` weighs rows further."""
        logs, clipped = np.empty(0), np.empty(0, bool)
        first = first_rows(relative_error)
        while True:
            rows = self.weighted_rows(max(first, min(len(logs) // 2, MOST_ROWS_AT_ONCE)))
            logs = np.append(logs, rows.log_weights + (log_factor(rows) if log_factor else 0))
            clipped, weights = np.append(clipped, rows.clipped), softmax(logs)
            error = float(np.std(weights * len(logs)) / math.sqrt(len(logs)))
            if error <= relative_error or len(logs) >= MOST_ROWS_TRIED or is_impossible(logs.max()):
                mean = float(logsumexp(logs)) - math.log(len(logs))
                return Estimate(mean, error, float(weights @ clipped))

    def draw(self, rows: int) -> tuple[dict[str, Floats], float]:
        """Each variable's normal scores, and the effective sample size of these draws."""
        resampled, effective_size = self._resampled(rows)
        fixed = {name: self._fixed(name, scores) for name, scores in resampled.items()}
        noise = {
            name: self._rng.standard_normal(rows) for name in self.vine.order if name not in fixed
        }
        found = self.vine.inverse_rosenblatt(
            noise, fixed, self._discretisers, rows=rows, weighted=False
        )
        if self._intervals and np.count_nonzero(found.clipped) > MOST_CLIPPED * rows + 1:
            raise impossible()
        return found.scores | resampled, effective_size

    def _fixed(self, name: str, scores: Floats) -> Interval:
        """The condition that holds a variable at the values that it was drawn with."""
        if name in self._discretisers and not self._intervals.get(name, ScoreInterval()).is_point:
            upper, lower = self._discretisers[name](scores)
            return Interval(lower, upper)
        return Interval(scores, scores)

    def weighted_rows(self, rows: int) -> WeightedRows:
        """Rows of the marginal vine. Their mean weight estimates the conditions' probability."""
        noise, log_ratios = self._proposed_noise(
            self._rng.standard_normal((len(self._drawn), rows))
        )
        found = self._transformed(noise)
        return found._replace(log_weights=found.log_weights + log_ratios)

    def _proposed_noise(self, standard: Floats) -> tuple[Floats, Floats]:
        """Turn standard normal noise into the proposal's, and give the log importance ratios."""
        noise, log_ratios = self._proposal.transform(standard[: self._adapted], self._rng)
        return np.vstack([noise, standard[self._adapted :]]), log_ratios

    def _transformed(
        self, noise: Floats, more: Mapping[str, Interval] | None = None
    ) -> WeightedRows:
        by_name = dict(zip(self._drawn, noise, strict=True))
        return self.marginal.inverse_rosenblatt(
            by_name, {**self._conditions, **(more or {})}, self._discretisers, rows=noise.shape[1]
        )

    def _resampled(self, rows: int) -> tuple[dict[str, Floats], float]:
        """Systematic resampling, from so many weighted rows that few are taken twice."""
        pieces = [self.weighted_rows(rows if self.exact else max(rows, ROWS_AT_ONCE))]
        while True:
            logs = np.concatenate([piece.log_weights for piece in pieces])
            if is_impossible(logs.max()):
                raise impossible()
            if self.exact:
                return pieces[0].scores, rows
            weights, needed = softmax(logs), max(rows, AIMED_EFFECTIVE_ROWS)
            # Aim at one effective row for each draw, and settle for half where that is costly.
            aim = needed if len(logs) < 1.5 * needed else needed / 2
            if effective_sample_size(weights) >= aim or len(logs) >= MOST_ROWS_TRIED:
                break
            pieces.append(self.weighted_rows(ROWS_AT_ONCE))
        places = (np.arange(rows) + self._rng.random()) / rows
        taken = np.searchsorted(weights.cumsum()[:-1], places)
        behind = effective_sample_size(weights)
        effective_size = min(effective_sample_size(np.bincount(taken).astype(float)), behind)
        if effective_size < LEAST_EFFECTIVE_SHARE * rows or behind < LEAST_EFFECTIVE_ROWS:
            raise TruncOptError(
                f"Under these conditions {rows} draws would have an effective sample size of only "
                f"{effective_size:.0f}, which is too poor a sample. "
                "Give fewer or milder conditions."
            )
        taken = self._rng.permutation(taken)
        scores = {
            name: np.concatenate([piece.scores[name] for piece in pieces])[taken]
            for name in self.marginal.order
        }
        return scores, effective_size


def sum_of(estimates: Sequence[Estimate]) -> Estimate:
    """Add independent estimates, and propagate their errors."""
    logs, errors, clipped = np.transpose(estimates)
    shares = softmax(logs)
    return Estimate(float(logsumexp(logs)), math.hypot(*shares * errors), float(shares @ clipped))


def first_rows(relative_error: float) -> int:
    """The rows to begin an estimate with. A rough one may need no more than the least."""
    return int(np.clip(1 / relative_error**2, FEWEST_ROWS_AT_ONCE, ROWS_AT_ONCE))


def _is_one_value(interval: ScoreInterval, discrete: bool) -> bool:
    """An atom that the run takes as continuous is not: it hides a score, which must be drawn."""
    return interval.is_point or (interval.value is not None and discrete)


def is_impossible(log_probability: float) -> bool:
    """Whether a logarithm holds the stand-in for a probability of 0."""
    return log_probability < LOG_IMPOSSIBLE / 2


def impossible() -> TruncOptError:
    return TruncOptError(
        "The model finds these conditions all but impossible together: one has a chance under "
        "1e-10 given the others, and that cannot be computed. Give fewer, or milder ones."
    )
