"""Follow one statement of conditional independence across runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import chain
from typing import ClassVar

from truncopt import Rows
from truncopt._support.keywords import check_known, picked
from truncopt.markov.numbered import NumberedVine
from truncopt.markov.separation import Link, Names
from truncopt.markov.statements import (
    NumberedStatement,
    Side,
    Statement,
    StructureOnly,
    Unconditional,
    checked_statement,
    given_or_nothing,
    listed,
)
from truncopt.settings import Progress, silent
from truncopt.wording import worded

from ..backends.contract import Backend, Query
from ..graph.catalogue import has_runs, labels_in_batches, no_runs
from ..graph.filters import Chosen, Filters, by_age, choose, known_variables
from ..graph.links import gains, load_links, sketches
from ..graph.shape import part_key
from .batch_change import METHOD, tested_pair
from .data_for_tests import BatchRows, TestOptions, batch_rows, data_to_test

Pair = tuple[int, int]
# Progress is reported after this many runs.
RUNS_PER_STEP = 1000
NO_EVIDENCE = (
    "A differing answer between runs is not evidence of a change: runs differ by chance alone. "
    "For windows or groups, `--test DATA` tests for one."
)


@dataclass(frozen=True)
class _Answer:
    """The first fields of `Tracked` and `Measured`.

    The fields are split over several classes so that `by_structure` comes last in both, and the
    earlier columns of a CSV file keep their places.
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


@dataclass(frozen=True)
class _AnswerWithTest(_Answer):
    tested_given: Names = ()
    correlation: float | None = None
    low: float | None = None
    high: float | None = None
    p_change: float | None = None


@dataclass(frozen=True)
class Tracked(_Answer):
    """One run's answer at its top level.

    Attributes
    ----------
    name
        The name of the run.
    label
        Its label in its batch, if it has one.
    level
        Its top level.
    implied
        Whether the run implies the independence, or None if it lacks one of the variables.
    given
        The conditioning set that was asked about, or else a smallest one that separates the sides.
    linked_at
        The lowest level at which an edge joins the two sides, or None. An edge with the
        independence copula counts only under `structure_only`.
    gain
        The information gain of that edge, in bits.
    changed
        Whether `implied` differs from that of the last earlier run that has an answer.
    lacks
        The variables of the statement that the run does not have.
    by_structure
        Whether the cherry tree alone implies the independence, or None if there is no answer.
    """

    by_structure: bool | None = None

    _shown: ClassVar[Names] = (
        "name",
        "level",
        "implied",
        "given",
        "linked_at",
        "gain",
        "changed",
        "by_structure",
    )


@dataclass(frozen=True)
class Measured(Tracked, _AnswerWithTest):
    """One run's answer, with the pair's partial correlation in the run's own rows.

    The other attributes are those of `Tracked`.

    Attributes
    ----------
    tested_given
        The conditioning set, which is the same for all runs.
    correlation
        The partial correlation of the normal scores.
    low, high
        The ends of its 95% confidence interval.
    p_change
        The p-value for a change just before this run, adjusted for all the batch's boundaries.
    """

    _shown: ClassVar = ("label", "implied", "correlation", "low", "high", "p_change")


class TrackOptions(TestOptions, Filters, total=False):
    unconditional: Unconditional
    structure_only: StructureOnly


class Track(Rows[Tracked]):
    """The list of the runs' answers to one statement of independence.

    Each item has the run's `name`, `label` and `level`, and the fields `implied`, `given`,
    `linked_at`, `gain`, `changed`, `lacks` and `by_structure`, which its own docstring explains.

    Attributes
    ----------
    verdict
        The conclusion of the test of change, or None without a test.
    summary
        Sentences that count the answers and say what can be concluded from them.
    """

    verdict: str | None = None

    @property
    def summary(self) -> str:
        """Sentences that count the answers and say what can be concluded from them."""
        answers = [row.implied for row in self]
        sentences = [
            f"Implied in {answers.count(True)} of {len(answers)} runs, "
            f"not implied in {answers.count(False)}."
        ]
        if by_copulas := sum(bool(row.implied and not row.by_structure) for row in self):
            sentences.append(
                f"In {by_copulas} it rests on edges with the independence copula, "
                "not on the cherry tree alone."
            )
        if unanswered := answers.count(None):
            runs_lack = "run lacks" if unanswered == 1 else "runs lack"
            sentences.append(f"{unanswered} {runs_lack} one of the variables.")
        changes = sum(row.changed for row in self)
        if changes:
            times = "once" if changes == 1 else f"{changes} times"
            sentences.append(f"The answer changes {times}.")
        else:
            sentences.append("The answer never changes.")
        sentences.append(f"{self.verdict} {METHOD}" if self.verdict else worded(NO_EVIDENCE))
        return " ".join(sentences)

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
    """Check the options of `Store.track`, read the table to test on if there is one, and track."""
    check_known(options, TrackOptions, "filter")
    given = given_or_nothing(given, unconditional=options.get("unconditional", False))
    rows = batch_rows(
        backend, options.get("batch"), data_to_test(picked(options, TestOptions)), progress
    )
    filters, structure_only = picked(options, Filters), options.get("structure_only", False)
    return track_pair(backend, a, b, given, filters, rows, progress, structure_only=structure_only)


def track_pair(
    backend: Backend,
    a: Side,
    b: Side,
    given: Side | None,
    filters: Filters,
    rows: BatchRows | None = None,
    progress: Progress = silent,
    *,
    structure_only: bool = False,
) -> Track:
    """Answer the statement for each run that passes the filters. With `rows`, test for change."""
    sides = listed(a), listed(b), None if given is None else listed(given)

    def fetch(query: Query) -> tuple[Statement, list[Tracked], dict[str, list[Link]]]:
        if not has_runs(query):
            raise no_runs("There is nothing to track", backend.location)
        statement = checked_statement(*sides, known_variables(query, chain(*filter(None, sides))))
        runs = choose(query, filters)
        if rows:  # the batch may have grown since
            tested = {run.id for run in rows.runs}
            runs = [run for run in runs if run.id in tested]
        answers = _answers(query, statement, runs, progress, structure_only=structure_only)
        return statement, answers, load_links(query, rows.runs if rows else [])

    statement, answers, links = backend.read(fetch)
    found = Track()
    last = None
    for row in answers:
        changed = row.implied is not None and last not in (None, row.implied)
        found.append(replace(row, changed=True) if changed else row)
        if row.implied is not None:
            last = row.implied
    if rows is None:
        return found
    figures, verdict = tested_pair(rows, [links[run.id] for run in rows.runs], statement, progress)
    found = Track(Measured(**vars(row), **figures[row.name]) for row in found)
    found.verdict = verdict
    return found


def _answers(
    query: Query,
    statement: Statement,
    runs: Sequence[Chosen],
    progress: Progress,
    *,
    structure_only: bool,
) -> list[Tracked]:
    """Answer the statement for each run from its sketch, without loading the run."""
    labels = labels_in_batches(query, [run.id for run in sorted(runs, key=by_age)])
    found: list[Tracked] = []
    linking: dict[str, int] = {}  # for the key of a linking cluster, the place of its answer
    numbered: dict[str, NumberedStatement] = {}  # by the text that lists a run's variables
    for run, sketch in zip(runs, sketches(query, [run.id for run in runs]), strict=True):
        if len(found) % RUNS_PER_STEP == 0:
            progress("Tracking", len(found), len(runs))
        line = run.name, labels.get(run.id), run.level
        if sketch.variables not in numbered:
            if lacks := [name for name in statement.variables if name not in sketch.names]:
                found.append(Tracked(*line, lacks=tuple(lacks)))
                continue
            numbered[sketch.variables] = NumberedStatement(statement, sketch.names)
        asked, trees = numbered[sketch.variables], sketch.numbered_trees()
        dependent = trees if structure_only else sketch.dependent_edges(trees)
        if link := _lowest(dependent, asked.pairs):
            level, pair = link
            linking[part_key(run.id, level, trees[level - 2].index(pair))] = len(found)
            found.append(Tracked(*line, False, statement.given, level, by_structure=False))
        else:
            discrete = asked.mask(sketch.discrete_names)
            answer = asked.answer(NumberedVine(len(sketch.names), trees, dependent, discrete))
            found.append(
                Tracked(*line, answer.implied, answer.given, by_structure=answer.by_structure)
            )
    for key, gain in gains(query, linking).items():
        found[linking[key]] = replace(found[linking[key]], gain=gain)
    return found


def _lowest(trees: list[list[Pair]], wanted: set[Pair]) -> tuple[int, Pair] | None:
    """Return the level and the pair of the lowest edge that is one of these pairs."""
    for level, pairs in enumerate(trees, start=2):
        if linked := wanted.intersection(pairs):
            return level, min(linked, key=sorted)
    return None
