"""The `density`, `predict` and `impute` commands, which answer for each row of a table."""

import sys
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from graphstore import Store

from ..arguments import StoreOption
from ..flags import flags_of
from ..opening import open_store
from ..output import note, progress_bar
from .simulation import MixtureOption, OneRun

RowsArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="DATA",
        help="The rows: a file such as CSV, Excel, Parquet or R's .rds, or - for standard input. "
        "With --batch, leave out RUN.",
    ),
]
ToOption = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Write the rows to this file, and not to standard output."),
]
RowFormatOption = Annotated[
    Literal["csv", "json", "latex"] | None,
    typer.Option(
        "--format", help="The format of the rows. Default: csv, unless FILE ends in .json or .tex."
    ),
]


@flags_of(Store.density)
def density(
    run: OneRun = None,
    data: RowsArgument = None,
    batch: MixtureOption = None,
    explain: Annotated[
        bool, typer.Option(help="Whether to name each row's most surprising variable.")
    ] = True,
    to: ToOption = None,
    store: StoreOption = None,
    form: RowFormatOption = None,
    **options: Any,
) -> None:
    """Give each row's log-density, and its most surprising variable.

    \b
    Example:
      truncopt density first new.csv --margins data.csv
    """
    options |= {"batch": batch, "explain": explain, "format": form}
    _write(Store.density, run, data, to, store, options)


@flags_of(Store.predict)
def predict(
    target: Annotated[str, typer.Option(metavar="C", help="The variable to predict.")],
    run: OneRun = None,
    data: RowsArgument = None,
    quantiles: Annotated[
        list[str] | None,
        typer.Option(
            "--quantiles",
            "--quantile",
            metavar="P,P",
            help="The probabilities of the quantiles. May be repeated. Default: 0.05,0.5,0.95.",
        ),
    ] = None,
    batch: MixtureOption = None,
    to: ToOption = None,
    store: StoreOption = None,
    form: RowFormatOption = None,
    **options: Any,
) -> None:
    """Predict one variable in each row, from whichever others it has.

    \b
    Example:
      truncopt predict first new.csv --target flow --margins data.csv
    """
    options |= {"batch": batch, "target": target, "format": form}
    if quantiles:
        options["quantiles"] = ",".join(quantiles).split(",")
    _write(Store.predict, run, data, to, store, options)


@flags_of(Store.impute)
def impute(
    run: OneRun = None,
    data: RowsArgument = None,
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Draw each row's gaps N times, numbered in a column 'draw'. Default: fill each "
            "gap with its conditional median.",
        ),
    ] = None,
    batch: MixtureOption = None,
    to: ToOption = None,
    store: StoreOption = None,
    form: RowFormatOption = None,
    **options: Any,
) -> None:
    """Fill the gaps of a table, given the other cells of their rows.

    \b
    Example:
      truncopt impute first gaps.csv --margins data.csv --to filled.csv
    """
    options |= {"batch": batch, "draws": draws, "format": form}
    _write(Store.impute, run, data, to, store, options)


def _write(
    method: Callable[..., Any],
    run: str | None,
    data: str | None,
    to: str | None,
    store: str | None,
    options: dict[str, Any],
) -> None:
    if data is None and options["batch"] is not None:
        run, data = None, run
    if data is None:
        raise typer.BadParameter("name a run and a table, or --batch and a table")
    with (
        open_store(store) as opened,
        progress_bar(shown=bool(to) or not sys.stdout.isatty()) as progress,
    ):
        method(opened, run, data, to=to or sys.stdout, progress=progress, **options)
    if to:
        note(f"Wrote {to}.")
