"""Count the rows in the joint tails of each pair, and test the counts against the model's.

Two tails make a 2 × 2 table, whose margins the ranks have fixed. So the model is asked only for its
odds ratio, and the statistic is the signed root of the table's deviance, which is close to normal
even for a few rows. A design effect (Rao and Scott, 1981) allows for observation weights, serial
dependence, the estimated parameters and the noise of the model's draws.
"""

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, rel_entr

from .._support.arrays import Floats
from ..bicop.vinecopulib import to_bicop
from ..inference.gcm import FEWEST_ROWS, holm
from ..inference.goodness_of_fit import MOST_CELLS, PSEUDO_COUNT
from ..margins.empirical import margins_of
from ..settings import Progress
from ..simulation.draws import Draws
from ..simulation.query import Model
from ..structure import Cluster, PairCopula
from ..tables.table import Table
from .edges import EdgeChecker, Training
from .moments import NEGLIGIBLE, SerialDependence, corrected
from .records import PairTails

# The first of these shares that leaves a tail so many rows is tested and shown. A share further
# out is tested too, if that leaves so many. All were chosen by judgement.
SHOWN_SHARES = (0.05, 0.1, 0.2)
ROWS_IN_SHOWN_TAIL = 20
FAR_SHARE = 0.01
ROWS_IN_FAR_TAIL = 10
# The model's counts come from so many draws, whose noise the test allows for.
FEWEST_DRAWS = 10_000
DRAWS_PER_ROW = 15
# The estimates are credited with at most this share of a count's variance, to be cautious.
MOST_EXPLAINED = 0.5
# The sides of the two variables in each corner, with 0 for the lower tail and 1 for the upper.
CORNERS = {"lower": (0, 0), "upper": (1, 1), "lower-upper": (0, 1), "upper-lower": (1, 0)}


class _Tails(NamedTuple):
    """One tail of every variable: the value at which it ends, and its share of the rows."""

    side: int
    limits: Floats
    shares: Floats

    def holds(self, values: Floats, variable: int | slice = slice(None)) -> Floats:
        """Whether each value is in its variable's tail, as 0 or 1. A gap is not."""
        limits = self.limits[variable]
        return np.asarray(values >= limits if self.side else values <= limits, dtype=float)


class _Counts(NamedTuple):
    """Weighted numbers of rows, by the two variables: in both tails, in each, and in all."""

    both: Floats
    first: Floats
    second: Floats
    total: Floats

    def cells(self) -> Floats:
        """The four cells of the 2 × 2 table."""
        neither = self.total - self.first - self.second + self.both
        cells = np.array([self.both, self.first - self.both, self.second - self.both, neither])
        return np.asarray(cells.clip(0))  # Rounding can leave an empty cell below zero.


def shown_share(rows: float) -> float:
    """The share of each variable's rows that counts as its tail, in a table of this size."""
    enough = (share for share in SHOWN_SHARES if share * rows >= ROWS_IN_SHOWN_TAIL)
    return next(enough, SHOWN_SHARES[-1])


def pair_tails(
    model: Model,
    table: Table,
    training: Training,
    edges: EdgeChecker,
    serial: SerialDependence,
    progress: Progress,
) -> list[PairTails]:
    """Test each pair that has enough rows, and list the worst first.

    The table has the model's variables, in their order.
    """
    values, rows = table.values, table.effective_rows
    weights = np.ones(len(values)) if table.weights is None else table.weights
    weights = weights / weights.mean()
    shares = [shown_share(rows), *([FAR_SHARE] if FAR_SHARE * rows >= ROWS_IN_FAR_TAIL else [])]
    tails = [[_tails(values, weights, share, side) for side in (0, 1)] for share in shares]
    sides = [(both[i], both[j]) for both in tails for i, j in CORNERS.values()]
    corners = [
        _Corner(first, second, values, weights, drawn)
        for (first, second), drawn in zip(
            sides, _drawn_counts(model, table, sides, progress), strict=True
        )
    ]
    names = model.variables
    for cluster in model.vines[0][2].clusters:
        a, b = (names.index(name) for name in cluster.pair)
        _use_exact_model(corners, a, b, cluster, edges)

    fitted_rows = rows / training.size_ratio if training.size_ratio else math.inf
    statistics = np.array([corner.statistics(fitted_rows, training) for corner in corners])
    present = (~np.isnan(values)).astype(float)
    in_common = present.T @ present
    found = []
    for a, b in combinations(range(len(names)), 2):
        if corners[0].effective_rows[a, b] < FEWEST_ROWS:
            continue
        at = int(np.abs(statistics[:, a, b]).argmax())
        lower, upper, worst = corners[0], corners[1], corners[at]
        p_value = serial.p_value(statistics[at, a, b], worst.influences(a, b))
        found.append(
            PairTails(
                names[a],
                names[b],
                round(in_common[a, b]),
                *lower.observed_and_modelled(a, b),
                *upper.observed_and_modelled(a, b),
                list(CORNERS)[at % len(CORNERS)],
                float(worst.first.shares[a]),
                float(worst.second.shares[b]),
                *worst.observed_and_modelled(a, b),
                p_value=corrected(p_value, len(corners)),
                p_adjusted=1.0,
            )
        )
    adjusted = holm(np.array([pair.p_value for pair in found])).tolist()
    found = [replace(pair, p_adjusted=p) for pair, p in zip(found, adjusted, strict=True)]
    return sorted(found, key=lambda pair: pair.p_value)


class _Corner:
    """One corner of all pairs. Its arrays are by the first variable and the second."""

    def __init__(
        self, first: _Tails, second: _Tails, values: Floats, weights: Floats, drawn: _Counts
    ) -> None:
        self.first, self.second = first, second
        self._values, self._weights = values, weights
        self._counts = counts = _counted(first, second, values, weights)
        squared = _counted(first, second, values, weights**2)
        self.effective_rows = counts.total**2 / (squared.total + NEGLIGIBLE)
        # Weights may be larger in the tails. The corner has too few rows to tell that by itself.
        ratios = np.array(squared) / (np.array(counts) + NEGLIGIBLE)
        self._weight_effect = ratios[:3].max(axis=0)
        # The model's probabilities of the four cells, and the number of draws behind them.
        self.model = (drawn.cells() + PSEUDO_COUNT) / (drawn.total + 4 * PSEUDO_COUNT)
        self.draws = drawn.total.copy()
        # The variance of the model's probability of the corner, where it is known exactly.
        self.model_variance = np.full(self.draws.shape, np.nan)

    def statistics(self, fitted_rows: float, training: Training) -> Floats:
        """The standardised excess of each count over the model's, if the rows are independent."""
        counts, modelled = self._counts, self._expected()
        expected = modelled.cells() + NEGLIGIBLE
        deviance = 2 * rel_entr(counts.cells(), expected).sum(axis=0).clip(0)
        variance = 1 / (1 / expected).sum(axis=0)

        # These two are the variances of the expected count, as shares of that of the observed one.
        of_draws = counts.total / self.draws
        of_fit = counts.total**2 * self.model_variance / variance
        if training.same_rows:
            # The estimates follow the rows, so the two counts differ less than by chance.
            of_fit = -np.minimum(np.nan_to_num(of_fit), MOST_EXPLAINED * self._weight_effect)
        elif training.size_ratio:
            roughly = counts.total**2 * self._gaussian_variance() / fitted_rows / variance
            of_fit = np.where(np.isnan(of_fit), roughly, of_fit)
        else:
            of_fit = np.zeros_like(of_fit)
        design_effect = self._weight_effect + of_draws + of_fit
        root = np.sqrt(deviance / np.maximum(design_effect, NEGLIGIBLE))
        return np.asarray(np.sign(counts.both - modelled.both) * root)

    def observed_and_modelled(self, a: int, b: int) -> tuple[float, float]:
        """A pair's count in this corner, and the one that the model expects."""
        return float(self._counts.both[a, b]), float(self._expected((a, b)).both)

    def influences(self, a: int, b: int) -> Floats:
        """Each row's influence on the pair's log odds ratio."""
        expected = self._expected((a, b)).cells() + NEGLIGIBLE
        first, second = self._values[:, a], self._values[:, b]
        in_first, in_second = self.first.holds(first, a), self.second.holds(second, b)
        by_cell = np.array([1, -1, -1, 1]) / expected
        terms = self._weights * by_cell[(3 - 2 * in_first - in_second).astype(int)]
        return np.where(np.isnan(first + second), 0.0, terms)

    def _expected(self, pair: tuple[int, ...] = ()) -> _Counts:
        """The counts with the observed margins and the model's odds ratio, of one pair or all."""
        counts = _Counts(*(part[pair] for part in self._counts))
        model = np.array([cell[pair] for cell in self.model])
        return counts._replace(both=_count_with_odds_ratio(counts, model))

    def _gaussian_variance(self) -> Floats:
        """The variance of the corner's probability under a Gaussian copula fitted to one row.

        This stands in for a pair without an edge in the first tree. The correlation is Digby's
        (1983) approximation from the odds ratio.
        """
        both, only_first, only_second, neither = self.model
        power = (both * neither / (only_first * only_second)) ** 0.75
        rho = (power - 1) / (power + 1)
        x, y = ndtri(both + only_first), ndtri(both + only_second)
        exponent = (x**2 - 2 * rho * x * y + y**2) / (1 - rho**2)
        return np.asarray(np.exp(-exponent) * (1 - rho**2) / (2 * np.pi) ** 2)


def _tails(values: Floats, weights: Floats, share: float, side: int) -> _Tails:
    """Each variable's tail whose share is nearest to this one. Equal values stay together."""
    sign = -1 if side else 1
    found = []
    for column in sign * values.T:
        known = ~np.isnan(column)
        distinct, which = np.unique(column[known], return_inverse=True)
        cumulative = np.bincount(which, weights[known]).cumsum() / weights[known].sum()
        nearest = np.abs(np.log(cumulative[: max(len(distinct) - 1, 1)] / share)).argmin()
        found.append((sign * distinct[nearest], cumulative[nearest]))
    return _Tails(side, *np.transpose(found))


def _counted(first: _Tails, second: _Tails, values: Floats, weights: Floats) -> _Counts:
    present = (~np.isnan(values)).astype(float)
    in_first, in_second = first.holds(values).T * weights, second.holds(values)
    known = present.T * weights
    return _Counts(in_first @ in_second, in_first @ present, known @ in_second, known @ present)


def _drawn_counts(
    model: Model, table: Table, sides: list[tuple[_Tails, _Tails]], progress: Progress
) -> Iterator[_Counts]:
    """Count each corner in draws from the model, which have the table's margins and its ties."""
    size = len(model.variables)
    count = min(max(FEWEST_DRAWS, DRAWS_PER_ROW * len(table.values)), MOST_CELLS // size)
    # With one seed for all tables, the noise of the draws would not average out over them.
    seed = zlib.crc32(table.values.tobytes())
    totals = np.zeros((len(sides), 4, size, size))
    for chunk in Draws(model, count, {}, margins_of(table, table.discrete), seed, progress):
        values = np.array([chunk[name] for name in model.variables], dtype=float).T
        for total, (first, second) in zip(totals, sides, strict=True):
            in_first, in_second = first.holds(values), second.holds(values)
            total[0] += in_first.T @ in_second
            total[1] += in_first.sum(axis=0)[:, None]
            total[2] += in_second.sum(axis=0)
            total[3] += len(values)
    return (_Counts(*total) for total in totals)


def _use_exact_model(
    corners: list[_Corner], a: int, b: int, cluster: Cluster, edges: EdgeChecker
) -> None:
    """An edge of the first tree gives its corners' probabilities, and their variances, exactly."""
    assert cluster.copula
    swapped = a > b
    a, b = sorted((a, b))
    probabilities = _corner_probabilities(corners, a, b, swapped=swapped)
    variances = np.zeros(len(corners))
    if cluster.copula.family == "tll":
        variances[:] = np.nan
    elif cluster.copula.family != "indep":
        variances = edges.variance_of(cluster, probabilities)
    for corner, both, variance in zip(
        corners, probabilities(cluster.copula), variances, strict=True
    ):
        shares = corner.first.shares[a], corner.second.shares[b]
        corner.model[:, a, b] = _Counts(both, *shares, np.array(1.0)).cells() + NEGLIGIBLE
        corner.draws[a, b] = np.inf
        corner.model_variance[a, b] = variance


def _corner_probabilities(
    corners: list[_Corner], a: int, b: int, *, swapped: bool
) -> Callable[[PairCopula], Floats]:
    """The probabilities of a pair's corners as a function of its copula, which may take b first."""
    upper = np.array([[corner.first.side, corner.second.side] for corner in corners], dtype=bool)
    shares = np.array([[corner.first.shares[a], corner.second.shares[b]] for corner in corners])
    points = np.where(upper, 1 - shares, shares)

    def probabilities(copula: PairCopula) -> Floats:
        below_both = to_bicop(copula).cdf(np.asfortranarray(points[:, ::-1] if swapped else points))
        in_first = np.where(upper[:, 0], points[:, 1] - below_both, below_both)
        return np.asarray(np.where(upper[:, 1], shares[:, 0] - in_first, in_first))

    return probabilities


def _count_with_odds_ratio(counts: _Counts, model: Floats) -> Floats:
    """The corner of the table that has the margins of `counts` and the model's odds ratio.

    This is Plackett's (1965) root, in a form that also holds at an odds ratio of 1.
    """
    odds = model[0] * model[3] / (model[1] * model[2])
    product = odds * counts.first * counts.second
    linear = counts.total + (odds - 1) * (counts.first + counts.second)
    root = np.sqrt((linear**2 - 4 * (odds - 1) * product).clip(0))
    return np.asarray(2 * product / np.maximum(linear + root, NEGLIGIBLE))
