"""The `plot` and `report` commands."""

from typing import Annotated, Any, Literal

import typer

from graphstore import Store

from ..arguments import (
    BatchesOption,
    BatchOption,
    LevelOption,
    MeasureOption,
    ScoreOption,
    StoreOption,
)
from ..flags import flags_of
from ..opening import open_store
from ..output import note, progress_bar

RunsOrBatch = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="RUN...",
        help="The runs, by name, id or as 'latest', or else the name of one batch.",
    ),
]


@flags_of(Store.plot)
def plot(
    to: Annotated[str, typer.Option(metavar="FILE", help="The .png, .svg or .pdf file to write.")],
    runs: RunsOrBatch = None,
    kind: Annotated[
        Literal[
            "junction", "vine", "pairs", "contour", "weights", "stability", "track", "check", "diff"
        ]
        | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="What to draw: junction (the default for one run), vine, pairs, contour (the "
            "pair copulas), weights (the default for several runs), stability (the default for a "
            "batch), track (with --pair), check (with --data) or diff (for two runs).",
        ),
    ] = None,
    level: LevelOption = None,
    around: Annotated[
        str | None, typer.Option(metavar="VARIABLE", help="Draw only the part near this variable.")
    ] = None,
    pair: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="A B",
            help="Follow these two variables from run to run, or draw their contours.",
        ),
    ] = None,
    data: Annotated[
        str | None,
        typer.Option(
            "--data",
            metavar="DATA",
            help="The table that --kind check sets beside draws from the run, or that "
            "--kind contour adds as points.",
        ),
    ] = None,
    bare: Annotated[
        bool, typer.Option("--bare", help="Leave out the title and the notes, as for a paper.")
    ] = False,
    batch: BatchesOption = None,
    measure: MeasureOption = None,
    score: ScoreOption = None,
    store: StoreOption = None,
    **options: Any,
) -> None:
    """Draw a run, several runs or a batch.

    \b
    Example:
      truncopt plot first --level 3 --to tree.png
      truncopt plot first --kind contour --data data.csv --bare --to copulas.pdf
      truncopt plot first second --to weights.pdf
      truncopt plot first second --kind diff --to changes.png
      truncopt plot --batch greedy --batch dissmann --measure loglik --to fit.png
      truncopt plot --batch years --pair rain flow --test data.csv --to track.svg
    """
    with open_store(store) as opened:
        opened.plot(
            runs or [],
            kind=kind,
            batch=batch,
            measure=measure,
            score=score,
            level=level,
            around=around,
            pair=pair,
            data=data,
            to=to,
            bare=bare,
            **options,
        )
    note(f"Wrote {to}.")


@flags_of(Store.report)
def report(
    to: Annotated[str, typer.Option(metavar="FILE.html", help="The file to write.")],
    runs: RunsOrBatch = None,
    batch: BatchOption = None,
    store: StoreOption = None,
    **options: Any,
) -> None:
    """Write one HTML file on a run, several runs or a batch.

    It says what was found, and has a picture of the vine to explore. It opens in a browser,
    without a server or a network. With --test, it also diagnoses the model on that table.

    \b
    Example:
      truncopt report first --to first.html
      truncopt report first second --test data.csv --to both.html
    """
    with open_store(store) as opened, progress_bar() as progress:
        opened.report(runs or [], to=to, batch=batch, progress=progress, **options)
    note(f"Wrote {to}.")
