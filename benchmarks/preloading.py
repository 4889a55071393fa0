"""Filling a new Neo4j with its own bulk importer, since saving 100,000 runs takes hours."""

import csv
import secrets
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import neo4j

from graphstore.backends.constraints import declarations
from graphstore.graph.digests import add_digests
from graphstore.graph.shape import record_graph
from graphstore.schema import EDGES, KEY, LINKS, NODES, SHARED
from tests.support import neo4j_server

TYPES = {"STRING": "string", "INT64": "long", "DOUBLE": "double", "BOOLEAN": "boolean"}


@contextmanager
def preloaded_server(records):
    with tempfile.TemporaryDirectory(dir=".") as folder:
        home = Path(folder).resolve()
        preload(home, records)
        with neo4j_server.jar_server(home, neo4j_server.free_port(), secrets.token_hex()) as server:
            declare(server)
            yield server


def declare(server):
    with neo4j.GraphDatabase.driver(server.address, auth=("neo4j", server.password)) as driver:
        for statement in (*declarations(), "CALL db.awaitIndexes(3600)"):
            driver.execute_query(statement)


def preload(home, records):
    with tempfile.TemporaryDirectory(dir=home) as folder:
        files = {part: Path(folder, f"{at}.csv") for at, part in enumerate([*NODES, *LINKS])}
        _write(files, records)
        nodes = (f"--nodes={label}={files[label]}" for label in NODES)
        edges = (f"--relationships={link[1]}={files[link]}" for link in LINKS)
        arguments = "database", "import", "full", *nodes, *edges
        neo4j_server.admin(home, "Preloading", *arguments, options=["-Xmx2g"])


def _write(files, records):
    with ExitStack() as opened:
        to = {
            p: csv.writer(opened.enter_context(f.open("w", newline=""))) for p, f in files.items()
        }
        for label, properties in NODES.items():
            to[label].writerow([f"{KEY}:ID({label})", *_typed(properties)])
        for start, kind, end in LINKS:
            ends = f":START_ID({start})", f":END_ID({end})"
            to[start, kind, end].writerow([*ends, *_typed(EDGES[kind][1])])
        shared = {label: {} for label in SHARED}
        for graph in map(add_digests, map(record_graph, records)):
            for label, nodes in graph.nodes.items():
                if label in shared:
                    shared[label] |= nodes
                else:
                    to[label].writerows(_rows(nodes))
            for link, edges in graph.edges.items():
                to[link].writerows(edges)
        for label, nodes in shared.items():
            to[label].writerows(_rows(nodes))


def _typed(properties):
    return (f"{n}:{TYPES[t.rstrip('[]')]}{'[]' * t.endswith(']')}" for n, t in properties.items())


def _rows(nodes):
    for key, row in nodes.items():
        yield (
            key,
            *(";".join(map(str, x)) if isinstance(x, list) else _cell(x) for x in row.values()),
        )


def _cell(value):
    return str(value).lower() if isinstance(value, bool) else value
