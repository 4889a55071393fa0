"""The `simulate`, `probability` and `risk` commands."""

import sys
from typing import Annotated, Any, Literal

import typer

from graphstore import Store
from truncopt import Risk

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


@flags_of(Store.risk)
def risk(
    total: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=COEFFICIENT",
            help="Add this variable, times this coefficient, to the total. May be repeated.",
        ),
    ],
    quantile: Annotated[
        float,
        typer.Option(
            metavar="P",
            help="The probability of the total's quantile: 0.01 for a lower tail, or 0.99 for an "
            "upper one.",
        ),
    ],
    run: OneRun = None,
    batch: MixtureOption = None,
    given: GivenOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Estimate the value at risk and the expected shortfall of a sum.

    \b
    Example:
      truncopt risk first --total rain=1 --total flow=0.5 --quantile 0.99
    """
    with open_store(store) as opened, progress_bar() as progress:
        options |= {"batch": batch, "given": given}
        found = opened.risk(run, total, quantile, progress=progress, **options)
    answer(form, found, lambda: show_parts(found), rows=_figures(found))


def _figures(found: Risk) -> list[dict[str, Any]]:
    """A row for each figure of a risk, as a spreadsheet or a paper would have them."""
    rows = [
        ("value at risk", None, found.value_at_risk, found.standard_error, found.low, found.high),
        (
            "expected shortfall",
            None,
            found.expected_shortfall,
            found.shortfall_standard_error,
            found.shortfall_low,
            found.shortfall_high,
        ),
        *(
            ("contribution", name, value, found.contribution_standard_errors[name], None, None)
            for name, value in found.contributions.items()
        ),
    ]
    headings = ("figure", "variable", "estimate", "standard_error", "low", "high")
    return [dict(zip(headings, row, strict=True)) for row in rows]
