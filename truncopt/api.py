"""The public functions: fit a truncated vine, estimate information content, or read a vine.

This module loads quickly. SciPy and pandas are imported by the first call that needs them.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from ._support.keywords import Option, check_known, public_call
from ._support.recording import listed, recorded
from .errors import TruncOptError, unworded
from .exchange.importing import imported_levels
from .model import Fit
from .provenance import Origin
from .settings import (
    EstimationOptions,
    MarginOptions,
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
    """The keywords of calls that estimate information on a table without a search."""


class FitOptions(SearchOptions, MarginOptions, ScoreOptions, total=False):
    """The keywords of calls that search for a structure."""


class OneFitOptions(FitOptions, total=False):
    """The keywords of calls that make one fit, which may take its structure from elsewhere."""

    structure: Annotated[
        str | Any,
        Option(
            "Fit pair copulas on the vine of this run or file. With a higher level, search for "
            "the trees above it.",
            "RUN|FILE",
        ),
    ]
    keep_families: Annotated[
        bool,
        Option(
            "Keep the family and rotation of each pair copula of the given structure, and "
            "estimate only its parameters.",
            default=False,
            flag="--keep-families",
        ),
    ]
    like: Annotated[
        str | Any,
        Option(
            "Reuse the options that this run was fitted with. Options that you give here win.",
            "RUN",
            affects_result=False,  # the options that it stands for are recorded in its place
        ),
    ]


@public_call
def fit(data: Any, *, progress: Progress = silent, **options: Unpack[OneFitOptions]) -> Fit:
    """Select a truncated vine copula for a table, and fit its pair copulas.

    The vine is a sequence of cherry trees, from level 2 up to `level`. The search looks for
    the one of the highest weight, which is the information that the vine captures, in bits.

    Parameters
    ----------
    structure : Fit, path, matrix, list of clusters or Vinecop, optional
        Fit pair copulas on this vine. With a higher `level`, search for the trees above it.
        See `read_vine` for the forms.
    like : Fit, optional
        Reuse the options that this fit was made with. Keywords that you give here win.

    Returns
    -------
    Fit
        The vine with all its levels. Save it with `graphstore.Store.save`.

    Examples
    --------
    >>> import numpy as np, pandas as pd, truncopt
    >>> chain = np.random.default_rng(0).normal(size=(200, 4)).cumsum(axis=1)
    >>> frame = pd.DataFrame(chain, columns=["rain", "soil", "flow", "stage"])
    >>> fit = truncopt.fit(frame, level=3, families="gaussian")
    >>> [cluster.variables for cluster in fit.levels[2].clusters]
    [('rain', 'soil'), ('soil', 'flow'), ('flow', 'stage')]
    """
    return fit_checked(data, options, progress, lambda table, asked: None)


def fit_checked(
    data: Any,
    options: Mapping[str, Any],
    progress: Progress,
    check: Callable[["Table", Request], None],
) -> Fit:
    """Fit as `fit` does, but let `check` refuse the table before the long work starts."""
    from .fitting.like import options_like
    from .fitting.margin_options import with_margins_apart

    check_known(options, OneFitOptions)
    options = with_margins_apart(listed(options))
    if options.get("like") is None:
        return _fit_and_record(data, options, progress, check)
    reused = options_like(options["like"], data, options, OneFitOptions)
    try:
        return _fit_and_record(data, reused | options, progress, check)
    except TruncOptError as error:
        # The error may be about an option that the user never typed.
        names = " ".join(f"--{name}" for name in recorded(reused, FitOptions))
        if not names:
            raise
        raise TruncOptError(f"{unworded(error)} (`--like` supplied `{names}`.)") from error


def _fit_and_record(
    data: Any,
    options: Mapping[str, Any],
    progress: Progress,
    check: Callable[["Table", Request], None],
) -> Fit:
    """Make the fit, and record the options in its origin."""
    from .fitting.bounds import warn_of_bounds
    from .fitting.given_structure import fit_given
    from .fitting.margin_options import with_margin_choices
    from .fitting.selection import fit_table, prepare_table

    asked, options = with_margin_choices(checked_request(options), options)
    margins = None

    def prepare(table: "Table", asked: Request) -> None:
        """The margins come before the long search, since they may be refused."""
        nonlocal margins
        check(table, asked)
        if asked.margins:
            from .margins.estimation import fit_margins

            margins = fit_margins(table, asked.margins, progress)

    record = recorded({**options, "structure": None}, OneFitOptions)
    if options.get("structure") is not None:
        made = fit_given(data, asked, options, progress, prepare)
        record["structure"] = made.origin.structure  # the name of a file or run, if it has one
    elif options.get("keep_families"):
        raise TruncOptError("`--keep-families` needs `--structure`, with the families to keep.")
    else:
        prepare(table := prepare_table(data, asked, options), asked)
        made = fit_table(table, asked.level, asked.settings, jobs=asked.jobs, progress=progress)
    warn_of_bounds([made])
    return replace(made, origin=replace(made.origin, options=json.dumps(record)), margins=margins)


@public_call
def information(data: Any, *, estimator: str = "copula", **options: Unpack[ScoreOptions]) -> float:
    """Estimate the information content (total correlation) of all the columns together.

    Parameters
    ----------
    estimator : {'copula', 'gaussian', 'student', 'knn', 'grid'}, default 'copula'
        How to estimate it. With 'copula', this fits a vine that is not truncated.

    Returns
    -------
    float
        The information content, in bits.

    Examples
    --------
    With the `frame` from the example of `truncopt.fit`:

    >>> bits = truncopt.information(frame, estimator="gaussian")
    """
    from .fitting.selection import prepare_table
    from .selection.vines import table_information

    check_known(options, ScoreOptions)
    asked = checked_request({"estimator": estimator, **options})
    return table_information(prepare_table(data, asked, options), asked.settings)


@public_call
def read_vine(
    source: Any,
    *,
    layout: str | None = None,
    trees: int | None = None,
    names: Sequence[str] | None = None,
    model: str | int | None = None,
) -> Fit:
    """Read a vine that another tool made.

    Parameters
    ----------
    source : path, matrix, list of clusters or Vinecop
        A file may hold a model of R's VineCopula or rvinecopulib, a matrix, pyvinecopulib's
        JSON, or one cluster on each line.

    Returns
    -------
    Fit
        The vine, with its pair copulas if the source has them. It has no weights, since it
        has seen no data.

    Examples
    --------
    >>> truncopt.read_vine(["12345", "23456", "23457", "34578"]).levels
    <levels 2 to 5 on 8 variables>
    """
    levels, file_name, discrete = imported_levels(source, layout, trees, names, model)
    return Fit(levels, Settings("imported", discrete=discrete), origin=Origin(source=file_name))
