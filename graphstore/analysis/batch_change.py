"""Test whether, where and in which pairs the dependence changes along a batch.

The permutation test itself is in `truncopt.inference.change_points`. This module chooses the
conditioning sets from the runs' structures, and puts the results into words.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from truncopt import Rows, TruncOptError
from truncopt.inference.significance import ALPHA, stated
from truncopt.markov.agreement import Change, PairShare, Structures, commonest_given
from truncopt.markov.separation import Names
from truncopt.markov.statements import Statement, checked_names
from truncopt.settings import Progress
from truncopt.structure import braces
from truncopt.wording import first_few

from .data_for_tests import BatchRows

# The most boundaries or pairs that a verdict names in one list.
MOST_NAMED = 5
FIGURES = ("tested_given", "correlation", "low", "high", "p_change")
METHOD = (
    "The test compares partial correlations of normal scores with those from shuffled blocks of "
    "rows. It cannot detect a change in the tails alone, and a large p-value does not prove that "
    "nothing changed."
)


@dataclass(frozen=True)
class TestedPair(PairShare):
    """A pair's share of the runs, with a test of its partial correlation.

    Attributes
    ----------
    tested_given
        The conditioning set, which is the one that the runs use most often.
    p_change
        The p-value for a change anywhere along the batch, or None if there are too few rows.
    """

    tested_given: Names
    p_change: float | None


@dataclass(frozen=True)
class TestedChange(Change):
    """A boundary between two windows or groups, with the `p_value` for a change there."""

    p_value: float


class Findings(NamedTuple):
    """The tested pairs and boundaries, the p-value for any change, and the verdict."""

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
    """Test every pair and every boundary of a batch."""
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
    """Test one pair. Return each run's figures by the run's name, and the verdict."""
    from truncopt.inference.change_points import find_changes
    from truncopt.inference.partial_correlation import Stretch

    checked_names(statement.variables, batch.runs[0].variables)
    if len(statement.a) > 1 or len(statement.b) > 1:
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
    """Name the boundaries with a significant change, smallest p-value first."""
    found = sorted((p_value, at) for at, p_value in enumerate(p_values) if p_value < ALPHA)
    places = [f"between {labels[at]!r} and {labels[at + 1]!r} ({stated(p)})" for p, at in found]
    return first_few(places, MOST_NAMED)


def changed_pairs(pairs: Sequence[PairShare]) -> list[TestedPair]:
    """Return the pairs with a significant change, smallest p-value first."""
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
        + (
            f"Pairs that changed: {first_few(named, MOST_NAMED)}."
            if named
            else "No single pair accounts for it."
        )
    )
