"""The public functions. They load fast; SciPy and pandas come in with the first call."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from .exchange.importing import imported_levels
from .keywords import check_known, picked, spelled_out
from .model import Fit
from .provenance import Origin
from .settings import (
    Progress,
    Request,
    SearchOptions,
    Settings,
    WeighOptions,
    checked_request,
    silent,
)
from .tables.options import ReadOptions

if TYPE_CHECKING:
    from .tables.table import Table


class ScoreOptions(WeighOptions, ReadOptions, total=False):
    """The keywords of whatever weighs a table without a search."""


class FitOptions(SearchOptions, ScoreOptions, total=False):
    """The keywords of whatever fits a table."""


@spelled_out
def fit(data: Any, *, progress: Progress = silent, **options: Unpack[FitOptions]) -> Fit:
    """Find a truncated vine for a DataFrame, an array or a file.

    `level` is the size of the top clusters, and `trees` is one less; with neither, mBICV chooses.
    `method` is "anneal" (the default), "greedy" or "dissmann". `estimator` is "copula" (the
    default), "gaussian", "knn" or "grid". `paper=True` means "greedy" with "grid".
    """
    from .selection import fit_table

    check_known(options, FitOptions)
    asked = checked_request(options)
    table = prepared(data, asked, options)
    return fit_table(table, asked.level, asked.settings, jobs=asked.jobs, progress=progress)


@spelled_out
def information(data: Any, *, estimator: str = "copula", **options: Unpack[ScoreOptions]) -> float:
    """The information content of all the columns together, in bits."""
    from .selection import table_information

    check_known(options, ScoreOptions)
    asked = checked_request({"estimator": estimator, **options})
    return table_information(prepared(data, asked, options), asked.settings)


def prepared(data: Any, asked: Request, options: Mapping[str, Any]) -> "Table":
    from .tables.columns.ties import announce, with_discrete
    from .tables.reading import read_table

    table = read_table(data, weights=asked.settings.weights, **picked(options, ReadOptions))
    announce(table, asked.ties)
    return with_discrete(table, asked.ties)


def read_vine(
    source: Any,
    *,
    layout: str | None = None,
    trees: int | None = None,
    names: Sequence[str] | None = None,
) -> Fit:
    """A vine that another tool made, as a fit without weights.

    `source` is a file (a matrix as CSV, pyvinecopulib's JSON, or one cluster a line), a matrix, a
    list of clusters, or a `Vinecop`. `layout` is "r", "vinecopulib" or "clusters" where the shape
    should not decide. `names` are those of the labels 1, 2, and so on.

    >>> read_vine(["12345", "23456", "23457", "34578"]).levels
    <levels 2 to 5 on 8 variables>
    """
    levels, file_name = imported_levels(source, layout, trees, names)
    return Fit(levels, Settings("imported"), origin=Origin(source=file_name))
