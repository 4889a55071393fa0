"""Read a table for a vine, run all the checks on it, and join their p-values."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.keywords import check_known
from .._support.rows import Rows
from .._support.workers import one_blas_thread
from ..errors import TruncOptError
from ..inference.gcm import FEWEST_ROWS
from ..inference.likelihood import table_loglik
from ..inference.stepwise import StepwiseInfluence
from ..margins.pseudo_observations import Sample
from ..provenance import Dataset
from ..settings import Progress
from ..simulation.query import Model
from ..structure import Levels
from ..tables.as_fitted import read_for_likelihood
from ..tables.table import Table
from .edges import EdgeChecker, Training
from .elliptical import alternatives
from .independences import independence_checks
from .moments import SerialDependence, smallest_of
from .result import DiagnoseOptions, Diagnosis
from .series import is_time_series, series_checks
from .tails import pair_tails, shown_share
from .verdict import findings

# These bound the memory and the time of the derivatives. A table with more rows, or more rows times
# edges, has its edges checked on evenly spaced stretches. Its tails are counted in all rows.
MOST_ROWS = 50_000
MOST_EDGE_ROWS = 2**21
FEWEST_KEPT_ROWS = 1000
STRETCHES = 20
SAME_LOGLIK = 1e-6  # Log-likelihoods that differ by a smaller share differ by rounding alone.


def diagnose(
    model: Model,
    fitted_on: Dataset | None,
    data: Any,
    options: Mapping[str, Any],
    progress: Progress,
) -> Diagnosis:
    """Diagnose a model of one vine, which was fitted on this data set if that is known."""
    check_known(options, DiagnoseOptions)
    model = model.at(options.get("level"))
    table = _in_order(read_for_likelihood(data, model.variables, [model.settings], options), model)
    if table.effective_rows < FEWEST_ROWS:
        raise TruncOptError(
            f"A diagnosis needs at least {FEWEST_ROWS} rows, and the table has an effective sample "
            f"size of {table.effective_rows:.0f}. Bring more rows."
        )
    with one_blas_thread():
        return _diagnosis(model, fitted_on, table, progress)


def _diagnosis(
    model: Model, fitted_on: Dataset | None, table: Table, progress: Progress
) -> Diagnosis:
    (levels,) = model.vines
    sample = Sample.of_table(table, levels.variables)
    same_rows = fitted_on is not None and _was_fitted_on(table, levels, fitted_on)

    def training(rows: float) -> Training:
        ratio = rows / (fitted_on.effective_rows or fitted_on.rows) if fitted_on else None
        return Training(same_rows, ratio)

    part = _stretches(table, len(levels.clusters()))
    part_sample = sample if part is table else Sample.of_table(part, levels.variables)
    vine = StepwiseInfluence(levels, part_sample, progress)
    series = series_checks(table, sample)
    serial = SerialDependence(is_time_series=is_time_series(series, len(table.values)))
    of_part, of_table = training(part.effective_rows), training(table.effective_rows)
    checker = EdgeChecker(vine, of_part, serial)
    edges = Rows(checker.checks(levels.clusters(), progress))
    independences = sorted(
        independence_checks(levels, vine, serial, progress),
        key=lambda check: min(check.p_independence, check.p_simplifying),
    )
    pairs = pair_tails(model, table, of_table, checker, serial, progress)
    rivals = alternatives(levels, model.settings, sample, of_table, serial, progress)
    serial.warn_if_strong(len(table.values))

    # The edges and the independences get equal shares of the level, however many each has.
    groups = (edges, independences)
    p_values = {
        "p_tails": pairs[0].p_adjusted if pairs else None,
        "p_simplifying": smallest_of(
            smallest_of(check.p_simplifying for check in checks) for checks in groups
        ),
        "p_families": smallest_of(edge.p_family for edge in edges),
        "p_independence": smallest_of(check.p_independence for check in independences),
    }
    if (overall := smallest_of(p_values.values())) is None:
        raise TruncOptError(
            f"No two variables have {FEWEST_ROWS} rows in common, so there is nothing to test. "
            "Bring more rows."
        )
    found = Diagnosis(
        verdict="",
        p_value=overall,
        **{name: 1.0 if p_value is None else p_value for name, p_value in p_values.items()},
        rows=len(table.values),
        same_rows=same_rows,
        tail_share=shown_share(table.effective_rows),
        findings=(),
        pairs=Rows(pairs),
        edges=edges,
        independences=Rows(independences),
        alternatives=Rows(rivals),
        series=Rows(series),
    )
    sentences = findings(found, model)
    return replace(found, verdict=" ".join(sentences), findings=sentences)


def _was_fitted_on(table: Table, levels: Levels, fitted_on: Dataset) -> bool:
    """Whether the table has the fit's rows, perhaps in another order or in other units.

    The fingerprint tells those apart, but the first tree's log-likelihood does not.
    """
    if fitted_on.fingerprint == table.dataset.fingerprint:
        return True
    if fitted_on.rows != len(table.values):
        return False
    bits = sum(
        (edge.gain or 0) * (edge.effective_rows or edge.rows or table.effective_rows)
        for edge in levels[2].clusters
    )
    return bits > 0 and math.isclose(
        table_loglik(levels, 2, table), bits * math.log(2), rel_tol=SAME_LOGLIK
    )


def _in_order(table: Table, model: Model) -> Table:
    """The table with its columns in the order of the model's variables."""
    order = [table.variables.index(name) for name in model.variables]
    return replace(table, variables=model.variables, values=table.values[:, order])


def _stretches(table: Table, edges: int) -> Table:
    """The table itself, or stretches of a long one, which keep its serial dependence."""
    rows, most = len(table.values), min(max(MOST_EDGE_ROWS // edges, FEWEST_KEPT_ROWS), MOST_ROWS)
    if rows <= most:
        return table
    length = math.floor(most / STRETCHES)
    starts = np.linspace(0, rows - length, STRETCHES).astype(int)
    return table.take((starts[:, None] + np.arange(length)).ravel())
