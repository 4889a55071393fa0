"""The log-density of each row, and the variable in it that is most surprising given the others."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from .._support.keywords import check_known
from ..bicop.evaluation import LARGEST_SCORE, is_clipped
from ..settings import Progress
from ..simulation.query import Model, ModelOptions
from .answer import Answer
from .importance import MOST_POINTS
from .question import MOST_ROWS, Chunk, Question

EXPECTED_RANGE = (0.025, 0.975)
EXPLAINED_AT_ONCE = 250  # Explaining is slow, and progress is shown between chunks.


def density(
    model: Model, data: Any, options: Mapping[str, Any], progress: Progress, *, explain: bool
) -> Answer:
    check_known(options, ModelOptions)
    question = Question(model, data, options, progress, smooth=True)

    def chunks() -> Iterator[pd.DataFrame]:
        held, most = (2 * MOST_POINTS, EXPLAINED_AT_ONCE) if explain else (1, MOST_ROWS)
        for chunk in question.chunks("Evaluating", held, most):
            columns = {"log_density": _log_density(question, chunk)}
            columns |= _most_surprising(question, chunk) if explain else {}
            yield pd.DataFrame(columns, index=question.index[chunk.rows])

    return Answer(chunks())


def _log_density(question: Question, chunk: Chunk) -> Any:
    """Sklar's theorem: the copula's density times those of the margins."""
    total = np.where(chunk.answerable, chunk.model.log_density(), np.nan)
    for name, margin in question.margins.items():
        values = question.rows.values[name][chunk.rows]
        if (known := chunk.answerable & ~np.isnan(values)).any():
            total[known] += margin.log_density(values[known])
    return total


def _most_surprising(question: Question, chunk: Chunk) -> dict[str, Any]:
    """The known cell that lies farthest in a tail of its distribution given the other cells."""
    size = len(chunk.answerable)
    distance, position = np.full(size, -np.inf), np.full(size, -1)
    expected = np.full((2, size), np.nan)
    # Beyond what the pair copulas resolve, p-values cannot be ordered. A gross error would then
    # cast suspicion on its neighbours, so a cell that is the only one so far out comes first.
    far_out = np.array([is_clipped(chunk.columns[name]) for name in question.variables])
    lone_outliers, settled = far_out & (far_out.sum(axis=0) == 1), np.zeros(size, bool)
    for at, name in enumerate(question.variables):
        if not len(rows := np.flatnonzero(chunk.answerable & ~chunk.model.gaps[:, at])):
            continue
        given_others = chunk.model.distributions(name, rows)
        # An atom counts towards both tails, so that a common value is never surprising.
        ends = np.atleast_2d(given_others.levels(chunk.columns[name][..., rows]))
        own = np.maximum(ends[-1], -ends[0])
        gross = lone_outliers[at, rows] & (own > LARGEST_SCORE)
        farther = gross | ((own > distance[rows]) & ~settled[rows])
        settled[rows] |= gross
        distance[rows[farther]], position[rows[farther]] = own[farther], at
        for side, probability in enumerate(EXPECTED_RANGE):
            expected[side, rows[farther]] = given_others.quantile(ndtri(probability))[farther]

    has_labels = any(margin.labels for margin in question.margins.values())
    shown = np.full((3, size), np.nan, object if has_labels else float)
    for at in np.unique(position[position >= 0]):
        name, rows = question.variables[at], np.flatnonzero(position == at)
        observed = question.rows.values[name][chunk.rows][rows]
        for line, values in enumerate([observed, *question.values(name, expected[:, rows])]):
            shown[line, rows] = question.labelled(name, values)
    return {
        "surprising": np.array([*question.variables, None], object)[position],
        **dict(zip(("value", "expected_low", "expected_high"), shown, strict=True)),
        "p_value": np.where(position >= 0, np.minimum(2 * ndtr(-distance), 1), np.nan),
    }
