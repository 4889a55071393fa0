"""The `cypher` command."""

import json
from typing import Annotated, Any

import typer

from ..arguments import FormatOption, StoreOption, key_values
from ..opening import open_store
from ..output import answer, note, table


def cypher(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One statement that only reads.")],
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="K=V", help="Fills $K: as JSON if V is JSON, else text. Repeatable."),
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
            table(list(rows[0]), (list(row.values()) for row in rows))

    answer(form, rows, show)


def _value(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text
