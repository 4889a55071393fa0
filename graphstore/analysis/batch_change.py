"""Whether, where and in which pairs a batch's dependence changes, and how that is said."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from truncopt import TruncOptError
from truncopt._support.rows import Rows
from truncopt.inference.significance import ALPHA, stated
from truncopt.markov.agreement import Change, PairShare, Structures, commonest_given
from truncopt.markov.independence import Statement, checked_names
from truncopt.markov.separation import Names
from truncopt.settings import Progress
from truncopt.structure import braces

from .data_for_tests import BatchRows

MOST_NAMED = 5
FIGURES = ("tested_given", "correlation", "low", "high", "p_change")
METHOD = (
    "Test: partial correlations of normal scores, against shuffled blocks of rows. It is blind "
    "to a change in the tails alone, and a large p-value does not prove that nothing changed."
)


@dataclass(frozen=True)
class TestedPair(PairShare):
    """`p_change` is for a change anywhere along the batch, given the set `tested_given`."""

    tested_given: Names
    p_change: float | None


@dataclass(frozen=True)
class TestedChange(Change):
    p_value: float


class Findings(NamedTuple):
    pairs: Rows[PairShare]
    changes: Rows[Change]
    p_value: float
    verdict: str


def tested_changes(
    batch: BatchRows,
    structures: Structures,
    pairs: Sequence[PairShare],
    changes: Sequence[Change],
    progress: Progress,
) -> Findings:
    from truncopt.inference.change_points import find_changes

    given = commonest_given(structures, progress)
    triples = [(p.a, p.b, given[min(p.a, p.b), max(p.a, p.b)]) for p in pairs]
    found = find_changes(*batch.rows, triples, progress)
    _check_testable(found.within)
    by_pair = [
        TestedPair(**vars(pair), tested_given=triple[2], p_change=p_value)
        for pair, triple, p_value in zip(pairs, triples, found.within, strict=True)
    ]
    by_place = [
        TestedChange(**vars(change), p_value=p_value)
        for change, p_value in zip(changes, found.before, strict=True)
    ]
    verdict = _verdict(found.anywhere, by_pair, by_place)
    return Findings(Rows(by_pair), Rows(by_place), found.anywhere, verdict)


def tested_pair(
    batch: BatchRows, structures: Structures, statement: Statement, progress: Progress
) -> tuple[dict[str, dict[str, Any]], str]:
    """The figures of each run by its name, and the verdict."""
    from truncopt.inference.change_points import find_changes
    from truncopt.inference.partial_correlation import Stretch

    checked_names(statement.variables, batch.runs[0].variables)
    if statement.a[1:] or statement.b[1:]:
        raise TruncOptError("`--test` follows one correlation. Name one variable on each side.")
    (a,), (b,), given = statement
    if given is None:
        given = commonest_given(structures, progress, (a, b))[min(a, b), max(a, b)]
    table, parts = batch.rows
    table = table.without(set(table.variables) - {a, b, *given}, "excluded")
    found = find_changes(table, parts, [(a, b, given)], progress)
    figures: dict[str, dict[str, Any]] = {}
    _check_testable(found.within)
    for run, part, p_value in zip(batch.runs, parts, [None, *found.before], strict=True):
        progress("Measuring", len(figures), len(parts))
        values = given, *Stretch(table.take(part)).interval((a, b, given)), p_value
        figures[run.name] = dict(zip(FIGURES, values, strict=True))
    what = f"the correlation of {a} and {b} given {braces(given) if given else 'nothing'}"
    if found.anywhere >= ALPHA:
        chance = f"{stated(found.anywhere)}, allowing for every boundary"
        return figures, f"There is no evidence that {what} changed ({chance})."
    places = _where([run.label or run.name for run in batch.runs], found.before)
    return figures, f"Allowing for every boundary, {what} changed {places}."


def _check_testable(p_values: Sequence[float | None]) -> None:
    if all(p_value is None for p_value in p_values):
        raise TruncOptError(
            "The windows or groups have too few varying rows for a test of change. "
            "Fit a batch with larger ones, or condition on fewer variables."
        )


def _where(labels: Sequence[str], p_values: Sequence[float]) -> str:
    """The changes among the boundaries between the labels."""
    found = sorted((p_value, at) for at, p_value in enumerate(p_values) if p_value < ALPHA)
    return _few([f"between {labels[at]!r} and {labels[at + 1]!r} ({stated(p)})" for p, at in found])


def changed_pairs(pairs: Sequence[PairShare]) -> list[TestedPair]:
    tested = (p for p in pairs if isinstance(p, TestedPair) and p.p_change is not None)
    return sorted((p for p in tested if (p.p_change or 0) < ALPHA), key=lambda p: p.p_change or 0)


def _verdict(p_value: float, pairs: Sequence[TestedPair], changes: Sequence[TestedChange]) -> str:
    allowing = "allowing for every boundary and pair"
    if p_value >= ALPHA:
        return f"There is no evidence that the dependence changed ({stated(p_value)}, {allowing})."
    labels = [changes[0].before, *(change.after for change in changes)]
    named = [f"{pair.a} – {pair.b} ({stated(pair.p_change or 0)})" for pair in changed_pairs(pairs)]
    return (
        f"The dependence changed ({stated(p_value)}, {allowing}), "
        f"{_where(labels, [change.p_value for change in changes])}. "
        + (f"Pairs that changed: {_few(named)}." if named else "No single pair accounts for it.")
    )


def _few(phrases: Sequence[str]) -> str:
    more = len(phrases) - MOST_NAMED
    return ", ".join(phrases[:MOST_NAMED]) + f" and {more} more" * (more > 0)
