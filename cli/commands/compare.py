"""The `compare`, `diff` and `score` commands."""

from typing import Annotated, Any, Literal

import typer

from graphstore import Store

from ..arguments import (
    ROWS_ONLY,
    BatchesOption,
    BatchOption,
    FormatOption,
    MeasureOption,
    RunsArgument,
    ScoreOption,
    StoreOption,
)
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, note, progress_bar, say, show_parts, table


@flags_of(Store.compare)
def compare(
    runs: RunsArgument = None,
    batch: BatchesOption = None,
    measure: MeasureOption = None,
    score: ScoreOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Compare the settings, weights and structures of runs.

    \b
    Example:
      truncopt compare first second --test new.csv
      truncopt compare --batch greedy --batch dissmann
    """
    with open_store(store) as opened, progress_bar() as progress:
        comparison = opened.compare(
            runs or [], batch=batch, measure=measure, score=score, progress=progress, **options
        )

    rows = comparison.tests or (comparison.by_level if comparison.measures else comparison.weights)
    if form in ROWS_ONLY:
        bases = {"Weights": comparison.basis}
        if comparison.measures:
            used = comparison.by_level_basis
            bases = {"Weights": used["weight"], "Log-likelihoods": used["loglik"]}
        stated = [f"{title}: {basis or 'not comparable'}." for title, basis in bases.items()]
        note(" ".join([*stated, comparison.verdict]))
    answer(form, comparison, lambda: show_parts(comparison), rows)


def diff(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help="The run to start from.")],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="The run to compare it with.")],
    level: Annotated[
        int | None, typer.Option("--level", metavar="T", help="Truncate both runs at this level.")
    ] = None,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Say what changed from one run to another.

    It lists the clusters and separators gained and lost, the pairs that moved between trees, and
    the edges whose family, Kendall's tau or tail dependence moved. A difference is not a test.

    \b
    Example:
      truncopt diff first second --level 3
    """
    with open_store(store) as opened:
        difference = opened.diff(before, after, level=level)
    if form in ROWS_ONLY:
        note(" ".join(difference.notes))
    answer(form, difference, lambda: show_parts(difference), difference.pairs)


@flags_of(Store.score)
def score(
    data: Annotated[
        str, typer.Option("--data", metavar="DATA", help="The table to score the runs on.")
    ],
    runs: RunsArgument = None,
    batch: BatchOption = None,
    estimator: Annotated[
        Literal["copula", "gaussian", "student", "knn", "grid"],
        typer.Option(help="How to estimate information content."),
    ] = "copula",
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Score stored structures on one table, and keep the scores.

    The weight of each structure is estimated anew, so that runs from different data or
    estimators can be compared. The table is ranked among itself. For the density of each row as
    it stands, see `truncopt density`.

    \b
    Example:
      truncopt score first second --data new.csv
    """
    with open_store(store) as opened, progress_bar() as progress:
        scores = opened.score(
            runs or [], data=data, batch=batch, estimator=estimator, progress=progress, **options
        )
    if any(row.held_out_loglik is not None for row in scores):
        note(
            "The held-out log-likelihood uses the stored parameters. It is out-of-sample only if "
            "the fit saw none of these rows."
        )

    if batch is not None and scores[-1].weight is None:
        note("The last line is the mixture of the batch's runs.")

    def as_table() -> None:
        say(f"Each structure was estimated anew on {data}, with the {estimator} estimator.")
        table(
            ["name", "level", "rows", "weight (bits)", "mBICV", "held-out loglik"],
            ((s.name, s.level, s.rows, s.weight, s.mbicv, s.held_out_loglik) for s in scores),
        )

    answer(form, scores, as_table)
