"""The `show` and `matrix` commands."""

import json
from typing import Annotated, Any, Literal

import typer

from graphstore import Details, Run, Score
from truncopt import Cluster, FittedMargin, Level

from ..arguments import ROWS_ONLY, Format, FormatOption, LevelOption, RunArgument, StoreOption
from ..opening import open_store
from ..output import (
    and_more,
    answer,
    cell,
    note,
    plain,
    print_matrix,
    recorded_options,
    say,
    show_parts,
    shown_parameters,
    table,
    table_of,
    without_empty_columns,
)

MOST_NAMED = 100  # The variables of a run are listed up to this number.
MEASURES = ("tau", "lower_tail", "upper_tail")


def show(
    run: RunArgument,
    level: LevelOption = None,
    command: Annotated[
        bool, typer.Option("--command", help="Print only the command that makes the run again.")
    ] = False,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Show a run's weights, pair copulas, clusters and separators.

    \b
    Example:
      truncopt show first --level 3
      truncopt show first --command
    """
    with open_store(store) as opened:
        record = opened.details(run)
    if command:
        _show_command(record, form)
        return
    fit = record.fit
    top = fit.levels.resolve(level)
    levels = [
        plain(line) | _plain_level(fit.levels[line.level]) for line in fit.summary()[: top - 1]
    ]
    scores = [{"id": score.id} | plain(score) for score in record.scores]
    details = plain(fit.origin) | {"scores": scores, "levels": levels}
    details |= {"options": recorded_options(fit.origin), "command": record.command}
    details["fitted_margins"] = [
        _margin_line(margin) | {"parameters": json.loads(margin.parameters or "null")}
        for margin in (fit.margins or {}).values()
    ]
    if level is not None:
        details["levels"] = levels[-1:]

    def as_tables() -> None:
        show_summary(record, top)
        say()
        if fit.margins:
            say("Margins")
            table_of([_margin_line(margin) for margin in fit.margins.values()], titles=True)
            say()
        for size in range(2, top + 1):
            _show_copulas(fit.levels[size])
        show_parts(fit.levels[top])
        if record.scores:
            _show_scores(record.scores, top)

    answer(form, plain(record.run) | details, as_tables, _csv_rows(details["levels"]))


def matrix(
    run: RunArgument,
    level: LevelOption = None,
    convention: Annotated[
        Literal["r", "vinecopulib"], typer.Option("--for", help="The library whose layout to use.")
    ] = "r",
    complete: Annotated[
        bool | None,
        typer.Option(
            "--complete/--truncated",
            help="Fill the trees above the truncation, or leave zeros there. Default: fill them "
            "for R only.",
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
    cells = found.matrix
    library = "R's VineCopula" if convention == "r" else convention
    keyword = "trunclevel" if convention == "r" else "trunc_lvl"
    caption = f"Level {found.level}: {keyword} = {found.trees}. The layout is that of {library}."
    if form in ROWS_ONLY:
        note(caption)
        print_matrix(form, cells)
        return

    def as_text() -> None:
        say(caption)
        say()
        width = len(str(len(cells)))
        for row in cells:
            print(" ".join(f"{label:>{width}}" for label in row))
        say()
        table(["label", "variable"], enumerate(found.variables, start=1))

    answer(form, found, as_text)


def variables_line(run: Run) -> str:
    unnamed = len(run.variables) - MOST_NAMED
    return f"variables: {cell(run.variables[:MOST_NAMED])}{and_more(unnamed)}"


def _show_command(record: Details, form: Format) -> None:
    """Print the command alone on stdout, and on stderr what else it takes to run it."""
    run = record.run
    if record.command and run.batch is not None:
        note(
            f"The run is {run.label!r} of the batch {run.batch!r}. This command makes the whole "
            "batch. Give it another --name or --store, or it finds the runs already made."
        )
    if record.command and run.source is None:
        note("The table came from Python and has no file name. Put its file in place of DATA.")
    # Without a command, the line is a comment, which a shell can be given safely.
    line = record.command or f"# {_why_no_command(run)}"
    answer(form, {"name": run.name, "command": record.command}, lambda: print(line))


def _why_no_command(run: Run) -> str:
    if run.method == "imported":
        return "This vine was imported, so it has no options of a fit."
    return "The options of this run were not recorded. An earlier release made it."


def show_summary(record: Details, top: int) -> None:
    """Print a run's data and settings, and one line for each level up to `top`."""
    run, fit = record.run, record.fit
    data = f"{run.rows} rows of " if run.rows else ""
    source = f" from {run.source}" if run.source else ""
    say(f"{run.name} (id {run.id}): {data}{len(run.variables)} variables{source}")
    on_own_lines = ("discrete", "require", "forbid", "given_level", "keep_families", "margins")
    settings = plain(fit.settings) | dict.fromkeys(on_own_lines)
    say(", ".join(f"{key} {value}" for key, value in settings.items() if value is not None))
    say(f"saved: {run.created[:16].replace('T', ' ')} UTC")
    say(f"command: {record.command}" if record.command else _why_no_command(run))
    say(variables_line(run))
    if fit.origin.structure:
        say(f"structure: {fit.origin.structure}")
    if fit.settings.given_level:
        say(f"given up to level {fit.settings.given_level}, and searched above it")
    if fit.settings.keep_families:
        say("families: kept as in the given structure")
    if run.margins:
        say(f"margins: {run.margins}")
    if run.require:
        say(f"required in the first tree: {cell(run.require)}")
    if run.forbid:
        say(f"forbidden in any cluster: {cell(run.forbid)}")
    if fit.origin.shared_edges:
        say(f"edges with shared degrees of freedom: {fit.origin.shared_edges}")
    if fit.origin.charge:
        say(f"penalty per parameter: {fit.origin.charge:.2f} nats")
    if fit.discrete:
        say(f"discrete: {cell(fit.discrete)}")
    if fit.effective_rows != fit.rows:
        say(f"effective sample size: {fit.effective_rows:.1f}")
    if run.tags:
        say(f"tags: {cell(run.tags)}")
    left_out = [f"{name} ({reason})" for name, reason in fit.origin.columns_left_out]
    if fit.origin.rows_left_out:
        left_out.append(f"{fit.origin.rows_left_out} rows")
    if left_out:
        say(f"left out: {cell(left_out)}")
    say()
    lines = [
        {
            "level": line.level,
            "trees": line.trees,
            "weight (bits)": line.weight,
            "log-likelihood": line.loglik,
            "parameters": line.parameters,
            "mBICV": line.mbicv,
        }
        for line in fit.summary()[: top - 1]
    ]
    table_of(without_empty_columns(lines))


def _margin_line(margin: FittedMargin) -> dict[str, Any]:
    return {"variable": margin.variable, "kind": margin.kind, "description": margin.description}


def _show_scores(scores: tuple[Score, ...], level: int) -> None:
    """Print each score with its id, and with the settings in which the scores differ."""
    lines = [
        {"score": s.id, "scored on": s.source, "rows": s.dataset.rows, "estimator": s.estimator}
        for s in scores
    ]
    for key in ("families", "criterion", "seed", "discrete", "weighted_by", "missing"):
        if len({getattr(score, key) for score in scores}) > 1:
            for line, score in zip(lines, scores, strict=True):
                line[key.replace("_", " ")] = getattr(score, key)
    table_of(
        [
            line | {"weight": score.weights[level - 2], "held-out loglik": score.held_out_loglik}
            for line, score in zip(lines, scores, strict=True)
        ]
    )


def _show_copulas(level: Level) -> None:
    """Print the pair copulas of the tree whose edges are this level's clusters."""
    lines = [
        {
            "pair | given" if cluster.given else "pair": _edge(cluster),
            "copula": copula,
            "parameters": shown_parameters(copula),
            "tau": copula.tau,
            "lower tail": copula.lower_tail,
            "upper tail": copula.upper_tail,
        }
        for cluster in level.clusters
        if (copula := cluster.copula)
    ]
    if lines:
        say(f"Pair copulas of tree {level.trees}")
        table_of(without_empty_columns(lines), titles=True)
        say()


def _edge(cluster: Cluster) -> str:
    """An edge as the textbooks write it, such as a, b | c, d."""
    return f"{cell(cluster.pair)} | {cell(cluster.given)}" if cluster.given else cell(cluster.pair)


def _plain_level(level: Level) -> dict[str, Any]:
    return dict(plain(level), clusters=list(map(_plain_cluster, level.clusters)))


def _plain_cluster(cluster: Cluster) -> dict[str, Any]:
    """A cluster for JSON, with its pair copula's Kendall's tau and tail dependence."""
    record: dict[str, Any] = plain(cluster)
    if cluster.copula:
        record["copula"] |= {name: getattr(cluster.copula, name) for name in MEASURES}
    return record


def _edge_columns(part: dict[str, Any]) -> dict[str, Any]:
    """A cluster as an edge of the vine. A separator has none, and the grid of tll is left out."""
    pair, copula = part.get("pair"), part.get("copula")
    return {
        "pair": pair,
        "given": pair and [name for name in part["variables"] if name not in pair],
        "parameters": copula["parameters"] if copula and copula["family"] != "tll" else None,
    }


def _csv_rows(levels: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One row for each cluster and each separator of these levels."""
    return [
        {"level": level["level"], "weight": level["weight"], "kind": kind}
        | {
            key: part.get(key)
            for key in ("variables", "information", "multiplicity", "gain", "rows")
        }
        | {key: (part.get("copula") or {}).get(key) for key in ("family", "rotation", *MEASURES)}
        | _edge_columns(part)
        for level in levels
        for kind in ("cluster", "separator")
        for part in level[f"{kind}s"]
    ]
