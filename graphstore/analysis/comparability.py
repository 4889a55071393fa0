"""Decide whether the weights of several runs are comparable and, if so, which run is best.

Weights are comparable only if they come from the same data, estimator and estimator settings.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from truncopt import TruncOptError
from truncopt.errors import quoted
from truncopt.fitting.scoring import ComparabilityKey, comparability_key, logliks_of_weights

from ..records import Record, Score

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
    """A structure's figures, as fitted or as scored. The tuples are for levels 2 and up."""

    weights: tuple[float | None, ...]
    logliks: tuple[float | None, ...]
    parameters: float | None
    mbicv: float | None
    held_out_loglik: float | None = None


@dataclass(frozen=True)
class Basis:
    """A table and an estimator under which every run has figures, and those of each run.

    `score` is one of the scores that it comes from, or None if all the figures are the runs' own.
    """

    description: str
    data: str
    estimator: str | None
    figures: list[Figures]
    score: Score | None = None

    @property
    def spans_levels(self) -> bool:
        """Whether runs of different top levels compare. The grid estimator depends on that."""
        return self.estimator != "grid"

    @property
    def has_likelihood(self) -> bool:
        return all(figures.logliks[-1] is not None for figures in self.figures)


def as_fitted(record: Record) -> Figures:
    """Return a run's figures on the data that it was fitted on."""
    lines = record.fit.summary()
    weights, logliks = tuple(line.weight for line in lines), tuple(line.loglik for line in lines)
    return Figures(weights, logliks, lines[-1].parameters, lines[-1].mbicv)


def common_bases(records: Sequence[Record]) -> list[Basis]:
    """List the bases that all the runs have: their own first, and then the newest scores."""
    bases = []
    own = {_any_level(_own_key(record)) for record in records}
    if len(own) == 1 and (key := own.pop()):
        description = f"the runs' own, under {key.estimator} on the same data"
        bases.append(Basis(description, key.data, key.estimator, list(map(as_fitted, records))))
    scores = [score for record in records for score in record.scores]
    available = [_figures_by_key(record) for record in records] if scores else []
    newest_first = sorted(scores, key=lambda score: score.created, reverse=True)
    seen = set()
    for score in newest_first:
        key = _score_key(score)
        if key not in seen and all(key in by_key for by_key in available):
            figures = [by_key[key] for by_key in available]
            bases.append(Basis(_described(score), key.data, key.estimator, figures, score))
        seen.add(key)
    return bases


def chosen_basis(records: Sequence[Record], bases: Sequence[Basis], choice: str) -> Basis:
    """Find the one basis that a score's id, its estimator or the name of its file stands for."""
    scores = {
        score.id: score
        for record in records
        for score in record.scores
        if choice in (score.id, score.estimator, score.source)
    }
    matching = [basis for basis in bases if basis.score and basis.score.id in scores]
    if len(matching) == 1:
        return matching[0]
    if matching:
        raise TruncOptError(
            f"Several scores match {choice!r}. Give `--score` one of these ids: {_ids(matching)}."
        )
    if scores:
        score = max(scores.values(), key=lambda score: score.created)
        lacking = [r.name for r in records if _score_key(score) not in _figures_by_key(r)]
        raise TruncOptError(
            f"The score {choice!r} is missing for {quoted(lacking)}. Score all the runs on one "
            f"table with the same settings, with {SCORE}."
        )
    if known := _ids(bases):
        raise TruncOptError(f"There is no score {choice!r}. Choose from {known}.")
    raise TruncOptError(f"The runs have no score in common. Compute one with {SCORE}.")


def _described(score: Score) -> str:
    source = f" of {score.source}" if score.source else ""
    return f"scores under {score.estimator} on {score.dataset.rows} rows{source}"


def _ids(bases: Sequence[Basis]) -> str:
    """List the scores among the bases for a message, each with what tells it from the others."""
    entries = []
    for score in (basis.score for basis in bases if basis.score):
        settings = {"families": score.families, "seed": score.seed}
        details = [score.estimator, f"{score.dataset.rows} rows"]
        details += [repr(score.source)] if score.source else []
        details += [f"{key} {value}" for key, value in settings.items() if value is not None]
        entries.append(f"{score.id} ({', '.join(details)})")
    return ", ".join(entries)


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
    if "data" not in differing and all(record.fit.levels.has_copulas for record in records):
        remedy += " To compare the models as they were fitted, use `--test DATA`."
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


def _any_level(key: ComparabilityKey | None) -> ComparabilityKey | None:
    """Drop the top level from a key. `Basis.spans_levels` says whether that matters."""
    return key._replace(top_level=None) if key else None


def _score_key(score: Score) -> ComparabilityKey:
    return comparability_key(score.dataset, score, len(score.weights) + 1)._replace(top_level=None)


def _figures_by_key(record: Record) -> dict[ComparabilityKey | None, Figures]:
    """Return the run's own figures and those of its scores, each under its comparability key."""
    found = {_any_level(_own_key(record)): as_fitted(record)}
    for score in record.scores:
        logliks = logliks_of_weights(score.weights, score.dataset, score)
        found[_score_key(score)] = Figures(
            score.weights, logliks, score.parameters, score.mbicv, score.held_out_loglik
        )
    return found
