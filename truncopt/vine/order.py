"""A sampling order of a vine: each variable comes with the edges that link it to earlier ones.

A variable that is conditioned once in each tree, and is in no conditioning set, can be removed to
leave a vine on the others (Cooke, Kurowicka and Wilson, 2015). Removing one after another, and
reversing that, gives an order in which each variable's distribution given all earlier ones is a
chain of h-functions.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ..bicop.evaluation import BivariateCopula
from ..structure import Cluster, Levels

# A conditional distribution: a set of variables, and the one among them that is given the others.
Conditional = tuple[tuple[str, ...], str]


class Edge(NamedTuple):
    """An edge of the vine, seen from the later variable of its pair. The other is its partner."""

    cluster: Cluster
    copula: BivariateCopula  # It takes the variable first, and the partner second.
    swapped_copula: BivariateCopula
    own_argument: Conditional
    partner_argument: Conditional
    own_result: Conditional
    partner_result: Conditional


class Step(NamedTuple):
    """A variable, and its edges to earlier variables from the first tree up."""

    variable: str
    edges: list[Edge]


def sampling_order(levels: Levels, priority: Mapping[str, float]) -> list[Step]:
    """An order in which variables of higher priority come as early as the vine allows.

    Variables that `priority` does not name have a priority of 0.
    """
    edges_at: dict[str, set[Cluster]] = defaultdict(set)
    times_given = dict.fromkeys(levels.variables, 0)
    for cluster in levels.clusters():
        for name in cluster.pair:
            edges_at[name].add(cluster)
        for name in cluster.given:
            times_given[name] += 1

    def removal_rank(name: str) -> tuple[float, float, str]:
        # A tightly linked condition that came late would leave a sampler a narrow ridge to find.
        own = edges_at[name] if name in priority else ()
        return priority.get(name, 0), math.fsum(map(_strength, own)), name

    removed, left = [], set(levels.variables)
    queue = sorted(map(removal_rank, left))
    while left:
        name = heapq.heappop(queue)[-1]
        own = sorted(edges_at[name], key=lambda cluster: len(cluster.variables))
        if name not in left or times_given[name] or len(own) > len(levels):
            continue  # It is queued again when one of its neighbours is removed.
        left.remove(name)
        removed.append(Step(name, [_edge(cluster, name) for cluster in own]))
        for cluster in own:
            (partner,) = set(cluster.pair) - {name}
            edges_at[partner].remove(cluster)
            for given in cluster.given:
                times_given[given] -= 1
        for neighbour in set(own[-1].variables) & left if own else ():
            heapq.heappush(queue, removal_rank(neighbour))
    return removed[::-1]


def _strength(cluster: Cluster) -> float:
    """The edge's information in bits. An import has none, and gets a Gaussian copula's."""
    if cluster.gain is not None or not cluster.copula:
        return cluster.gain or 0.0
    return -math.log2(max(math.cos(math.pi / 2 * cluster.copula.tau), 1e-9))


def _edge(cluster: Cluster, name: str) -> Edge:
    assert cluster.copula
    own = cluster.pair.index(name)
    partner = cluster.pair[1 - own]
    return Edge(
        cluster,
        BivariateCopula(cluster.copula, swapped=own == 1),
        BivariateCopula(cluster.copula, swapped=own == 0),
        own_argument=(cluster.parents[own], name),
        partner_argument=(cluster.parents[1 - own], partner),
        own_result=(cluster.variables, name),
        partner_result=(cluster.variables, partner),
    )
