"""From normal noise to a vine's variables, one after another, through the conditions."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from ..estimators.sample import Floats
from ..questions.likelihood import Key
from .edges import LIMIT
from .order import Step
from .scales import Margins, Span

NOTHING = -1e6  # a log-weight
NEAR_LIMIT = LIMIT - 0.02


class Walk:
    """So many rows at once. A row's weight is the density or chance of the conditions in it."""

    def __init__(self, steps: Sequence[Step], margins: Margins, rows: int) -> None:
        self.scores: dict[str, Floats] = {}
        self.log_weights = np.zeros(rows)
        self.strained = np.zeros(rows, bool)  # where a score was cut off
        self._margins, self._rows = margins, rows
        self._columns: dict[Key, Floats] = {}
        self._uses = Counter(rung.other for step in steps for rung in step.rungs)

    def draw(self, step: Step, noise: Floats, span: Span | None = None) -> None:
        if span:
            noise, mass = _between(noise, *self._conditional_ends(step, span))
            self.log_weights += mass
        ladder = [noise]
        for rung in reversed(step.rungs):
            ladder.append(rung.edge.inverse(ladder[-1], self._columns[rung.other]))
        if span:
            ladder[-1] = ladder[-1].clip(np.nextafter(span.low, np.inf), span.high)
        self._keep(step, ladder[::-1])

    def weigh(self, step: Step, span: Span) -> None:
        """A variable that is given at one value."""
        if not span.is_point:
            self.log_weights += _log_mass(*self._conditional_ends(step, span))
            inside = ndtri((ndtr(span.low) + ndtr(span.high)) / 2)
            self.set(step, np.full(self._rows, inside), span)
            return
        ladder = self._ladder(step, np.full(self._rows, span.low))
        for rung, scores in zip(step.rungs, ladder, strict=False):
            self.log_weights += rung.edge.log_density(scores, self._columns[rung.other])
        self._keep(step, ladder, span)

    def set(self, step: Step, scores: Floats, span: Span | None = None) -> None:
        """A variable whose scores are known."""
        self._keep(step, self._ladder(step, scores), span)

    def _ladder(self, step: Step, scores: Floats) -> list[Floats]:
        """The scores given none of the step's other variables, given one, and so on."""
        ladder = [scores]
        for rung in step.rungs:
            ladder.append(rung.edge.given(ladder[-1], self._columns[rung.other]))
        return ladder

    def _conditional_ends(self, step: Step, span: Span) -> list[Floats]:
        ends = (np.full(self._rows, end) for end in span[:2])
        return [end if np.isinf(end[0]) else self._ladder(step, end)[-1] for end in ends]

    def _keep(self, step: Step, ladder: list[Floats], span: Span | None = None) -> None:
        """Note the variable, and what later steps need of it."""
        name, margin = step.name, self._margins[step.name]
        self.scores[name] = ladder[0]
        if margin.discrete and not (span and span.is_point):
            ladder = self._ladder(step, margin.cell(margin.values(ladder[0])))
        made: dict[Key, Floats] = {((name,), name): ladder[0]}
        for rung, below, above in zip(step.rungs, ladder, ladder[1:], strict=False):
            other, made[rung.makes[0]] = self._columns[rung.other], above
            if self._uses[rung.makes[1]]:
                made[rung.makes[1]] = rung.turned.given(other, below)
            if rung.edge.is_limited(other):
                self.strained |= _beyond(other) | _beyond(below) | _beyond(above)
            self._uses[rung.other] -= 1
            if not self._uses[rung.other]:
                del self._columns[rung.other]
        self._columns |= {key: column for key, column in made.items() if self._uses[key]}


def walked(
    steps: Sequence[Step], spans: Mapping[str, Span], margins: Margins, noise: Floats
) -> Walk:
    """`noise` has a row for each variable that `is_drawn`."""
    walk, rows = Walk(steps, margins, noise.shape[1]), iter(noise)
    for step in steps:
        if is_drawn(step.name, spans, margins):
            walk.draw(step, next(rows), spans.get(step.name))
        else:
            walk.weigh(step, spans[step.name])
    return walk


def is_drawn(name: str, spans: Mapping[str, Span], margins: Margins) -> bool:
    """An atom that the run takes as continuous hides a score, which is drawn within it."""
    span = spans.get(name)
    return not span or not (span.is_point or (span.value is not None and margins[name].discrete))


def _beyond(column: Floats) -> np.typing.NDArray[np.bool_]:
    ends = np.atleast_2d(column)
    return np.asarray((ends[0] < -NEAR_LIMIT) | (ends[-1] > NEAR_LIMIT))


def _mirrored(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Into the lower tail, where the normal distribution keeps its digits."""
    turn = low > -high
    return np.where(turn, -1.0, 1.0), np.where(turn, -high, low), np.where(turn, -low, high)


def _log_mass(low: Floats, high: Floats) -> Floats:
    _, low, high = _mirrored(low, high)
    with np.errstate(divide="ignore", invalid="ignore"):
        mass = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
    return np.asarray(np.fmax(mass, NOTHING))


def _between(noise: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The same quantile of a normal that is cut to the ends, and the log of its mass."""
    mass, (sign, start, _) = _log_mass(low, high), _mirrored(low, high)
    reached = np.logaddexp(log_ndtr(start), log_ndtr(sign * noise) + mass)
    return sign * ndtri_exp(np.minimum(reached, -1e-300)), mass
