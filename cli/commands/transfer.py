"""The `export`, `import` and `copy` commands."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import typer

from truncopt import Fit

from ..arguments import BatchOption, Format, FormatOption, LevelOption, RunsArgument, StoreOption
from ..opening import open_store
from ..output import answer, counted, first_few, note, progress_bar, say, table

MOST_EDGES = 100  # An imported first tree is listed up to this many edges.
OverwriteOption = Annotated[
    bool, typer.Option("--replace", help="Overwrite runs of the same id or name.")
]


def export(
    to: Annotated[str, typer.Option(metavar="FILE", help="The file to write.")],
    runs: RunsArgument = None,
    kind: Annotated[
        Literal["archive", "vinecopulib", "r", "graphml"],
        typer.Option("--as", help="The format. All but the archive hold only one run."),
    ] = "archive",
    level: LevelOption = None,
    graph: Annotated[
        Literal["junction", "chordal"], typer.Option(help="Which graph to write as GraphML.")
    ] = "junction",
    batch: BatchOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Write runs to an archive, or one run for another tool.

    If no run is named, the archive holds all the runs.

    \b
    Example:
      truncopt export --to backup.json
      truncopt export first --as r --to vine.R
    """
    with open_store(store) as opened, progress_bar() as progress:
        written = opened.export(
            *runs or [], to=to, kind=kind, level=level, graph=graph, batch=batch, progress=progress
        )
    answer(form, written, lambda: say(f"Wrote {counted(len(written), 'run')} to {to}."))


def import_(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="An archive, a model from R or pyvinecopulib, a matrix or a list of clusters.",
        ),
    ],
    layout: Annotated[
        Literal["r", "vinecopulib", "clusters"] | None,
        typer.Option("--from", help="How the vine is written. Default: inferred from its shape."),
    ] = None,
    trees: Annotated[
        int | None,
        typer.Option(metavar="K", help="Keep only this many trees, as R's trunclevel does."),
    ] = None,
    names: Annotated[
        list[str] | None,
        typer.Option(
            "--variable",
            metavar="V",
            help="Name the variable labelled 1. Repeat it for labels 2, 3 and so on.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="M", help="Which vine to take from an R file with several: its name or number."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="N", help="Store the file's only run under this name.")
    ] = None,
    replace: OverwriteOption = False,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Add an archive's runs, or another tool's vine.

    \b
    Example:
      truncopt import backup.json
      truncopt import matrix.csv --trees 3 --name last-year
    """
    with open_store(store) as opened, progress_bar() as progress:
        report = opened.import_(
            file,
            name=name,
            replace=replace,
            layout=layout,
            trees=trees,
            names=names,
            model=model,
            progress=progress,
        )
        vine = opened.load(report[0].id) if len(report) == 1 else None
    _show_outcomes(form, report, opened.location)
    if vine and vine.method == "imported":
        _show_first_tree(vine, say if form == "table" else note)


def copy(
    to: Annotated[
        str, typer.Option(metavar="STORE", help="The other store's file or bolt:// address.")
    ],
    runs: RunsArgument = None,
    batch: BatchOption = None,
    replace: OverwriteOption = False,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Copy runs to another store.

    If no run is named, all the runs are copied.

    \b
    Example:
      truncopt copy --to bolt://localhost:7687
    """
    with open_store(store) as opened, progress_bar() as progress:
        report = opened.copy(*runs or [], to=to, batch=batch, replace=replace, progress=progress)
    _show_outcomes(form, report, to)


def _show_first_tree(vine: Fit, show: Callable[[str], None]) -> None:
    """List the first tree, so that the user can check that the names went to the right labels.

    A file does not say whether its header follows the labels or the diagonal of its matrix.
    """
    edges = [" - ".join(cluster.pair) for cluster in vine.levels[2].clusters]
    held = "with" if vine.levels.has_copulas else "without"
    show(
        f"The vine has {counted(vine.trees, 'tree')}, {held} pair copulas. "
        "The names were given to the labels in rising order."
    )
    show(f"First tree: {first_few(edges, MOST_EDGES, '; ')}")


def _show_outcomes(form: Format, report: Sequence[Any], location: str) -> None:
    lines = [(line.name, line.id, line.outcome) for line in report]
    answer(form, report, lambda: table(["name", "id", "outcome"], lines))
    counts = Counter(line.outcome for line in report)
    summary = ", ".join(f"{counted(count, 'run')} {outcome}" for outcome, count in counts.items())
    note(f"{location}: {summary or 'no runs to add'}.")
