"""Evaluate stored structures on one table, so that their weights become comparable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from truncopt import Fit, Rows, TruncOptError
from truncopt._support.keywords import check_known
from truncopt.api import ScoreOptions
from truncopt.batches.plans import Part
from truncopt.errors import warn
from truncopt.fitting.scoring import SEEDED, held_out_loglik, read_for_score, reweigh
from truncopt.settings import Progress, checked_request

from ..backends.contract import Backend
from ..graph.editing import set_scores
from ..graph.fetching import Runs, filtered_runs, records_of
from ..records import Record, Score, now
from .simulation import MIXTURE_KINDS

if TYPE_CHECKING:
    from truncopt.tables.table import Table


@dataclass(frozen=True)
class Scored:
    """The evaluation of one run's structure on a table.

    Only `held_out_loglik` uses the run's own parameters; the other figures are estimated anew. The
    line for a batch's mixture has only that figure.

    Attributes
    ----------
    name
        The name of the run, or of the batch for its mixture.
    level
        The top level.
    rows
        The number of rows of the table.
    estimator
        How information content was estimated.
    weight
        The weight of the top cherry tree on the table, in bits.
    parameters
        The number of parameters of the refitted pair copulas, if the estimator has any.
    mbicv
        Their modified Bayesian information criterion for vines. Lower is better.
    held_out_loglik
        The log-likelihood of the run's own pair copulas, in nats. It is None if the run has none,
        or was fitted on this table or on a subsample of it.
    """

    name: str
    level: int
    rows: int
    estimator: str
    weight: float | None
    parameters: float | None
    mbicv: float | None
    held_out_loglik: float | None


def score_runs(
    backend: Backend,
    runs: Sequence[Runs],
    batch: str | None,
    data: Any,
    estimator: str,
    options: ScoreOptions,
    progress: Progress,
) -> Rows[Scored]:
    """Score the runs, store the scores, and add a line for the batch's mixture if it has one."""
    from truncopt.inference.likelihood import mixture_loglik

    check_known(options, ScoreOptions)
    asked = checked_request({"estimator": estimator, **options})
    members = [] if batch is None else filtered_runs(backend, {"batch": batch})
    records = records_of(backend, [*runs, *members])
    if not records:
        raise TruncOptError("There is nothing to score. Name a run, or a `--batch`.")
    by_variables: dict[frozenset[str], list[Fit]] = {}
    for record in records:
        by_variables.setdefault(frozenset(record.fit.variables), []).append(record.fit)
    if len(by_variables) > 1 and isinstance(data, str) and data == "-":
        raise TruncOptError("Runs on different variables need a file, not standard input.")
    tables = {
        variables: read_for_score(data, fits, asked.settings, options)
        for variables, fits in by_variables.items()
    }
    if len(tables) > 1:
        warn("These runs have different variables, so their weights are not comparable.")
    elif estimator == "grid" and len({record.fit.level for record in records}) > 1:
        warn("Weights under grid are not comparable between different top levels.")
    scores = {}
    for record in records:
        table, settings = tables[frozenset(record.fit.variables)]
        evaluated = reweigh(record.fit, table, settings, progress)
        held_out = None if _sampled_from(record, table) else held_out_loglik(record.fit, table)
        scores[record.id] = _score(evaluated, held_out)
    backend.write(lambda query: set_scores(backend, query, scores))
    lines = Rows(_line(record, scores[record.id]) for record in records)
    mixed = [record for record in records if _in_mixture(record, batch)]
    if batch is not None and mixed:
        unseen = all(scores[record.id].held_out_loglik is not None for record in mixed)
        table, _ = tables[frozenset(mixed[0].fit.variables)]
        loglik = mixture_loglik([record.fit.levels for record in mixed], table) if unseen else None
        level = max(record.fit.level for record in mixed)
        lines.append(Scored(batch, level, len(table.values), estimator, None, None, None, loglik))
    return lines


def _in_mixture(record: Record, batch: str | None) -> bool:
    """Return whether the run is a component of this batch's mixture."""
    member = record.membership
    return member is not None and member.batch.name == batch and member.batch.kind in MIXTURE_KINDS


def _sampled_from(record: Record, table: "Table") -> bool:
    """Return whether the run was fitted on a subsample of this table, by drawing it again."""
    member = record.membership
    fit = record.fit
    if not member or member.batch.kind != "subsamples" or (fit.rows or 0) > len(table.values):
        return False
    draw = fit.settings.seed or 0, member.position
    return Part(member.position, "", "", fit.rows or 0, draw=draw).of(table).dataset == fit.dataset


def _score(evaluated: Fit, held_out: float | None) -> Score:
    summary = evaluated.summary()
    settings = evaluated.settings
    assert evaluated.dataset and settings.estimator
    return Score(
        dataset=evaluated.dataset,
        created=now(),
        source=evaluated.origin.source,
        estimator=settings.estimator,
        families=settings.families,
        seed=settings.seed if settings.estimator in SEEDED else None,
        weights=tuple(line.weight or 0.0 for line in summary),
        parameters=summary[-1].parameters,
        mbicv=summary[-1].mbicv,
        held_out_loglik=held_out,
        discrete=settings.discrete,
        weighted_by=settings.weights,
        missing=settings.missing,
        criterion=settings.criterion,
    )


def _line(record: Record, score: Score) -> Scored:
    return Scored(
        name=record.name,
        level=record.fit.level,
        rows=score.dataset.rows,
        estimator=score.estimator,
        weight=score.weights[-1],
        parameters=score.parameters,
        mbicv=score.mbicv,
        held_out_loglik=score.held_out_loglik,
    )
