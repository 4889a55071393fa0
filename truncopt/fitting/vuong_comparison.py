"""Setting fitted vines against each other on one table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import TruncOptError, quoted, warn
from ..inference.significance import Lead
from ..inference.vuong import vuong_tests
from ..model import Fit
from ..settings import Progress
from ..tables.as_fitted import read_as_fitted, weight_columns
from ..tables.options import ReadOptions
from ..tables.table import Table
from .scoring import was_fitted_on


class VuongComparison(NamedTuple):
    tests: list[Lead]
    rows: int
    chosen_here: list[str]  # the runs that were fitted on these rows
    same_file: list[str]  # those that were fitted on a file of this name


def compare_fits(
    fits: Mapping[str, Fit], data: Any, reading: ReadOptions, progress: Progress
) -> VuongComparison:
    fits = _entrants(fits)
    whole = _read(list(fits.values()), data, reading)
    table = whole.take(np.flatnonzero(~np.isnan(whole.values).any(axis=1)))
    if gaps := len(whole.values) - len(table.values):
        warn(f"The test compares whole rows, and leaves out {gaps} that have gaps.")
    own = [
        name
        for name, fit in fits.items()
        if was_fitted_on(fit, whole if fit.settings.missing else table)
    ]
    # An imported run does not say which rows it saw. Beside one that saw these, it likely did too.
    charged = [*own, *(name for name, fit in fits.items() if own and fit.dataset is None)]
    charges = {name: _parameters(fits[name]) for name in charged}
    models = {name: fit.levels for name, fit in fits.items()}
    same = [
        name for name, fit in fits.items() if table.source and fit.origin.source == table.source
    ]
    return VuongComparison(
        list(vuong_tests(models, table, charges, progress)), len(table.values), own, same
    )


def _entrants(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    able = {name: fit for name, fit in fits.items() if fit.levels.has_copulas}
    if bare := [name for name in fits if name not in able]:
        lack = f"There are no pair copulas in {quoted(bare)}"
        way_out = "A fit with `--structure RUN` gives a structure its pair copulas."
        if len(able) < 2:
            raise TruncOptError(f"{lack}, and the test needs two runs that have them. {way_out}")
        warn(f"{lack}, so the test goes without them. {way_out}")
    if len({frozenset(fit.variables) for fit in able.values()}) > 1:
        raise TruncOptError(
            "The runs have different variables, so their likelihoods cannot be tested against "
            "each other. Fit them again on the same `--columns`."
        )
    return able


def _read(fits: list[Fit], data: Any, reading: ReadOptions) -> Table:
    """One likelihood for all: a variable that any run takes as discrete is so for each."""
    runs = [fit.settings for fit in fits]
    if len(weights := weight_columns(runs)) > 1:
        raise TruncOptError(
            f"The runs weigh their rows by different columns, {quoted(weights)}, "
            "and so aim at different things. Test runs with the same `--weights`."
        )
    return read_as_fitted(data, fits[0].variables, runs, {**reading, "ties": "auto"})


def _parameters(fit: Fit) -> float:
    return sum(c.copula.parameter_count for c in fit.levels.clusters() if c.copula)
