"""Fill the gaps of each row, with conditional medians or with joint draws."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.arrays import Floats
from .._support.keywords import check_known
from ..errors import TruncOptError, warn
from ..settings import Progress, whole
from ..simulation.draws import as_frame, simulate
from ..simulation.query import DRAWS, Model, TotalOptions, WhatIfOptions
from ..simulation.totals import TOTAL, check_units, parse_total
from .answer import Answer
from .conditioning import POINTS_FOR_CENTRE, POINTS_PER_DRAW
from .extrapolation import ExtrapolationCheck
from .grid import CELLS
from .importance import sample_size
from .question import Chunk, Question


def impute(
    model: Model, data: Any, draws: int | None, options: Mapping[str, Any], progress: Progress
) -> Answer:
    """The table with all its columns, and with the variables that it lacked after them."""
    check_known(options, WhatIfOptions)
    draws = None if draws is None else whole("`--draws`", draws, least=1)
    question = Question(model, data, options, progress)
    rows = question.rows
    if rows.transform:
        warn(f"The completed table holds {rows.transform}, and not the values that it was given.")

    def chunks() -> Iterator[pd.DataFrame]:
        for chunk, columns in _filled(question, draws, options, "Imputing"):
            table = rows.table.iloc[chunk.rows]
            table = table.iloc[np.arange(len(table)).repeat(draws or 1)].copy()
            for name in changed:
                table[rows.sources.get(name, name)] = _in_words(
                    columns[name], rows.truths.get(name)
                )
            yield table

    # A complete column keeps its type, unless a transform has changed its values.
    changed = [name for name, values in rows.values.items() if np.isnan(values).any()]
    return Answer(chunks(), writes_index=not rows.index_is_in_table, draws=draws)


def _in_words(column: Any, words: tuple[Any, Any] | None) -> Any:
    """A column of yes and no in the table's own words. On the copula scale it stays numbers."""
    if words is None or not np.isin(column[~np.isnan(column)], (0, 1)).all():
        return column
    return np.array([*words, None], object)[np.nan_to_num(column, nan=2).astype(int)].tolist()


def simulated(
    model: Model, count: int, given: Any, options: Mapping[str, Any], progress: Progress
) -> pd.DataFrame:
    """Draws under conditions that hold for all of them, or under a table of conditions."""
    if is_table(given):
        return simulate_given(model, given, count, options, progress).frame()
    return as_frame(simulate(model, count, given, options, progress))


def is_table(given: Any) -> bool:
    return isinstance(given, os.PathLike) or len(getattr(given, "shape", ())) == 2


def simulate_given(
    model: Model, data: Any, count: int, options: Mapping[str, Any], progress: Progress
) -> Answer:
    """One draw of the run's variables for each row, given the cells that it has."""
    check_known(options, TotalOptions)
    coefficients = parse_total(options.get("total"), model.variables)
    if coefficients and TOTAL in getattr(data, "columns", ()):
        raise TruncOptError(
            f"A table of conditions cannot fix the {TOTAL}. Leave that column out, or give the "
            "conditions of one row at a time."
        )
    present = set(map(str, getattr(data, "columns", model.variables)))
    # Conditions on a few variables are usual, unless another column suggests a misspelling.
    absent = set(model.variables) - present if present <= set(model.variables) else ()
    question = Question(model, data, options, progress, ignored=absent)
    if count not in (DRAWS, len(question.index)):
        raise TruncOptError(
            "A table of conditions gets one draw for each row. Leave out `--draws`, or use "
            "`impute` for several."
        )
    check_units(coefficients, question.margins, copula_scale=bool(options.get("copula_scale")))

    def with_total(columns: dict[str, Any]) -> dict[str, Any]:
        terms = [coefficient * columns[name] for name, coefficient in coefficients.items()]
        return columns | {TOTAL: sum(terms)} if terms else columns

    return Answer(
        pd.DataFrame(with_total(columns), index=question.index[chunk.rows])
        for chunk, columns in _filled(question, 1, options, "Drawing")
    )


def _filled(
    question: Question, draws: int | None, options: Mapping[str, Any], stage: str
) -> Iterator[tuple[Chunk, dict[str, Any]]]:
    """Each chunk with its completed columns, in which a row's draws follow each other."""
    rng = np.random.default_rng(whole("`--seed`", options.get("seed", 0), least=0))
    least = max(POINTS_FOR_CENTRE, POINTS_PER_DRAW * (draws or 1))
    points = max(
        2 * CELLS, *(sample_size(vine, question.discretisers, least) for vine in question.vines)
    )
    gaps_per_row = sum(np.isnan(values).mean() for values in question.rows.values.values())
    unknown = [name for name, values in question.rows.values.items() if np.isnan(values).any()]
    extrapolation = ExtrapolationCheck(question.model, unknown, len(question.index))
    for chunk in question.chunks(stage, int(2 * points * (gaps_per_row + 2))):
        scores = chunk.model.draws(draws, rng) if draws else chunk.model.medians()[..., None]
        first = {name: scores[:, question.variables.index(name), 0] for name in unknown}
        extrapolation.check(chunk.columns, first)
        columns = {
            name: _completed(question, chunk, name, scores[:, at])
            for at, name in enumerate(question.variables)
        }
        yield chunk, columns


def _completed(question: Question, chunk: Chunk, name: str, scores: Floats) -> Any:
    known = question.rows.values[name][chunk.rows, None]
    values = np.where(np.isfinite(known), known, question.values(name, scores))
    return question.labelled(name, values.ravel())
