"""Draw a level as a junction tree, or as a vine tree with its pair copulas.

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

# These limits keep a tree legible, and were chosen by eye.
MOST_CLUSTERS = 40  # With more clusters, only the neighbourhood of one variable is drawn.
FEWEST_AROUND = 20  # A neighbourhood is filled up to this many clusters.
MOST_NAMED = 6  # In larger clusters the variables are numbered.
# If all labels are this short, they share lines of this many characters.
SHORT_LABEL = re.compile(r"[\w.]{1,6}")
LINE_LENGTH = 20


class Excerpt:
    """The part of a level that is drawn: all of it, or the clusters nearest to one variable."""

    def __init__(self, levels: Levels, level: int, around: str | None) -> None:
        self.level = levels[level]
        self.labels = Labels(levels.variables, numbered=level > MOST_NAMED)
        self.short_labels = all(SHORT_LABEL.fullmatch(label) for label in self.labels.values())
        self.whole = nx.Graph()
        self.whole.add_edges_from(
            (cluster.variables, p) for cluster in self.level.clusters for p in cluster.parents
        )
        self.clusters: Sequence[Cluster] = self.level.clusters
        if around is None and len(self.clusters) > MOST_CLUSTERS:
            counts = Counter(name for cluster in self.clusters for name in cluster.variables)
            around, _ = counts.most_common(1)[0]
        if around is not None:
            self.clusters = _nearest(self.whole, self.level, around)
        self.around = around

    def lines(self, names: Sequence[str]) -> list[str]:
        """Return the lines of text that list these variables in a box."""
        labels = [self.labels[name] for name in names]
        return textwrap.wrap(", ".join(labels), LINE_LENGTH) if self.short_labels else labels

    def draw(self, boxes: dict[Hashable, Box], scale: str, title: str, notes: list[str]) -> Figure:
        """Draw the boxes as a tree. Where a branch is left out, a label counts its clusters."""
        drawn = {cluster.variables for cluster in self.clusters}
        edges = [
            (cluster.variables, p)
            for cluster in self.clusters
            for p in cluster.parents
            if p in boxes
        ]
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
    """Draw the clusters and separators of a level, shaded by their information content."""
    excerpt = Excerpt(levels, level, around)
    boxes: dict[Hashable, Box] = {}
    for cluster in excerpt.clusters:
        boxes[cluster.variables] = Box(
            "solid",
            bold=excerpt.lines(cluster.pair),
            plain=excerpt.lines(cluster.given),
            small=_bits_text(cluster.information),
            bits=cluster.information,
            marked=excerpt.around in cluster.variables,
        )
    touched = {parent for cluster in excerpt.clusters for parent in cluster.parents}
    for separator in excerpt.level.separators:
        if separator.variables in touched:
            bits = separator.information if level > 2 else None  # One variable has none.
            figures = " · ".join([f"×{separator.multiplicity}", *_bits_text(bits)])
            boxes[separator.variables] = Box(
                "dashed", (), excerpt.lines(separator.variables), [figures], bits
            )
    weight = excerpt.level.weight
    notes = [
        "Solid boxes are clusters, with the pair that each links in bold. Dashed boxes are "
        "separators, with their multiplicity (×).",
        "This run has no weights." if weight is None else f"Weight: {weight:.4f} bits.",
    ]
    title = titled(name, f"junction tree of level {level} (trees: {level - 1})")
    return excerpt.draw(boxes, "information (bits)", title, notes)


@styled()
def plot_vine(levels: Levels, level: int, around: str | None, name: str | None) -> Figure:
    """Draw the vine's tree at this level, with each edge's pair copula and gain."""
    excerpt = Excerpt(levels, level, around)
    boxes: dict[Hashable, Box] = {}
    for cluster in excerpt.clusters:
        for parent in cluster.parents:
            boxes[parent] = Box(
                "solid", plain=excerpt.lines(parent), marked=excerpt.around in parent
            )
        figures = [*copula_text(cluster), *_bits_text(cluster.gain)]
        boxes[cluster.variables] = Box(
            "bare", excerpt.lines(cluster.pair), (), figures, cluster.gain
        )
    notes = [
        "Outlined boxes are the tree's nodes. Each edge links a pair, given the variables that "
        "its two nodes share."
        if level > 2
        else "Outlined boxes are the variables. Each edge links two of them."
    ]
    if any(cluster.copula for cluster in excerpt.clusters):
        notes.append("An edge shows its pair copula, Kendall's τ and its gain in bits.")
    else:
        notes.append("This run has no pair copulas.")
    title = titled(name, f"vine tree {level - 1} (level {level})")
    return excerpt.draw(boxes, "gain (bits)", title, notes)


def _nearest(whole: Any, level: Level, around: str) -> list[Cluster]:
    """Choose connected clusters: first those that hold the variable, then their neighbours."""
    by_names: dict[Names, Cluster] = {cluster.variables: cluster for cluster in level.clusters}
    holding = whole.subgraph(node for node in whole if around in node)
    start = min(nx.center(holding))
    steps = nx.single_source_shortest_path_length(whole, start)
    ranked = sorted(by_names, key=lambda names: (around not in names, steps[names]))
    held = sum(around in names for names in by_names)
    return [by_names[names] for names in ranked[: min(max(held, FEWEST_AROUND), MOST_CLUSTERS)]]


def _bits_text(value: float | None) -> list[str]:
    """Return one line for a number of bits, or no line if there is no number."""
    return [] if value is None else [f"{value:z.3f} bits".replace("-", "−")]


def copula_text(cluster: Cluster) -> list[str]:
    """Return one line for a cluster's pair copula, or no line if it has none."""
    if cluster.copula is None:
        return []
    if cluster.copula.family == "indep":
        return ["independence"]
    return [f"{cluster.copula}, τ = {cluster.copula.tau:z.2f}".replace("-", "−")]
