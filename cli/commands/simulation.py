"""The `simulate` and `probability` commands."""

import sys
from typing import Annotated, Any, Literal

import typer

from graphstore import Store

from ..arguments import FormatOption, StoreOption
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, counted, note, progress_bar, show_parts

OneRun = Annotated[
    str | None, typer.Argument(metavar="RUN", help="A name, an id, a unique id prefix or 'latest'.")
]
MixtureOption = Annotated[
    str | None, typer.Option("--batch", metavar="NAME", help="Take the mixture of this batch.")
]
FORMS = "NAME=3.2, NAME<3.2 or NAME>3.2, or with q0.99 for a quantile. Repeatable."
GivenOption = Annotated[list[str] | None, typer.Option("--given", metavar="COND", help=FORMS)]


@flags_of(Store.simulate)
def simulate(
    run: OneRun = None,
    batch: MixtureOption = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many rows to draw.")] = 1000,
    given: GivenOption = None,
    to: Annotated[str | None, typer.Option(metavar="FILE", help="Write to this file.")] = None,
    store: StoreOption = None,
    form: Annotated[
        Literal["csv", "json"] | None,
        typer.Option("--format", help="Default: csv, unless FILE ends in .json."),
    ] = None,
    **options: Any,
) -> None:
    """Draw rows from a run or a batch, given any variables.

    \b
    Example:
      truncopt simulate first --margins data.csv --given 'rain>q0.99'
    """
    with (
        open_store(store) as opened,
        progress_bar(shown=bool(to) or not sys.stdout.isatty()) as progress,
    ):
        options |= {"batch": batch, "given": given, "to": to or sys.stdout, "format": form}
        opened.simulate(run, draws, progress=progress, **options)
    if to:
        note(f"Wrote {counted(draws, 'draw')} to {to}.")


@flags_of(Store.probability)
def probability(
    event: Annotated[list[str], typer.Option("--event", metavar="COND", help=FORMS)],
    run: OneRun = None,
    batch: MixtureOption = None,
    any_of: Annotated[bool, typer.Option("--any", help="Any of the events, not all.")] = False,
    given: GivenOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Give the chance of events, given any variables.

    \b
    Example:
      truncopt probability first --margins data.csv --event 'flow>900'
    """
    with open_store(store) as opened, progress_bar() as progress:
        options |= {"batch": batch, "any": any_of, "given": given}
        found = opened.probability(run, event, progress=progress, **options)
    answer(form, found, lambda: show_parts(found))
