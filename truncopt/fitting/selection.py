"""Read the table of a request, and make a `Fit` of the vine that is selected for it."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._support.keywords import picked
from ..model import Fit
from ..selection.vines import check_constraints as check_constraints
from ..selection.vines import check_size as check_size
from ..selection.vines import fit_structure, select_vine
from ..settings import Progress, Request, Settings, silent
from ..structure import Levels
from ..tables.columns.ties import announce, with_discrete
from ..tables.options import ReadOptions
from ..tables.reading import read_table, read_variables
from ..tables.table import Table


def prepare_table(
    data: Any, asked: Request, options: Mapping[str, Any], variables: Sequence[str] | None = None
) -> Table:
    """Read the table of a request, with all its usable columns or else with these `variables`."""
    weights, reading = asked.settings.weights, picked(options, ReadOptions)
    if variables is None:
        table = read_table(data, weights=weights, **reading)
    else:
        table = read_variables(data, variables, reading, weights, purpose="refit")
    announce(table, asked.ties)
    return with_discrete(table, asked.ties)


def fit_table(
    table: Table,
    level: int | None,
    settings: Settings,
    *,
    jobs: int = 1,
    progress: Progress = silent,
    below: Levels | None = None,
    given: Levels | None = None,
) -> Fit:
    """Search for a vine, as `select_vine` describes."""
    return Fit(
        *select_vine(table, level, settings, jobs=jobs, progress=progress, below=below, given=given)
    )


def weigh_levels(
    levels: Levels, table: Table, settings: Settings, *, jobs: int = 1, progress: Progress = silent
) -> Fit:
    """Fit a given structure to a table that holds its variables."""
    return Fit(*fit_structure(levels, table, settings, jobs=jobs, progress=progress))
