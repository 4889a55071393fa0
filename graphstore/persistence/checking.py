"""Verifying a store: each run must load, and its graph must be the one that a save would write."""

import math
import textwrap
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from truncopt import TruncOptError
from truncopt._support.rows import Rows
from truncopt.errors import quoted
from truncopt.settings import Progress
from truncopt.structure import braces

from ..backends.contract import Backend, Query, stored_format
from ..graph.fetching import READ_AT_ONCE, in_groups
from ..graph.loading import record_in
from ..graph.shape import Graph, record_graph
from ..graph.subgraphs import subgraphs
from ..graph.survey import shared_faults, shared_names, sizes, with_unlinked
from ..records import Record
from ..schema import LINKS, NODES, OWNED, SKETCH
from .prefetch import ahead

TOLERANCE = 1e-6  # bits
FEWEST_FOR_PROCESSES = 8  # groups of runs, from which more processes repay their start


@dataclass(frozen=True)
class Problem:
    """Something wrong with a run, or with the store if `run` is absent."""

    run: str | None
    problem: str


class Problems(Rows[Problem]):
    checked: int  # how many runs


class Reached(NamedTuple):
    """What hangs on a run's node, of the labels that its store's format has."""

    id: str
    graph: Graph
    labels: Sequence[str]


def check_store(backend: Backend, progress: Progress) -> Problems:
    problems, suspects = _survey(backend, progress)
    runs = backend.read(sizes)
    grouped = partial(in_groups, size=runs.__getitem__, room=min(backend.room, READ_AT_ONCE))
    groups, problems.checked = list(grouped(runs)), 0
    with closing(_faulty_in_each(backend, groups)) as found:
        for ids in groups:
            progress("Checking", problems.checked, len(runs))
            suspects.update(next(found))
            problems.checked += len(ids)
    odd = list(grouped(key for key in runs if key in suspects))
    for done, ids in enumerate(odd):
        progress("Explaining", done, len(odd))
        problems += backend.read(partial(_explained, ids))
    return problems


def _faulty_in_each(backend: Backend, groups: list[list[str]]) -> Generator[list[str], None, None]:
    if backend.embedded and len(groups) >= FEWEST_FOR_PROCESSES:
        from .processes import in_processes

        yield from in_processes(partial(_faulty_of, backend), groups)
    else:
        with ahead((backend.read(partial(_reached, ids)) for ids in groups), 1) as coming:
            yield from map(_faulty, coming)


def _faulty_of(backend: Backend, ids: Sequence[str]) -> list[str]:
    return _faulty(backend.read(partial(_reached, ids)))


def _faulty(runs: Sequence[Reached]) -> list[str]:
    return [run.id for run in runs if _faults(run, run.graph)]


def _survey(backend: Backend, progress: Progress) -> tuple[Problems, set[str]]:
    """The faults that are no single run's, and the runs that have parts which they do not reach."""
    names = backend.read(shared_names)
    problems = Problems(Problem(name, f"{n} runs have this name.") for name, n in names.items())
    suspects, parts = set(), [label for label in OWNED if label != "Run"]
    for done, label in enumerate(parts):
        progress("Counting", done, len(parts))
        present, absent = backend.read(partial(with_unlinked, label=label))
        suspects.update(present)
        if absent:
            problems.append(Problem(None, f"{label} nodes of absent runs: {quoted(absent)}."))
    shared = backend.read(lambda query: list(shared_faults(backend, query)))
    problems += [Problem(None, text) for text in shared]
    return problems, suspects


def _reached(ids: Sequence[str], query: Query) -> list[Reached]:
    labels = [label for label in OWNED if label != SKETCH or stored_format(query) > 1]
    graphs = subgraphs(query, ids, labels)
    return [Reached(key, graphs[key], labels) for key in ids]


def _explained(ids: Sequence[str], query: Query) -> list[Problem]:
    """To say what is wrong with a run, its parts are looked up by key too."""
    runs = _reached(ids, query)
    held = subgraphs(query, ids, runs[0].labels, unlinked=True)
    return [
        Problem(held[run.id].nodes["Run"][run.id]["name"] or run.id, text)
        for run in runs
        for text in _faults(run, held[run.id])
    ]


def _faults(run: Reached, stored: Graph) -> list[str]:
    if not stored.nodes["Run"]:
        return []  # deleted since the survey
    try:
        record = record_in(run.graph, run.id)
        return [*_differences(stored, record_graph(record), run.labels), *_broken_rules(record)]
    except TruncOptError as error:
        return [f"It cannot be loaded: {error}"]
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        return [f"It cannot be loaded: a property is missing or of the wrong type ({error})."]


def _differences(stored: Graph, due: Graph, labels: Sequence[str]) -> Iterator[str]:
    for label in labels:
        if (have := stored.nodes[label]) == (want := due.nodes[label]):
            continue
        for key in sorted(have.keys() ^ want.keys()):
            yield f"{label} {key} {'is missing' if key in want else 'is not linked to the run'}."
        for key in sorted(have.keys() & want.keys()):
            for name in NODES[label]:
                if (value := have[key][name]) != (right := want[key][name]):
                    held, implied = (textwrap.shorten(repr(x), 60) for x in (value, right))
                    yield f"{label} {key} has {name} {held}, but the run implies {implied}."
    for link in LINKS:
        edges, wanted = stored.edges[link], due.edges[link]
        if len(edges) == len(wanted) and set(edges).issuperset(wanted):
            continue
        there, needed = Counter(edges), Counter(wanted)
        for verdict, odd in (("is missing", needed - there), ("is surplus", there - needed)):
            for a, b, *_ in odd:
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
        copula = cluster.copula  # no fit ends on exactly 0, but see `backends.number_lists`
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
