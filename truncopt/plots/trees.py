"""A level as a junction tree, and as a vine tree with its pair copulas.

Both are one graph, in which each cluster is joined to the two sets that it merges. The vine
draws those sets as nodes; the junction tree keeps the shared ones, as its separators.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
from matplotlib.figure import Figure

from ..markov.separation import Names
from ..structure import Cluster, Level, Levels
from .boxes import Box, draw_tree
from .canvas import finish, styled
from .labels import Labels, shortened, titled

MOST_CLUSTERS = 40
MOST_AROUND = 20
MOST_NAMED = 6  # in larger clusters the variables are numbered


class Part:
    """What is drawn of a level: all of it, or the clusters nearest to one variable."""

    def __init__(self, levels: Levels, level: int, around: str | None) -> None:
        self.level = levels[level]
        self.labels = Labels(levels.variables, numbered=level > MOST_NAMED)
        self.terse = all(re.fullmatch(r"[\w.]{1,6}", label) for label in self.labels.values())
        self.whole = nx.Graph()
        self.whole.add_edges_from((c.variables, p) for c in self.level.clusters for p in c.parents)
        self.clusters: Sequence[Cluster] = self.level.clusters
        if around is None and len(self.clusters) > MOST_CLUSTERS:
            around = Counter(n for c in self.clusters for n in c.variables).most_common(1)[0][0]
        if around is not None:
            self.clusters = _nearest(self.whole, self.level, around)
        self.around = around

    def lines(self, names: Sequence[str]) -> list[str]:
        labels = [self.labels[name] for name in names]
        return textwrap.wrap(", ".join(labels), 20) if self.terse else labels

    def draw(self, boxes: dict[Hashable, Box], scale: str, title: str, notes: list[str]) -> Figure:
        drawn = {cluster.variables for cluster in self.clusters}
        edges = [(c.variables, p) for c in self.clusters for p in c.parents if p in boxes]
        tree = nx.Graph()
        tree.add_nodes_from(boxes)
        tree.add_edges_from(edges)
        beyond = self.whole.subgraph(self.whole.nodes - drawn)
        for parent in dict.fromkeys(parent for _, parent in edges):
            reached = nx.node_connected_component(beyond, parent)
            if hidden := sum(len(node) == self.level.level for node in reached):
                boxes["more", parent] = Box("bare", small=[f"{hidden} more"])
                tree.add_edge(parent, ("more", parent))
        if self.around is not None:
            notes.append(
                f"Drawn around {shortened(self.around)} (thick outline): {len(drawn)} of "
                f"{len(self.level.clusters)} clusters."
            )
        notes += self.labels.key({name for names in drawn for name in names})
        return finish(draw_tree(tree, boxes, scale), title, notes)


@styled()
def plot_junction(levels: Levels, level: int, around: str | None, name: str | None) -> Figure:
    part = Part(levels, level, around)
    boxes: dict[Hashable, Box] = {}
    for c in part.clusters:
        text = part.lines(c.pair), part.lines(c.given), _bits(c.information)
        boxes[c.variables] = Box("solid", *text, c.information, part.around in c.variables)
    touched = {parent for cluster in part.clusters for parent in cluster.parents}
    for s in part.level.separators:
        if s.variables in touched:
            bits = s.information if level > 2 else None  # one variable alone has none
            figures = " · ".join([f"×{s.multiplicity}", *_bits(bits)])
            boxes[s.variables] = Box("dashed", (), part.lines(s.variables), [figures], bits)
    weight = part.level.weight
    notes = [
        "Solid boxes are clusters, with the pair that each links in bold. Dashed boxes are "
        "separators, with their multiplicity (×).",
        "This run has no weights." if weight is None else f"Weight: {weight:.4f} bits.",
    ]
    title = titled(name, f"junction tree of level {level} (trees: {level - 1})")
    return part.draw(boxes, "information (bits)", title, notes)


@styled()
def plot_vine(levels: Levels, level: int, around: str | None, name: str | None) -> Figure:
    part = Part(levels, level, around)
    boxes: dict[Hashable, Box] = {}
    for c in part.clusters:
        for parent in c.parents:
            boxes[parent] = Box("solid", plain=part.lines(parent), marked=part.around in parent)
        figures = [*_copula(c), *_bits(c.gain)]
        boxes[c.variables] = Box("bare", part.lines(c.pair), (), figures, c.gain)
    notes = [
        "Outlined boxes are the tree's nodes. Each edge links a pair, given the variables that "
        "its two nodes share."
        if level > 2
        else "Outlined boxes are the variables. Each edge links two of them."
    ]
    if any(cluster.copula for cluster in part.clusters):
        notes.append("An edge shows its pair copula, Kendall's τ and its gain in bits.")
    else:
        notes.append("This run has no pair copulas.")
    title = titled(name, f"vine tree {level - 1} (level {level})")
    return part.draw(boxes, "gain (bits)", title, notes)


def _nearest(whole: Any, level: Level, around: str) -> list[Cluster]:
    """A connected part: first the clusters that hold the variable, then those next to them."""
    by_names: dict[Names, Cluster] = {c.variables: c for c in level.clusters}
    holding = whole.subgraph(node for node in whole if around in node)
    start = min(nx.center(holding))
    steps = nx.single_source_shortest_path_length(whole, start)
    ranked = sorted(by_names, key=lambda names: (around not in names, steps[names]))
    held = sum(around in names for names in by_names)
    return [by_names[names] for names in ranked[: min(max(held, MOST_AROUND), MOST_CLUSTERS)]]


def _bits(value: float | None) -> list[str]:
    return [] if value is None else [f"{value:z.3f} bits".replace("-", "−")]


def _copula(cluster: Cluster) -> list[str]:
    if cluster.copula is None:
        return []
    if cluster.copula.family == "indep":
        return ["independence"]
    return [f"{cluster.copula}, τ = {cluster.copula.tau:z.2f}".replace("-", "−")]
