"""Vary the margins of a question with the rows, as far as they were estimated from those rows."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..margins.base import Margin, Margins, Uniform
from ..margins.building import margin_of
from ..margins.empirical import Empirical, labelled_margins_of
from ..margins.estimation import fit_margins
from ..margins.fitted import FittedMargin
from ..settings import MarginChoices
from ..simulation.query import Model
from ..tables.table import Table
from .halves import Half


class VariedMargins:
    """A fitted margin is fitted again to each half, and an empirical one gets the half's weights.

    The others are `fixed`: distributions that the user gave, and the columns of another table.
    """

    def __init__(
        self,
        model: Model,
        margins: Margins,
        table: Table,
        names: Collection[str],
        options: Mapping[str, Any],
    ) -> None:
        self._margins = margins
        self._table = table.without([n for n in table.variables if n not in names], "not asked")
        self._kinds: dict[str, str] = {}
        self._empirical: list[str] = []
        self.fixed: list[str] = []
        for name, column in labelled_margins_of(self._table, table.discrete).items():
            margin = margins[name]
            if isinstance(margin, Uniform):
                continue
            kind = _estimated_kind(name, model, options.get("margins"))
            if isinstance(margin, Empirical) and (kind or _has_same_values(margin, column)):
                self._empirical.append(name)
            elif kind:
                self._kinds[name] = kind
            else:
                self.fixed.append(name)

    def of(self, half: Half) -> Margins:
        table, varied = self._table, dict(self._margins)
        weights = half.weights if table.weights is None else half.weights * table.weights
        weighted = labelled_margins_of(replace(table, weights=weights), table.discrete)
        varied |= {name: weighted[name] for name in self._empirical}
        if self._kinds:
            rows = table.take(np.flatnonzero(half.rows)).without(
                [name for name in table.variables if name not in self._kinds], "not fitted"
            )
            fitted = fit_margins(rows, MarginChoices("auto", self._kinds)) or {}
            varied |= {n: margin_of(one, discrete=n in table.discrete) for n, one in fitted.items()}
        return varied


def _estimated_kind(name: str, model: Model, source: Any) -> str | None:
    """The kind of the run's own margin, if the question uses that and it was estimated."""
    own = (model.margins[0] or {}).get(name) if model.margins else None
    if own is None or own.parameters is None:
        return None
    if source is not None:
        given = source.get(name, own) if isinstance(source, Mapping) else None
        if not isinstance(given, FittedMargin) or given != own:
            return None
    return None if json.loads(own.parameters).keys() & {"given", "grid"} else own.kind


def _has_same_values(margin: Empirical, column: Margin) -> bool:
    """Whether the margin was made from this very column, apart from rounding."""
    assert isinstance(column, Empirical)
    ours, theirs = column.tally, margin.tally
    return np.array_equal(ours.counts, theirs.counts) and np.allclose(
        ours.values, theirs.values, rtol=1e-9, atol=0
    )
