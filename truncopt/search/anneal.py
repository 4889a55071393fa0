"""Simulated annealing over truncated vines (Kirkpatrick, Gelatt and Vecchi, 1983).

This module sets the budget and follows one of the `schedules`, and `anneal_kernels` makes the
moves. The budget counts evaluations and not seconds, so the seed fixes the result.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.compiling import Array, prepare
from ..estimators.base import Estimator, Spread, Vine
from ..estimators.gaussian import Gaussian
from ..estimators.node_table_kernels import NONE, join_all
from ..estimators.scorer import gaussian_scorer, python_scorer, with_capacity
from ..estimators.scorer_kernels import Scorer, score_new_nodes
from ..estimators.tabulated import TabulatedCopulas
from ..settings import Progress
from .anneal_kernels import CHAIN_STATE, EDGE, ChainArrays, advance
from .constraints import UNCONSTRAINED, Constraints
from .schedules import ONE_COOLING, Phase, Schedule
from .trees import Shape, promising_joins, tree_multipliers

# The search's constants were tuned on some of the tables in docs/benchmarks.md.
# A move that is this far from acceptance two trees higher is abandoned. It is in the unit of the
# temperatures.
ABANDON_MARGIN = 0.06
TREE_DECAY = 0.85  # An edge is changed this many times as often as one in the tree below.
STAGES = 100  # The temperature is lowered in roughly this many steps, or more.
MOST_ROWS_IN_A_STEP = 2**23  # Evaluations times rows. Ctrl-C is noticed only between steps.
MOST_PARTNERS = 64  # A new edge of the first tree joins a variable to one of its best partners.


def anneal(chains: Sequence["Chain"], progress: Progress, spread: Spread = map) -> None:
    """Run chains until their budgets are spent, step by step, so that threads can share them."""
    budget = sum(chain.budget for chain in chains)
    while running := [chain for chain in chains if chain.spent() < chain.budget]:
        spent = sum(min(chain.spent(), chain.budget) for chain in chains)
        progress("Annealing", int(spent), budget)
        list(spread(Chain.step, running))


def annealed(
    estimator: Estimator,
    start: Vine,
    *,
    effort: float,
    seed: Any,
    progress: Progress,
    constraints: Constraints = UNCONSTRAINED,
) -> Shape:
    """The best structure that one chain finds from `start`."""
    chain = Chain(estimator, start, effort=effort, seed=seed, constraints=constraints)
    anneal([chain], progress)
    return chain.shape()


class Chain:
    """One run of simulated annealing. Its best vine is never worse than `start`.

    The `start` must meet the constraints, and a move that would break one is abandoned.
    """

    def __init__(
        self,
        estimator: Estimator,
        start: Vine,
        *,
        effort: float,
        seed: Any,
        constraints: Constraints = UNCONSTRAINED,
        schedule: Schedule = ONE_COOLING,
    ) -> None:
        prepare()
        free = start[constraints.given_trees :]
        self.budget = math.ceil(effort * estimator.evaluations_per_edge * sum(map(len, free)))
        self._estimator = estimator
        self._arrays = _arrays_at(estimator, start, constraints)
        self._python_nodes = list(estimator.leaves)  # By their index in the node table.
        self._scorer = _scorer_of(estimator)
        above = sum(node.score for tree in free[1:] for node in tree if not node.barred)
        self._scale = abs(above) / len(start[0])
        state = self._arrays.state
        state["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        state["abandon_margin"] = ABANDON_MARGIN * self._scale
        self._return_to_best()
        self._initial_count = self._count()
        self._start, self._start_objective = self._arrays.best.copy(), self.objective
        self._multipliers = self._arrays.multipliers.copy()
        self._phases = list(schedule)  # The current phase, and those still to come.
        self._begin(self._phases[0])
        self._follow_schedule()

    @property
    def objective(self) -> float:
        """The best vine's value of `trees.objective`, once the budget is spent."""
        return float(self._arrays.state["best"][0])

    def shape(self) -> Shape:
        """The structure of the best vine so far."""
        edges = self._arrays.best
        masks = [1 << column for column in range(edges.shape[1])]
        shape = []
        for layer in range(1, len(edges)):
            shape.append([(masks[a], masks[b]) for a, b, _ in edges[layer, :-layer].tolist()])
            masks = [a | b for a, b in shape[-1]]
        return shape

    def spent(self) -> float:
        """The budget used. Moves count too, or a search that meets no new node would never end."""
        moves = int(self._arrays.state["moves"][0])
        return self._count() - self._initial_count + moves * self._estimator.move_cost

    def step(self) -> None:
        """Set the temperature, and spend one stage of the budget."""
        state = self._arrays.state
        state["temperature"] = self._scale * self._phases[0].temperature(self.spent() / self.budget)
        # The time of an evaluation grows with the rows, or on a wide table with the variables.
        size = max(self._estimator.rows, 10 * len(self._estimator.leaves), 500)
        # Half of a step's budget is for moves, and half for new nodes.
        allowance = min(self.budget / STAGES, MOST_ROWS_IN_A_STEP / size) / 2
        moves = int(state["moves"][0]) + math.ceil(allowance / self._estimator.move_cost)
        nodes = self._count() + math.ceil(allowance)
        while state["moves"][0] < moves and self._count() < nodes:
            advance(self._scorer, self._arrays, moves, nodes)
            self._score_and_reserve(0)
        self._follow_schedule()

    def _follow_schedule(self) -> None:
        """Move on to the phase that the spent budget has reached."""
        while len(self._phases) > 1 and self.spent() >= self._phases[0].ends * self.budget:
            del self._phases[0]
            self._begin(self._phases[0])

    def _begin(self, phase: Phase) -> None:
        """Set the moves and the objective of a phase, and the vine at which it begins."""
        arrays = self._arrays
        arrays.state["inside"] = phase.inside
        if phase.prefers_low_trees:
            arrays.multipliers[:] = self._multipliers
            self._return_to_best()
            if self.objective < self._start_objective:  # It was the best by the other objective.
                arrays.best[:] = self._start
                self._return_to_best()
        elif not phase.begins:
            arrays.multipliers[:] = 1
            self._return_to_best()

    def _return_to_best(self) -> None:
        """Make the best vine the current one, and compute its nodes and its objective afresh."""
        arrays = self._arrays
        score = 0.0
        arrays.linked[:] = False
        for layer in range(1, len(arrays.best)):
            tree, lower = arrays.best[layer, :-layer], arrays.best["node"][layer - 1]
            pairs = np.c_[lower[tree["left"]], lower[tree["right"]]]
            joined = tree["node"].copy()
            self._score_and_reserve(len(tree))
            join_all(self._scorer.node_table, pairs, joined)
            self._score_and_reserve(0)
            tree["node"] = joined
            nodes = self._scorer.node_table.nodes[joined]
            arrays.linked[nodes["first"], nodes["second"]] = True
            arrays.linked[nodes["second"], nodes["first"]] = True
            score += arrays.multipliers[layer] * nodes["score"].sum()
        arrays.edges[:] = arrays.best
        arrays.state["score"] = arrays.state["best"] = score

    def _score_and_reserve(self, room: int) -> None:
        """Score the new nodes, and make room in the table for `room` more."""
        score_new_nodes(self._scorer)
        (counts,), nodes, _ = self._scorer.node_table
        new = nodes[counts["scored"] : counts["count"]]
        if len(new):  # The kernels left these to Python.
            parents = [
                (self._python_nodes[a], self._python_nodes[b]) for a, b in new[["a", "b"]].tolist()
            ]
            self._python_nodes += self._estimator.join(parents)
            new["score"] = [node.score for node in self._python_nodes[-len(new) :]]
            counts["scored"] = counts["count"]
        self._scorer = with_capacity(self._scorer, room)
        if isinstance(self._estimator, TabulatedCopulas):
            self._estimator.scorer = self._scorer

    def _count(self) -> int:
        return int(self._scorer.node_table.counts["count"][0])


def _scorer_of(estimator: Estimator) -> Scorer:
    """A compiled scorer where the estimator has one, or else one that defers to Python."""
    if isinstance(estimator, TabulatedCopulas):
        return estimator.scorer
    if isinstance(estimator, Gaussian) and estimator.sample.present is None:
        return gaussian_scorer(estimator.correlation)
    return python_scorer(len(estimator.leaves))


def blank_arrays(
    size: int, trees: int, partners: Array, rows: float, constraints: Constraints = UNCONSTRAINED
) -> ChainArrays:
    """The arrays of a chain with `size` variables and `trees` trees, still without edges."""
    edges = np.zeros((trees + 1, size), EDGE)
    edges["node"][0] = np.arange(size)
    odds = np.cumsum([0, *((size - 2 - tree) * TREE_DECAY**tree for tree in range(trees))])
    odds = (odds - odds[constraints.given_trees]).clip(0)  # No move starts in a given tree.
    return ChainArrays(
        state=np.zeros(1, CHAIN_STATE),
        edges=edges,
        trial=edges.copy(),
        best=edges.copy(),
        linked=np.zeros((size, size), bool),
        pair_rules=constraints.pair_rules(size),
        partners=partners,
        cumulative_probabilities=odds / (odds[-1] or 1),
        multipliers=np.array([0, *tree_multipliers(trees, rows)]),
        new_edges=np.zeros(size, EDGE),
        work=np.zeros((4, size + 1), np.int64),
        candidate_scores=np.zeros(size),
    )


def _arrays_at(estimator: Estimator, start: Vine, constraints: Constraints) -> ChainArrays:
    """The arrays of a chain whose best vine is `start`."""
    leaves, rows = estimator.leaves, estimator.sample.effective_rows
    arrays = blank_arrays(len(leaves), len(start), _partners(estimator), rows, constraints)
    for layer, (lower, tree) in enumerate(zip([leaves, *start], start, strict=False), 1):
        place = {node: at for at, node in enumerate(lower)}
        arrays.best[layer, :-layer] = [(place[n.parents[0]], place[n.parents[1]], 0) for n in tree]
    return arrays


def _partners(estimator: Estimator) -> Array:
    """For each variable, the others in order of their score with it, padded with NONE."""
    lists: list[list[int]] = [[] for _ in estimator.leaves]
    pairs = estimator.join(promising_joins(estimator, estimator.leaves))
    for a, b in (node.parents for node in sorted(pairs, key=lambda node: -node.score)):
        lists[a.serial].append(b.serial)
        lists[b.serial].append(a.serial)
    width = min(max(map(len, lists)), MOST_PARTNERS)
    return np.array([[*partners, *[NONE] * width][:width] for partners in lists])
