"""The `tag`, `rename`, `delete` and `check` commands."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from truncopt import TruncOptError

from ..arguments import (
    BatchOption,
    FormatOption,
    RunArgument,
    RunsArgument,
    StoreOption,
    key_values,
)
from ..opening import open_store
from ..output import answer, counted, note, progress_bar, quoted, say, table


def tag(
    run: RunArgument,
    tags: Annotated[
        list[str] | None, typer.Argument(metavar="[K=V]...", help="Tags to add or overwrite.")
    ] = None,
    remove: Annotated[
        list[str] | None,
        typer.Option(metavar="K", help="Remove the tag with this key. May be repeated."),
    ] = None,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Set, remove or list a run's tags.

    \b
    Example:
      truncopt tag first site=north --remove draft
    """
    pairs = key_values("K=V", tags)
    with open_store(store) as opened:
        tagged = opened.tag(run, pairs, remove=remove or ())

    def show() -> None:
        if tagged.tags:
            table(["tag", "value"], tagged.tags.items())
        else:
            say(f"{tagged.name} has no tags.")

    answer(form, tagged, show)


def rename(
    run: RunArgument,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The new name.")],
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Give a run another name. Its id stays the same.

    \b
    Example:
      truncopt rename latest baseline
    """
    with open_store(store) as opened:
        renamed = opened.rename(run, name)
    answer(form, renamed, lambda: say(f"Run {renamed.id} is now named {renamed.name!r}."))


def delete(
    runs: RunsArgument = None,
    batch: BatchOption = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Delete without asking for confirmation.")
    ] = False,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Delete runs for good, with their tags and scores.

    \b
    Example:
      truncopt delete first second --yes
    """
    if not runs and batch is None:
        raise typer.BadParameter("name the runs to delete, or a --batch")
    with open_store(store) as opened:
        chosen = opened.delete(runs or [], batch=batch, dry_run=True)
        what = f"{counted(len(chosen), 'run')} ({quoted(run.name for run in chosen)})"
        if not yes:
            note(f"Delete {what} from {opened.location}? This cannot be undone. [y/N]")
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise TruncOptError("Nothing was deleted. Answer y, or pass --yes.")
        with progress_bar() as progress:
            deleted = opened.delete(*chosen, progress=progress)
    answer(form, deleted, lambda: say(f"Deleted {what}."))


def check(store: StoreOption = None, form: FormatOption = "table") -> None:
    """Verify every stored run.

    The exit code is 1 if anything is wrong, or if the store's file does not exist.

    \b
    Example:
      truncopt check --store runs.db
    """
    with open_store(store) as opened, progress_bar() as progress:
        problems = opened.check(progress=progress)
    path = os.path.expanduser(opened.location)  # noqa: PTH111 (Path's raises for an unknown user)
    if "://" not in path and not Path(path).exists():
        raise TruncOptError(
            f"{opened.location} does not exist, so nothing was checked. Give the store's path as "
            "`--store`."
        )

    def show() -> None:
        if problems:
            table(["run", "problem"], ((line.run, line.problem) for line in problems))
        elif count := problems.checked:
            say(f"Checked {counted(count, 'run')} in {opened.location}: nothing is wrong.")

    if not problems.checked:
        note(f"{opened.location} holds no runs. Make one with 'truncopt fit DATA'.")
    answer(form, problems, show)
    if problems:
        raise TruncOptError(
            f"Found {counted(len(problems), 'problem')}. Delete the damaged runs and import them "
            "from an archive, or copy the sound ones to a new store."
        )
