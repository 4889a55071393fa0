"""Say when the criterion that selected the pair copulas prefers another run than the winner.

The mBICV takes half the logarithm of the number of rows for every parameter. Unless it is BIC, the
selection takes only one nat for each effective parameter of `tll` beyond the third. A `tll` copula
has dozens, so a tree of them can fit far better and still raise the mBICV. Runs of one level are
ranked by weight, which has no penalty at all.
"""

from collections.abc import Sequence
from typing import NamedTuple

from truncopt.fitting.scoring import selection_penalty, total_penalty

from ..records import Record
from .comparability import Basis


class PenalisedLogliks(NamedTuple):
    """Each run's log-likelihood less a penalty, in nats, and the name of that criterion."""

    criterion: str
    values: list[float]


def penalised_logliks(records: Sequence[Record], basis: Basis) -> PenalisedLogliks | None:
    """Apply one penalty to all the runs, or return None if no pair copulas were selected.

    It is the selection's own, or the strictest if the runs differ in that. Scores and the oldest
    runs keep too little to repeat it, so AIC stands in, which treats `tll` nearly alike.
    """
    if basis.estimator != "copula" or not basis.has_likelihood:
        return None
    logliks = [figures.logliks[-1] or 0.0 for figures in basis.figures]
    recorded = [penalty for record in records if (penalty := selection_penalty(record.fit))]
    if basis.score is None and recorded:
        strictest = max(recorded, key=lambda penalty: penalty.per_parameter)
        criterion = "the criterion that selected the pair copulas"
        penalties = [total_penalty(record.fit, strictest) for record in records]
    else:
        criterion = "AIC"
        penalties = [figures.parameters or 0.0 for figures in basis.figures]
    values = [loglik - penalty for loglik, penalty in zip(logliks, penalties, strict=True)]
    return PenalisedLogliks(criterion, values)


def disagreement(
    records: Sequence[Record], basis: Basis, penalised: PenalisedLogliks, winner: str
) -> str | None:
    """Describe how the other criterion differs on the winner, if it does."""
    won = [record.name for record in records].index(winner)
    preferred = penalised.values.index(max(penalised.values))
    if penalised.values[preferred] <= penalised.values[won]:
        return None
    ours, theirs = basis.figures[preferred], basis.figures[won]
    lead = (ours.logliks[-1] or 0.0) - (theirs.logliks[-1] or 0.0)
    extra = (ours.parameters or 0.0) - (theirs.parameters or 0.0)
    words = (
        f"The criteria disagree: {penalised.criterion} prefers {records[preferred].name!r}, whose "
        f"log-likelihood is {abs(lead):,.1f} nats {'higher' if lead >= 0 else 'lower'}, with "
        f"{abs(extra):,.0f} {'more' if extra >= 0 else 'fewer'} parameters."
    )
    fit = records[preferred].fit
    has_tll = any(c.copula and c.copula.family == "tll" for c in fit.levels.clusters())
    by_mbicv = len({record.fit.level for record in records}) > 1
    lenient = basis.score is None and fit.settings.criterion != "bic"
    if by_mbicv and lenient and has_tll and extra > 0:
        words += " The mBICV penalises the nonparametric family tll more heavily."
    return words
