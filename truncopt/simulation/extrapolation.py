"""Tell when an answer rests on a `tll` pair copula beyond the rows that it was fitted to.

A kernel estimate has no tail dependence. Where it has seen no rows its density is set by the kernel
and not by the data, so a joint tail can come out too small by any factor. The rows are not kept,
but their number and the estimate itself say where they lay.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from .._support.arrays import Flags, Floats
from ..bicop.evaluation import BivariateCopula
from ..errors import warn
from ..structure import Cluster, Forest, Levels
from ..vine.evaluator import VineEvaluator

# A point is beyond the data if fewer rows than the first number lie further out in one argument, or
# fewer than the second where the density is lower. Both were checked on the mixtures of
# benchmarks/tails.py.
ROWS_FURTHER_OUT = 5
ROWS_AT_LOWER_DENSITY = 10
# However short the table, no more than these shares of it count as beyond its data.
MOST_FURTHER_OUT = 0.01
MOST_AT_LOWER_DENSITY = 0.04
# A warning is due if this share of an answer lies beyond the data of one pair copula.
NOTABLE_SHARE = 1 / 3
ASSUMED_ROWS = 1000  # An imported vine does not say how many rows it has seen.
CHECKED_ROWS = 1000  # The share is estimated from this many rows of the answer.
GRID = np.linspace(-4.5, 4.5, 61)


class Extrapolation(NamedTuple):
    """The largest share of an answer that lies beyond one pair copula's data, and that pair."""

    share: float = 0.0
    pair: tuple[str, ...] = ()


class EdgeExtrapolation(NamedTuple):
    """For one `tll` edge, the rows beyond its data, and each row's most extreme normal score."""

    cluster: Cluster
    beyond: Flags
    extreme: Floats


def tll_edges(levels: Levels, asked: Collection[str], fixed: Collection[str]) -> set[Cluster]:
    """The `tll` edges that can bear on a question, in which the `fixed` variables have one value.

    An edge cannot if it links fewer than two of the `asked` variables, even through other edges.
    Nor can it if all its variables are fixed, and so are those of the edges that it leads to.
    """
    dependent = [c for c in levels.clusters() if c.copula and c.copula.family != "indep"]
    edges = [c for c in dependent if c.copula and c.copula.family == "tll"]
    if not edges:
        return set()
    linked: Forest[str] = Forest()
    for cluster in dependent:
        for name in cluster.variables[1:]:
            linked.connect(cluster.variables[0], name)
    roots = [linked.root(name) for name in asked]
    open_sets = [set(c.variables) for c in dependent if not set(c.variables) <= set(fixed)]
    return {
        edge
        for edge in edges
        if roots.count(linked.root(edge.pair[0])) > 1
        and any(names.issuperset(edge.variables) for names in open_sets)
    }


def extrapolation_by_edge(
    vine: VineEvaluator,
    edges: Collection[Cluster],
    scores: Mapping[str, Floats],
    fitted_rows: float | None,
) -> Iterator[EdgeExtrapolation]:
    """Where rows of normal scores lie for each of these edges. A gap is not beyond the data."""
    for edge, own, partner in vine.arguments(scores) if edges else ():
        if (cluster := edge.cluster) in edges:
            rows = cluster.effective_rows or cluster.rows or fitted_rows or ASSUMED_ROWS
            extreme = np.where(np.isnan(own + partner), 0, np.maximum(abs(own), abs(partner)))
            further_out = extreme > -ndtri(min(ROWS_FURTHER_OUT / rows, MOST_FURTHER_OUT))
            contour = _contour(
                edge.copula, min(ROWS_AT_LOWER_DENSITY / rows, MOST_AT_LOWER_DENSITY)
            )
            sparse = _log_density(edge.copula, own, partner) < contour
            yield EdgeExtrapolation(cluster, further_out | sparse, extreme)


def extrapolation(
    vine: VineEvaluator,
    edges: Collection[Cluster],
    scores: Mapping[str, Floats],
    weights: Floats,
    fitted_rows: float | None,
) -> Extrapolation:
    """How much of these weighted rows lies beyond the data of one of the edges."""
    if not weights.sum() > 0:
        return Extrapolation()
    found = (
        Extrapolation(float(weights @ edge.beyond / weights.sum()), edge.cluster.pair)
        for edge in extrapolation_by_edge(vine, edges, scores, fitted_rows)
    )
    return max(found, default=Extrapolation())


def of_mixture(by_vine: Sequence[Extrapolation]) -> Extrapolation:
    """Each vine counts alike, since one that misses a tail has little weight just for that."""
    return Extrapolation(float(np.mean([one.share for one in by_vine])), max(by_vine).pair)


def warn_if_extrapolated(found: Extrapolation, subject: str = "This question reaches") -> bool:
    """Warn if a notable share lies beyond the data, and say whether it does."""
    if found.share > NOTABLE_SHARE:
        first, second = found.pair
        warn(
            f"{subject} beyond the rows that the pair copula of {first!r} and {second!r} was "
            "fitted to. That copula is the kernel estimate tll, which has no tails of its own, so "
            "the answer may be far off. Fit again with `--families parametric`, and ask that run."
        )
    return found.share > NOTABLE_SHARE


def _log_density(copula: BivariateCopula, first: Floats, second: Floats) -> Floats:
    """The log-density of the two normal scores, without the constant in 2π."""
    return copula.log_density(first, second) - (first**2 + second**2) / 2


def _contour(copula: BivariateCopula, probability: float) -> float:
    """The log-density below which the copula has this probability."""
    first, second = (axis.ravel() for axis in np.meshgrid(GRID, GRID))
    logs = np.sort(_log_density(copula, first, second))
    return float(logs[np.searchsorted(softmax(logs).cumsum(), probability)])
