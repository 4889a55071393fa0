"""Information by table lookup: quick enough to search with, and close to the exact fit."""

import numpy as np

from ..bicop.families import Families, Penalty
from ..bicop.lookup import lookup, tables_for
from ..margins.pseudo_observations import Sample
from .base import BARRED, Estimator, Node, inherited
from .memo_kernels import join_all
from .pool import lookup_pool, with_room
from .pool_kernels import weigh_new

SEARCH_COST = 20  # for each row and edge; Dissmann's selection takes about 300


class TabulatedCopulas(Estimator):
    """With `smooth`, a kernel estimate gives the score where it fits better than any family."""

    def __init__(
        self,
        sample: Sample,
        families: Families,
        charge: Penalty,
        *,
        seed: int = 0,
        smooth: bool = False,
    ) -> None:
        super().__init__(sample)
        # Costs are about microseconds. Few variables have few vines, however many the rows.
        size, cost = len(self.leaves), 10 + self.rows / 140
        self.affordable = min(SEARCH_COST * (self.rows + 100), 6 * size**2 * cost) / cost
        self.move_cost = (0.6 + size / 50) / cost
        self.pool = lookup_pool(sample, tables_for(families, charge), seed, smooth=smooth)
        self.pool.state["independence"] = "indep" in families
        self._index = {leaf: leaf.serial for leaf in self.leaves}

    def weigh(self, nodes: list[Node]) -> None:
        self.pool, joined = with_room(self.pool, len(nodes)), np.zeros(len(nodes), np.int64)
        pairs = np.array([[self._index[parent] for parent in node.parents] for node in nodes])
        join_all(self.pool.memo, pairs, joined)
        weigh_new(self.pool)
        figures = self.pool.memo.nodes[joined][
            ["score", "gain", "parameters", "effective_rows"]
        ].tolist()
        for node, index, found in zip(nodes, joined.tolist(), figures, strict=True):
            self._index[node] = index
            node.score, node.gain, node.parameters, node.effective_rows = found
            node.information, node.barred = inherited(node) + node.gain, node.score <= -BARRED

    def families_of(self, nodes: list[Node]) -> list[str]:
        """Of those that are not independence."""
        rows = self.pool.memo.nodes["row"][[self._index[node] for node in nodes]]
        return list(lookup().families[rows[rows >= 0]])

    def _weigh_around_gaps(self, nodes: list[Node], present: object) -> None:
        self.weigh(nodes)  # the kernel keeps the same rules
