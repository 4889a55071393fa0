"""The `runs` command."""

from collections.abc import Sequence
from typing import Any

from graphstore import Run, Store

from ..arguments import FormatOption, StoreOption
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, note, table


@flags_of(Store.runs)
def runs(store: StoreOption = None, form: FormatOption = "table", **options: Any) -> None:
    """List the stored runs.

    \b
    Example:
      truncopt runs --estimator copula --sort weight --reverse --limit 5
    """
    with open_store(store) as opened:
        found = opened.runs(**options)
        if not found and opened.runs(limit=1):
            note("No run passes these filters.")
        elif not found:
            note(f"{opened.location} holds no runs. Make one with 'truncopt fit DATA'.")
    if options["sort"] == "weight" and len({(run.fingerprint, run.estimator) for run in found}) > 1:
        note("Weights from different data or estimators do not rank runs. See 'truncopt compare'.")
    answer(form, found, lambda: show_runs(found))


def show_runs(found: Sequence[Run]) -> None:
    """Print one line for each run."""
    if found:
        keys = ["rows", "level", "trees", "method", "estimator", "weight"]
        lines = (
            [run.name, len(run.variables), *(getattr(run, key) for key in keys), _date(run)]
            for run in found
        )
        table(["name", "vars", *keys, "date"], lines)


def _date(run: Run) -> str | None:
    """The day in UTC on which a run was saved. A damaged run may have none."""
    return run.created.partition("T")[0] if run.created else None
