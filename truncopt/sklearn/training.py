"""Fit a vine with margins, or a mixture of such vines, to every column of an array that varies.

The array does not pass through the reader of tables. That would leave out a column that looks like
an identifier and refuse two with equal ranks, which may happen in any fold of a cross-validation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._support.arrays import Floats
from ..batches.plans import Plan
from ..ensemble import Ensemble, mixture_of
from ..errors import TruncOptError, warn
from ..fitting.margin_options import with_margin_choices, with_margins_apart
from ..fitting.selection import fit_table
from ..margins.estimation import fit_margins
from ..model import Fit
from ..selection.vines import FEWEST_ROWS
from ..settings import checked_request, whole
from ..tables.columns.ties import with_discrete
from ..tables.table import Table

WITH_PAIR_COPULAS = ("copula", "gaussian", "student")


def fit_model(
    values: Floats, names: Sequence[str], options: Mapping[str, Any], count: int, fraction: float
) -> Fit | Ensemble:
    """Fit `count` vines. They share the margins and the discrete variables of the whole table."""
    count = whole("`n_estimators`", count, least=1)
    if options["estimator"] not in WITH_PAIR_COPULAS:
        raise TruncOptError(
            f"`estimator` must be copula, gaussian or student, not {options['estimator']!r}."
        )
    gaps = {"missing": "pairwise"} if np.isnan(values).any() else {}
    options = with_margins_apart({**options, **gaps})
    asked, _ = with_margin_choices(checked_request(options), options)
    if asked.margins is None:
        raise TruncOptError("An estimator needs margins. Leave `margins` at 'auto'.")
    table = with_discrete(_varying(values, names), asked.ties)
    margins = fit_margins(table, asked.margins)
    fits = []
    for rows in [table] if count == 1 else _subsamples(table, count, fraction, options["seed"]):
        level = asked.level and min(asked.level, len(rows.variables), len(rows.values) - 2)
        fit = fit_table(rows, level, asked.settings, jobs=asked.jobs)
        fits.append(replace(fit, margins=margins))
    return fits[0] if count == 1 else Ensemble(tuple(fits))


def nearest_possible(model: Fit | Ensemble, rows: pd.DataFrame) -> pd.DataFrame:
    """Replace each value that its margin cannot give, such as a new code, with one beside it."""
    fits = model.fits if isinstance(model, Ensemble) else [model]
    margins = mixture_of(fits).read_margins({}, smooth=True)
    # A value beyond a bound counts as the most extreme of the rows that were fitted.
    farthest = -ndtri(1 / (1 + (fits[0].dataset.rows if fits[0].dataset else FEWEST_ROWS)))
    rows, moved = rows.copy(), []
    for name in rows:
        margin, column = margins[str(name)], rows[name].to_numpy(copy=True)
        upper, lower = margin.cell(column)
        on_bound = np.isinf(upper) & (upper == lower)
        if not (impossible := on_bound | (margin.log_density(column) == -np.inf)).any():
            continue
        values, scores = column[impossible], upper[impossible].clip(-farthest, farthest)
        # Between two possible values, the score is that of the step from the one to the other.
        below, above = (margin.values(scores + step) for step in (-1e-9, 1e-9))
        column[impossible] = np.where(values - below <= above - values, below, above)
        rows[name] = column
        moved.append(f"{len(values)} in {name!r}")
    if moved:
        warn(
            "Values that the fitted margins cannot give were taken as the nearest that they can: "
            f"{', '.join(moved)}."
        )
    return rows


def varies(values: Floats) -> Any:
    """Whether each column has two different values."""
    return np.fmax.reduce(values) > np.fmin.reduce(values)


def _varying(values: Floats, names: Sequence[str]) -> Table:
    """The table of the columns that vary, on the rows that have any of them."""
    table = Table(tuple(names), np.array(values, order="C"))
    constant = [name for name, kept in zip(names, varies(values), strict=True) if not kept]
    table = table.without(constant, "constant")
    table = table.take(np.flatnonzero(~np.isnan(table.values).all(axis=1)))
    if len(table.variables) < 2:
        raise TruncOptError(
            f"A vine needs two columns that vary, and X has {len(table.variables)} feature(s) that "
            "do. Bring more columns."
        )
    return table


def _subsamples(table: Table, count: int, fraction: float, seed: int) -> list[Table]:
    """Those of a batch with the same seed, unless they would be too short to fit."""
    fewest = min(FEWEST_ROWS, len(table.values))
    parts = Plan(subsamples=count, fraction=fraction).parts(table, seed)
    return [replace(part, size=max(part.size, fewest)).of(table) for part in parts]
