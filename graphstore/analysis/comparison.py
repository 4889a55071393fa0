"""The result of comparing runs, and how it prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from truncopt import Rows
from truncopt._support.rows import Part, Printable
from truncopt.errors import quoted
from truncopt.inference.significance import Lead
from truncopt.markov.separation import Names

from ..records import Run
from .by_level import AtLevel, side_by_side

# With more runs than this, a printed comparison counts the runs that link a pair and does not name
# them.
MOST_NAMED = 4
# The most rows of each table that are printed.
MOST_PRINTED = 40
MOVED = "Pairs that every run links, but at different levels"
TESTS = "Vuong's tests of log-likelihood in nats, with 95% intervals, corrected for their number"


@dataclass(frozen=True)
class LevelWeight:
    """The weight of one run's cherry tree at one level.

    Attributes
    ----------
    level
        The number of variables in each cluster.
    name
        The name of the run.
    weight
        The weight in bits, or None if the run has none.
    difference
        This weight less that of the first run that has the level. It is None for that run, and if
        the weights are not comparable.
    """

    level: int
    name: str
    weight: float | None
    difference: float | None


@dataclass(frozen=True)
class Criterion:
    """The penalised fit of one run at its top level.

    Attributes
    ----------
    name
        The name of the run.
    level
        Its top level.
    parameters
        The number of parameters of its pair copulas.
    mbicv
        The modified Bayesian information criterion for vines. Lower is better.
    held_out_loglik
        The log-likelihood of the run's own pair copulas on the scored table, in nats, if that is
        not the table that it was fitted on.
    loglik
        The log-likelihood that the mBICV penalises, in nats.
    penalised_loglik
        That less the penalty under which pair copulas were selected, or less AIC's for a score.
        Higher is better. It is None unless the estimator is `copula`.
    """

    name: str
    level: int
    parameters: float | None
    mbicv: float | None
    held_out_loglik: float | None
    loglik: float | None = None
    penalised_loglik: float | None = None


@dataclass(frozen=True)
class Disputed:
    """A pair of variables that only some of the runs link, or that they link at different levels.

    Attributes
    ----------
    a, b
        The names of the variables.
    linked_at
        For each run's name, the lowest level at which a cluster holds both, or None.
    """

    a: str
    b: str
    linked_at: Mapping[str, int | None]


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """How several runs differ, and which of them fits best.

    Attributes
    ----------
    comparable
        Whether the runs have weights from the same data, estimator and settings.
    basis
        Which weights were compared, the runs' own or stored scores. None if none are comparable.
    winner
        The name of the run with the highest weight or, if the top levels differ, the lowest mBICV.
        This is not a test. It is None if no single run wins.
    verdict
        The conclusion in sentences, or the reason why the runs cannot be compared.
    runs
        The runs that were compared.
    settings
        Each run's name, with the settings in which the runs differ.
    weights
        The `weight` of each run at each `level` in bits, with its `difference` from the first
        run's.
    criteria
        Each run's number of `parameters`, `mbicv` and `held_out_loglik`, where these exist and are
        comparable.
    shared_variables
        The variables that every run has.
    common_clusters
        The clusters, of any level, that every run has.
    disputed_pairs
        The pairs of shared variables that only some runs link, with the level in each.
    distinguishable
        Whether the best run fits significantly better than every other. None without a test.
    best
        After a test, the name of the run that fits best, followed by those that do not fit
        significantly worse.
    tests
        The Vuong tests of the differences in log-likelihood. Empty without a test.
    moved_pairs
        The pairs that every run links, but not all at the same level, with the level in each.
    by_level
        The `weight` and `loglik` of each `batch` at each `level`. It is empty if a batch is not one
        of levels.
    by_level_basis
        For "weight" and for "loglik", which figures `by_level` has. None if they do not compare.
    measures
        The measures by which the verdict goes level by level. It is empty unless several batches
        of levels or a measure were asked for.
    """

    comparable: bool
    basis: str | None
    winner: str | None
    verdict: str
    runs: Rows[Run]
    settings: Rows[dict[str, Any]]
    weights: Rows[LevelWeight]
    criteria: Rows[Criterion]
    shared_variables: Names
    common_clusters: tuple[Names, ...]
    disputed_pairs: Rows[Disputed]
    distinguishable: bool | None = None
    best: tuple[str, ...] = ()
    tests: Rows[Lead] = field(default_factory=Rows)
    moved_pairs: Rows[Disputed] = field(default_factory=Rows)
    by_level: Rows[AtLevel] = field(default_factory=Rows)
    by_level_basis: Mapping[str, str | None] = field(default_factory=dict)
    measures: tuple[str, ...] = ()

    def parts(self) -> list[Part]:
        """Return the sentences and tables that are printed."""
        if self.measures:
            return self._parts_by_level()
        parts: list[Part] = ["The settings are the same."]
        if len(self.settings[0]) > 1:
            parts = ["Settings that differ", self.settings]
        parts += [f"Weights in bits: {self.basis or 'not comparable'}", _table(self.weights)]
        if self.criteria:
            parts += ["Penalised criterion (lower mBICV is better)", _table(self.criteria)]
        if self.tests:
            parts += _listed(TESTS, list(map(vars, self.tests)))
        parts.append(self.verdict)
        for run in self.runs:
            if own := [name for name in run.variables if name not in self.shared_variables]:
                parts.append(f"Variables of {run.name!r} that not all share: {quoted(own)}")
        if not self.shared_variables:
            return [*parts, "The runs share no variable."]
        clusters = [{"level": len(c), "cluster": c} for c in reversed(self.common_clusters)]
        parts += _listed("Clusters in every run", clusters)
        pairs = [self._pair_line(pair) for pair in self.disputed_pairs]
        parts += _listed("Pairs of shared variables that only some runs link", pairs)
        return parts + _listed(MOVED, [self._moved_line(pair) for pair in self.moved_pairs])

    def _parts_by_level(self) -> list[Part]:
        titles = {"weight": "Weights in bits", "loglik": "Log-likelihoods in nats"}
        parts: list[Part] = [
            f"{titles[measure]}: {self.by_level_basis[measure] or 'not comparable'}"
            for measure in self.measures
            if any(getattr(row, measure) is not None for row in self.by_level)
        ]
        parts.append(side_by_side(self.by_level, self.measures))
        if self.tests:
            parts += _listed(TESTS, list(map(vars, self.tests)))
        return [*parts, self.verdict]

    def _moved_line(self, pair: Disputed) -> dict[str, Any]:
        if len(self.runs) <= MOST_NAMED:
            return self._pair_line(pair)
        levels = sorted({level for level in pair.linked_at.values() if level})
        return {"a": pair.a, "b": pair.b, "levels": levels}

    def _pair_line(self, pair: Disputed) -> dict[str, Any]:
        linking = [f"{name} (level {at})" for name, at in pair.linked_at.items() if at]
        counted = f"{len(linking)} of {len(self.runs)} runs"
        few = len(self.runs) <= MOST_NAMED
        return {"a": pair.a, "b": pair.b, "linked in": linking if few else counted}


def _table(rows: Sequence[Any]) -> Rows[dict[str, Any]]:
    """Make a table of dataclasses, without the columns that are None throughout."""
    lines = [vars(row) for row in rows]
    known = [key for key in lines[0] if any(line[key] is not None for line in lines)]
    return Rows({key: line[key] for key in known} for line in lines)


def _listed(title: str, lines: list[dict[str, Any]]) -> list[Part]:
    """Return a title with the number of rows, and the first rows of the table."""
    if not lines:
        return [f"{title}: none"]
    cut = f" (the first {MOST_PRINTED})" if len(lines) > MOST_PRINTED else ""
    return [f"{title}: {len(lines)}{cut}", Rows(lines[:MOST_PRINTED])]
