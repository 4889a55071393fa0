"""Verifying a store: each run must load, and its graph must be the one that a save would write."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from truncopt import TruncOptError
from truncopt.rows import Rows
from truncopt.settings import Progress
from truncopt.structure import braces

from ..backends.contract import Backend, Query
from ..graph.catalogue import run_names
from ..graph.loading import load_record
from ..graph.removing import in_groups
from ..graph.survey import stored_graphs, stray_nodes
from ..graph.writing import Graph, present_keys, record_graph
from ..records import Record
from ..schema import LINKS, NODES, OWNED

TOLERANCE = 1e-6  # bits


@dataclass(frozen=True)
class Problem:
    """Something wrong with a run, or with the store if `run` is absent."""

    run: str | None
    problem: str


class Problems(Rows[Problem]):
    checked: int  # how many runs


def check_store(backend: Backend, progress: Progress) -> Problems:
    names, strays = backend.read(lambda query: (run_names(query), stray_nodes(backend, query)))
    problems = Problems(
        Problem(name, f"{count} runs have this name.")
        for name, count in Counter(names.values()).items()
        if count > 1
    )
    problems += [Problem(None, text) for text in strays]
    problems.checked = 0
    for ids in in_groups(sorted(names)):
        progress("Checking", problems.checked, len(names))
        found = backend.read(partial(_faults_of_runs, ids))
        problems += [Problem(names[run_id] or run_id, text) for run_id, text in found]
        problems.checked += len(ids)
    return problems


def _faults_of_runs(ids: Sequence[str], query: Query) -> list[tuple[str, str]]:
    stored, found = stored_graphs(query, ids), []
    for run_id in sorted(present_keys(query, "Run", list(ids))):
        try:
            record = load_record(query, run_id)
            faults = [*_differences(stored[run_id], record_graph(record)), *_broken_rules(record)]
        except TruncOptError as error:
            faults = [f"It cannot be loaded: {error}"]
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            faults = [f"It cannot be loaded: a property is missing or of the wrong type ({error})."]
        found += [(run_id, fault) for fault in faults]
    return found


def _differences(stored: Graph, due: Graph) -> Iterator[str]:
    for label in OWNED:
        have, want = stored.nodes[label], due.nodes[label]
        for key in sorted(have.keys() ^ want.keys()):
            yield f"{label} {key} {'is missing' if key in want else 'is not linked to the run'}."
        for key in sorted(have.keys() & want.keys()):
            for name in NODES[label]:
                if (value := have[key][name]) != (right := want[key].get(name)):
                    yield f"{label} {key} has {name} {value!r}, but the run implies {right!r}."
    for link in LINKS:
        there, needed = (Counter(tuple(e.values()) for e in g.edges[link]) for g in (stored, due))
        for verdict, edges in (("is missing", needed - there), ("is surplus", there - needed)):
            for a, b, *_ in edges:
                yield f"The {link[1]} edge from {link[0]} {a} to {link[2]} {b} {verdict}."


def _broken_rules(record: Record) -> Iterator[str]:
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
        if (cluster.gain is None) != (fit.weight is None):
            yield f"Cluster {braces(cluster.variables)} has a gain or the run a weight, not both."
        elif cluster.gain is not None:
            parents = sum(bits.get(parent, 0.0) for parent in cluster.parents)
            gain = bits[cluster.variables] - parents + bits.get(cluster.given, 0.0)
            if not math.isclose(cluster.gain, gain, abs_tol=TOLERANCE):
                yield (
                    f"Cluster {braces(cluster.variables)} has gain {cluster.gain}, "
                    f"but its information implies {gain}."
                )
