"""Read a table for existing runs in the way that they read their own.

Every question that takes data for a run comes through `read_as_fitted`. It applies the run's
observation weights, transform, pivot, discrete columns, codes for missing values and treatment of
gaps, unless the caller's options say otherwise.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from .._support.keywords import picked
from ..errors import TruncOptError, quoted, warn
from ..settings import Settings, Ties, checked_ties, checked_weights, missing_codes
from .columns.ties import announce, with_discrete
from .options import ReadOptions
from .reading import read_variables
from .table import Table


def read_as_fitted(
    data: Any,
    variables: Sequence[str],
    runs: Sequence[Settings],
    options: Mapping[str, Any],
    *,
    group: str | None = None,
    margins_only: bool = False,
) -> Table:
    """Read these variables as the runs with these settings did.

    Several runs get one table, so that their figures can be compared. A variable is then discrete,
    and gaps are kept, if that is so in any of them. With `margins_only` the columns need not be
    fit for a copula: there may be just one, and two may have the same ranks.
    """
    reading = picked(options, ReadOptions)
    reading["transform"] = reading["transform"] or shared_transform(runs)
    if reading["missing"] is None and any(run.missing for run in runs):
        reading["missing"] = "pairwise"
    weights = checked_weights(options.get("weights"))
    table = read_variables(
        data,
        variables,
        reading,
        weights,
        usual_weights=_shared_weights(runs) if weights is None else None,
        usual_pivot=next((run.pivot for run in runs if run.pivot), None),
        usual_na=[code for run in runs for code in missing_codes(run)],
        group=group,
        purpose="margins" if margins_only else "question",
    )
    discrete = _discrete_in_any(table, runs)
    return with_discrete(table, _ties(options, discrete), discrete)


def read_for_likelihood(
    data: Any, variables: Sequence[str], runs: Sequence[Settings], options: Mapping[str, Any]
) -> Table:
    """Read as `read_as_fitted` does, and say how ties count, since a likelihood depends on that."""
    table = read_as_fitted(data, variables, runs, options)
    announce(table, _ties(options, _discrete_in_any(table, runs)))
    return table


def weight_columns(runs: Sequence[Settings]) -> list[str]:
    """The different columns of observation weights that the runs used."""
    return sorted({run.weights for run in runs if run.weights is not None})


def _shared_weights(runs: Sequence[Settings]) -> str | None:
    columns = weight_columns(runs)
    if len(columns) > 1:
        warn(
            f"The runs weigh their rows by different columns, {quoted(columns)}, so here all rows "
            "weigh the same. Choose a column with `--weights`."
        )
    return columns[0] if len(columns) == 1 else None


def shared_transform(runs: Sequence[Settings]) -> str | None:
    # An imported run has no estimator, and does not say how its table was read.
    kinds = {run.transform for run in runs if run.estimator}
    if len(kinds) > 1:
        raise TruncOptError(
            f"The runs' transforms differ: {quoted(sorted(kind or 'none' for kind in kinds))}. "
            "Say with `--transform` what to take of this table."
        )
    if kind := next(iter(kinds), None):
        warn(
            f"Took {kind} of this table, as the fit did of its own. "
            "If it holds them already, use `--transform none`."
        )
    return kind


def _discrete_in_any(table: Table, runs: Sequence[Settings]) -> list[str]:
    return [name for name in table.variables if any(name in run.discrete for run in runs)]


def _ties(options: Mapping[str, Any], discrete: Sequence[str]) -> Ties:
    """Unless `--ties` is given, just the runs' discrete variables and those named are discrete."""
    asked = checked_ties(options, "average")
    if options.get("ties"):
        return asked
    inherited = (name for name in discrete if name not in asked.continuous)
    return Ties(asked.mode, (*inherited, *asked.discrete), asked.continuous)
