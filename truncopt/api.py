"""The public functions. They load fast; SciPy and pandas come in with the first call."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from ._support.keywords import Option, check_known, spelled_out
from .exchange.importing import imported_levels
from .model import Fit
from .provenance import Origin
from .settings import (
    EstimationOptions,
    Progress,
    Request,
    SearchOptions,
    Settings,
    checked_request,
    silent,
)
from .tables.options import ReadOptions

if TYPE_CHECKING:
    from .tables.table import Table


class ScoreOptions(EstimationOptions, ReadOptions, total=False):
    """The keywords of whatever weighs a table without a search."""


class FitOptions(SearchOptions, ScoreOptions, total=False):
    """The keywords of whatever fits a table."""


class OneFitOptions(FitOptions, total=False):
    structure: Annotated[
        str | Any,
        Option("Search nothing: fit pair copulas on this run's or file's vine.", "RUN|FILE"),
    ]


@spelled_out
def fit(data: Any, *, progress: Progress = silent, **options: Unpack[OneFitOptions]) -> Fit:
    """Find a truncated vine for a DataFrame, an array or a file.

    `level` is the size of the top clusters, and `trees` is one less; with neither, the data do.
    `method` is "anneal" (the default), "greedy" or "dissmann". `estimator` is "copula" (the
    default), "gaussian", "knn" or "grid". `paper=True` means "greedy" with "grid".
    A `structure` is a `Fit`, or whatever `read_vine` takes, and replaces the search.
    """
    return fit_checked(data, options, progress, lambda table, asked: None)


def fit_checked(
    data: Any,
    options: Mapping[str, Any],
    progress: Progress,
    check: Callable[["Table", Request], None],
) -> Fit:
    """`check` sees the table before the long work starts."""
    from .fitting.given_structure import fit_given
    from .fitting.selection import fit_table, prepare_table

    check_known(options, OneFitOptions)
    asked = checked_request(options)
    if options.get("structure") is not None:
        return fit_given(data, asked, options, progress, check)
    check(table := prepare_table(data, asked, options), asked)
    return fit_table(table, asked.level, asked.settings, jobs=asked.jobs, progress=progress)


@spelled_out
def information(data: Any, *, estimator: str = "copula", **options: Unpack[ScoreOptions]) -> float:
    """The information content of all the columns together, in bits."""
    from .fitting.selection import prepare_table, table_information

    check_known(options, ScoreOptions)
    asked = checked_request({"estimator": estimator, **options})
    return table_information(prepare_table(data, asked, options), asked.settings)


def read_vine(
    source: Any,
    *,
    layout: str | None = None,
    trees: int | None = None,
    names: Sequence[str] | None = None,
) -> Fit:
    """A vine that another tool made, as a fit without weights.

    `source` is a file (R's `RVineMatrix`, a matrix, pyvinecopulib's JSON, or one cluster a line), a
    matrix, a list of clusters, or a `Vinecop`. `layout` is "r", "vinecopulib" or "clusters" where
    the shape should not decide. `names` are those of the labels 1, 2, and so on.

    >>> read_vine(["12345", "23456", "23457", "34578"]).levels
    <levels 2 to 5 on 8 variables>
    """
    levels, file_name, discrete = imported_levels(source, layout, trees, names)
    return Fit(levels, Settings("imported", discrete=discrete), origin=Origin(source=file_name))
