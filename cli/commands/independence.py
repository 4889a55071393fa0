"""The `independent`, `independences`, `blanket` and `track` commands."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from graphstore import Store

from ..arguments import ROWS_ONLY, FormatOption, LevelOption, RunArgument, StoreOption
from ..flags import flags_of
from ..opening import open_store
from ..output import answer, cell, counted, note, plain, progress_bar, say, show_parts, table

ALPHA = 0.05  # The significance level at which a statement counts as contradicted.
BY_STRUCTURE = "by the cherry tree alone"
# The columns of `track` after a test.
TESTED_TRACK = ("label", "implied", "correlation", "low", "high", "p_change")

First = Annotated[str, typer.Argument(metavar="A", help="A variable.")]
Second = Annotated[str, typer.Argument(metavar="B", help="Another variable.")]
GivenOption = Annotated[
    list[str] | None,
    typer.Option(
        "--given",
        metavar="C",
        help="Condition on this variable. May be repeated. Default: look for a smallest "
        "separating set.",
    ),
]
TestDataOption = Annotated[
    str | None,
    typer.Option("--data", metavar="DATA", help="Also test the independence on this table."),
]


@flags_of(Store.independent)
def independent(
    run: RunArgument,
    a: First,
    b: Second,
    given: GivenOption = None,
    level: LevelOption = None,
    data: TestDataOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Ask whether a run implies that A and B are independent.

    \b
    Example:
      truncopt independent first rain flow --given soil --given snow
    """
    with open_store(store) as opened:
        found = opened.independent(run, a, b, given or None, level=level, data=data, **options)

    value = plain(found) | {"a": a, "b": b}
    flat: dict[str, Any] = {}
    for key, item in value.items():
        if key == "evidence":
            flat |= {f"evidence_{name}": figure for name, figure in (item or {}).items()}
        else:
            flat[key] = item
    answer(form, value, lambda: show_parts(found), flat)


@flags_of(Store.independences)
def independences(
    run: RunArgument,
    variable: Annotated[
        str | None,
        typer.Option(metavar="V", help="List only the pairs that include this variable."),
    ] = None,
    level: LevelOption = None,
    data: TestDataOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """List the independences that a run implies.

    \b
    Example:
      truncopt independences first --variable rain --data new.csv
    """
    with open_store(store) as opened, progress_bar() as progress:
        found = opened.independences(
            run, level=level, variable=variable, data=data, progress=progress, **options
        )
    checked: Sequence[Any] = found if found.caveat else []
    if not found and options["missing"] == "pairwise":
        note("No such pair is found to be independent and has enough complete rows for a test.")
    elif not found:
        note("No such pair is found to be independent at this level, given any set.")
    elif found.caveat:
        note(found.caveat)

    def as_table() -> None:
        if checked:
            table(
                ["a", "b", "given", BY_STRUCTURE, "CMI (bits)", "adjusted p"],
                [(*_statement(row), row.information, row.p_adjusted) for row in checked],
            )
            against = sum(row.p_adjusted < ALPHA for row in checked)
            say(f"The data contradict {against} of {len(found)} at adjusted p < {ALPHA}.")
        elif found:
            table(["a", "b", "given", BY_STRUCTURE], list(map(_statement, found)))
            implied = counted(len(found), "independence")
            say(f"The model implies {implied}. Add --data to test what it implies.")

    answer(form, found, as_table)


def _statement(row: Any) -> tuple[Any, ...]:
    return row.a, row.b, row.given or "(nothing)", row.by_structure


@flags_of(Store.blanket)
def blanket(
    run: RunArgument,
    variable: Annotated[str, typer.Argument(metavar="VARIABLE", help="A variable.")],
    level: LevelOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Give the variables that shield one from all the rest: its Markov blanket.

    \b
    Example:
      truncopt blanket first flow
    """
    with open_store(store) as opened:
        fit = opened.load(run)
    found = fit.blanket(variable, level=level, **options)
    of_cherry_tree = fit.blanket(variable, level=level, structure_only=True)

    def as_sentences() -> None:
        if not found:
            say(f"The model implies that {variable} is independent of all the other variables.")
        elif len(found) == len(fit.variables) - 1:
            say(f"The Markov blanket of {variable} holds all the other variables: {cell(found)}.")
        else:
            say(f"The Markov blanket of {variable} is: {cell(found)}.")
            say(f"Given these, the model implies that {variable} is independent of all the others.")
        if spared := [name for name in of_cherry_tree if name not in found]:
            say(f"The cherry tree alone would also need: {cell(spared)}.")

    value = {
        "variable": variable,
        "level": level or fit.level,
        "blanket": found,
        "by_structure": found == of_cherry_tree,
    }
    answer(form, value, as_sentences, value)


@flags_of(Store.track)
def track(
    a: First,
    b: Second,
    given: GivenOption = None,
    store: StoreOption = None,
    form: FormatOption = "table",
    **options: Any,
) -> None:
    """Follow an independence across runs.

    \b
    Example:
      truncopt track rain flow --given soil --tag site=north
      truncopt track rain flow --batch years --test data.csv
    """
    with open_store(store) as opened, progress_bar() as progress:
        found = opened.track(a, b, given or None, progress=progress, **options)
    if not found:
        note("No run passes these filters.")
    elif form in ROWS_ONLY:
        note(found.summary)

    def as_table() -> None:
        if found and found.verdict:
            rows = plain(found)
            table(TESTED_TRACK, ([row[key] for key in TESTED_TRACK] for row in rows))
            say(found.summary)
        elif found:
            table(
                ["run", "level", "implied", "given", "by structure", "linked at", "gain", "change"],
                [_track_line(row, labelled=options["batch"] is not None) for row in found],
            )
            say(found.summary)

    answer(form, found, as_table)


def _track_line(row: Any, *, labelled: bool) -> Sequence[Any]:
    implied = f"lacks {cell(row.lacks)}" if row.lacks else row.implied
    name = row.label if labelled else row.name
    change = "*" if row.changed else ""
    given = "(nothing)" if row.given == () else row.given
    by_structure = row.by_structure if row.implied else None
    return name, row.level, implied, given, by_structure, row.linked_at, row.gain, change
