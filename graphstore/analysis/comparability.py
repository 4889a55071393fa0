"""Which of several runs' weights stand on one footing, and which run wins on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from truncopt.errors import quoted
from truncopt.fitting.scoring import ComparabilityKey, comparability_key

from ..records import Record

SCORE = "`truncopt score RUN... --data DATA`"
DIFFERENCES = {
    "data": "were fitted on different data",
    "estimator": "use different estimators",
    "families": "allow different copula families",
    "seed": "use different seeds, on which their estimator depends",
    "top_level": "have different top levels, on which the grid estimator depends",
}
TREATMENTS = {
    "weights": "use different observation weights",
    "missing": "treat gaps differently: only some use rows with missing values",
}


@dataclass(frozen=True)
class Weighing:
    """A structure's figures, as fitted or as scored. `weights` are those of levels 2 and up."""

    weights: tuple[float | None, ...]
    parameters: float | None
    mbicv: float | None
    held_out_loglik: float | None = None


def as_fitted(record: Record) -> Weighing:
    lines = record.fit.summary()
    return Weighing(tuple(line.weight for line in lines), lines[-1].parameters, lines[-1].mbicv)


def common_footing(records: Sequence[Record]) -> tuple[str, list[Weighing]] | None:
    """The runs' own weights if they compare, else the newest scores that do; and what they are."""
    own = {_own_yardstick(record) for record in records}
    if len(own) == 1 and None not in own:
        basis = f"the runs' own, under {records[0].fit.estimator} on the same data"
        return basis, [as_fitted(record) for record in records]
    offers = [_weighings(record) for record in records]
    scores = [(score, record.fit.level) for record in records for score in record.scores]
    for s, level in sorted(scores, key=lambda item: item[0].created, reverse=True):
        stick = comparability_key(s.dataset, s, level)
        if all(stick in offer for offer in offers):
            table = f"{s.dataset.rows} rows" + (f" of {s.source}" if s.source else "")
            return f"scores under {s.estimator} on {table}", [offer[stick] for offer in offers]
    return None


def why_not(records: Sequence[Record]) -> str:
    if len({frozenset(record.fit.variables) for record in records}) > 1:
        return (
            "The runs have different variables, which even `truncopt score` cannot put on one "
            "footing. Fit them again on the same `--columns`."
        )
    if unweighed := [record.name for record in records if _own_yardstick(record) is None]:
        return f"There are no weights for {quoted(unweighed)}. Weigh all the runs with {SCORE}."
    sticks = [stick._asdict() for record in records if (stick := _own_yardstick(record))]
    differing = [key for key in DIFFERENCES if len({stick[key] for stick in sticks} - {None}) > 1]
    causes = [DIFFERENCES[key] for key in differing]
    settings = [record.fit.settings for record in records]
    treated = [
        words for key, words in TREATMENTS.items() if len({getattr(s, key) for s in settings}) > 1
    ]
    if "data" in differing and treated:  # the fingerprint covers both
        causes[:1] = treated
    discrete = [set(s.discrete) for s in settings]
    if disputed := sorted(set.union(*discrete) - set.intersection(*discrete)):
        causes.append(f"treat ties differently: only some model {quoted(disputed)} as discrete")
    way_out = f"Weigh them on one table under one estimator with {SCORE}."
    return f"The runs {' and '.join(causes)}. {way_out}"


def winner(records: Sequence[Record], weighings: Sequence[Weighing]) -> tuple[str | None, str]:
    """The best run's name, if there is one, and the verdict in words."""
    if len({len(weighing.weights) for weighing in weighings}) == 1:
        merit, figures = "the highest weight", [w.weights[-1] or 0.0 for w in weighings]
    elif all(weighing.mbicv is not None for weighing in weighings):
        merit, figures = "the lowest mBICV", [-(w.mbicv or 0.0) for w in weighings]
    else:
        return None, (
            "No winner: a higher level nearly always weighs more, and this estimator has no "
            f"penalised criterion. Give them one with {SCORE}, then compare their mBICV."
        )
    best = [
        record.name
        for record, figure in zip(records, figures, strict=True)
        if math.isclose(figure, max(figures), rel_tol=1e-9)
    ]
    if len(best) > 1:
        return None, f"No winner: {quoted(best)} tie for {merit}."
    return best[0], f"{best[0]!r} has {merit}."


def _own_yardstick(record: Record) -> ComparabilityKey | None:
    fit = record.fit
    if fit.dataset is None or fit.weight is None:
        return None
    return comparability_key(fit.dataset, fit.settings, fit.level)


def _weighings(record: Record) -> dict[ComparabilityKey | None, Weighing]:
    found = {_own_yardstick(record): as_fitted(record)}
    for s in record.scores:
        stick = comparability_key(s.dataset, s, record.fit.level)
        found[stick] = Weighing(s.weights, s.parameters, s.mbicv, s.held_out_loglik)
    return found
