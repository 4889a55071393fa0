"""Convert one level of a vine to a NetworkX graph: its junction tree or its chordal graph."""

from typing import Any

import networkx as nx

from ..errors import unknown
from ..structure import Cluster, Levels

GRAPHS = ("junction", "chordal")


def to_networkx(levels: Levels, level: int | None, kind: str) -> Any:
    """Return the graph of this `kind`.

    The junction tree has clusters and separators as nodes. The chordal graph has the variables as
    nodes, and an edge for each pair that is linked up to this level.
    """
    if kind not in GRAPHS:
        raise unknown("graph", kind, GRAPHS)
    tree = levels[levels.resolve(level)]
    graph = nx.Graph(**_without_none(level=tree.level, trees=tree.trees, weight=tree.weight))
    if kind == "chordal":
        graph.add_nodes_from(levels.variables)
        for cluster in levels.clusters(tree.level):
            graph.add_edge(*cluster.pair, level=len(cluster.variables), **_link_attributes(cluster))
        return graph
    for separator in tree.separators:
        graph.add_node(separator.variables, kind="separator", **_without_none(**vars(separator)))
    for cluster in tree.clusters:
        attributes = _without_none(variables=cluster.variables, information=cluster.information)
        graph.add_node(cluster.variables, kind="cluster", **attributes, **_link_attributes(cluster))
        graph.add_edges_from((p, cluster.variables) for p in cluster.parents if p in graph)
    return graph


def _link_attributes(cluster: Cluster) -> dict[str, Any]:
    link = _without_none(pair=cluster.pair, given=cluster.given, gain=cluster.gain)
    if copula := cluster.copula:
        link |= {"family": copula.family, "rotation": copula.rotation}
        if copula.family != "tll":  # Its parameters are a whole grid of densities.
            link["parameters"] = copula.parameters
    return link


def _without_none(**attributes: Any) -> dict[str, Any]:
    """Drop the attributes that have no value, since GraphML cannot hold None."""
    return {name: value for name, value in attributes.items() if value is not None}
