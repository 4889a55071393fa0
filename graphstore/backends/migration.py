"""Upgrade a store of an older format. The first write does this; reading does not need it."""

from collections import defaultdict
from collections.abc import Sequence

from ..schema import FORMAT, KEY, MARKER, NODES, SKETCH
from ..sketch import Sketch
from .contract import Query, pages, stored_format
from .scope import of_runs

# The most runs whose clusters are held in memory while their sketches are built.
RUNS_AT_ONCE = 200


def add_columns(query: Query) -> None:
    """Add the missing tables and columns to Ladybug, which needs them declared."""
    for label, columns in NODES.items():
        query(f"CREATE NODE TABLE IF NOT EXISTS `{label}`({KEY} STRING PRIMARY KEY)")
        held = {row["name"] for row in query(f"CALL table_info('{label}') RETURN name")}
        for name in (name for name in columns if name not in held):
            query(f"ALTER TABLE `{label}` ADD `{name}` {columns[name]}")


def upgrade_values(query: Query) -> None:
    """Fill in the new values and set the format. Call this in a transaction, to make it atomic."""
    runs = f"MATCH (r:Run) WHERE r.{KEY} IS NOT NULL"
    query(f"{runs} AND r.estimator IS NOT NULL AND r.ties IS NULL SET r.ties = 'average'")
    ids = [row["id"] for row in query(f"{runs} RETURN r.{KEY} AS id ORDER BY r.created")]
    for page in pages(ids, RUNS_AT_ONCE):
        rows = [
            {"id": key, **sketch._asdict()} for key, sketch in build_sketches(query, page).items()
        ]
        query(
            f"UNWIND $rows AS row MERGE (n:{SKETCH} {{{KEY}: row.id}}) "
            "SET n.variables = row.variables, n.pairs = row.pairs, "
            "n.independent = row.independent, n.discrete = row.discrete",
            rows=rows,
        )
    query(f"MATCH (m:{MARKER} {{{KEY}: 'store'}}) SET m.format = {FORMAT}")


def build_sketches(query: Query, ids: Sequence[str]) -> dict[str, Sketch]:
    """Build the sketches of these runs from their clusters.

    A damaged run gets a sketch of what is left of it, so that it cannot block an upgrade.
    """
    scope = of_runs(query, ids)
    run = f"r.{KEY} AS id"
    names: dict[str, dict[str, int]] = defaultdict(dict)
    used = "(r:Run)-[u:USES]->(v:Variable)"
    for row in scope.ask(query, used, f"{run}, v.{KEY} AS name, u.position AS at", "v"):
        names[row["id"]][row["name"]] = row["at"] or 0
    discrete = {}
    if stored_format(query) > 1:
        rows = scope.ask(query, "(r:Run)", f"{run}, r.discrete AS names")
        discrete = {row["id"]: row["names"] for row in rows}
    levels: dict[str, dict[str, list[tuple[str, str, str | None]]]] = {key: {} for key in ids}
    clusters = "(r:Run)-[:HAS_LEVEL]->(:Level)-[:HAS_CLUSTER]->(c:Cluster)"
    values = f"{run}, c.{KEY} AS key, c.first AS a, c.second AS b, c.family AS family"
    rows = scope.ask(query, clusters, values, "c")
    # Padding with zeros sorts the levels and places within the keys as numbers.
    for row in sorted(rows, key=lambda row: [part.zfill(9) for part in row["key"].split("/")]):
        if row["a"] in names[row["id"]] and row["b"] in names[row["id"]]:
            edges = levels[row["id"]].setdefault(row["key"].rpartition("/")[0], [])
            edges.append((row["a"], row["b"], row["family"]))
    return {
        key: Sketch.of(
            sorted(names[key], key=names[key].__getitem__),
            levels[key].values(),
            discrete.get(key) or (),
        )
        for key in ids
    }
