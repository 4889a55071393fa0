"""Set batches of levels side by side, level by level, as the paper compares two methods.

The weight and the log-likelihood each have a basis of their own. The paper's weights come from the
grid estimator, which has no likelihood, and its log-likelihoods from pair copulas that were fitted
to the same structures afterwards.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from truncopt import Rows, TruncOptError
from truncopt.errors import quoted, unknown

from ..records import Record
from .comparability import TIE_TOLERANCE, Basis, as_fitted

MEASURES = {"weight": "weight", "loglik": "log-likelihood"}
SCORE_BATCH = "`truncopt score --data DATA`"


@dataclass(frozen=True)
class AtLevel:
    """The figures of one batch at one level.

    Attributes
    ----------
    level
        The number of variables in each cluster.
    batch
        The name of the batch, whose run of this top level gives the figures. For a run that was
        named on its own, it is the run's name, and the run is truncated at this level.
    weight
        The weight in bits, or None if there is none.
    loglik
        The log-likelihood in nats, or None if there is none.
    """

    level: int
    batch: str
    weight: float | None
    loglik: float | None


class ByLevel(NamedTuple):
    """The table, and for each measure a description of its basis, or None if it has none."""

    rows: Rows[AtLevel]
    bases: dict[str, str | None]


class _Source(NamedTuple):
    """A row of the table, and the place of its run among the compared runs."""

    level: int
    name: str
    run: int


def check_measure(measure: str | None) -> None:
    if measure is not None and measure not in tuple(MEASURES):
        raise unknown("measure", measure, MEASURES)


def by_level(
    records: Sequence[Record], batches: Sequence[str], bases: Sequence[Basis], chosen: Basis | None
) -> ByLevel:
    """Tabulate the runs. Where a measure has no common basis, each run gives its own figure.

    `bases` are those that all the runs have, in order of preference, and `chosen` is the user's.
    """
    sources = _sources(records, batches)
    if not sources:
        return ByLevel(Rows(), dict.fromkeys(MEASURES))
    tops_at = defaultdict(set)
    for source in sources:
        tops_at[source.level].add(records[source.run].fit.level)
    same_tops = all(len(tops) == 1 for tops in tops_at.values())
    preferred = [chosen] if chosen else bases
    weights = next((basis for basis in preferred if same_tops or basis.spans_levels), None)
    on_same_table = [basis for basis in bases if weights and basis.data == weights.data]
    candidates = [*preferred[:1], *on_same_table, *preferred]
    logliks = next((basis for basis in candidates if basis.has_likelihood), None)

    own = [as_fitted(record) for record in records]
    weight_figures = weights.figures if weights else chosen.figures if chosen else own
    loglik_figures = logliks.figures if logliks else weight_figures
    rows = Rows(
        AtLevel(
            level,
            name,
            weight_figures[run].weights[level - 2],
            loglik_figures[run].logliks[level - 2],
        )
        for level, name, run in sources
    )
    described = {"weight": weights, "loglik": logliks}
    return ByLevel(rows, {key: b.description if b else None for key, b in described.items()})


def _sources(records: Sequence[Record], batches: Sequence[str]) -> list[_Source]:
    """List the rows. There are none if a batch has several runs for a level, as windows do."""
    sources = []
    for index, record in enumerate(records):
        batch = record.membership.batch if record.membership else None
        if batch is None or batch.name not in batches:
            name = f"{record.name} (run)" if record.name in batches else record.name
            sources += [_Source(level, name, index) for level in record.fit.levels]
        elif batch.kind == "levels":
            sources.append(_Source(record.fit.level, batch.name, index))
        else:
            return []
    return sorted(sources, key=lambda source: source.level)


def check_available(table: ByLevel, measure: str) -> None:
    """Refuse a measure of which the table has no figure."""
    if not table.rows:
        raise TruncOptError(
            "`--measure` needs one figure for each level, which only single runs and batches made "
            "with `--levels` have. Leave it out."
        )
    if all(getattr(row, measure) is None for row in table.rows):
        raise TruncOptError(_why_missing(measure))


def lines_of(rows: Sequence[AtLevel], measure: str) -> dict[str, dict[int, float]]:
    """For each batch, its figure at each level that has one."""
    lines: dict[str, dict[int, float]] = {row.batch: {} for row in rows}
    for row in rows:
        if (figure := getattr(row, measure)) is not None:
            lines[row.batch][row.level] = figure
    return lines


def side_by_side(rows: Sequence[AtLevel], measures: Sequence[str]) -> Rows[dict[str, Any]]:
    """The table as the paper prints it, with one row for each level."""
    columns = {
        f"{batch}: {measure}": line
        for measure in measures
        for batch, line in lines_of(rows, measure).items()
        if line
    }
    return Rows(
        {"level": level} | {heading: line.get(level) for heading, line in columns.items()}
        for level in sorted({row.level for row in rows})
    )


def verdict_on(table: ByLevel, measure: str) -> str:
    """Say which batch has the highest figure at which levels, or why that cannot be said."""
    words = MEASURES[measure]
    lines = lines_of(table.rows, measure)
    if not any(lines.values()):
        return _why_missing(measure)
    if table.bases[measure] is None:
        return (
            f"The {words}s are not comparable. Score each run or batch on one table under one "
            f"estimator with {SCORE_BATCH}."
        )
    leaders = _leaders(lines)
    if not leaders:
        return f"No level has two {words}s to compare."
    outcomes = [
        f"{'tied' if name is None else f'highest for {name!r}'} at "
        f"level{'s' if len(levels) > 1 else ''} {quoted(levels, most=len(levels))}"
        for name, levels in leaders.items()
    ]
    return f"The {words} is {'; '.join(outcomes)}."


def _leaders(lines: Mapping[str, Mapping[int, float]]) -> dict[str | None, list[int]]:
    """The levels at which each batch leads. Those with a tie for the lead are under None."""
    leaders: dict[str | None, list[int]] = {}
    for level in sorted({level for line in lines.values() for level in line}):
        figures = {name: line[level] for name, line in lines.items() if level in line}
        if len(figures) > 1:
            highest = max(figures.values())
            best = [n for n in figures if math.isclose(figures[n], highest, rel_tol=TIE_TOLERANCE)]
            leaders.setdefault(best[0] if len(best) == 1 else None, []).append(level)
    return leaders


def _why_missing(measure: str) -> str:
    if measure == "weight":
        return f"There are no weights. Compute them for each run or batch with {SCORE_BATCH}."
    return (
        "There are no log-likelihoods: the grid and knn estimators have none, and a score on rows "
        f"with gaps keeps none. Compute them for each run or batch with {SCORE_BATCH}."
    )
