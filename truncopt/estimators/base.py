"""The interface between searches and estimators of information content.

A search proposes to join two clusters of one tree into a cluster of the next, and an estimator
returns that cluster as a `Node` with its information content, gain and score, all in bits per row.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._support.arrays import Floats as Floats
from .._support.arrays import effective_sample_size
from ..margins.pseudo_observations import Sample
from ..structure import PairCopula

# In bits. A pair with too few rows in common scores this far below 0, so that searches avoid it.
BARRED_PENALTY = 10.0
INDEPENDENCE = PairCopula("indep", 0, (), 0.0)
Spread = Callable[[Any, Any], Iterable[Any]]  # The built-in `map`, or a thread pool's.


class Node:
    """A cluster together with the vine beneath it. `mask` has a bit set for each column."""

    __slots__ = (
        "barred",
        "copula",
        "effective_rows",
        "gain",
        "information",
        "mask",
        "parameters",
        "parents",
        "rows",
        "score",
        "serial",
    )

    def __init__(self, serial: int, mask: int, parents: tuple["Node", ...] = ()) -> None:
        self.serial = serial  # Nodes are numbered as they are made, the columns first.
        self.mask = mask
        self.parents = parents
        self.information = 0.0  # The information content of the cluster.
        self.gain = 0.0  # The conditional mutual information of its pair.
        self.score = 0.0  # What a search maximises: the gain less any penalty.
        self.parameters = 1.0
        self.copula: PairCopula | None = None
        self.rows = 0  # The rows that are complete in the cluster.
        self.effective_rows = 0.0  # Their effective sample size.
        self.barred = False  # Whether the pair has too few rows in common.


Join = tuple[Node, Node]
Tree = list[Node]
Vine = list[
    Tree
]  # The trees from the first upwards, whose nodes are the clusters of levels 2 to t.


class Estimator(ABC):
    """Makes and evaluates nodes. It remembers them, so no two parents are evaluated twice."""

    evaluations_per_edge: float  # The budget of an annealing search, for each edge of its vine.
    move_cost = 0.1  # The time of one annealing move, as a share of an evaluation's.

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.rows, columns = sample.uniforms.shape
        self.leaves = [Node(column, 1 << column) for column in range(columns)]
        self.spread: Spread = map
        self._joined: dict[tuple[int, int], Node] = {}

    def join(self, joins: Sequence[Join]) -> list[Node]:
        """The node above each pair of siblings. Its first parent is the one with the lower mask."""
        nodes, new = [], []
        for a, b in joins:
            if a.mask > b.mask:
                a, b = b, a
            node = self._joined.get((a.serial, b.serial))
            if node is None:
                node = Node(len(self.leaves) + len(self._joined), a.mask | b.mask, (a, b))
                self._joined[a.serial, b.serial] = node
                node.rows, node.effective_rows = self.rows, self.sample.effective_rows
                new.append(node)
            nodes.append(node)
        if new and self.sample.present is not None:
            self._evaluate_with_gaps(new, self.sample.present)
        elif new:
            self.evaluate(new)
        return nodes

    def _evaluate_with_gaps(self, nodes: list[Node], present: Any) -> None:
        """Evaluate each node on its complete rows, or take its pair as independent if too few are.

        A gain is less certain if the conditioning set's gaps remove many of the pair's rows. So the
        score is multiplied by the share of those rows that remains.
        """
        weights, fewest = self.sample.weights, self.sample.fewest_in_common
        for node in nodes:
            complete = present[columns_of(node.mask)].all(axis=0)
            node.rows = int(complete.sum())
            node.effective_rows = (
                node.rows if weights is None else effective_sample_size(weights[complete])
            )
        enough = [node for node in nodes if self.sample.suffices(node.rows, node.mask)]
        for node in set(nodes).difference(enough):
            node.information = inherited_information(node)
            node.parameters = 0
            node.copula = INDEPENDENCE
        if enough:
            self.evaluate(enough)
        for node in nodes:
            in_common = int(present[conditioned_columns(node)].all(axis=0).sum())
            node.barred = in_common < fewest
            node.score = -BARRED_PENALTY if node.barred else node.score * node.rows / in_common

    @abstractmethod
    def evaluate(self, nodes: list[Node]) -> None:
        """Set the information, gain and score of new nodes."""


class SetEstimator(Estimator):
    """An estimator whose information depends on a set of columns alone, not on its vine."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._known: dict[int, float] = {}

    @abstractmethod
    def information(self, columns: list[int]) -> float:
        """The information content of two or more columns, in bits."""

    def on_complete_rows(self, columns: list[int]) -> "SetEstimator":
        """The same estimator for these columns alone, numbered from 0."""
        raise NotImplementedError

    def evaluate(self, nodes: list[Node]) -> None:
        if self.sample.present is not None:
            for node, gain in zip(
                nodes, self.spread(self._gain_on_complete_rows, nodes), strict=True
            ):
                node.gain = gain
                node.information = inherited_information(node) + gain
                # A gain from few rows is biased upwards, so it pays AIC's penalty of one nat.
                node.score = gain - 1 / (node.effective_rows * math.log(2))
            return
        unknown = list({node.mask for node in nodes if node.mask not in self._known})
        found = self.spread(self.information, map(columns_of, unknown))
        self._known.update(zip(unknown, found, strict=True))
        for node in nodes:
            node.information = self._known[node.mask]
            node.gain = node.score = node.information - inherited_information(node)

    def _gain_on_complete_rows(self, node: Node) -> float:
        """I(a, b, D) − I(a, D) − I(b, D) + I(D), all on the same rows so that errors cancel."""
        given = conditioning_columns(node)
        estimator = self.on_complete_rows(conditioned_columns(node) + given)
        rest = range(2, len(given) + 2)
        terms = ((1, [0, 1, *rest]), (-1, [0, *rest]), (-1, [1, *rest]), (1, [*rest]))
        return sum(sign * estimator.information(part) for sign, part in terms if len(part) > 1)


def inherited_information(node: Node) -> float:
    """I(A) + I(B) − I(A ∩ B): the information that a node has before its own pair adds any."""
    a, b = node.parents
    common = a.mask & b.mask
    shared = next((lower.information for lower in a.parents if lower.mask == common), 0.0)
    return a.information + b.information - shared


def conditioned_columns(node: Node) -> list[int]:
    """The conditioned pair of a node, beginning with the column that only its first parent has."""
    return [(node.mask ^ parent.mask).bit_length() - 1 for parent in node.parents[::-1]]


def conditioning_columns(node: Node) -> list[int]:
    """The conditioning set of a node: the columns that both its parents have."""
    return columns_of(node.parents[0].mask & node.parents[1].mask)


def columns_of(mask: int) -> list[int]:
    """The positions of a mask's set bits, in rising order."""
    columns = []
    while mask:
        lowest = mask & -mask
        columns.append(lowest.bit_length() - 1)
        mask ^= lowest
    return columns
