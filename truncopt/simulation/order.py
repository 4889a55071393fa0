"""An order in which a vine's variables can be drawn, each given one cluster of earlier ones."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ..questions.likelihood import Key
from ..structure import Cluster, Levels
from .edges import Edge


class Rung(NamedTuple):
    """One tree's part in a step: it conditions the variable on `other`, and `other` on it."""

    edge: Edge
    turned: Edge
    other: Key
    makes: tuple[Key, Key]


class Step(NamedTuple):
    name: str
    rungs: list[Rung]  # from the first tree up


def drawing_order(levels: Levels, urgency: Mapping[str, int]) -> list[Step]:
    """The most urgent variables come as early as the vine allows.

    A variable that is linked once in each tree, and never given, can be peeled off to leave a vine.
    This reverses that.
    """
    linking: dict[str, set[Cluster]] = defaultdict(set)
    needed = dict.fromkeys(levels.variables, 0)
    for cluster in levels.clusters():
        for name in cluster.pair:
            linking[name].add(cluster)
        for name in cluster.given:
            needed[name] += 1

    def rank(name: str) -> tuple[int, float, str]:
        """A tightly linked condition would leave a narrow ridge to find, unless it comes first."""
        links = linking[name] if name in urgency else ()
        return urgency.get(name, 0), math.fsum(map(_strength, links)), name

    steps, left = [], set(levels.variables)
    queue = sorted(map(rank, left))
    while left:
        name = heapq.heappop(queue)[-1]
        own = sorted(linking[name], key=lambda cluster: len(cluster.variables))
        if name not in left or needed[name] or len(own) > len(levels):
            continue
        left.remove(name)
        steps.append(Step(name, [_rung(cluster, name) for cluster in own]))
        for cluster in own:
            linking[cluster.pair[cluster.pair[0] == name]].remove(cluster)
            for given in cluster.given:
                needed[given] -= 1
        for freed in set(own[-1].variables) & left if own else ():
            heapq.heappush(queue, rank(freed))
    return steps[::-1]


def _strength(cluster: Cluster) -> float:
    """In bits: for an import, as if its copula were Gaussian."""
    if cluster.gain is not None or not cluster.copula:
        return cluster.gain or 0.0
    return -math.log2(max(math.cos(math.pi / 2 * cluster.copula.tau), 1e-9))


def _rung(cluster: Cluster, name: str) -> Rung:
    assert cluster.copula
    side = cluster.pair.index(name)
    other, edges = cluster.pair[1 - side], (Edge(cluster.copula), Edge(cluster.copula.flipped()))
    makes = (cluster.variables, name), (cluster.variables, other)
    return Rung(edges[side], edges[1 - side], (cluster.parents[1 - side], other), makes)
