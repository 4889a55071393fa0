"""Write a vine as a file for pyvinecopulib, for R's VineCopula or for a graph tool."""

import csv
import io
import json
import re
from pathlib import Path

from .._support.files import write_whole
from .._support.rows import guarded
from ..errors import unknown
from ..structure import Levels
from ..vine.matrix import vine_matrix
from .r_model import r_source

KINDS = ("vinecopulib", "r", "graphml")
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_vine(levels: Levels, path: Path, kind: str, level: int | None, graph: str) -> None:
    """Write the vine truncated at `level`. `graph` says which graph a GraphML file holds."""
    if kind not in KINDS:
        raise unknown("export format", kind, KINDS)
    level = levels.resolve(level)
    if kind == "vinecopulib":
        text = _vinecopulib_json(levels, level)
    elif kind == "graphml":
        text = _graphml(levels, level, graph)
    elif path.suffix.lower() == ".csv":
        text = _r_csv(levels, level)
    else:
        text = r_source(levels, level)
    write_whole(path, text.encode())


def _vinecopulib_json(levels: Levels, level: int) -> str:
    """Return pyvinecopulib's own JSON, with the names of the variables added."""
    from ..vine.vinecopulib import to_vinecop
    from .model_json import NAMES_KEY

    model = json.loads(to_vinecop(levels, level).to_json())
    if not levels.has_copulas:
        # Otherwise a bare structure would read as a fitted model of independence.
        model["pair copulas"] = None
    return json.dumps(model | {NAMES_KEY: levels.variables})


def _r_csv(levels: Levels, level: int) -> str:
    """Return the matrix in R's layout, under a comment that gives the number of trees."""
    text = io.StringIO(newline="")
    text.write(f"# trunclevel = {level - 1}\n")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(guarded, levels.variables))
    writer.writerows(vine_matrix(levels, level))
    return text.getvalue()


def _graphml(levels: Levels, level: int, kind: str) -> str:
    """Return the graph as GraphML. That format has no lists, so they are written as JSON text."""
    import networkx as nx

    from .networks import to_networkx

    graph = to_networkx(levels, level, kind)
    for node, attributes in graph.nodes(data=True):
        attributes["label"] = node if isinstance(node, str) else ", ".join(node)
    for *_, attributes in (*graph.nodes(data=True), *graph.edges(data=True)):
        for name, value in attributes.items():
            if isinstance(value, tuple):
                attributes[name] = json.dumps(value, ensure_ascii=False)
    if kind == "junction":
        graph = nx.convert_node_labels_to_integers(graph)
    file = io.BytesIO()
    nx.write_graphml_xml(graph, file)
    # XML cannot hold control characters at all, so they are spelled out, as in \x01.
    return NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], file.getvalue().decode())
