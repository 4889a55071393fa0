"""The `batch` and `stability` commands."""

from typing import Annotated, Any

import typer

from graphstore import Store

from ..arguments import (
    ROWS_ONLY,
    DataArgument,
    FormatOption,
    LevelOption,
    StoreOption,
    TagOption,
    key_values,
)
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, counted, note, progress_bar, show_parts
from .runs import show_runs


@flags_of(Store.batch)
def batch(
    data: DataArgument,
    name: Annotated[str, typer.Option(metavar="N", help="The batch's name.")],
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Delete a batch of this name that has other data or settings."
        ),
    ] = False,
    tag: TagOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Fit many runs to one table, and store them as a batch.

    Give one of --levels, --subsamples, --window and --by. Repeat the command to resume a batch
    that was interrupted.

    \b
    Example:
      truncopt batch data.csv --name halves --subsamples 40 --level 3 --jobs 2
    """
    tags = key_values("--tag", tag)
    with open_store(store) as opened, progress_bar() as progress:
        runs = opened.batch(data, name, tags=tags, replace=replace, progress=progress, **options)
    if not (options["level"] or options["trees"] or options["levels"]):
        note(
            f"No level was given, so the data chose level {runs[0].level}. "
            "It was chosen on the largest set of rows in the batch."
        )
    resumed = f", {runs.resumed} of them from before" if runs.resumed else ""
    failed = f" {len(runs.failed)} could not be fitted." if runs.failed else ""
    note(f"Batch {name!r} has {counted(len(runs), 'run')} in {opened.location}{resumed}.{failed}")
    answer(form, runs, lambda: show_runs(runs))


@flags_of(Store.stability)
def stability(
    batch: Annotated[str, typer.Argument(metavar="BATCH", help="The batch's name.")],
    level: LevelOption = None,
    threshold: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="List an independence if at least this share of the runs imply it.",
        ),
    ] = 0.9,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Show what a batch's runs agree on, and where they change.

    \b
    Example:
      truncopt stability halves --format csv > pairs.csv
      truncopt stability years --test data.csv
    """
    with open_store(store) as opened, progress_bar() as progress:
        found = opened.stability(
            batch, level=level, threshold=threshold, progress=progress, **options
        )
    if form in ROWS_ONLY and found.verdict:
        note(found.verdict)
    answer(form, found, lambda: show_parts(found), found.pairs)
