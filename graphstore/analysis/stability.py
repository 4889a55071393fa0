"""Measure how stable a structure is across the runs of a batch, and where it changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from truncopt import Rows, TruncOptError
from truncopt._support.rows import Part, Printable, cell
from truncopt.markov import agreement
from truncopt.markov.agreement import Change, ClusterShare, IndependenceShare, PairShare
from truncopt.markov.implications import implications
from truncopt.markov.separation import Link, Names
from truncopt.settings import Progress, silent, whole
from truncopt.wording import and_more, worded

from ..backends.contract import Backend, Query
from ..graph.fetching import batch_runs
from ..graph.links import load_links
from ..records import Batch, Run
from .batch_change import METHOD, TestedChange, changed_pairs, tested_changes
from .data_for_tests import BatchRows

# The most rows of each table that are printed.
MOST_SHOWN = 15
# By default, an independence is listed if at least this share of the runs implies it.
THRESHOLD = 0.9
# How many boundaries are printed without and with a test, and how many pairs are named for each.
UNTESTED_BOUNDARIES_SHOWN = 3
TESTED_BOUNDARIES_SHOWN = 5
PAIRS_NAMED = 3


@dataclass(frozen=True, repr=False)
class Stability(Printable):
    """What the runs of a batch agree on, and where they differ. Shares are of the stored runs.

    Attributes
    ----------
    batch
        The name of the batch.
    kind
        "levels", "subsamples", "windows" or "groups".
    runs
        The number of runs that are stored.
    planned
        The number of runs that the batch was planned to have.
    variables
        The names of the variables.
    threshold
        The least share of the runs that must imply an independence for it to be listed.
    typical
        The name of the run whose structure is most like those of all the others.
    pairs
        Each pair `a`, `b`, with the `share` of runs in which a cluster holds both, and their mean
        `gain` in those runs, in bits. After a test, `p_change` is the p-value for a change in their
        partial correlation given `tested_given`.
    clusters
        The `variables` of each cluster, with the `share` of runs that have it.
    independences
        The pairs `a`, `b` that a `share` of the runs separate by some set. `given` is the commonest
        such set, and `given_share` the share of runs in which it separates them. `by_structure`
        says whether the cherry tree alone implies that in all of those runs.
    changes
        The boundaries between consecutive windows, in order. Each has the labels `before` and
        `after`, a descriptive `score`, and the pairs `gained` and `lost`. After a test, each has a
        `p_value`, and the boundaries between groups are listed too.
    p_value
        The p-value for any change at all, or None without a test.
    verdict
        Where and in which pairs the test found changes, or None without a test.
    """

    batch: str
    kind: str
    runs: int
    planned: int
    variables: Names
    threshold: float
    typical: str
    pairs: Rows[PairShare]
    clusters: Rows[ClusterShare]
    independences: Rows[IndependenceShare]
    changes: Rows[Change]
    p_value: float | None = None
    verdict: str | None = None

    @property
    def largest_change(self) -> Change | None:
        """The boundary with the highest score, or None if the structure never changes."""
        return max((c for c in self.changes if c.score), key=lambda c: c.score, default=None)

    def parts(self) -> list[Part]:
        """Return the sentences and tables that are printed."""
        parts: list[Part] = [
            f"Batch {self.batch!r}: {self.runs} of {self.planned} {self.kind} are stored. "
            f"The run most like all the others is {self.typical!r}."
        ]
        if self.verdict:
            parts += [self.verdict, METHOD, *self._findings()]
        elif change := self.largest_change:
            parts.append(
                f"The structure changes most between {change.before!r} and {change.after!r}. "
                + worded(
                    "Some boundary always scores highest, so this is not a test. "
                    "Add `--test DATA` to test for a change."
                )
            )
            ranked = sorted(self.changes, key=lambda change: -change.score)
            parts.append(Rows(map(_change_line, ranked[:UNTESTED_BOUNDARIES_SHOWN])))
        linked = [vars(pair) for pair in self.pairs if pair.share]
        parts += _head("Pairs that share a cluster", linked)
        parts += _head("Clusters", list(map(vars, self.clusters)))
        implied = f"Independences that {self.threshold:.0%} of the runs or more imply (not tested)"
        return parts + _head(implied, independence_lines(self.independences))

    def _findings(self) -> list[Part]:
        tested = [change for change in self.changes if isinstance(change, TestedChange)]
        boundaries = [
            {"before": change.before, "after": change.after, "p_value": change.p_value}
            for change in sorted(tested, key=lambda change: change.p_value)[
                :TESTED_BOUNDARIES_SHOWN
            ]
        ]
        changed = _head("Pairs that changed", list(map(vars, changed_pairs(self.pairs))))
        return ["The boundaries with the smallest p-values", Rows(boundaries), *changed]


def batch_stability(
    backend: Backend,
    batch: str,
    level: int | None = None,
    threshold: float = THRESHOLD,
    progress: Progress = silent,
    rows: BatchRows | None = None,
    *,
    structure_only: bool = False,
) -> Stability:
    """Summarise a batch's structures up to `level`. With `rows`, also test for changes."""
    if not isinstance(threshold, Real) or not 0 < threshold <= 1:
        raise TruncOptError(f"`--threshold` must be above 0 and at most 1, not {threshold!r}.")

    def fetch(query: Query) -> tuple[list[Run], dict[str, list[Link]], Batch]:
        runs, plan = batch_runs(query, batch)
        runs = list(rows.runs) if rows else runs
        return runs, load_links(query, runs), plan

    runs, links, plan = backend.read(fetch)
    lowest = min(run.level for run in runs)
    if level is not None and whole("`--level`", level, least=2) > lowest:
        raise TruncOptError(f"Not every run has level {level}. Choose one from 2 to {lowest}.")
    structures = [
        [link for link in links[run.id] if link.level <= (level or run.level)] for run in runs
    ]
    models = [
        implications(structure, run.discrete, structure_only=structure_only)
        for run, structure in zip(runs, structures, strict=True)
    ]
    variables = runs[0].variables
    labels = [run.label or run.name for run in runs]
    pairs = agreement.pair_shares(structures, variables)
    changes = agreement.changes(structures if rows or plan.kind == "windows" else [], labels)
    found = tested_changes(rows, structures, pairs, changes, progress) if rows else None
    return Stability(
        batch=batch,
        runs=len(runs),
        variables=variables,
        threshold=threshold,
        typical=runs[agreement.most_typical(structures)].name,
        pairs=found.pairs if found else pairs,
        clusters=agreement.cluster_shares(structures, variables),
        independences=agreement.common_independences(models, threshold, progress),
        changes=found.changes if found else changes,
        p_value=found.p_value if found else None,
        verdict=found.verdict if found else None,
        kind=plan.kind,
        planned=plan.size,
    )


def independence_lines(rows: Sequence[IndependenceShare]) -> list[dict[str, Any]]:
    """Return the rows as they are printed, with an empty set in words."""
    return [vars(row) | {"given": row.given or "(nothing)"} for row in rows]


def _head(title: str, rows: Sequence[dict[str, Any]]) -> list[Part]:
    """Return a title and the first rows of a table."""
    if not rows:
        return [f"{title}: none."]
    rest = f", the first {MOST_SHOWN} of {len(rows)}" if len(rows) > MOST_SHOWN else ""
    return [title + rest, Rows(map(dict, rows[:MOST_SHOWN]))]


def _change_line(change: Change) -> dict[str, Any]:
    def few(pairs: Sequence[tuple[str, str]]) -> str | None:
        text = cell([f"{a} – {b}" for a, b in pairs[:PAIRS_NAMED]])
        return text + and_more(len(pairs) - PAIRS_NAMED) or None

    return vars(change) | {"gained": few(change.gained), "lost": few(change.lost)}
