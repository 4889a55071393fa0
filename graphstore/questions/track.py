"""Following one pair, or one statement, across runs."""

from dataclasses import dataclass, replace
from html import escape
from typing import ClassVar

from truncopt.questions.independence import Side, Statement, checked_statement
from truncopt.questions.separation import Link, Names, first_link
from truncopt.rows import Rows

from ..backends.contract import Backend, Query
from ..graph.catalogue import list_runs, no_runs
from ..graph.filters import Filters, select, variables_of
from ..graph.loading import load_links
from ..records import Run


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

    _shown: ClassVar = ("name", "level", "implied", "given", "linked_at", "gain", "changed")


class Track(Rows[Tracked]):
    @property
    def summary(self) -> str:
        """The closing count."""
        answers = [row.implied for row in self]
        return (
            f"Implied in {answers.count(True)} of {len(answers)} runs, not implied in "
            f"{answers.count(False)}, a variable lacking in {answers.count(None)}. "
            f"Changes of answer: {sum(row.changed for row in self)}."
        )

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.summary}"

    def _repr_html_(self) -> str:
        return f"{super()._repr_html_()}<p>{escape(self.summary)}</p>"


def track_pair(backend: Backend, a: Side, b: Side, given: Side | None, filters: Filters) -> Track:

    def fetch(query: Query) -> tuple[Statement, list[Run], dict[str, list[Link]]]:
        everything = list_runs(query)
        if not everything:
            raise no_runs("There is nothing to track", backend.location)
        statement = checked_statement(a, b, given, variables_of(everything))
        runs = select(everything, filters)
        return statement, runs, load_links(query, runs)

    statement, runs, links = backend.read(fetch)
    track, last = Track(), None
    for run in runs:
        row = _answer(statement, run, links[run.id])
        if row.implied is not None:
            row, last = replace(row, changed=last not in (None, row.implied)), row.implied
        track.append(row)
    return track


def _answer(statement: Statement, run: Run, links: list[Link]) -> Tracked:
    if lacks := tuple(name for name in statement.variables if name not in run.variables):
        return Tracked(run.name, run.label, run.level, lacks=lacks)
    if link := first_link(links, statement.a, statement.b):
        given = statement.given
        return Tracked(run.name, run.label, run.level, False, given, link.level, link.gain)
    return Tracked(run.name, run.label, run.level, *statement.holds(links))
