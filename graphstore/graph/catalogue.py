"""Finding runs and batches by what a user calls them, and a run's line in the catalogue."""

from collections.abc import Sequence
from typing import Any

from truncopt import TruncOptError
from truncopt.errors import quoted, unknown

from ..backends.contract import Query, Row, pages, stored_format
from ..backends.hints import seek
from ..backends.scope import of_runs
from ..records import UNSTORABLE, Batch, Run
from ..schema import FORMAT, ID_LENGTH, KEY, SETTINGS
from .subgraphs import columns, keyed

OURS = f"MATCH (r:Run) WHERE r.{KEY} IS NOT NULL"
LISTED = ("name", "created", "level", "weight", "source", *SETTINGS)
RUNS_AT_ONCE = 1000
MOST_NAMED = 100


def holders(query: Query, names: Sequence[str]) -> dict[str, str]:
    """The names of the runs that have one of these, by id."""
    found: dict[str, str] = {}
    for page in pages([name for name in names if not UNSTORABLE.search(name)], 10 * RUNS_AT_ONCE):
        cypher = f"UNWIND $names AS name {OURS} AND r.name = name RETURN r.{KEY} AS id, name"
        found |= {row["id"]: row["name"] for row in query(cypher, names=page)}
    return found


def id_of_name(query: Query, name: str) -> str | None:
    cypher = f"{OURS} AND r.name = $name RETURN r.{KEY} AS id"
    rows = [] if UNSTORABLE.search(name) else query(cypher, name=name)
    return rows[0]["id"] if rows else None


def resolve(query: Query, run: str | Run, location: str) -> str:
    """The id of the run with this name, id or unique id prefix, or of the `latest`."""
    wanted = run.id if isinstance(run, Run) else str(run)
    if not isinstance(run, Run) and (named := id_of_name(query, wanted)):
        return named
    found = f"RETURN r.{KEY} AS id, r.name AS name"
    if wanted == "latest":
        newest = f"ORDER BY r.created DESC, r.{KEY} DESC LIMIT 1"
        rows = query(f"{OURS} AND r.created IS NOT NULL {found} {newest}")
    elif wanted.isascii() and wanted.isalnum():
        starting = f"MATCH (r:Run) {seek('r:Run')} WHERE r.{KEY} STARTS WITH $start"
        rows = query(f"{starting} {found} LIMIT {MOST_NAMED}", start=wanted)
    else:
        rows = []
    if len(rows) > 1:
        names = quoted(row["name"] for row in rows)
        raise TruncOptError(f"The ids of {names} all start with {wanted!r}. Give more of the id.")
    if rows:
        return str(rows[0]["id"])
    if known := values_of(query, "Run", "name"):
        raise unknown("run", wanted, known)
    raise no_runs(f"There is no run {wanted!r}", location)


def no_runs(problem: str, location: str) -> TruncOptError:
    return TruncOptError(
        f"{problem}: {location} holds no runs. "
        "Make one with `truncopt fit DATA`, or check `--store`."
    )


def has_runs(query: Query) -> bool:
    return bool(query(f"{OURS} RETURN r.{KEY} AS id LIMIT 1"))


def values_of(query: Query, label: str, name: str) -> list[str]:
    """All that a property takes. This reads every node, so it is for the words of an error."""
    rows = query(f"MATCH (n:{label}) WHERE n.{KEY} IS NOT NULL RETURN DISTINCT n.{name} AS value")
    return sorted(row["value"] for row in rows if row["value"] is not None)


def batch_named(query: Query, name: str) -> Batch | None:
    if not isinstance(name, str) or UNSTORABLE.search(name):
        return None
    row = keyed(query, "Batch", [name], columns("n", "Batch", FORMAT)).get(name)
    return Batch(**row) if row else None


def describe(query: Query, ids: Sequence[str]) -> list[Run]:
    """Those that exist, in this order. Many are quickest in the order of their making."""
    version, variables = stored_format(query), dict[Any, tuple[str, ...]]()
    return [
        run for page in pages(ids, RUNS_AT_ONCE) for run in _lines(query, page, version, variables)
    ]


def _lines(
    query: Query, ids: Sequence[str], version: int, shared: dict[Any, tuple[str, ...]]
) -> list[Run]:
    scope = of_runs(query, ids)

    def by_run(pattern: str, values: str) -> dict[str, Row]:
        rows = scope.ask(query, f"(r:Run){pattern}", f"r.{KEY} AS id, {values}", "n")
        return {row.pop("id"): row for row in rows}

    runs = keyed(query, "Run", ids, columns("n", "Run", version, LISTED))
    used = by_run("-[u:USES]->(n:Variable)", "collect(u.position) AS k, collect(n.name) AS v")
    tags = by_run("-[:TAGGED]->(n:Tag)", "collect(n.name) AS k, collect(n.value) AS v")
    data = by_run("-[:FITTED_ON]->(n:Dataset)", "n.fingerprint AS fingerprint, n.rows AS rows")
    batches = by_run(
        "-[m:IN_BATCH]->(n:Batch)", "n.name AS batch, m.position AS position, m.label AS label"
    )
    return [
        Run(
            id=run_id,
            discrete=row.pop("discrete") or [],
            **row,
            trees=row["level"] - 1,
            variables=shared.setdefault(names := (*_sorted_pairs(used, run_id).values(),), names),
            tags=_sorted_pairs(tags, run_id),
            **data.get(run_id, {"fingerprint": None, "rows": None}),
            **batches.get(run_id, {}),
        )
        for run_id in ids
        if (row := runs.get(run_id))
    ]


def labels_in_batches(query: Query, ids: Sequence[str]) -> dict[str, str]:
    """Rows are dear, so a page of runs comes in one."""
    pattern, values = "(r:Run)-[m:IN_BATCH]->(n:Batch)", f"collect(r.{KEY} + m.label) AS texts"
    scopes = (of_runs(query, page) for page in pages(ids, RUNS_AT_ONCE))
    rows = (row for scope in scopes for row in scope.ask(query, pattern, values, "n"))
    return {text[:ID_LENGTH]: text[ID_LENGTH:] for row in rows for text in row["texts"] or ()}


def _sorted_pairs(rows: dict[str, Row], run_id: str) -> dict[Any, Any]:
    row = rows.get(run_id)
    return dict(sorted(zip(row["k"], row["v"], strict=True))) if row else {}
