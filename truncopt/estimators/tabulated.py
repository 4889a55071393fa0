"""Information content from the lookup table, which approximates the exact fit for a search."""

import numpy as np

from ..bicop.families import Families, Penalty
from ..bicop.lookup import lookup, tables_for
from ..margins.pseudo_observations import Sample
from .base import BARRED_PENALTY, Estimator, Node, inherited_information
from .node_table_kernels import join_all
from .scorer import lookup_scorer, with_capacity
from .scorer_kernels import score_new_nodes

# The search's budget, in nominal microseconds for each row and edge. For comparison, Dissmann's
# selection takes about 300.
SEARCH_COST = 20
# Beyond this many variables, a vine's whole budget stops growing. A move takes time in proportion
# to the variables, so the time of a search would otherwise grow with their square.
MOST_VARIABLES_BUDGETED = 500


class TabulatedCopulas(Estimator):
    """Gives each node the best tabulated copula. The seed breaks ties at random.

    With `smooth`, a kernel estimate gives the score where it fits better than any family.
    """

    def __init__(
        self,
        sample: Sample,
        families: Families,
        penalty: Penalty,
        *,
        seed: int = 0,
        smooth: bool = False,
    ) -> None:
        super().__init__(sample)
        size = len(self.leaves)
        cost = 10 + self.rows / 140  # Roughly the microseconds that one evaluation takes.
        # Few variables have few vines, so their budget is limited however many rows there are.
        self.evaluations_per_edge = min(SEARCH_COST * (self.rows + 100), 6 * size**2 * cost) / cost
        self.evaluations_per_edge *= min(1, MOST_VARIABLES_BUDGETED / size)
        self.move_cost = (0.6 + size / 50) / cost
        self.scorer = lookup_scorer(sample, tables_for(families, penalty), seed, smooth=smooth)
        self.scorer.state["independence"] = "indep" in families
        self._index = {leaf: leaf.serial for leaf in self.leaves}

    def evaluate(self, nodes: list[Node]) -> None:
        self.scorer = with_capacity(self.scorer, len(nodes))
        joined = np.zeros(len(nodes), np.int64)
        pairs = np.array([[self._index[parent] for parent in node.parents] for node in nodes])
        join_all(self.scorer.node_table, pairs, joined)
        score_new_nodes(self.scorer)
        figures = self.scorer.node_table.nodes[joined][
            ["score", "gain", "parameters", "effective_rows"]
        ].tolist()
        for node, index, found in zip(nodes, joined.tolist(), figures, strict=True):
            self._index[node] = index
            node.score, node.gain, node.parameters, node.effective_rows = found
            node.information = inherited_information(node) + node.gain
            node.barred = node.score <= -BARRED_PENALTY

    def families_of(self, nodes: list[Node]) -> list[str]:
        """The families of these nodes' copulas, leaving out independence."""
        rows = self.scorer.node_table.nodes["row"][[self._index[node] for node in nodes]]
        return list(lookup().families[rows[rows >= 0]])

    def _evaluate_with_gaps(self, nodes: list[Node], present: object) -> None:
        self.evaluate(nodes)  # The compiled code applies the same rules for gaps.
