"""Simulate from a vine, or from a mixture of vines, and return the draws in the user's units.

Each vine is sampled on the scale of normal scores, and the margins turn these into values. Draws
come in chunks of rows, so that a long simulation can be written out as it goes.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from .._support.arrays import Floats
from .._support.keywords import check_known
from .._support.workers import one_blas_thread
from ..errors import warn
from ..margins.base import Margins
from ..settings import Progress, whole
from .conditions import Conditions
from .extrapolation import CHECKED_ROWS, extrapolation, of_mixture, tll_edges, warn_if_extrapolated
from .query import Model, TotalOptions
from .scenario import Question, Scenario
from .score_intervals import ScoreInterval
from .total_sampling import sampler_for
from .totals import TOTAL, Region, Total

# These two bound the memory of a chunk: its rows for each vine, and its cells in all.
MOST_ROWS = 20_000
CELLS_AT_ONCE = 2**22
# The relative error allowed in a vine's share of a conditioned mixture. It trades accuracy against
# time, and was chosen by judgement.
SHARE_ERROR = 0.015
# A chunk holds a column of values for each variable.
Chunk = dict[str, Any]


class Draws:
    """An iterable over chunks of draws.

    If the draws are not `exact`, they are resampled. After the iteration, `effective_size` is their
    effective sample size: the number of independent draws that would be as precise.
    """

    def __init__(
        self,
        model: Model,
        count: int,
        intervals: Region,
        margins: Margins,
        seed: int,
        progress: Progress,
        total: Total | None = None,
    ) -> None:
        self._total = total
        self.variables = (*model.variables, TOTAL) if self._total else model.variables
        self._model = model
        self.count = count
        self.effective_size = 0.0
        # The chunks hold an ordered category as its positions among these labels.
        self.labels = {name: margin.labels for name, margin in margins.items() if margin.labels}
        self._intervals = intervals
        self._margins = margins
        self._progress = progress
        self._rng = np.random.default_rng(seed)
        self._is_checked = not intervals  # for draws beyond the data of a `tll` pair copula
        self._vines = []
        # By Bayes' rule, a vine's share is proportional to the probability of the conditions in it.
        shares_differ = bool(intervals) and len(model.vines) > 1
        log_shares = []
        for done, levels in enumerate(model.vines):
            progress("Conditioning", done, len(model.vines))
            with one_blas_thread():
                sampler = sampler_for(levels, intervals, margins, total, self._rng)
                log_shares.append(sampler.estimate(SHARE_ERROR).log if shares_differ else 0)
            self._vines.append(sampler)
        self._shares = softmax(log_shares)
        self.exact = all(sampler.exact for sampler in self._vines)

    def __iter__(self) -> Iterator[Chunk]:
        step = max(min(MOST_ROWS * len(self._vines), CELLS_AT_ONCE // len(self.variables)), 1)
        for done in range(0, self.count, step):
            self._progress("Drawing", done, self.count)
            with one_blas_thread():
                chunk = self._draw_chunk(min(step, self.count - done))
            yield chunk
        if not self.exact:
            warn(
                "The structure allows no exact draws given these conditions, so they are "
                f"resampled. The {self.count} draws have an effective sample size of about "
                f"{self.effective_size:.0f}."
            )

    def _draw_chunk(self, rows: int) -> Chunk:
        """Divide the rows among the vines at random, draw from each, and shuffle them together."""
        counts = self._rng.multinomial(rows, self._shares)
        drawn = [vine.draw(count) for vine, count in zip(self._vines, counts, strict=True) if count]
        self.effective_size += rows**2 / sum(
            count**2 / size for count, (_, size) in zip(counts[counts > 0], drawn, strict=True)
        )
        order = self._rng.permutation(rows) if len(drawn) > 1 else slice(None)
        if not self._is_checked:
            members = np.flatnonzero(counts).tolist()
            self._check_extrapolation(members, [scores for scores, _ in drawn])
        chunk = {
            name: self._in_units(name, np.concatenate([scores[name] for scores, _ in drawn])[order])
            for name in self._model.variables
        }
        if self._total:
            terms = (factor * chunk[name] for name, factor in self._total.coefficients.items())
            given = self._intervals.get(TOTAL, ScoreInterval()).value
            chunk[TOTAL] = sum(terms) if given is None else np.full(rows, given, float)
        return chunk

    def _check_extrapolation(self, members: list[int], drawn: list[dict[str, Floats]]) -> None:
        """Warn if the draws from these vines lie beyond the data of a `tll` pair copula."""
        fixed = [name for name, interval in self._intervals.items() if interval.is_point]
        found = []
        for at, scores in zip(members, drawn, strict=True):
            edges = tll_edges(self._model.vines[at], self._model.variables, fixed)
            first = {name: column[:CHECKED_ROWS] for name, column in scores.items()}
            weights = np.ones(len(first[self.variables[0]]))
            rows = self._model.fitted_rows[at]
            found.append(extrapolation(self._vines[at].vine, edges, first, weights, rows))
        warn_if_extrapolated(of_mixture(found), "These draws reach")
        self._is_checked = True

    def _in_units(self, name: str, scores: Any) -> Any:
        """Turn scores into values. A value that was given comes back exactly as it was given."""
        values = self._margins[name].values(scores)
        given = self._intervals.get(name, ScoreInterval()).value
        if given is None:
            return values
        is_whole = given % 1 == 0
        return np.full(len(values), given, values.dtype if is_whole else float)


def simulate(
    model: Model, count: int, given: Conditions, options: Mapping[str, Any], progress: Progress
) -> Draws:
    """Check a request for `count` draws, read its margins, and prepare the draws."""
    check_known(options, TotalOptions)
    model = model.at(options.get("level"))
    count = whole("`--draws`", count, least=1)
    question = Question.parsed(model, given, options)
    margins = question.read_margins(model, options, model.variables)
    scenario = Scenario(model, margins, question)
    with one_blas_thread():
        region = scenario.region(question.conditions)
    return Draws(model, count, region, scenario.margins, question.seed, progress, scenario.total)


def as_frame(draws: Draws) -> pd.DataFrame:
    """Collect all the draws. The frame's `attrs["worth"]` is their effective sample size."""
    chunks = list(draws)
    columns: dict[str, Any] = {
        name: np.concatenate([chunk.pop(name) for chunk in chunks]) for name in draws.variables
    }
    for name, labels in draws.labels.items():
        columns[name] = pd.Categorical.from_codes(columns[name], pd.Index(labels), ordered=True)
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs |= {"exact": draws.exact, "worth": round(draws.effective_size)}
    return frame
