"""Finding runs: by what a user calls them, and as a list."""

from typing import Any

from truncopt import TruncOptError
from truncopt.errors import quoted, unknown

from ..backends.contract import Query
from ..records import Batch, Run
from ..schema import KEY, NODES, SETTINGS
from .loading import ours, properties, returning

OURS = f"MATCH (r:Run) {ours('r')}"


def id_of_name(query: Query, name: str) -> str | None:
    rows = query(f"{OURS} AND r.name = $name RETURN r.{KEY} AS id", name=name)
    return rows[0]["id"] if rows else None


def resolve(query: Query, run: str | Run, location: str) -> str:
    """The id of the run with this name, id or unique id prefix, or of the `latest`."""
    wanted = run.id if isinstance(run, Run) else str(run)
    if not isinstance(run, Run) and (named := id_of_name(query, wanted)):
        return named
    rows = query(f"{OURS} RETURN r.{KEY} AS id, r.name AS name, r.created AS created")
    if not rows:
        raise no_runs(f"There is no run {wanted!r}", location)
    if wanted == "latest":
        return str(max(rows, key=lambda row: (row["created"], row["id"]))["id"])
    matches = [row for row in rows if wanted and row["id"].startswith(wanted)]
    if len(matches) > 1:
        names = quoted(row["name"] for row in matches)
        raise TruncOptError(f"The ids of {names} all start with {wanted!r}. Give more of the id.")
    if not matches:
        raise unknown("run", wanted, (row["name"] for row in rows))
    return str(matches[0]["id"])


def no_runs(problem: str, location: str) -> TruncOptError:
    return TruncOptError(
        f"{problem}: {location} holds no runs. "
        "Make one with `truncopt fit DATA`, or check `--store`."
    )


def list_runs(query: Query) -> list[Run]:
    """Every run, oldest first."""

    def by_run(pattern: str, values: str) -> dict[str, dict[str, Any]]:
        known = ours("r", "n") if pattern else ours("r")
        cypher = f"MATCH (r:Run){pattern} {known} RETURN r.{KEY} AS id, {values}"
        return {row.pop("id"): row for row in query(cypher)}

    runs = {key: properties(row["r"], "Run") for key, row in by_run("", "r").items()}
    used = by_run("-[u:USES]->(n:Variable)", "collect(u.position) AS k, collect(n.name) AS v")
    tags = by_run("-[:TAGGED]->(n:Tag)", "collect(n.name) AS k, collect(n.value) AS v")
    data = by_run("-[:FITTED_ON]->(n:Dataset)", returning("n", ["fingerprint", "rows"]))
    batches = by_run(
        "-[m:IN_BATCH]->(n:Batch)", f"n.name AS batch, {returning('m', ['position', 'label'])}"
    )
    listed = [
        Run(
            id=run_id,
            **{key: row[key] for key in ("name", "created", "level", "weight", "source")},
            **{key: row[key] for key in SETTINGS if key != "discrete"},
            discrete=row["discrete"] or [],
            trees=row["level"] - 1,
            variables=tuple(_sorted_pairs(used.get(run_id)).values()),
            tags=_sorted_pairs(tags.get(run_id)),
            **data.get(run_id, {"fingerprint": None, "rows": None}),
            **batches.get(run_id, {}),
        )
        for run_id, row in runs.items()
    ]
    return sorted(listed, key=lambda run: (run.created, run.id))


def run_names(query: Query) -> dict[str, str]:
    return {row["id"]: row["name"] for row in every(query, "Run", f"n.{KEY} AS id, n.name AS name")}


def batches(query: Query) -> dict[str, Batch]:
    rows = every(query, "Batch", returning("n", NODES["Batch"]))
    return {row["name"]: Batch(**row) for row in rows}


def score_times(query: Query) -> dict[str, str]:
    """When each score was made, by its key."""
    rows = every(query, "Score", f"n.{KEY} AS id, n.created AS created")
    return {row["id"]: row["created"] for row in rows}


def every(query: Query, label: str, values: str) -> list[dict[str, Any]]:
    return query(f"MATCH (n:{label}) {ours('n')} RETURN {values}")


def _sorted_pairs(row: dict[str, Any] | None) -> dict[Any, Any]:
    return dict(sorted(zip(row["k"], row["v"], strict=True))) if row else {}
