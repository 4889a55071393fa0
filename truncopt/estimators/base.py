"""Where searches and estimators meet: a search proposes joins, and an estimator weighs them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._support.arrays import Floats as Floats
from .._support.arrays import effective_sample_size
from ..margins.pseudo_observations import Sample
from ..structure import PairCopula

BARRED = 10.0  # bits off the score of a pair with too few rows in common
INDEPENDENCE = PairCopula("indep", 0, (), 0.0)
Spread = Callable[[Any, Any], Iterable[Any]]  # `map`, or a pool of threads' map


class Node:
    """A cluster together with the vine beneath it. `mask` has one bit for each column."""

    __slots__ = (
        *("barred", "copula", "effective_rows", "gain", "information", "mask", "parameters"),
        *("parents", "rows", "score", "serial"),
    )

    def __init__(self, serial: int, mask: int, parents: tuple["Node", ...] = ()) -> None:
        self.serial = serial
        self.mask = mask
        self.parents = parents
        self.information = 0.0
        self.gain = 0.0
        self.score = 0.0  # what a search climbs: the gain, less any charge for parameters
        self.parameters = 1.0
        self.copula: PairCopula | None = None
        self.rows, self.effective_rows = 0, 0.0
        self.barred = False


Join = tuple[Node, Node]
Tree = list[Node]
Vine = list[Tree]  # levels 2 to t


class Estimator(ABC):
    """Makes nodes, and never weighs the same two parents twice."""

    affordable: float  # how many evaluations a search may spend on each edge of its vine
    move_cost = 0.1  # a search's own work for one move, in evaluations

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.rows, columns = sample.uniforms.shape
        self.leaves = [Node(column, 1 << column) for column in range(columns)]
        self.spread: Spread = map
        self._joined: dict[tuple[int, int], Node] = {}

    def join(self, joins: Sequence[Join]) -> list[Node]:
        """The node above each two siblings. The parent with the lower own column comes first."""
        nodes, fresh = [], []
        for a, b in joins:
            if a.mask > b.mask:
                a, b = b, a
            node = self._joined.get((a.serial, b.serial))
            if node is None:
                node = Node(len(self.leaves) + len(self._joined), a.mask | b.mask, (a, b))
                self._joined[a.serial, b.serial] = node
                node.rows, node.effective_rows = self.rows, self.sample.effective_rows
                fresh.append(node)
            nodes.append(node)
        if fresh and self.sample.present is not None:
            self._weigh_around_gaps(fresh, self.sample.present)
        elif fresh:
            self.weigh(fresh)
        return nodes

    def _weigh_around_gaps(self, nodes: list[Node], present: Any) -> None:
        """A gain that rests on few of its pair's rows is less sure, and scores that much less."""
        weights, fewest = self.sample.weights, self.sample.fewest_in_common
        for node in nodes:
            complete = present[columns_of(node.mask)].all(axis=0)
            node.rows = int(complete.sum())
            node.effective_rows = (
                node.rows if weights is None else effective_sample_size(weights[complete])
            )
        enough = [node for node in nodes if self.sample.suffices(node.rows, node.mask)]
        for node in set(nodes).difference(enough):
            node.information, node.parameters, node.copula = inherited(node), 0, INDEPENDENCE
        if enough:
            self.weigh(enough)
        for node in nodes:
            in_common = int(present[own_columns(node)].all(axis=0).sum())
            node.barred = in_common < fewest
            node.score = -BARRED if node.barred else node.score * node.rows / in_common

    @abstractmethod
    def weigh(self, nodes: list[Node]) -> None:
        """Set the information, gain and score of new nodes."""


class SetEstimator(Estimator):
    """An estimator whose information depends on a set of columns alone, not on its vine."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._known: dict[int, float] = {}

    @abstractmethod
    def information(self, columns: list[int]) -> float:
        """I of two or more columns, in bits."""

    def on_complete_rows(self, columns: list[int]) -> "SetEstimator":
        """The same estimator for these columns alone, numbered from 0."""
        raise NotImplementedError

    def weigh(self, nodes: list[Node]) -> None:
        if self.sample.present is not None:
            for node, gain in zip(nodes, self.spread(self._own_gain, nodes), strict=True):
                node.gain, node.information = gain, inherited(node) + gain
                node.score = gain - 1 / (node.effective_rows * math.log(2))  # few rows flatter
            return
        unknown = list({node.mask for node in nodes if node.mask not in self._known})
        found = self.spread(self.information, map(columns_of, unknown))
        self._known.update(zip(unknown, found, strict=True))
        for node in nodes:
            node.information = self._known[node.mask]
            node.gain = node.score = node.information - inherited(node)

    def _own_gain(self, node: Node) -> float:
        """All four terms on the same rows, so that their errors cancel."""
        given = columns_of(node.parents[0].mask & node.parents[1].mask)
        estimator, rest = self.on_complete_rows(own_columns(node) + given), range(2, len(given) + 2)
        terms = ((1, [0, 1, *rest]), (-1, [0, *rest]), (-1, [1, *rest]), (1, [*rest]))
        return sum(sign * estimator.information(part) for sign, part in terms if len(part) > 1)


def inherited(node: Node) -> float:
    """I(A) + I(B) − I(A ∩ B): the information that a node has before its own pair adds any."""
    a, b = node.parents
    common = a.mask & b.mask
    shared = next((lower.information for lower in a.parents if lower.mask == common), 0.0)
    return a.information + b.information - shared


def own_columns(node: Node) -> list[int]:
    """The pair that a node links: first the column that only its first parent has."""
    return [(node.mask ^ parent.mask).bit_length() - 1 for parent in node.parents[::-1]]


def columns_of(mask: int) -> list[int]:
    columns = []
    while mask:
        lowest = mask & -mask
        columns.append(lowest.bit_length() - 1)
        mask ^= lowest
    return columns
