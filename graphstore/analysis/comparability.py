"""Decide whether the weights of several runs are comparable and, if so, which run is best.

Weights are comparable only if they come from the same data, estimator and estimator settings.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from truncopt.errors import quoted
from truncopt.fitting.scoring import ComparabilityKey, comparability_key

from ..records import Record

SCORE = "`truncopt score RUN... --data DATA`"
# The words for a difference in each field of a `ComparabilityKey`.
DIFFERENCES = {
    "data": "were fitted on different data",
    "estimator": "use different estimators",
    "families": "allow different copula families",
    "seed": "use different seeds, on which their estimator depends",
    "top_level": "have different top levels, on which the grid estimator depends",
}
# The words for settings that change the data's fingerprint even when the table is the same.
TREATMENTS = {
    "weights": "use different observation weights",
    "missing": "treat gaps differently: only some use rows with missing values",
}
# Figures whose relative difference is below this are tied, since they differ only by rounding.
TIE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Figures:
    """A structure's figures, as fitted or as scored. `weights` are those of levels 2 and up."""

    weights: tuple[float | None, ...]
    parameters: float | None
    mbicv: float | None
    held_out_loglik: float | None = None


def as_fitted(record: Record) -> Figures:
    """Return a run's figures on the data that it was fitted on."""
    lines = record.fit.summary()
    return Figures(tuple(line.weight for line in lines), lines[-1].parameters, lines[-1].mbicv)


def comparable_weights(records: Sequence[Record]) -> tuple[str, list[Figures]] | None:
    """Find comparable figures for all the runs, and return a description of them and the figures.

    The runs' own are preferred, and then the newest scores. Return None if there are none.
    """
    own = {_own_key(record) for record in records}
    if len(own) == 1 and None not in own:
        basis = f"the runs' own, under {records[0].fit.estimator} on the same data"
        return basis, [as_fitted(record) for record in records]
    available = [_figures_by_key(record) for record in records]
    scores = [(score, record.fit.level) for record in records for score in record.scores]
    for score, level in sorted(scores, key=lambda item: item[0].created, reverse=True):
        key = comparability_key(score.dataset, score, level)
        if all(key in by_key for by_key in available):
            table = f"{score.dataset.rows} rows"
            if score.source:
                table += f" of {score.source}"
            basis = f"scores under {score.estimator} on {table}"
            return basis, [by_key[key] for by_key in available]
    return None


def why_not_comparable(records: Sequence[Record]) -> str:
    """Explain why the runs' weights are not comparable, and what would make them so."""
    if len({frozenset(record.fit.variables) for record in records}) > 1:
        return (
            "The runs have different variables, so even `truncopt score` cannot make their weights "
            "comparable. Fit them again on the same `--columns`."
        )
    if without_weights := [record.name for record in records if _own_key(record) is None]:
        names = quoted(without_weights)
        return f"There are no weights for {names}. Compute them for all the runs with {SCORE}."
    keys = [key._asdict() for record in records if (key := _own_key(record))]
    differing = [field for field in DIFFERENCES if len({key[field] for key in keys} - {None}) > 1]
    causes = [DIFFERENCES[key] for key in differing]
    settings = [record.fit.settings for record in records]
    treated = [
        words for key, words in TREATMENTS.items() if len({getattr(s, key) for s in settings}) > 1
    ]
    if "data" in differing and treated:
        # These treatments change the fingerprint, so they replace "different data" as the cause.
        causes[:1] = treated
    discrete = [set(s.discrete) for s in settings]
    if disputed := sorted(set.union(*discrete) - set.intersection(*discrete)):
        causes.append(f"treat ties differently: only some model {quoted(disputed)} as discrete")
    remedy = f"Score them on one table under one estimator with {SCORE}."
    return f"The runs {' and '.join(causes)}. {remedy}"


def winner(records: Sequence[Record], evaluations: Sequence[Figures]) -> tuple[str | None, str]:
    """Return the best run's name, or None, and the verdict in words.

    Runs of the same top level are ranked by weight, and others by mBICV.
    """
    if len({len(evaluation.weights) for evaluation in evaluations}) == 1:
        merit = "the highest weight"
        figures = [w.weights[-1] or 0.0 for w in evaluations]
    elif all(evaluation.mbicv is not None for evaluation in evaluations):
        merit = "the lowest mBICV"
        figures = [-(w.mbicv or 0.0) for w in evaluations]
    else:
        return None, (
            "No winner: a higher level nearly always has more weight, and this estimator has no "
            f"penalised criterion. Compute one with {SCORE}, then compare the runs' mBICV."
        )
    best = [
        record.name
        for record, figure in zip(records, figures, strict=True)
        if math.isclose(figure, max(figures), rel_tol=TIE_TOLERANCE)
    ]
    if len(best) > 1:
        return None, f"No winner: {quoted(best)} tie for {merit}."
    return best[0], f"{best[0]!r} has {merit}."


def _own_key(record: Record) -> ComparabilityKey | None:
    fit = record.fit
    if fit.dataset is None or fit.weight is None:
        return None
    return comparability_key(fit.dataset, fit.settings, fit.level)


def _figures_by_key(record: Record) -> dict[ComparabilityKey | None, Figures]:
    """Return the run's own figures and those of its scores, each under its comparability key."""
    found = {_own_key(record): as_fitted(record)}
    for score in record.scores:
        key = comparability_key(score.dataset, score, record.fit.level)
        found[key] = Figures(score.weights, score.parameters, score.mbicv, score.held_out_loglik)
    return found
