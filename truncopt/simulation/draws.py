"""Draws in the user's units, a piece at a time."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from .._support.keywords import check_known, picked
from .._support.workers import one_blas_thread
from ..errors import warn
from ..margins.base import Margins
from ..margins.reading import read_margins
from ..settings import Progress, whole
from ..tables.options import ReadOptions
from .conditions import Conditions, parse_conditions
from .importance_sampling import ConditionalSampler
from .query import Model, WhatIfOptions
from .score_intervals import ScoreInterval, score_intervals

MOST_ROWS, CELLS_AT_ONCE = 20_000, 2**22
SHARE_ERROR = 0.015
Piece = dict[str, Any]


class Draws:
    """Iterate to get the pieces. `worth` counts the independent draws that they amount to."""

    def __init__(
        self,
        model: Model,
        count: int,
        intervals: Mapping[str, ScoreInterval],
        margins: Margins,
        seed: int,
        progress: Progress,
    ) -> None:
        self.variables, self.count, self.worth = model.variables, count, 0.0
        self._intervals, self._margins, self._progress = intervals, margins, progress
        # The pieces hold an ordered category as its positions among these labels.
        self.labels = {name: margin.labels for name, margin in margins.items() if margin.labels}
        self._rng, self._vines, logs = np.random.default_rng(seed), [], []
        for done, levels in enumerate(model.vines):
            progress("Conditioning", done, len(model.vines))
            with one_blas_thread():
                self._vines.append(
                    vine := ConditionalSampler(levels, intervals, margins, self._rng)
                )
                logs.append(vine.estimate(SHARE_ERROR).log if intervals and model.vines[1:] else 0)
        self._shares, self.exact = softmax(logs), all(vine.exact for vine in self._vines)

    def __iter__(self) -> Iterator[Piece]:
        step = max(min(MOST_ROWS * len(self._vines), CELLS_AT_ONCE // len(self.variables)), 1)
        for done in range(0, self.count, step):
            self._progress("Drawing", done, self.count)
            with one_blas_thread():
                piece = self._piece(min(step, self.count - done))
            yield piece
        if not self.exact:
            warn(
                "The structure allows no exact draws given these, so they are resampled. "
                f"The {self.count} draws are worth about {self.worth:.0f} independent ones."
            )

    def _piece(self, rows: int) -> Piece:
        counts = self._rng.multinomial(rows, self._shares)
        drawn = [vine.draw(count) for vine, count in zip(self._vines, counts, strict=True) if count]
        self.worth += rows**2 / sum(
            c**2 / w for c, (_, w) in zip(counts[counts > 0], drawn, strict=True)
        )
        order = self._rng.permutation(rows) if drawn[1:] else slice(None)
        return {
            name: self._in_units(name, np.concatenate([scores[name] for scores, _ in drawn])[order])
            for name in self.variables
        }

    def _in_units(self, name: str, scores: Any) -> Any:
        values, given = (
            self._margins[name].values(scores),
            self._intervals.get(name, ScoreInterval()).value,
        )
        if given is None:
            return values
        return np.full(len(values), given, float if given % 1 else values.dtype)


def simulate(
    model: Model, count: int, given: Conditions, options: Mapping[str, Any], progress: Progress
) -> Draws:
    check_known(options, WhatIfOptions)
    model, count = model.at(options.get("level")), whole("`--draws`", count, least=1)
    seed, conditions = (
        whole("`--seed`", options.get("seed", 0), least=0),
        parse_conditions(given, model.variables),
    )
    reading = picked(options, ReadOptions)
    margins = read_margins(options.get("margins"), model.variables, model.settings, reading)
    return Draws(
        model, count, score_intervals(chain(*conditions), margins), margins, seed, progress
    )


def as_frame(draws: Draws) -> pd.DataFrame:
    pieces = list(draws)
    columns: dict[str, Any] = {
        name: np.concatenate([piece.pop(name) for piece in pieces]) for name in draws.variables
    }
    for name, labels in draws.labels.items():
        columns[name] = pd.Categorical.from_codes(columns[name], pd.Index(labels), ordered=True)
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs |= {"exact": draws.exact, "worth": round(draws.worth)}
    return frame
