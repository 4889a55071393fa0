"""The `simulate` and `probability` commands."""

import sys
from typing import Annotated, Any, Literal

import typer

from graphstore import Store

from ..arguments import RUN, FormatOption, StoreOption
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, counted, note, progress_bar, show_parts

OneRun = Annotated[str | None, RUN]
MixtureOption = Annotated[
    str | None,
    typer.Option(
        "--batch", metavar="NAME", help="Use the mixture of this batch's runs in place of one run."
    ),
]
FORMS = (
    "Write it as NAME=3.2, NAME<3.2 or NAME>3.2, or with a quantile such as q0.99 in place of "
    "the number. May be repeated."
)
GivenOption = Annotated[
    list[str] | None,
    typer.Option("--given", metavar="COND", help=f"A condition to impose. {FORMS}"),
]


@flags_of(Store.simulate)
def simulate(
    run: OneRun = None,
    batch: MixtureOption = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many rows to draw.")] = 1000,
    given: GivenOption = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Write the draws to this file, and not to standard output."
        ),
    ] = None,
    store: StoreOption = None,
    form: Annotated[
        Literal["csv", "json", "latex"] | None,
        typer.Option(
            "--format",
            help="The format of the draws. Default: csv, unless FILE ends in .json or .tex.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Draw rows from a run or a batch, given any conditions.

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
    event: Annotated[
        list[str], typer.Option("--event", metavar="COND", help=f"An event to ask about. {FORMS}")
    ],
    run: OneRun = None,
    batch: MixtureOption = None,
    any_of: Annotated[
        bool,
        typer.Option("--any", help="Ask for at least one of the events, and not for all of them."),
    ] = False,
    given: GivenOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Estimate the probability of events, given any conditions.

    \b
    Example:
      truncopt probability first --margins data.csv --event 'flow>900'
    """
    with open_store(store) as opened, progress_bar() as progress:
        options |= {"batch": batch, "any": any_of, "given": given}
        found = opened.probability(run, event, progress=progress, **options)
    answer(form, found, lambda: show_parts(found))
