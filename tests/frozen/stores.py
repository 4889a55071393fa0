"""Put a frozen store in place, on either engine."""

import lzma
import tempfile
from functools import cache
from pathlib import Path

from graphstore.backends.engine import Connection
from graphstore.schema import KEY, LINKS

HERE = Path(__file__).parent
FORMATS = sorted(
    int(path.name.split(".")[0].removeprefix("store-")) for path in HERE.glob("store-*.db.xz")
)


def archive(version):
    return HERE / f"archive-{version}.json"


def unpacked(version, folder=HERE):
    return lzma.decompress((folder / f"store-{version}.db.xz").read_bytes())


def restore(store, version):
    """Replace all that the store holds. Neo4j gets the frozen file's nodes and edges."""
    if store._backend.embedded:
        Path(f"{store.location}.wal").unlink(missing_ok=True)
        Path(store.location).write_bytes(unpacked(version))
        return
    run = store._backend._driver.execute_query
    nodes, edges = _graph(version)
    run("MATCH (n) DETACH DELETE n")
    for label, rows in nodes.items():
        run(f"UNWIND $rows AS row CREATE (n:{label}) SET n = row", rows=rows)
        run(
            f"CREATE CONSTRAINT truncopt_{label.lower()} IF NOT EXISTS "
            f"FOR (n:{label}) REQUIRE n.{KEY} IS UNIQUE"
        )
    for (start, kind, end), rows in edges.items():
        run(
            f"UNWIND $rows AS row MATCH (a:{start} {{{KEY}: row.a}}), (b:{end} {{{KEY}: row.b}}) "
            f"CREATE (a)-[e:{kind}]->(b) SET e = row.e",
            rows=rows,
        )
    run("MATCH (m:TruncOptStore) SET m.writes = 0, m.settled = 0")


def stored_format(store):
    return store.cypher("MATCH (m:TruncOptStore) RETURN m.format AS format")[0]["format"]


@cache
def _graph(version):
    def properties(entity):
        return {name: value for name, value in entity.items() if not name.startswith("_")}

    nodes, edges = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "frozen.db")).write_bytes(unpacked(version))
        with Connection(path, read_only=True) as query:
            for table in query("CALL show_tables() WHERE type = 'NODE' RETURN name"):
                rows = query(f"MATCH (n:{table['name']}) RETURN n")
                nodes[table["name"]] = [properties(row["n"]) for row in rows]
            for start, kind, end in LINKS:
                if end not in nodes:  # A later format added it.
                    continue
                pattern = f"(a:{start})-[e:{kind}]->(b:{end})"
                rows = query(f"MATCH {pattern} RETURN a.{KEY} AS a, b.{KEY} AS b, e")
                edges[start, kind, end] = [row | {"e": properties(row["e"])} for row in rows]
    return nodes, edges
