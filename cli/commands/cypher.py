"""The `cypher` command."""

import json
from typing import Annotated, Any

import typer

from ..arguments import FormatOption, StoreOption, key_values
from ..opening import open_store
from ..output import answer, note, table_of


def cypher(
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="One Cypher statement, which may only read.")
    ],
    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="K=V",
            help="Set the parameter $K to V, which is read as JSON if it is valid JSON and as text "
            "otherwise. May be repeated.",
        ),
    ] = None,
    store: StoreOption = None,
    form: FormatOption = "table",
) -> None:
    """Run your own read-only Cypher query.

    \b
    Example:
      truncopt cypher 'MATCH (r:Run {level: $t}) RETURN r.name' --param t=4
    """
    parameters = {key: _value(text) for key, text in key_values("--param", param).items()}
    with open_store(store) as opened:
        rows = opened.cypher(query, parameters)
    if not rows:
        note("The query returned no rows.")

    def show() -> None:
        if rows:
            table_of(rows)

    answer(form, rows, show)


def _value(text: str) -> Any:
    """Read a parameter as JSON if it is valid JSON, and as text otherwise."""
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text
