"""Check a store: each run must match its digest, and have the graph that a save would write."""

import textwrap
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from truncopt import Rows
from truncopt.errors import quoted
from truncopt.settings import Progress

from ..backends.contract import Backend, Query, stored_format
from ..graph.fetching import READ_AT_ONCE, in_groups
from ..graph.integrity import BAD_VALUES, examine, inconsistencies, unreadable
from ..graph.shape import Graph, record_graph
from ..graph.subgraphs import subgraphs
from ..graph.survey import (
    duplicate_names,
    runs_missing_from_index,
    runs_with_detached_nodes,
    shared_node_problems,
    sizes,
)
from ..schema import CAPTION, CAPTIONED, DIGEST, LINKS, OWNED, properties_in
from .prefetch import prefetched

# From this many groups of runs on, worker processes save more time than they take to start.
FEWEST_FOR_PROCESSES = 8


@dataclass(frozen=True)
class Problem:
    """Something that is wrong in a store.

    Attributes
    ----------
    run
        The name of the run, or None if the problem concerns no single run.
    problem
        A sentence that says what is wrong.
    """

    run: str | None
    problem: str


class Problems(Rows[Problem]):
    """The list of problems that `Store.check` found. It is empty if the store is intact.

    Attributes
    ----------
    checked
        The number of runs that were checked.
    """

    checked: int


class Reached(NamedTuple):
    """The nodes that can be reached from a run, in a store of format `version`.

    `captions` says whether those were read, to be checked. On a server they are not, since users
    may keep a property of their own under that name.
    """

    id: str
    graph: Graph
    version: int
    captions: bool


def check_store(backend: Backend, progress: Progress) -> Problems:
    """Find the damaged runs in a quick pass, and then examine only those in detail."""
    problems, suspects = _survey(backend, progress)
    runs = backend.read(sizes)
    grouped = partial(
        in_groups, size=runs.__getitem__, capacity=min(backend.capacity, READ_AT_ONCE)
    )
    groups = list(grouped(runs))
    problems.checked = 0
    with closing(_faulty_in_each(backend, groups)) as found:
        for ids in groups:
            progress("Checking", problems.checked, len(runs))
            suspects.update(next(found))
            problems.checked += len(ids)
    mismatched = list(grouped(key for key in runs if key in suspects))
    for done, ids in enumerate(mismatched):
        progress("Explaining", done, len(mismatched))
        problems += backend.read(partial(_explained, ids, backend.embedded))
    return problems


def _faulty_in_each(backend: Backend, groups: list[list[str]]) -> Generator[list[str], None, None]:
    """Yield the ids of the damaged runs in each group."""
    if backend.embedded and len(groups) >= FEWEST_FOR_PROCESSES:
        from .processes import in_processes

        yield from in_processes(partial(_faulty_of, backend), groups)
    else:
        reached = (backend.read(partial(_reached, ids, backend.embedded)) for ids in groups)
        with prefetched(reached, 1) as coming:
            yield from map(_faulty, coming)


def _faulty_of(backend: Backend, ids: Sequence[str]) -> list[str]:
    return _faulty(backend.read(partial(_reached, ids, backend.embedded)))


def _faulty(runs: Sequence[Reached]) -> list[str]:
    return [run.id for run in runs if _faults(run, run.graph)]


def _survey(backend: Backend, progress: Progress) -> tuple[Problems, set[str]]:
    """Return the problems of the store as a whole, and the ids of runs with detached nodes."""
    names = backend.read(duplicate_names)
    problems = Problems(Problem(name, f"{n} runs have this name.") for name, n in names.items())
    lost = backend.read(runs_missing_from_index)
    problems += [Problem(name, "It is missing from the index of runs.") for name in lost]
    suspects, parts = set(), [label for label in OWNED if label != "Run"]
    for done, label in enumerate(parts):
        progress("Counting", done, len(parts))
        present, absent = backend.read(partial(runs_with_detached_nodes, label=label))
        suspects.update(present)
        if absent:
            problems.append(Problem(None, f"{label} nodes of absent runs: {quoted(absent)}."))
    shared = backend.read(lambda query: list(shared_node_problems(backend, query)))
    problems += [Problem(None, text) for text in shared]
    return problems, suspects


def _reached(ids: Sequence[str], captions: bool, query: Query) -> list[Reached]:
    graphs, version = subgraphs(query, ids, captions=captions), stored_format(query)
    return [Reached(key, graphs[key], version, captions) for key in ids]


def _explained(ids: Sequence[str], captions: bool, query: Query) -> list[Problem]:
    """Say what is wrong with these runs. Detached nodes are found too, by their keys."""
    runs = _reached(ids, captions, query)
    held = subgraphs(query, ids, unlinked=True, captions=captions)
    return [
        Problem(held[run.id].nodes["Run"][run.id]["name"] or run.id, text)
        for run in runs
        for text in _faults(run, held[run.id])
    ]


def _faults(run: Reached, stored: Graph) -> list[str]:
    if not stored.nodes["Run"]:
        return []  # deleted since the survey
    record, faults = examine(run.graph, run.id, run.version)
    if not record:
        return faults
    try:
        expected = record_graph(record)
        expected.nodes["Run"][run.id][DIGEST] = stored.nodes["Run"][run.id][DIGEST]
        found = [*_differences(stored, expected, run), *inconsistencies(record), *faults]
    except BAD_VALUES as error:
        return [unreadable(error)]
    return list(dict.fromkeys(found))


def _differences(stored: Graph, expected: Graph, run: Reached) -> Iterator[str]:
    """Describe how the stored graph differs from the expected one."""
    for label in OWNED:
        have, want = stored.nodes[label], expected.nodes[label]
        names = properties_in(run.version, label)
        if label in CAPTIONED and not run.captions:
            names = [name for name in names if name != CAPTION]
        if have == want or not names:
            continue
        for key in sorted(have.keys() ^ want.keys()):
            yield f"{label} {key} {'is missing' if key in want else 'is not linked to the run'}."
        for key in sorted(have.keys() & want.keys()):
            for name in names:
                if (value := have[key][name]) != (right := want[key][name]):
                    held, implied = (textwrap.shorten(repr(x), 60) for x in (value, right))
                    yield f"{label} {key} has {name} {held}, but the run implies {implied}."
    for link in LINKS:
        edges, wanted = stored.edges[link], expected.edges[link]
        if len(edges) == len(wanted) and set(edges).issuperset(wanted):
            continue
        there, needed = Counter(edges), Counter(wanted)
        for verdict, mismatched in (("is missing", needed - there), ("is surplus", there - needed)):
            for a, b, *_ in mismatched:
                yield f"The {link[1]} edge from {link[0]} {a} to {link[2]} {b} {verdict}."
