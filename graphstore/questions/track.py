"""Following one pair, or one statement, across runs."""

from dataclasses import dataclass, replace
from html import escape
from typing import ClassVar

from truncopt.keywords import check_known, picked
from truncopt.questions.independence import (
    Side,
    Statement,
    Unconditional,
    checked_statement,
    given_or_nothing,
)
from truncopt.questions.separation import Link, Names, first_link
from truncopt.rows import Rows
from truncopt.settings import Progress, silent
from truncopt.wording import worded

from ..backends.contract import Backend, Query
from ..graph.catalogue import list_runs, no_runs
from ..graph.filters import Filters, select, variables_of
from ..graph.loading import load_links
from ..records import Run
from .batch_change import METHOD, tested_pair
from .testing import BatchRows, TestOptions, batch_rows, checked_trial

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
    def fetch(query: Query) -> tuple[Statement, list[Run], dict[str, list[Link]]]:
        everything = list_runs(query)
        if not everything:
            raise no_runs("There is nothing to track", backend.location)
        statement = checked_statement(a, b, given, variables_of(everything))
        runs = select(rows.runs if rows else everything, filters)
        return statement, runs, load_links(query, rows.runs if rows else runs)

    statement, runs, links = backend.read(fetch)
    found, last = Track(), None
    for run in runs:
        row = _answer(statement, run, links[run.id])
        if row.implied is not None:
            row, last = replace(row, changed=last not in (None, row.implied)), row.implied
        found.append(row)
    if rows is None:
        return found
    figures, verdict = tested_pair(rows, [links[run.id] for run in rows.runs], statement, progress)
    found = Track(Measured(**vars(row), **figures[row.name]) for row in found)
    found.verdict = verdict
    return found


def _answer(statement: Statement, run: Run, links: list[Link]) -> Tracked:
    if lacks := tuple(name for name in statement.variables if name not in run.variables):
        return Tracked(run.name, run.label, run.level, lacks=lacks)
    if link := first_link(links, statement.a, statement.b):
        given = statement.given
        return Tracked(run.name, run.label, run.level, False, given, link.level, link.gain)
    return Tracked(run.name, run.label, run.level, *statement.holds(links))
