"""Following one pair, or one statement, across runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import chain, product
from typing import ClassVar

from truncopt._support.keywords import check_known, picked
from truncopt._support.rows import Rows
from truncopt.markov.independence import (
    Side,
    Statement,
    Unconditional,
    checked_statement,
    given_or_nothing,
    listed,
)
from truncopt.markov.separation import Link, Names, neighbours
from truncopt.settings import Progress, silent
from truncopt.wording import worded

from ..backends.contract import Backend, Query
from ..graph.catalogue import has_runs, labels_in_batches, no_runs
from ..graph.filters import Chosen, Filters, by_age, choose, known_variables
from ..graph.links import gains, load_links, sketches
from ..graph.shape import part_key
from .batch_change import METHOD, tested_pair
from .data_for_tests import BatchRows, TestOptions, batch_rows, checked_trial

Pair = tuple[str, str]
RUNS_A_STEP = 1000
NO_EVIDENCE = (
    "A differing answer between runs is not evidence of a change: runs differ by chance alone. "
    "For windows or groups, `--test DATA` tests for one."
)


@dataclass(frozen=True)
class Tracked:
    """One run's answer at its top level. `implied` is None where the run lacks a variable.

    `changed` is whether `implied` differs from that of the last run before it with an answer.
    """

    name: str
    label: str | None
    level: int
    implied: bool | None = None
    given: Names | None = None
    linked_at: int | None = None
    gain: float | None = None
    changed: bool = False
    lacks: Names = ()

    _shown: ClassVar[Names] = ("name", "level", "implied", "given", "linked_at", "gain", "changed")


@dataclass(frozen=True)
class Measured(Tracked):
    """With the partial correlation in the run's own rows, given one set for all runs.

    `low` and `high` are its 95% interval. `p_change` is for a change just before this run, and
    allows for every boundary of the batch.
    """

    tested_given: Names = ()
    correlation: float | None = None
    low: float | None = None
    high: float | None = None
    p_change: float | None = None

    _shown: ClassVar = ("label", "implied", "correlation", "low", "high", "p_change")


class TrackOptions(TestOptions, Filters, total=False):
    unconditional: Unconditional


class Track(Rows[Tracked]):
    verdict: str | None = None  # of the test, if there was one

    @property
    def summary(self) -> str:
        """The closing count, and what it shows."""
        answers = [row.implied for row in self]
        return (
            f"Implied in {answers.count(True)} of {len(answers)} runs, not implied in "
            f"{answers.count(False)}, a variable lacking in {answers.count(None)}. "
            f"Changes of answer: {sum(row.changed for row in self)}. "
            + (f"{self.verdict} {METHOD}" if self.verdict else worded(NO_EVIDENCE))
        )

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.summary}"

    def _repr_html_(self) -> str:
        return f"{super()._repr_html_()}<p>{escape(self.summary)}</p>"


def track(
    backend: Backend,
    a: Side,
    b: Side,
    given: Side | None,
    options: TrackOptions,
    progress: Progress,
) -> Track:
    check_known(options, TrackOptions, "filter")
    given = given_or_nothing(given, unconditional=options.get("unconditional", False))
    rows = batch_rows(
        backend, options.get("batch"), checked_trial(picked(options, TestOptions)), progress
    )
    return track_pair(backend, a, b, given, picked(options, Filters), rows, progress)


def track_pair(
    backend: Backend,
    a: Side,
    b: Side,
    given: Side | None,
    filters: Filters,
    rows: BatchRows | None = None,
    progress: Progress = silent,
) -> Track:
    sides = listed(a), listed(b), None if given is None else listed(given)

    def fetch(query: Query) -> tuple[Statement, list[Tracked], dict[str, list[Link]]]:
        if not has_runs(query):
            raise no_runs("There is nothing to track", backend.location)
        statement = checked_statement(*sides, known_variables(query, chain(*filter(None, sides))))
        runs = choose(query, filters)
        if rows:  # the batch may have grown since
            tested = {run.id for run in rows.runs}
            runs = [run for run in runs if run.id in tested]
        answers = _answers(query, statement, runs, progress)
        return statement, answers, load_links(query, rows.runs if rows else [])

    statement, answers, links = backend.read(fetch)
    found, last = Track(), None
    for row in answers:
        changed = row.implied is not None and last not in (None, row.implied)
        found.append(replace(row, changed=True) if changed else row)
        last = last if row.implied is None else row.implied
    if rows is None:
        return found
    figures, verdict = tested_pair(rows, [links[run.id] for run in rows.runs], statement, progress)
    found = Track(Measured(**vars(row), **figures[row.name]) for row in found)
    found.verdict = verdict
    return found


def _answers(
    query: Query, statement: Statement, runs: Sequence[Chosen], progress: Progress
) -> list[Tracked]:
    labels = labels_in_batches(query, [run.id for run in sorted(runs, key=by_age)])
    found, linking, asked = list[Tracked](), {}, statement.variables
    across = {*product(statement.a, statement.b), *product(statement.b, statement.a)}
    for run, sketch in zip(runs, sketches(query, [run.id for run in runs]), strict=True):
        if not len(found) % RUNS_A_STEP:
            progress("Tracking", len(found), len(runs))
        line, levels = (run.name, labels.get(run.id), run.level), sketch.levels()
        if lacks := [name for name in asked if name not in sketch.names]:
            found.append(Tracked(*line, lacks=tuple(lacks)))
        elif link := _lowest(levels, across):
            linking[part_key(run.id, *link)] = len(found)
            found.append(Tracked(*line, implied=False, given=statement.given, linked_at=link[0]))
        else:
            found.append(Tracked(*line, *statement.holds(neighbours(chain(*levels)))))
    for key, gain in gains(query, linking).items():
        found[linking[key]] = replace(found[linking[key]], gain=gain)
    return found


def _lowest(levels: list[list[Pair]], wanted: set[Pair]) -> tuple[int, int] | None:
    """The level and the place of the first cluster that links one of these pairs."""
    for level, pairs in enumerate(levels, start=2):
        if linked := wanted.intersection(pairs):
            return level, pairs.index(min(linked, key=sorted))
    return None
