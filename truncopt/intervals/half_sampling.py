"""Answer a question under refits to many halves of a table, and make an interval of the answers."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support.arrays import Floats
from .._support.workers import on_cores
from ..errors import TruncOptError, quoted, unworded, warn
from ..margins.base import Margins
from ..settings import Progress
from ..simulation.extrapolation import NOTABLE_SHARE, Extrapolation
from ..simulation.query import Model
from ..tables.table import Table
from .halves import block_length, half_of
from .margins import VariedMargins
from .refits import fit_to_just, refit

# This is the fewest whose range is a 95% interval, since a further answer falls outside it with a
# probability of 2 / 41. Ten variables then take under a minute.
HALVES = 40
# If a larger share of the refits gives no answer, the interval is refused.
MOST_FAILED = 0.25
# A question about more variables than this is not put to a fit of just those.
FEW_VARIABLES = 4


class Repeatable(Protocol):
    """A question that can be put to any fit of its variables."""

    @property
    def names(self) -> set[str]: ...

    def figures(
        self, model: Model, margins: Margins
    ) -> tuple[tuple[float, ...], Extrapolation]: ...


class Resampled(NamedTuple):
    """The figures under each refit, in rows, and under a fit to just the question's variables."""

    figures: Floats
    subset_estimate: float | None
    names: list[str]
    description: str


@dataclass(frozen=True)
class _Refit:
    """Answers the question for one half. A worker gets a copy of this."""

    question: Repeatable
    model: Model
    level: int | None
    table: Table
    margins: VariedMargins
    block: int
    seed: int

    def __call__(self, number: int) -> tuple[float, ...] | str:
        """The figures, or the reason why there are none."""
        rows = len(self.table.values)
        half = half_of(rows, self.block, self.seed, number)
        table = self.table.take(np.flatnonzero(half.rows))
        rng = np.random.default_rng([self.seed, number, 1])
        try:
            with warnings.catch_warnings(action="ignore"):
                model = refit(self.model, table, rows, self.level, rng)
                return self.question.figures(model, self.margins.of(half))[0]
        except TruncOptError as error:
            return unworded(error)


def resample(
    question: Repeatable,
    model: Model,
    margins: Margins,
    table: Table,
    options: Mapping[str, Any],
    progress: Progress,
) -> Resampled:
    """Refit the model to halves of its table. It is not yet truncated at the question's level."""
    names = [name for name in model.variables if name in question.names]
    varied = VariedMargins(model, margins, table, {*names, *table.discrete}, options)
    block = block_length(table, names)
    task = _Refit(
        question, model, options.get("level"), table, varied, block, options.get("seed", 0)
    )
    figures = _answers(task, options.get("jobs", 1), progress)
    description = f"The interval comes from {len(figures)} refits to random halves of the rows"
    description += f", in blocks of about {block} neighbouring rows." if block > 1 else "."
    fixed = [name for name in varied.fixed if name in names]
    description += " It assumes that one of the candidate families suits each pair"
    description += f", and that the margins of {quoted(fixed)} are true." if fixed else "."
    subset = _subset_estimate(question, model, margins, table, names)
    return Resampled(np.array(figures), subset, names, description)


def _answers(task: _Refit, jobs: int, progress: Progress) -> list[tuple[float, ...]]:
    """The figures of the refits that give any. If some give none, warn, and if many, refuse."""
    if jobs == 1:
        outcomes = (task(number) for number in range(HALVES))
    else:
        outcomes = on_cores(
            task,
            range(HALVES),
            way_out="Use fewer `--jobs`.",
            n_jobs=jobs,
            return_as="generator",
        )
    figures, reasons = [], []
    progress("Refitting", 0, HALVES)
    with closing(outcomes):
        for done, outcome in enumerate(outcomes, start=1):
            progress("Refitting", done, HALVES)
            if isinstance(outcome, str):
                reasons.append(outcome)
            else:
                figures.append(outcome)
            if len(reasons) > MOST_FAILED * HALVES:
                raise TruncOptError(
                    "There is no interval, since too many refits to half of the rows gave no "
                    f"answer. Leave out `--interval`, or bring more rows. One said: {reasons[0]}"
                )
    if reasons:
        warn(
            f"{len(reasons)} of the {HALVES} refits gave no answer, so the interval may be too "
            f"narrow. One said: {reasons[0]}"
        )
    return figures


def limits(estimate: float, refitted: Floats) -> tuple[float, float]:
    """The percentile interval, widened if need be to hold the estimate."""
    low, high = np.quantile(refitted, [0.025, 0.975], method="weibull")
    return min(float(low), estimate), max(float(high), estimate)


def _subset_estimate(
    question: Repeatable, model: Model, margins: Margins, table: Table, names: list[str]
) -> float | None:
    """The first figure under a fit to just the question's variables, if they are a few of many.

    A vine may link them only through others, by families that lose their joint tail.
    """
    if not 2 <= len(names) <= min(FEW_VARIABLES, len(model.variables) - 1):
        return None
    own = {name: margins[name] for name in names}
    try:
        with warnings.catch_warnings(action="ignore"):
            refit = fit_to_just(model, table, names, with_tll=True)
            figures, extrapolated = question.figures(refit, own)
            if extrapolated.share > NOTABLE_SHARE:
                figures, _ = question.figures(fit_to_just(model, table, names, with_tll=False), own)
    except TruncOptError:
        return None
    return figures[0]
