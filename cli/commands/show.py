"""The `show` and `matrix` commands."""

from typing import Annotated, Any, Literal

import typer

from graphstore import Run
from truncopt import Cluster, Fit, Level

from ..arguments import FormatOption, LevelOption, RunArgument, StoreOption
from ..opening import open_store
from ..output import answer, cell, note, plain, say, shown_parameters, table

MOST_NAMED = 100
MEASURES = ("tau", "lower_tail", "upper_tail")


def show(
    run: RunArgument,
    level: LevelOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Show a run's weights, pair copulas, clusters and separators.

    \b
    Example:
      truncopt show first --level 3
    """
    with open_store(store) as opened:
        record = opened.details(run)
    fit = record.fit
    top = fit.levels.resolve(level)
    levels = [
        plain(line) | _plain_level(fit.levels[line.level]) for line in fit.summary()[: top - 1]
    ]
    details = plain(fit.origin) | {"scores": record.scores, "levels": levels}
    if level is not None:
        details["levels"] = levels[-1:]

    def as_tables() -> None:
        show_summary(record.run, fit, top)
        _show_copulas(fit, top)
        _show_level(fit.levels[top])
        if record.scores:
            say()
            table(
                ["scored on", "rows", "estimator", "weight", "held-out loglik"],
                (
                    (s.source, s.dataset.rows, s.estimator, s.weights[top - 2], s.held_out_loglik)
                    for s in record.scores
                ),
            )

    answer(form, plain(record.run) | details, as_tables, _flat(details["levels"]))


def matrix(
    run: RunArgument,
    level: LevelOption = None,
    convention: Annotated[
        Literal["r", "vinecopulib"], typer.Option("--for", help="Whose layout to use.")
    ] = "r",
    complete: Annotated[
        bool | None,
        typer.Option(
            "--complete/--truncated",
            help="Fill the higher trees, or leave zeros. Default: filled for R only.",
        ),
    ] = None,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Print a run's vine matrix, for R or for vinecopulib.

    \b
    Example:
      truncopt matrix first --for vinecopulib --format json
    """
    with open_store(store) as opened:
        found = opened.matrix(run, level, convention=convention, complete=complete)
    top, cells = found.level, found.matrix
    whose, key = (
        ("R's VineCopula", "trunclevel") if convention == "r" else (convention, "trunc_lvl")
    )
    cut = f"Level {top}: {key} = {top - 1}. The layout is that of {whose}."
    if form == "csv":
        note(cut)
        for row in cells:
            print(",".join(map(str, row)))
        return

    def as_text() -> None:
        say(cut)
        say()
        width = len(str(len(cells)))
        for row in cells:
            print(" ".join(f"{label:>{width}}" for label in row))
        say()
        table(["label", "variable"], enumerate(found.variables, start=1))

    answer(form, found, as_text)


def variables_line(run: Run) -> str:
    more = len(run.variables) - MOST_NAMED
    return f"variables: {cell(run.variables[:MOST_NAMED])}" + f" and {more} more" * (more > 0)


def show_summary(run: Run, fit: Fit, top: int) -> None:
    data = f"{run.rows} rows of " if run.rows else ""
    source = f" from {run.source}" if run.source else ""
    say(f"{run.name} (id {run.id}): {data}{len(run.variables)} variables{source}")
    settings = plain(fit.settings) | {"discrete": None}
    say(", ".join(f"{key} {value}" for key, value in settings.items() if value is not None))
    say(variables_line(run))
    if fit.origin.structure:
        say(f"structure: {fit.origin.structure}")
    if fit.origin.charge:
        say(f"charge for a parameter: {fit.origin.charge:.2f} nats")
    if fit.discrete:
        say(f"discrete: {cell(fit.discrete)}")
    if fit.effective_rows != fit.rows:
        say(f"effective rows: {fit.effective_rows:.1f}")
    if run.tags:
        say(f"tags: {cell(run.tags)}")
    left_out = [f"{name} ({reason})" for name, reason in fit.origin.columns_left_out]
    if fit.origin.rows_left_out:
        left_out.append(f"{fit.origin.rows_left_out} rows")
    if left_out:
        say(f"left out: {cell(left_out)}")
    say()
    lines = [list(plain(line).values()) for line in fit.summary()[: top - 1]]
    headings = ["level", "trees", "weight (bits)", "log-likelihood", "parameters", "mBICV"]
    _table_of_known(headings, lines)


def _show_copulas(fit: Fit, top: int) -> None:
    lines = [
        (
            *(len(c.given) + 1, c.pair, c.given or None, copula),
            shown_parameters(copula),
            *(getattr(copula, name) for name in MEASURES),
        )
        for c in fit.levels.clusters(top)
        if (copula := c.copula)
    ]
    if lines:
        say()
        say("Pair copulas")
        headings = [
            "tree",
            "pair",
            "given",
            "copula",
            "parameters",
            "tau",
            "lower tail",
            "upper tail",
        ]
        _table_of_known(headings, lines)


def _show_level(level: Level) -> None:
    say()
    say(f"Clusters of level {level.level}")
    _table_of_known(
        ["pair", "given", "information", "gain", "rows"],
        [(c.pair, c.given or None, c.information, c.gain, c.rows) for c in level.clusters],
    )
    if level.separators:
        say()
        _table_of_known(
            ["separator", "multiplicity", "information"],
            [(s.variables, s.multiplicity, s.information) for s in level.separators],
        )


def _table_of_known(headings: list[str], lines: list[Any]) -> None:
    """A table without the columns that this run has nothing for."""
    known = [i for i in range(len(headings)) if any(line[i] is not None for line in lines)]
    table([headings[i] for i in known], ([line[i] for i in known] for line in lines))


def _plain_level(level: Level) -> dict[str, Any]:
    return dict(plain(level), clusters=list(map(_plain_cluster, level.clusters)))


def _plain_cluster(cluster: Cluster) -> dict[str, Any]:
    record: dict[str, Any] = plain(cluster)
    if cluster.copula:
        record["copula"] |= {name: getattr(cluster.copula, name) for name in MEASURES}
    return record


def _flat(levels: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {"level": level["level"], "weight": level["weight"], "kind": kind}
        | {
            key: part.get(key)
            for key in ("variables", "information", "multiplicity", "gain", "rows")
        }
        | {key: (part.get("copula") or {}).get(key) for key in ("family", "rotation", *MEASURES)}
        for level in levels
        for kind in ("cluster", "separator")
        for part in level[f"{kind}s"]
    ]
