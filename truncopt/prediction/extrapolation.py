"""Warn of rows whose answers rest on a `tll` pair copula beyond its data."""

from collections.abc import Collection, Mapping

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Floats
from ..simulation.extrapolation import (
    Extrapolation,
    extrapolation_by_edge,
    of_mixture,
    tll_edges,
    warn_if_extrapolated,
)
from ..simulation.query import Model
from ..vine.evaluator import VineEvaluator
from .gaps import middle

# Any long table has a few rows at the edge of the data. One row alone draws a warning only if a
# table from the model would hold one so far out with less than this probability.
RARE_IN_TABLE = 0.002


class ExtrapolationCheck:
    """Checks the chunks of one table, and warns once."""

    def __init__(self, model: Model, unknown: Collection[str], rows: int) -> None:
        """The answers are about the `unknown` variables, in a table of so many rows."""
        fixed = set(model.variables) - set(unknown)
        self._model, self._has_warned = model, False
        self._edges = [tll_edges(levels, model.variables, fixed) for levels in model.vines]
        self._limit = -ndtri(RARE_IN_TABLE / max(rows * max(map(len, self._edges)), 1))

    def check(self, columns: Mapping[str, Floats], answers: Mapping[str, Floats]) -> None:
        """Check the rows of `columns`, with the scores of the `answers` in their place."""
        if self._has_warned or not any(self._edges):
            return
        scores = {name: middle(column) for name, column in columns.items()} | dict(answers)
        by_vine = []
        for levels, edges, rows in zip(
            self._model.vines, self._edges, self._model.fitted_rows, strict=True
        ):
            found = [Extrapolation()]
            for edge in extrapolation_by_edge(VineEvaluator.of(levels), edges, scores, rows):
                has_outlier = (edge.beyond & (edge.extreme > self._limit)).any()
                share = 1.0 if has_outlier else float(np.mean(edge.beyond))
                found.append(Extrapolation(share, edge.cluster.pair))
            by_vine.append(max(found))
        self._has_warned = warn_if_extrapolated(of_mixture(by_vine), "Some of these answers reach")
