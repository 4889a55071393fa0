"""The paper's recipe read literally and slowly, as an oracle and as a benchmark's peer."""

import math
from itertools import combinations, product

import networkx as nx
import numpy as np
from scipy.spatial import KDTree
from scipy.stats import rankdata


def literal_information(values, level, seed=0):
    """Section 5.1, with each grid written out in a KD-tree."""
    uniforms = rankdata(values, axis=0) / (len(values) + 1)
    uniforms = uniforms[np.random.default_rng(seed).permutation(len(values))]
    grids, known = {}, {}

    def information(columns):
        key, d = frozenset(columns), len(columns)
        if d == 1:
            return 0.0
        if key not in known:
            m = round(len(values) * math.sqrt(d / level))
            points = uniforms[:m, sorted(key)]
            if d not in grids:
                side = next(side for side in range(2, m + 1) if side**d >= m)
                grids[d] = KDTree(list(product(np.linspace(0, 1, side), repeat=d)))
            nu = grids[d].query(points, k=5)[0][:, -1]
            rho = KDTree(points).query(points, k=6)[0][:, -1]
            for i in np.flatnonzero(rho == 0):  # our rule: the paper says nothing of ties
                apart = np.linalg.norm(points - points[i], axis=1)
                rho[i] = apart[apart > 0].min()
            known[key] = d / m * np.log2(nu / rho).sum() + math.log2(m / (m - 1))
        return known[key]

    return information


def one_step_neighbourhoods(graph, level):
    """Algorithm 1, for vertices that are not adjacent."""
    common = {(s, t): set(graph[s]) & set(graph[t]) for s, t in product(graph, graph) if s != t}
    return {st: w for st, w in common.items() if len(w) == level - 2 and not graph.has_edge(*st)}


def literal_greedy(information, n, t):
    """Algorithm 2. Gives the clusters and the weight of each level."""
    complete = nx.Graph()
    for i, j in combinations(range(n), 2):
        complete.add_edge(i, j, weight=information({i, j}))
    graph = nx.maximum_spanning_tree(complete)
    clusters = {2: {frozenset(edge) for edge in graph.edges}}
    weights = {2: graph.size("weight")}
    for level in range(3, t + 1):
        neighbourhoods = one_step_neighbourhoods(graph, level)
        clusters[level], weights[level], joined, edges = set(), 0.0, set(), []
        for r in range(n - level + 1):
            candidates = []
            for (i, j), w in neighbourhoods.items():
                old, new = frozenset({i, *w}), frozenset({*w, j})
                if r == 0:
                    candidates.append((information(old | new), i, j, old, new))
                elif old in joined and new not in joined:
                    candidates.append((information(old | new) - information(old), i, j, old, new))
            gain, i, j, old, new = max(candidates, key=lambda candidate: candidate[0])
            weights[level] += gain
            clusters[level].add(old | new)
            joined |= {old, new}
            edges.append((i, j))
        graph.add_edges_from(edges)
    return clusters, weights
