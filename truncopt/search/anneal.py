"""Simulated annealing over vines. Budgets count evaluations, so a seed fixes the result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.compiling import Array, prepare
from ..estimators.base import Estimator, Spread, Vine
from ..estimators.gaussian import Gaussian
from ..estimators.memo_kernels import NONE, join_all
from ..estimators.pool import asking_pool, gaussian_pool, with_room
from ..estimators.pool_kernels import Pool, weigh_new
from ..estimators.tabulated import TabulatedCopulas
from ..settings import Progress
from .anneal_kernels import EDGE, WALK, Workpiece, advance
from .trees import Shape, layer_worths, promising_joins

# As shares of what the trees above the first score for each variable.
HOTTEST, COLDEST = 1.0, 0.09
HOPELESS = 0.06  # a change this far behind, two trees up, is given up

LOW_TREES = 0.85  # each tree is changed this much as often as the one below
INSIDE = 0.25  # the share of changes that rearrange the trees inside the top clusters
POLISH = 0.05  # the share of the budget that improves the best vine at no temperature
STAGES = 100
POINTS_AT_ONCE = 2**23  # rows of evaluations between chances for Ctrl-C
PARTNERS = 64


def anneal(chains: Sequence["Chain"], progress: Progress, spread: Spread = map) -> None:
    """All chains go in step, so that any number of threads can share them."""
    budget = sum(chain.budget for chain in chains)
    while running := [chain for chain in chains if chain.spent() < chain.budget]:
        progress("Annealing", int(sum(min(c.spent(), c.budget) for c in chains)), budget)
        list(spread(Chain.step, running))


def annealed(
    estimator: Estimator, start: Vine, *, effort: float, seed: Any, progress: Progress
) -> Shape:
    chain = Chain(estimator, start, effort=effort, seed=seed)
    anneal([chain], progress)
    return chain.shape()


class Chain:
    """One walk from `start`. Its best vine is never worse than that."""

    def __init__(self, estimator: Estimator, start: Vine, *, effort: float, seed: Any) -> None:
        prepare()
        self.budget = math.ceil(effort * estimator.affordable * sum(map(len, start)))
        self._estimator, self._piece = estimator, _workpiece(estimator, start)
        self._asked = list(estimator.leaves)  # what Python weighed, by its index in the pool
        self._pool = _pool_of(estimator)
        above = sum(node.score for tree in start[1:] for node in tree if not node.barred)
        self._scale, self._polishing = abs(above) / len(start[0]), False
        walk = self._piece.walk
        walk["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        walk["hopeless"], walk["inside"] = HOPELESS * self._scale, INSIDE
        self._return_to_best()
        self._known = self._count()

    @property
    def merit(self) -> float:
        return float(self._piece.walk["best"][0])

    def shape(self) -> Shape:
        edges = self._piece.best
        masks, shape = [1 << column for column in range(edges.shape[1])], []
        for layer in range(1, len(edges)):
            shape.append([(masks[a], masks[b]) for a, b, _ in edges[layer, :-layer].tolist()])
            masks = [a | b for a, b in shape[-1]]
        return shape

    def spent(self) -> float:
        """Moves are charged too, or a search that meets nothing new would never end."""
        moves = int(self._piece.walk["moves"][0])
        return self._count() - self._known + moves * self._estimator.move_cost

    def step(self) -> None:
        walk, cooled = self._piece.walk, self.spent() / (self.budget * (1 - POLISH))
        if cooled >= 1 and not self._polishing:
            self._polishing, walk["inside"] = True, 0.5
            self._return_to_best()
        heat = 0 if self._polishing else HOTTEST * (COLDEST / HOTTEST) ** cooled
        walk["temperature"] = self._scale * heat
        size = max(self._estimator.rows, 10 * len(self._estimator.leaves), 500)
        allowance = min(self.budget / STAGES, POINTS_AT_ONCE / size) / 2
        moves = int(walk["moves"][0]) + math.ceil(allowance / self._estimator.move_cost)
        nodes = self._count() + math.ceil(allowance)
        while walk["moves"][0] < moves and self._count() < nodes:
            advance(self._pool, self._piece, moves, nodes)
            self._settle(0)

    def _return_to_best(self) -> None:
        piece, score = self._piece, 0.0
        piece.linked[:] = False
        for layer in range(1, len(piece.best)):
            tree, lower = piece.best[layer, :-layer], piece.best["node"][layer - 1]
            pairs, joined = np.c_[lower[tree["left"]], lower[tree["right"]]], tree["node"].copy()
            self._settle(len(tree))
            join_all(self._pool.memo, pairs, joined)
            self._settle(0)
            tree["node"], nodes = joined, self._pool.memo.nodes[joined]
            piece.linked[nodes["first"], nodes["second"]] = True
            piece.linked[nodes["second"], nodes["first"]] = True
            score += piece.worth[layer] * nodes["score"].sum()
        piece.edges[:], piece.walk["score"], piece.walk["best"] = piece.best, score, score

    def _settle(self, room: int) -> None:
        """Weigh the new nodes, and make room for so many more."""
        weigh_new(self._pool)
        (tally,), nodes, _ = self._pool.memo
        if len(new := nodes[tally["weighed"] : tally["count"]]):
            parents = [(self._asked[a], self._asked[b]) for a, b in new[["a", "b"]].tolist()]
            self._asked += self._estimator.join(parents)
            new["score"] = [node.score for node in self._asked[-len(new) :]]
            tally["weighed"] = tally["count"]
        self._pool = with_room(self._pool, room)
        if isinstance(self._estimator, TabulatedCopulas):
            self._estimator.pool = self._pool

    def _count(self) -> int:
        return int(self._pool.memo.tally["count"][0])


def _pool_of(estimator: Estimator) -> Pool:
    if isinstance(estimator, TabulatedCopulas):
        return estimator.pool
    if isinstance(estimator, Gaussian) and estimator.sample.present is None:
        return gaussian_pool(estimator.correlation)
    return asking_pool(len(estimator.leaves))


def blank_workpiece(size: int, trees: int, partners: Array, rows: float) -> Workpiece:
    edges = np.zeros((trees + 1, size), EDGE)
    edges["node"][0] = np.arange(size)
    odds = np.cumsum([0, *((size - 2 - tree) * LOW_TREES**tree for tree in range(trees))])
    return Workpiece(
        walk=np.zeros(1, WALK),
        edges=edges,
        trial=edges.copy(),
        best=edges.copy(),
        linked=np.zeros((size, size), bool),
        partners=partners,
        odds=odds / (odds[-1] or 1),
        worth=np.array([0, *layer_worths(trees, rows)]),
        fresh=np.zeros(size, EDGE),
        marks=np.zeros((4, size + 1), np.int64),
        merits=np.zeros(size),
    )


def _workpiece(estimator: Estimator, start: Vine) -> Workpiece:
    leaves, rows = estimator.leaves, estimator.sample.effective_rows
    piece = blank_workpiece(len(leaves), len(start), _partners(estimator), rows)
    for layer, (lower, tree) in enumerate(zip([leaves, *start], start, strict=False), 1):
        place = {node: at for at, node in enumerate(lower)}
        piece.best[layer, :-layer] = [(place[n.parents[0]], place[n.parents[1]], 0) for n in tree]
    return piece


def _partners(estimator: Estimator) -> Array:
    lists: list[list[int]] = [[] for _ in estimator.leaves]
    pairs = estimator.join(promising_joins(estimator, estimator.leaves))
    for a, b in (node.parents for node in sorted(pairs, key=lambda node: -node.score)):
        lists[a.serial].append(b.serial)
        lists[b.serial].append(a.serial)
    width = min(max(map(len, lists)), PARTNERS)
    return np.array([[*partners, *[NONE] * width][:width] for partners in lists])
