"""Load runs only if they are undamaged, and say what is wrong with the others."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from truncopt import TruncOptError
from truncopt.structure import braces

from ..backends.contract import Query, stored_format
from ..records import Record
from ..schema import DIGEST, properties_in
from .digests import changed_parts
from .loading import RECORD_LABELS, RECORD_LINKS, record_in
from .shape import Graph
from .subgraphs import subgraphs

# The rounding error, in bits, that is allowed between a cluster's gain and its information.
TOLERANCE = 1e-6
# What Python raises when a stored property is missing or of the wrong type.
BAD_VALUES = (TypeError, ValueError, LookupError, AttributeError)
CHANGED = {
    "fit": "Its figures, settings, origin or dataset are not those that were saved.",
    "margins": "Its margins are not those that were saved.",
    "name": "Its name is not the one that was saved.",
    "tags": "Its tags are not those that were saved.",
    "scores": "Its scores are not those that were saved.",
    "batch": "Its batch or its place in it is not the one that was saved.",
}


class Examined(NamedTuple):
    """A stored run, or None if it cannot be loaded, and a sentence for each of its faults."""

    record: Record | None
    faults: list[str]


def examine_runs(query: Query, ids: Sequence[str]) -> dict[str, Examined]:
    """Load these runs and look for damage. Return the outcome for each id."""
    graphs, version = subgraphs(query, ids, RECORD_LABELS, RECORD_LINKS), stored_format(query)
    return {key: examine(graphs[key], key, version) for key in ids}


def examine(graph: Graph, run_id: str, version: int) -> Examined:
    """Load a run from its graph, and verify its digest.

    A run without a digest can only be searched for contradictions, which finds less. The migration
    gives no digest to a run that has some.
    """
    try:
        record = record_in(graph, run_id)
        run = graph.nodes["Run"][run_id]
        if run[DIGEST]:
            parts = changed_parts(graph, run_id)
            faults = [CHANGED.get(part, "Its digest is damaged.") for part in parts]
            return Examined(record, list(dict.fromkeys(faults)))
        faults = list(inconsistencies(record))
        if run["level"] != record.fit.level:
            faults.append(
                f"It has level {run['level']}, but its clusters end at {record.fit.level}."
            )
        if not faults and DIGEST in properties_in(version, "Run"):
            faults.append("It has lost its digest.")
        return Examined(record, faults)
    except TruncOptError as error:
        return Examined(None, [f"It cannot be loaded: {error}"])
    except BAD_VALUES as error:
        return Examined(None, [unreadable(error)])


def unreadable(error: Exception) -> str:
    return f"It cannot be loaded: a property is missing or of the wrong type ({error})."


def inconsistencies(record: Record) -> Iterator[str]:
    """Describe the ways in which a run that loads contradicts itself."""
    fit = record.fit
    if fit.estimator and not fit.dataset:
        yield "It has an estimator, but no FITTED_ON edge to its data."
    for score in record.scores:
        if len(score.weights) != fit.trees:
            yield f"A score has {len(score.weights)} weights for {fit.trees} trees."
    clusters = fit.levels.clusters()
    if 0 < sum(cluster.copula is None for cluster in clusters) < len(clusters):
        yield "Some of its clusters have lost their pair copula."
    bits = {cluster.variables: cluster.information or 0.0 for cluster in clusters}
    for cluster in clusters:
        # No fitted parameter is exactly 0, but a lost one is. See `backends.number_lists`.
        copula = cluster.copula
        zero = copula and copula.family != "tll" and 0 in copula.parameters
        if zero and (cluster.gain or 0) > TOLERANCE:
            yield f"Cluster {braces(cluster.variables)} has lost a parameter, which reads as 0."
        if (cluster.gain is None) != (fit.weight is None):
            yield f"Cluster {braces(cluster.variables)} has a gain or the run a weight, not both."
        elif cluster.gain is not None:
            one, other = cluster.parents
            parents = bits.get(one, 0.0) + bits.get(other, 0.0)
            gain = bits[cluster.variables] - parents + bits.get(cluster.given, 0.0)
            if not math.isclose(cluster.gain, gain, abs_tol=TOLERANCE):
                yield (
                    f"Cluster {braces(cluster.variables)} has gain {cluster.gain}, "
                    f"but its information implies {gain}."
                )
