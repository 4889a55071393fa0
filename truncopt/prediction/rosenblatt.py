"""The Rosenblatt (1952) transform of rows in their own units, and its inverse.

One vine gives each variable's distribution, given those before it in its sampling order, in closed
form. A mixture takes the order of its first vine. There, and after a gap, the distributions come
from integrating the later variables out.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .._support.arrays import Flags, Floats
from .._support.keywords import check_known
from .._support.normal import truncated
from ..settings import Progress, whole
from ..simulation.query import Model, ModelOptions, WhatIfOptions
from .conditioning import Conditioned
from .gaps import middle
from .importance import MOST_POINTS
from .question import Chunk, Question


def rosenblatt(
    model: Model, data: Any, options: Mapping[str, Any], progress: Progress
) -> pd.DataFrame:
    check_known(options, WhatIfOptions)
    rng = np.random.default_rng(whole("`--seed`", options.get("seed", 0), least=0))
    question = Question(model, data, options, progress, smooth=True)
    found = []
    for chunk in question.chunks("Transforming", 2 * MOST_POINTS):
        levels = _levels(question, chunk)
        for name in question.discretisers:  # A random point in the atom's interval is uniform.
            upper, lower = levels[name]
            noise, jumps = rng.normal(size=len(upper)), lower < upper
            upper[jumps] = truncated(noise[jumps], lower[jumps], upper[jumps])[0]
            levels[name] = upper
        found.append(
            pd.DataFrame({n: np.where(chunk.answerable, ndtr(levels[n]), np.nan) for n in levels})
        )
    return _as_frame(question, found)


def inverse_rosenblatt(
    model: Model, data: Any, options: Mapping[str, Any], progress: Progress
) -> pd.DataFrame:
    check_known(options, ModelOptions)
    question = Question(model, data, options, progress, smooth=True, uniforms=True)
    found = []
    for chunk in question.chunks("Transforming", 2 * MOST_POINTS):
        scores = _scores(question, {name: middle(c) for name, c in chunk.columns.items()}, chunk)
        values = {
            n: question.values(n, np.where(chunk.answerable, scores[n], np.nan)) for n in scores
        }
        found.append(pd.DataFrame({name: question.labelled(name, values[name]) for name in values}))
    return _as_frame(question, found)


def _levels(question: Question, chunk: Chunk) -> dict[str, Floats]:
    """Each known cell's distribution function, given the known cells before it, as a score."""
    evaluator = question.vines[0].evaluator
    levels = {name: np.array(c) for name, c in evaluator.rosenblatt(chunk.columns).items()}
    # The closed form holds up to a row's first gap. In a mixture it holds for the first variable.
    closed = np.ones(len(chunk.answerable), bool)
    for name in evaluator.order:
        gaps = chunk.model.gaps[:, question.variables.index(name)]
        if len(rows := np.flatnonzero(~closed & ~gaps)):
            found = chunk.model.distributions(name, rows, _later(question, name))
            levels[name][..., rows] = found.levels(chunk.columns[name][..., rows])
        closed &= ~gaps & (len(question.vines) == 1)
    return levels


def _scores(question: Question, noise: Mapping[str, Floats], chunk: Chunk) -> dict[str, Floats]:
    evaluator, discretisers = question.vines[0].evaluator, question.discretisers
    if len(question.vines) == 1:
        return evaluator.inverse_rosenblatt(noise, None, discretisers).scores
    columns = {name: np.full(column.shape, np.nan) for name, column in chunk.columns.items()}
    scores: dict[str, Floats] = {}
    for name in evaluator.order:
        if scores:
            so_far = Conditioned(question.vines, columns, discretisers)
            found = so_far.distributions(name, np.arange(len(noise[name])))
            scores[name] = found.quantile(noise[name])
            chunk.model.rough |= so_far.rough
        else:
            scores[name] = noise[name]
        columns[name] = discretisers[name](scores[name]) if name in discretisers else scores[name]
    return scores


def _later(question: Question, name: str) -> Flags:
    order = question.vines[0].evaluator.order
    return np.isin(question.variables, order[order.index(name) :])


def _as_frame(question: Question, chunks: list[pd.DataFrame]) -> pd.DataFrame:
    frame = pd.concat(chunks)[list(question.variables)].set_axis(question.index)
    frame.attrs["order"] = question.vines[0].evaluator.order
    return frame
