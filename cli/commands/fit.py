"""The `fit` command."""

from typing import Annotated, Any

import typer

from graphstore import Store

from ..arguments import DataArgument, FormatOption, StoreOption, TagOption, key_values
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, note, progress_bar
from .show import show_summary, variables_line


@flags_of(Store.fit)
def fit(
    data: DataArgument,
    name: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="The run's name. Default: the file's name and the run's id."
        ),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace a run that has this name.")
    ] = False,
    tag: TagOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Fit a truncated vine to a table and store it.

    \b
    Example:
      truncopt fit data.csv --level 4 --name first
    """
    tags = key_values("--tag", tag)
    with open_store(store) as opened:
        with progress_bar() as progress:
            run = opened.fit(data, name, tags=tags, replace=replace, progress=progress, **options)
        note(f"Saved {run.name!r} in {opened.location}.")
        result = opened.load(run)
    if result.origin.level_chosen:
        note(f"No level was given, so the data chose level {result.level}. --level sets another.")
    if form != "table":
        note(variables_line(run))
    answer(form, run, lambda: show_summary(run, result, result.level))
