"""The `fit` command."""

from typing import Annotated, Any

import typer

from graphstore import Store

from ..arguments import DataArgument, FormatOption, StoreOption, TagOption, key_values
from ..flags import flags_of, given_options
from ..opening import open_store
from ..output import answer, note, progress_bar
from .show import show_summary, variables_line


@flags_of(Store.fit)
def fit(
    ctx: typer.Context,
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
      truncopt fit next-year.csv --like first
    """
    tags = key_values("--tag", tag)
    options = given_options(ctx, options)  # so that a default does not override --like
    with open_store(store) as opened:
        with progress_bar() as progress:
            run = opened.fit(data, name, tags=tags, replace=replace, progress=progress, **options)
        note(f"Saved {run.name!r} in {opened.location}.")
        record = opened.details(run)
    result = record.fit
    if options.get("like") and form != "table":
        note(f"command: {record.command}")
    if result.origin.level_chosen:
        note(f"No level was given, so the data chose level {result.level}. --level sets another.")
    if result.origin.shared_edges and result.estimator == "copula":
        note(
            f"{result.origin.shared_edges} of the {len(result.levels.clusters())} edges have "
            "Student copulas that share their degrees of freedom, because that is "
            "expected to fit new rows better. --criterion bic selects a family for every edge."
        )
    if form != "table":
        note(variables_line(run))
    answer(form, run, lambda: show_summary(record, result.level))
