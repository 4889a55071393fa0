"""A vine as a file for pyvinecopulib, R or a graph tool."""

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
    if kind not in KINDS:
        raise unknown("export format", kind, KINDS)
    level = levels.resolve(level)
    if kind == "vinecopulib":
        text = _vinecopulib(levels, level)
    elif kind == "graphml":
        text = _graphml(levels, level, graph)
    else:
        text = (_r_csv if path.suffix.lower() == ".csv" else r_source)(levels, level)
    write_whole(path, text.encode())


def _vinecopulib(levels: Levels, level: int) -> str:
    from ..vine.vinecopulib import to_vinecop
    from .model_json import NAMES_KEY

    model = json.loads(to_vinecop(levels, level).to_json())
    if not levels.has_copulas:
        model["pair copulas"] = None  # a structure, not a fitted model of independence
    return json.dumps(model | {NAMES_KEY: levels.variables})


def _r_csv(levels: Levels, level: int) -> str:
    text = io.StringIO(newline="")
    text.write(f"# trunclevel = {level - 1}\n")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(guarded, levels.variables))
    writer.writerows(vine_matrix(levels, level))
    return text.getvalue()


def _graphml(levels: Levels, level: int, kind: str) -> str:
    """GraphML has no lists, so those become JSON text."""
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
    return NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], file.getvalue().decode())
