"""Build the sketches of runs that have none, or only that of an older format."""

from collections import defaultdict
from collections.abc import Sequence

from ..backends.contract import Query, stored_format
from ..backends.scope import of_runs
from ..schema import KEY
from ..sketch import Sketch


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
