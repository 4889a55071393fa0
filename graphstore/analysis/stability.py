"""What the runs of a batch agree on, read off the graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from truncopt import TruncOptError
from truncopt._support.rows import Part, Printable, Rows, cell
from truncopt.markov import agreement
from truncopt.markov.agreement import Change, ClusterShare, IndependenceShare, PairShare
from truncopt.markov.separation import Link, Names
from truncopt.settings import Progress, silent, whole
from truncopt.wording import worded

from ..backends.contract import Backend, Query
from ..graph.fetching import batch_runs
from ..graph.links import load_links
from ..records import Batch, Run
from .batch_change import METHOD, TestedChange, changed_pairs, tested_changes
from .data_for_tests import BatchRows

MOST_SHOWN = 15
THRESHOLD = 0.9


@dataclass(frozen=True, repr=False)
class Stability(Printable):
    """Shares are of the `runs` that are stored, out of those `planned`.

    `typical` names the run most like all the others. `changes` are in the windows' order.
    After a test, `p_value` is for any change at all, and `verdict` says where and in which pairs.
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
        return max((c for c in self.changes if c.score), key=lambda c: c.score, default=None)

    def parts(self) -> list[Part]:
        parts: list[Part] = [
            f"Batch {self.batch!r}: {self.runs} of {self.planned} {self.kind} are stored. "
            f"The run most like all the others is {self.typical!r}."
        ]
        if self.verdict:
            parts += [self.verdict, METHOD, *self._findings()]
        elif change := self.largest_change:
            parts.append(
                f"The structure changes most between {change.before!r} and {change.after!r}. "
                + worded("Some boundary always scores highest: this is no test. `--test DATA` is.")
            )
            ranked = sorted(self.changes, key=lambda change: -change.score)
            parts.append(Rows(map(_change_line, ranked[:3])))
        linked = [pair for pair in self.pairs if pair.share]
        parts += _head("Pairs that sit in one cluster", linked)
        parts += _head("Clusters", self.clusters)
        implied = f"Independences that {self.threshold:.0%} of the runs or more imply (not tested)"
        return parts + _head(implied, self.independences)

    def _findings(self) -> list[Part]:
        tested = [change for change in self.changes if isinstance(change, TestedChange)]
        boundaries = [
            {"before": change.before, "after": change.after, "p_value": change.p_value}
            for change in sorted(tested, key=lambda change: change.p_value)[:5]
        ]
        changed = _head("Pairs that changed", changed_pairs(self.pairs))
        return ["The likeliest boundaries", Rows(boundaries), *changed]


def batch_stability(
    backend: Backend,
    batch: str,
    level: int | None = None,
    threshold: float = THRESHOLD,
    progress: Progress = silent,
    rows: BatchRows | None = None,
) -> Stability:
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
    structures = [[k for k in links[r.id] if k.level <= (level or r.level)] for r in runs]
    variables, labels = runs[0].variables, [run.label or run.name for run in runs]
    pairs = agreement.pair_shares(structures, variables)
    changes = agreement.changes(structures if rows or plan.kind == "windows" else [], labels)
    found = rows and tested_changes(rows, structures, pairs, changes, progress)
    return Stability(
        batch=batch,
        runs=len(runs),
        variables=variables,
        threshold=threshold,
        typical=runs[agreement.most_typical(structures)].name,
        pairs=found.pairs if found else pairs,
        clusters=agreement.cluster_shares(structures, variables),
        independences=agreement.common_independences(structures, threshold, progress),
        changes=found.changes if found else changes,
        p_value=found.p_value if found else None,
        verdict=found.verdict if found else None,
        kind=plan.kind,
        planned=plan.size,
    )


def _head(title: str, rows: Sequence[Any]) -> list[Part]:
    if not rows:
        return [f"{title}: none."]
    rest = f", the first {MOST_SHOWN} of {len(rows)}" if len(rows) > MOST_SHOWN else ""
    return [title + rest, Rows(dict(vars(row)) for row in rows[:MOST_SHOWN])]


def _change_line(change: Change) -> dict[str, Any]:
    def few(pairs: Sequence[tuple[str, str]]) -> str | None:
        more = f" and {len(pairs) - 3} more" if len(pairs) > 3 else ""
        return cell([f"{a} – {b}" for a, b in pairs[:3]]) + more or None

    return vars(change) | {"gained": few(change.gained), "lost": few(change.lost)}
