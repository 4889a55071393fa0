"""Check and run a user's own Cypher query.

The databases run it read-only. The checks here also keep it from reading files or the network.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from truncopt import Rows, TruncOptError

from ..backends.contract import Backend, stored_format
from ..graph.catalogue import no_runs
from ..records import UNSTORABLE

# A string, a name in backticks or a comment. Keywords inside these do not count.
QUOTED_OR_COMMENT = re.compile(
    r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?P<comment>//[^\r\n]*|/\*.*?\*/)""", re.DOTALL
)
PARAMETER = re.compile(rf"{QUOTED_OR_COMMENT.pattern}|\$(?P<name>\w+)", re.DOTALL)
STARTS = re.compile(r"\s*(MATCH|OPTIONAL|WITH|UNWIND|RETURN|CALL)\b", re.IGNORECASE)
# The only procedures that may be called. They describe the schema.
SCHEMA_CALLS = r"show_tables|table_info|show_connection|db\.labels|db\.relationshipTypes"
# Clauses that write, load files or call other procedures. Properties, parameters and map keys with
# these names are allowed.
REFUSED = re.compile(
    r"(?<![A-Z_.$])(?:(?:CREATE|MERGE|INSERT|SET|REMOVE|DELETE|FOREACH)\b(?!\s*:)"
    r"|LOAD\s+(?:FROM|CSV|WITH\s+HEADERS)"
    rf"|CALL\b(?!\s*(?:[{{(:]|(?:{SCHEMA_CALLS})\s*\()))",
    re.IGNORECASE,
)


def run_cypher(backend: Backend, query: str, given: Mapping[str, Any]) -> Rows[dict[str, Any]]:
    statement, wanted = _checked(query)
    if absent := sorted(wanted - given.keys()):
        raise TruncOptError(f"The query needs ${absent[0]}. Give `--param {absent[0]}=VALUE`.")
    if not backend.read(lambda ask: stored_format(ask, backend.location)):
        raise no_runs("There is nothing to query", backend.location)
    values = {name: _value(name, given[name]) for name in wanted}
    for name, value in values.items():
        if len(set(_kinds(value))) > 1:  # Ladybug would read [1, "2"] as [1, 2]
            raise TruncOptError(f"The list {name!r} mixes kinds of value. Give a list for each.")
    # Ladybug binds integers in the narrowest type, where -$n is 56 for 200. Literals are safe.
    literals = {name: f"({values.pop(name)})" for name in wanted if type(values[name]) is int}
    statement = PARAMETER.sub(lambda part: literals.get(part["name"], part[0]), statement)
    return Rows(backend.ask(statement, values))


def _value(name: str, value: Any) -> Any:
    """Convert a parameter to types that both databases read alike.

    Dicts are refused, because Ladybug mixes up their keys.
    """
    if hasattr(value, "tolist"):  # from NumPy or pandas
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_value(name, item) for item in value]
    if (
        isinstance(value, float | None)
        or (isinstance(value, int) and -(2**63) <= value < 2**63)
        or (isinstance(value, str) and not UNSTORABLE.search(value))
    ):
        return value
    raise TruncOptError(
        f"The parameter {name!r} must be valid text, a 64-bit number, or a list of those."
    )


def _kinds(value: Any, depth: int = 0) -> Iterator[tuple[int, type]]:
    """Yield the nesting depth and the kind (text, Boolean or number) of each value in a list."""
    if isinstance(value, list):
        for item in value:
            yield from _kinds(item, depth + 1)
    elif value is not None:
        yield depth, next((kind for kind in (str, bool) if isinstance(value, kind)), float)


def _checked(query: str) -> tuple[str, set[str]]:
    """Return the statement to send and the names of its parameters, or refuse the query.

    Comments are removed, so that a database cannot disagree with us about where one ends.
    """
    # Neo4j expands \u anywhere, so it could spell a quote or a keyword.
    if UNSTORABLE.search(query) or re.search(r"\\u", query, re.IGNORECASE):
        raise TruncOptError(
            "A query must be valid text without \\u escapes. Use `--param` instead."
        )
    statement = QUOTED_OR_COMMENT.sub(lambda part: " " if part["comment"] else part[0], query)
    statement = statement.rstrip("; \t\r\n")
    code = QUOTED_OR_COMMENT.sub(" ? ", statement)
    if re.search(r"""['"`]|/\*""", code):
        raise TruncOptError("The query has a quote or a comment that never ends. Close it.")
    if ";" in code:
        raise TruncOptError("Queries are read-only and run one at a time. Give one statement.")
    if word := REFUSED.search(code):
        raise TruncOptError(
            f"Queries are read-only and stay inside the store, so {word[0].split()[0].upper()} "
            "is refused. If it is a name of yours, put it in backticks."
        )
    if not STARTS.match(code):
        raise TruncOptError(
            "Queries are read-only. Start with MATCH, OPTIONAL MATCH, WITH, UNWIND or RETURN."
        )
    return statement, set(re.findall(r"\$(\w+)", code))
