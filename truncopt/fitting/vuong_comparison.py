"""Compare fitted vines on one table by the likelihood ratio test of Vuong (1989)."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import TruncOptError, quoted, warn
from ..inference.significance import Lead
from ..inference.vuong import vuong_tests
from ..model import Fit
from ..settings import Progress, reading_settings
from ..tables.as_fitted import read_as_fitted, weight_columns
from ..tables.options import ReadOptions
from ..tables.table import Table
from .scoring import was_fitted_on


class VuongComparison(NamedTuple):
    tests: list[Lead]
    rows: int
    chosen_here: list[str]  # The runs that were fitted on these rows.
    same_file: list[str]  # The runs that were fitted on a file of this name.


def compare_fits(
    fits: Mapping[str, Fit], data: Any, reading: ReadOptions, progress: Progress
) -> VuongComparison:
    """Test the fits against each other on the table's complete rows.

    A fit that was made on these rows is penalised by one nat for each parameter, as in AIC.
    """
    fits = _testable_fits(fits)
    whole = _read(list(fits.values()), data, reading)
    table = whole.take(np.flatnonzero(~np.isnan(whole.values).any(axis=1)))
    if gaps := len(whole.values) - len(table.values):
        warn(f"The test compares whole rows, and leaves out {gaps} that have gaps.")
    fitted_here = [
        name
        for name, fit in fits.items()
        if was_fitted_on(fit, whole if fit.settings.missing else table)
    ]
    penalised = list(fitted_here)
    if fitted_here:
        # An imported run does not record its rows, but was then probably fitted on these too.
        penalised += [name for name, fit in fits.items() if fit.dataset is None]
    penalties = {name: _parameter_count(fits[name]) for name in penalised}
    models = {name: fit.levels for name, fit in fits.items()}
    same = [
        name for name, fit in fits.items() if table.source and fit.origin.source == table.source
    ]
    return VuongComparison(
        list(vuong_tests(models, table, penalties, progress)), len(table.values), fitted_here, same
    )


def _testable_fits(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    """The fits that have pair copulas. There must be two or more, all on the same variables."""
    testable = {name: fit for name, fit in fits.items() if fit.levels.has_copulas}
    without_copulas = [name for name in fits if name not in testable]
    if without_copulas:
        lack = f"There are no pair copulas in {quoted(without_copulas)}"
        way_out = "A fit with `--structure RUN` gives a structure its pair copulas."
        if len(testable) < 2:
            raise TruncOptError(f"{lack}, and the test needs two runs that have them. {way_out}")
        warn(f"{lack}, so the test goes without them. {way_out}")
    if len({frozenset(fit.variables) for fit in testable.values()}) > 1:
        raise TruncOptError(
            "The runs have different variables, so their likelihoods cannot be tested against "
            "each other. Fit them again on the same `--columns`."
        )
    return testable


def _read(fits: list[Fit], data: Any, reading: ReadOptions) -> Table:
    """Read one table for all the fits. A variable is discrete if any of them takes it so."""
    runs = [reading_settings(fit.settings, fit.origin) for fit in fits]
    if len(weights := weight_columns(runs)) > 1:
        raise TruncOptError(
            f"The runs weigh their rows by different columns, {quoted(weights)}, "
            "and so aim at different things. Test runs with the same `--weights`."
        )
    return read_as_fitted(data, fits[0].variables, runs, {**reading, "ties": "auto"})


def _parameter_count(fit: Fit) -> float:
    return sum(c.copula.parameter_count for c in fit.levels.clusters() if c.copula)
