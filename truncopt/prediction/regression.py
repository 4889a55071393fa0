"""The conditional mean and quantiles of one variable, given whichever others each row has."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._support.keywords import check_known
from ..errors import TruncOptError, unknown
from ..settings import Progress
from ..simulation.query import Model, ModelOptions
from .answer import Answer
from .extrapolation import ExtrapolationCheck
from .importance import MOST_POINTS
from .question import Question


def predict(
    model: Model,
    data: Any,
    target: str | None,
    quantiles: Any,
    options: Mapping[str, Any],
    progress: Progress,
) -> Answer:
    check_known(options, ModelOptions)
    if not isinstance(target, str) or target not in model.variables:
        raise unknown("variable", target, model.variables)
    probabilities = _checked(quantiles)
    question = Question(model, data, options, progress, ignored=[target])
    extrapolation = ExtrapolationCheck(question.model, [target], len(question.index))

    def chunks() -> Iterator[pd.DataFrame]:
        for chunk in question.chunks("Predicting", 2 * MOST_POINTS):
            found = chunk.model.distributions(target, np.arange(len(chunk.answerable)))
            mean = found.mean(question.margins[target].values)
            columns = {"mean": np.where(chunk.answerable, mean, np.nan)}
            extrapolation.check(chunk.columns, {target: found.quantile(0.0)})
            for probability in probabilities:
                scores = np.where(chunk.answerable, found.quantile(ndtri(probability)), np.nan)
                extrapolation.check(chunk.columns, {target: scores})
                values = question.values(target, scores)
                columns[f"q{probability:.12g}"] = question.labelled(target, values)
            yield pd.DataFrame(columns, index=question.index[chunk.rows])

    return Answer(chunks())


def _checked(quantiles: Any) -> list[float]:
    try:
        found = np.atleast_1d(np.asarray(quantiles, dtype=float))
    except (TypeError, ValueError):
        found = np.array([np.nan])
    if found.ndim > 1 or not ((found > 0) & (found < 1)).all():
        raise TruncOptError(
            f"`--quantiles` are probabilities between 0 and 1, such as 0.95, not {quantiles!r}."
        )
    return list(found.tolist())
