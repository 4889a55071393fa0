"""The `diagnose` command."""

from typing import Annotated, Any, Literal

import typer

from graphstore import Store

from ..arguments import ROWS_ONLY, DataArgument, FormatOption, RunArgument, StoreOption
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, note, plain, progress_bar, say, show_parts, table_of

TableOption = Annotated[
    Literal["pairs", "edges", "independences", "alternatives", "series"] | None,
    typer.Option(
        "--table",
        metavar="TABLE",
        help="Print the whole of one table: pairs (the default for CSV and LaTeX), edges, "
        "independences, alternatives or series.",
    ),
]


@flags_of(Store.diagnose)
def diagnose(
    run: RunArgument,
    data: DataArgument,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Also draw the joint tails, in this .png, .svg or .pdf file."
        ),
    ] = None,
    table: TableOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Say whether a run's model can be believed, and what to try if not.

    \b
    Example:
      truncopt diagnose first data.csv --to tails.png
      truncopt diagnose first data.csv --table edges --format csv
    """
    with open_store(store) as opened, progress_bar() as progress:
        found = opened.diagnose(run, data, to=to, progress=progress, **options)
    rows = getattr(found, table or "pairs")

    def show() -> None:
        if table is None:
            show_parts(found)
        elif rows:
            table_of(plain(rows))
        else:
            say(f"The table of {table} has no rows.")

    answer(form, rows if table else found, show, rows)
    if form in ROWS_ONLY or table:
        note(found.verdict)
    if to:
        note(f"Wrote {to}.")
