"""Look up runs and batches by name or id, and describe runs without loading their trees."""

from collections.abc import Sequence
from typing import Any

from truncopt import Fit, TruncOptError
from truncopt.errors import quoted, unknown

from ..backends.contract import Query, Row, pages, stored_format
from ..backends.hints import has_key, seek
from ..backends.scope import of_runs
from ..records import UNSTORABLE, Batch, Run
from ..schema import FORMAT, ID_LENGTH, KEY, SETTINGS
from .run_fields import as_fields
from .subgraphs import columns, nodes_by_key

# Matches TruncOpt's runs, and not another program's nodes that have the label Run.
MATCH_RUNS = f"MATCH (r:Run) WHERE r.{KEY} IS NOT NULL"
LISTED = ("name", "created", "level", "weight", "source", *SETTINGS)
# The most runs in one query. It trades memory against the number of queries.
RUNS_AT_ONCE = 1000
# The most runs that are fetched for the error about an ambiguous id prefix.
MOST_NAMED = 100
# From this share of the store's runs on, reading all labels is quicker than selecting some.
MOST_RUNS = 0.5


def runs_named(query: Query, names: Sequence[str]) -> dict[str, str]:
    """Return the runs that have one of these names, as a mapping from id to name."""
    found: dict[str, str] = {}
    for page in pages([name for name in names if not UNSTORABLE.search(name)], 10 * RUNS_AT_ONCE):
        cypher = f"UNWIND $names AS name {MATCH_RUNS} AND r.name = name RETURN r.{KEY} AS id, name"
        found |= {row["id"]: row["name"] for row in query(cypher, names=page)}
    return found


def id_of_name(query: Query, name: str) -> str | None:
    cypher = f"{MATCH_RUNS} AND r.name = $name RETURN r.{KEY} AS id"
    rows = [] if UNSTORABLE.search(name) else query(cypher, name=name)
    return rows[0]["id"] if rows else None


def resolve(query: Query, run: str | Run, location: str) -> str:
    """Return the id of the run with this name, id or unique id prefix, or of the `latest`."""
    if isinstance(run, Fit):
        raise TruncOptError(
            "This is a Fit, and the store needs one of its runs. Save it first with "
            "run = store.save(fit), and pass that run or its name."
        )
    wanted = run.id if isinstance(run, Run) else str(run)
    if not isinstance(run, Run) and (named := id_of_name(query, wanted)):
        return named
    found = f"RETURN r.{KEY} AS id, r.name AS name"
    if wanted == "latest":
        newest = f"ORDER BY r.created DESC, r.{KEY} DESC LIMIT 1"
        rows = query(f"{MATCH_RUNS} AND r.created IS NOT NULL {found} {newest}")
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
    return bool(query(f"{MATCH_RUNS} RETURN r.{KEY} AS id LIMIT 1"))


def values_of(query: Query, label: str, name: str) -> list[str]:
    """Return the distinct values of a property. This reads every node, so keep it for errors."""
    rows = query(f"MATCH (n:{label}) WHERE n.{KEY} IS NOT NULL RETURN DISTINCT n.{name} AS value")
    return sorted(row["value"] for row in rows if row["value"] is not None)


def batch_named(query: Query, name: str) -> Batch | None:
    if not isinstance(name, str) or UNSTORABLE.search(name):
        return None
    row = nodes_by_key(query, "Batch", [name], columns("n", "Batch", FORMAT)).get(name)
    return Batch(**row) if row else None


def describe(query: Query, ids: Sequence[str]) -> list[Run]:
    """Describe those of the runs that exist, in the order given. Oldest first is quickest."""
    version = stored_format(query)
    variables: dict[Any, tuple[str, ...]] = {}
    return [
        run
        for page in pages(ids, RUNS_AT_ONCE)
        for run in _describe_page(query, page, version, variables)
    ]


def _describe_page(
    query: Query, ids: Sequence[str], version: int, shared: dict[Any, tuple[str, ...]]
) -> list[Run]:
    """Describe one page of runs. To save memory, equal tuples of variables are kept in `shared`."""
    scope = of_runs(query, ids)

    def by_run(pattern: str, values: str) -> dict[str, Row]:
        rows = scope.ask(query, f"(r:Run){pattern}", f"r.{KEY} AS id, {values}", "n")
        return {row.pop("id"): row for row in rows}

    runs = nodes_by_key(query, "Run", ids, columns("n", "Run", version, LISTED))
    used = by_run("-[u:USES]->(n:Variable)", "collect(u.position) AS k, collect(n.name) AS v")
    tags = by_run("-[:TAGGED]->(n:Tag)", "collect(n.name) AS k, collect(n.value) AS v")
    data = by_run("-[:FITTED_ON]->(n:Dataset)", "n.fingerprint AS fingerprint, n.rows AS rows")
    batches = by_run(
        "-[m:IN_BATCH]->(n:Batch)", "n.name AS batch, m.position AS position, m.label AS label"
    )
    described = []
    for run_id in ids:
        row = runs.get(run_id)
        if not row:
            continue
        names = tuple(_sorted_pairs(used, run_id).values())
        described.append(
            Run(
                id=run_id,
                discrete=row.pop("discrete") or [],
                **as_fields(row),
                trees=row["level"] - 1,
                variables=shared.setdefault(names, names),
                tags=_sorted_pairs(tags, run_id),
                **data.get(run_id, {"fingerprint": None, "rows": None}),
                **batches.get(run_id, {}),
            )
        )
    return described


def labels_in_batches(query: Query, ids: Sequence[str]) -> dict[str, str]:
    """Return each run's label in its batch by id, and perhaps those of other runs too.

    For speed, many runs come in one row.
    """
    pattern, values = "(r:Run)-[m:IN_BATCH]->(n:Batch)", f"collect(r.{KEY} + m.label) AS texts"
    if len(ids) >= RUNS_AT_ONCE and len(ids) >= MOST_RUNS * _count_runs(query):
        rows = query(f"MATCH {pattern} WHERE {has_key('r')} AND {has_key('n')} RETURN {values}")
    else:
        scopes = (of_runs(query, page) for page in pages(ids, RUNS_AT_ONCE))
        rows = [row for scope in scopes for row in scope.ask(query, pattern, values, "n")]
    return {text[:ID_LENGTH]: text[ID_LENGTH:] for row in rows for text in row["texts"] or ()}


def _count_runs(query: Query) -> int:
    return int(query(f"{MATCH_RUNS} RETURN count(r) AS runs")[0]["runs"])


def _sorted_pairs(rows: dict[str, Row], run_id: str) -> dict[Any, Any]:
    """Return a run's collected keys `k` and values `v` as a mapping, sorted by key."""
    row = rows.get(run_id)
    return dict(sorted(zip(row["k"], row["v"], strict=True))) if row else {}
