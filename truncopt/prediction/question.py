"""A question about rows: its model, margins and table, and the rows as normal scores in chunks."""

import os
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._support.arrays import Flags, Floats
from .._support.keywords import picked
from .._support.workers import one_blas_thread
from ..errors import warn
from ..margins.base import LARGEST_SCORE, Margin, Uniform
from ..margins.empirical import Empirical
from ..settings import Progress
from ..simulation.query import Model
from ..tables.new_rows import read_new_rows
from ..tables.options import ReadOptions
from ..vine.factors import Factorisation
from ..wording import and_more
from .conditioning import Conditioned
from .gaps import middle

# The score of a possible value so far out that the probability beyond it underflows.
UNDERFLOWING_SCORE = 38.5
# These bound a chunk's memory: its rows, and the numbers that it holds for them.
MOST_ROWS = 1000
NUMBERS_AT_ONCE = 2**23
MOST_NAMED = 5  # A warning names so many rows, and counts the others.
FILE_OPTIONS = ("delimiter", "encoding", "header", "skip", "sheet")


class Chunk(NamedTuple):
    """Some rows. Those that are not `answerable` have stand-ins for their scores."""

    rows: slice
    columns: dict[str, Floats]
    answerable: Flags
    model: Conditioned


class Question:
    """Reads the margins and the rows, and warns of the rows that can get no answer.

    With `smooth`, a table's margins get a density. The `ignored` variables are not read. With
    `uniforms` the rows are probabilities, and the margins serve only for the answer.
    """

    def __init__(
        self,
        model: Model,
        data: Any,
        options: Mapping[str, Any],
        progress: Progress,
        *,
        smooth: bool = False,
        ignored: Collection[str] = (),
        uniforms: bool = False,
    ) -> None:
        model = model.at(options.get("level"))
        self.model, self.variables, self._progress = model, model.variables, progress
        self.margins = model.read_margins(_for_margins(options), smooth=smooth)
        self.discretisers = {n: m.discretise for n, m in self.margins.items() if m.discrete}
        self.vines = [Factorisation(levels, self.variables) for levels in model.vines]
        scale = dict.fromkeys(self.variables, Uniform()) if uniforms else self.margins
        labels = {name: margin.labels for name, margin in scale.items()}
        run, reading = (None, {}) if uniforms else (model.settings, picked(options, ReadOptions))
        self.rows = read_new_rows(data, self.variables, run, reading, labels, ignored=ignored)
        self._scale, self.index = scale, self.rows.table.index
        self._values = dict(self.rows.values)
        if not smooth:
            self._round_to_known_values()
        impossible = {n: _impossible(scale[n], v) for n, v in self._values.items()}
        for name in self.variables if uniforms else ():
            impossible[name] |= np.isnan(self.rows.values[name])
        self._warn_of_impossible(impossible, uniforms=uniforms)
        self._answerable = ~np.logical_or.reduce([self.rows.undefined, *impossible.values()])

    def chunks(self, stage: str, numbers_per_row: int, most: int = MOST_ROWS) -> Iterator[Chunk]:
        """The rows in chunks, for work that holds so many numbers for each row and vine."""
        held = sum(numbers_per_row + 2 * len(vine.factors) for vine in self.vines)
        step, total = max(min(most, NUMBERS_AT_ONCE // held), 1), len(self.index)
        rough = np.zeros(total, bool)
        for start in range(0, total, step):
            self._progress(stage, start, total)
            rows = slice(start, start + step)
            answerable = self._answerable[rows]
            columns = {name: self._column(name, rows) for name in self.variables}
            with one_blas_thread():
                model = Conditioned(self.vines, columns, self.discretisers)
                yield Chunk(rows, columns, answerable, model)
            rough[rows] = model.rough & answerable
        self._progress(stage, total, total)
        if rough.any():
            named = _listed([self._row(at) for at in np.flatnonzero(rough)[:MOST_NAMED]], rough)
            warn(
                f"The answers are rough for {named}, whose gaps were hard to integrate out. Such "
                "a row has many gaps, or known values that the model finds very unlikely."
            )

    def values(self, name: str, scores: Floats) -> Floats:
        """The values at these scores, with a category as its position, and NaN for NaN."""
        values, known = np.full(scores.shape, np.nan), ~np.isnan(scores)
        if known.any():
            values[known] = self.margins[name].values(scores[known])
        return values

    def labelled(self, name: str, values: Floats) -> Any:
        """The values as a column for the user, in which a category has its labels."""
        if not (labels := self.margins[name].labels):
            return values
        codes = np.where(np.isfinite(values), values, -1).astype(int)
        return pd.Categorical.from_codes(codes, pd.Index(labels), ordered=True)

    def _column(self, name: str, rows: slice) -> Floats:
        margin, answerable = self._scale[name], self._answerable[rows]
        values = self._values[name][rows]
        values = np.where(answerable, values, margin.values(np.zeros(1)))
        column, known = np.full((2, len(values)), np.nan), ~np.isnan(values)
        if known.any():
            column[:, known] = _scores(margin, values[known])
        return column if name in self.discretisers else column[0]

    def _round_to_known_values(self) -> None:
        """Let a new amount in a column with few values stand for the nearest one, and say so."""
        for name, margin in self.margins.items():
            values = self._values[name]
            if not (isinstance(margin, Empirical) and margin.discrete) or margin.labels:
                continue
            if (new := _impossible(margin, values) & _could_be_amounts(margin, values)).any():
                known = margin.tally.values
                nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, values)]
                self._values[name] = np.where(new, nearest, values)
                first = np.flatnonzero(new)[:MOST_NAMED]
                named = [f"{self._row(at)} ({values[at]:g} as {nearest[at]:g})" for at in first]
                warn(
                    f"The margin of {name!r} lacks some values, which count as the nearest that it "
                    f"has: {_listed(named, new)}."
                )

    def _row(self, at: int) -> str:
        (label,) = self.index[at : at + 1].tolist()
        return f"row {str(label).removesuffix(' 00:00:00')}"

    def _warn_of_impossible(self, impossible: Mapping[str, Flags], *, uniforms: bool) -> None:
        if not (rows := np.logical_or.reduce(list(impossible.values()))).any():
            return
        named, on_copula_scale = [], False
        for at in np.flatnonzero(rows)[:MOST_NAMED]:
            name = next(name for name, cells in impossible.items() if cells[at])
            value = self.rows.values[name][at]
            shown = f" is {value:g}" if np.isfinite(value) else ""
            named.append(f"{self._row(at)} ({name!r}{shown})")
            on_copula_scale |= isinstance(self.margins[name], Uniform)
        reason = "the margin of that variable cannot give its value."
        if uniforms:
            reason = "every variable needs a value from 0 to 1."
        elif on_copula_scale:
            reason += " On the copula scale, values lie from 0 to 1. For others, add `--margins`."
        warn(f"There is no answer for {_listed(named, rows)}, since {reason}")


def _for_margins(options: Mapping[str, Any]) -> dict[str, Any]:
    """A table of margins is read with the same options as the rows, but in full."""
    source, unused = options.get("margins"), ["rows", "columns", "exclude"]
    if source is None:
        unused += ReadOptions.__annotations__
    elif not isinstance(source, str | os.PathLike):
        unused += FILE_OPTIONS
    return {name: value for name, value in options.items() if name not in unused}


def _impossible(margin: Margin, values: Floats) -> Flags:
    found, finite = np.isinf(values), np.isfinite(values)
    if not finite.any():
        return found
    found[finite] = ~(margin.log_density(values[finite]) > -np.inf)
    if isinstance(margin, Empirical):  # A value need not be in the table to be possible.
        unseen = np.unique(values[found & finite]) if margin.discrete else ()
        refused = [value for value in unseen if margin.point(value) is None]
        return np.asarray(np.isinf(values) | np.isin(values, refused))
    return found


def _could_be_amounts(margin: Empirical, values: Floats) -> Flags:
    """Which values are of the margin's kind. Consecutive numbers are codes, and admit no others."""
    known = margin.tally.values
    if margin.is_category or len(known) <= 2 or (np.diff(known) == 1).all():
        return np.zeros(len(values), bool)
    fraction = (values != np.round(values)) & (known % 1 == 0).all()
    return np.asarray(np.isfinite(values) & ~fraction & ((values >= 0) | (known[0] < 0)))


def _scores(margin: Margin, values: Floats) -> Floats:
    """The ends of each value's interval. They are equal unless it is a discrete variable's atom."""
    cell = margin.cell(values)
    farthest = np.where(np.isfinite(margin.ends), LARGEST_SCORE, UNDERFLOWING_SCORE)
    low, high = ndtri(margin.quantiles)
    scores = np.nan_to_num(middle(cell).clip(low, high), neginf=-farthest[0], posinf=farthest[1])
    return np.where(margin.discrete & (cell[1] < cell[0]), cell, scores)


def _listed(named: list[str], rows: Flags) -> str:
    return ", ".join(named) + and_more(int(rows.sum()) - len(named))
