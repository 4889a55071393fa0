"""Test a conditional independence on data, and estimate the conditional mutual information.

The test is the generalised covariance measure (Shah and Peters, 2020): regress both sides on the
given variables, and ask whether the products of the residuals have mean zero. It is run on the
residuals of the normal scores and on their sizes, so it sees dependence of spread and U shapes too.
Šidák's rule joins the four parts, with most weight on the plain correlation. In a time series,
Bartlett's factor widens each standard error. Observation weights enter the ranks, the regressions
and the mean of the products, whose variance is then a sandwich estimate.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri, stdtr

from .._support.arrays import Floats, effective_sample_size
from .._support.autocorrelations import visible_autocorrelations
from .._support.linalg import log_determinant, svd, whitening
from ..errors import TruncOptError
from ..margins.pseudo_observations import pseudo_observations
from ..settings import Progress, silent
from ..structure import Names
from ..tables.columns.ties import heavily_tied
from ..tables.table import Table
from .autocorrelation import warn_if_persistent

# The test needs this many rows in all, and this many for each given variable. Both were chosen by
# judgement, to leave the regressions some degrees of freedom.
FEWEST_ROWS = 30
ROWS_PER_GIVEN = 3
# The spline has at most this many knots, and n rows keep n² / SQUARED_ROWS_PER_TERM of its terms.
# Too few terms leave dependence on the given variables in the residuals, and too many cost power.
# The spline's size was tuned on some of the simulated families in docs/benchmarks.md.
MOST_KNOTS = 400
SQUARED_ROWS_PER_TERM = 1500
# A smaller variance is rounding error.
NEGLIGIBLE = 1e-10
# The four parts share the test's level in these proportions: location with location, the two of
# location with spread, and spread with spread. They were chosen by judgement, so that little power
# is lost against a plain partial correlation.
LEVEL_SHARES = np.array([0.7, 0.1, 0.1, 0.1])


def measure(table: Table, a: Names, b: Names, given: Names) -> tuple[float, float]:
    """Return the conditional mutual information of two sets in bits, and the test's p-value.

    Each variable of `a` is tested against each of `b`, and Šidák's rule joins these tests.
    """
    residuals = _Residuals(_scores(table), given, (*a, *b), heavily_tied(table), table.weights)
    parts = np.array([residuals.against(name, b) for name in a])
    warn_if_persistent(residuals.rows, residuals.largest_factor)
    joint = residuals.entropy(a) + residuals.entropy(b) - residuals.entropy((*a, *b))
    smallest = parts[:, 1].min(keepdims=True)
    return max(joint, float(parts[:, 0].max())), sidak(smallest, len(a) * len(b)).item()


def measure_pairs(
    table: Table, statements: Sequence[tuple[str, str, Names]], progress: Progress = silent
) -> Sequence[list[float] | None]:
    """Return each pair's information, its p-value, and that p-value after Holm's correction.

    The entry is None where gaps leave too few rows. Statements with the same given variables share
    their regressions.
    """
    if np.isnan(table.values).any():
        return _measure_pairs_with_gaps(table, statements, progress)
    scores, tied = _scores(table), heavily_tied(table)
    groups: dict[Names, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    for index, (a, b, given) in enumerate(statements):
        groups[given][a][b] = index
    found = np.zeros((2, len(statements)))  # The information, and the p-value.
    factor = 1.0
    for done, (given, pairs) in enumerate(groups.items()):
        progress("Testing", done, len(groups))
        names = sorted(set(pairs).union(*pairs.values()))
        residuals = _Residuals(scores, given, names, tied, table.weights)
        for a, others in pairs.items():
            found[:, list(others.values())] = residuals.against(a, list(others))
        factor = max(factor, residuals.largest_factor)
    warn_if_persistent(len(table.values), factor)
    return [list(row) for row in zip(*found.tolist(), holm(found[1]).tolist(), strict=True)]


def _measure_pairs_with_gaps(
    table: Table, statements: Sequence[tuple[str, str, Names]], progress: Progress
) -> list[list[float] | None]:
    """Test each statement on the rows that are complete for its own variables."""
    found = {}
    for index, (a, b, given) in enumerate(statements):
        progress("Testing", index, len(statements))
        if (rows := table.complete((a, b, *given))).effective_rows >= _needed_rows(given):
            found[index] = measure(rows, (a,), (b,), given)
    adjusted = holm(np.array([p_value for _, p_value in found.values()])).tolist()
    lines = {
        index: [*found[index], p_value] for index, p_value in zip(found, adjusted, strict=True)
    }
    return [lines.get(index) for index in range(len(statements))]


def _needed_rows(given: Names) -> int:
    return max(FEWEST_ROWS, ROWS_PER_GIVEN * len(given))


def holm(p_values: Floats) -> Floats:
    """Holm's correction, which holds under any dependence between the tests.

    >>> holm(np.array([0.04, 0.01, 0.03])).round(2).tolist()  # as R's p.adjust
    [0.06, 0.03, 0.06]
    """
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def sidak(smallest: Floats, tests: float | Floats) -> Floats:
    """Apply Šidák's correction, 1 - (1 - p) ** tests, without losing small p-values to rounding."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(tests * np.log1p(-smallest)), dtype=np.float64)


def _scores(table: Table) -> dict[str, Floats]:
    """Return each variable's normal scores."""
    scores = ndtri(pseudo_observations(table.values, table.weights))
    return dict(zip(table.variables, scores.T, strict=True))


class _Residuals:
    """Two series of residuals for each variable, after regression on the given variables.

    The first is the residual of its normal scores, which carries its location. The second is the
    residual of the absolute value of the first, which carries its spread.
    """

    def __init__(
        self,
        scores: dict[str, Floats],
        given: Names,
        names: Sequence[str],
        tied: Collection[str],
        weights: Floats | None,
    ) -> None:
        self._tied = tied
        self.rows = rows = len(scores[names[0]])
        effective = rows if weights is None else effective_sample_size(weights)
        if effective < (needed := _needed_rows(given)):
            has = f"has {rows}" if weights is None else f"has an effective size of {effective:.0f}"
            raise TruncOptError(
                f"The test needs at least {needed} complete rows, and the table {has}. "
                "Bring more rows, or leave out `--data`."
            )
        # Weighted least squares is the ordinary kind, on rows scaled by the roots of their weights.
        weights = np.ones(rows) if weights is None else weights / weights.mean()
        roots = np.sqrt(weights)
        values = np.array([scores[name] for name in names]) * roots
        regressors = np.array([scores[name] for name in sorted(given)]).reshape(-1, rows).T
        basis = spline_basis(regressors, roots, int(effective))
        # A residual's variance is too small by the factor 1 - leverage, which this undoes (HC2).
        self._leverage_correction = 1 / np.maximum(1 - (basis**2).sum(axis=1), NEGLIGIBLE)
        location = _unit_residuals(values, basis)
        spread = _unit_residuals(
            np.abs(location) * np.sqrt(rows * self._leverage_correction), basis
        )
        both = np.stack([location, spread], axis=1)
        self._residuals = dict(zip(names, both, strict=True))
        self._autocorrelations = dict(zip(names, visible_autocorrelations(both), strict=True))
        self._freedom = effective - basis.shape[1]
        self.largest_factor = 1.0  # The largest of Bartlett's factors in any test so far.
        # The variance of a correlation of residuals that are independent.
        self._null_variance = float((weights**2 * self._leverage_correction).mean()) / rows

    def against(self, name: str, others: Sequence[str]) -> tuple[Floats, Floats]:
        """Return the information and the p-value of one variable with each of the others.

        The arrays in between have a row for each of the others, and a column for each of the four
        parts.
        """
        one = self._residuals[name]
        rest = np.concatenate([self._residuals[other] for other in others])
        correlations = (rest @ one.T).reshape(-1, 4)
        null_variance = self._null_variance
        squares = (rest**2 @ (one**2 * self._leverage_correction).T).reshape(-1, 4)
        errors = np.sqrt(np.maximum(squares - null_variance * correlations**2, 0))
        # Where two rare events never met, the products hardly vary, and would look certain.
        tied = np.array([name in self._tied or other in self._tied for other in others])
        errors[tied] = np.maximum(errors[tied], math.sqrt(null_variance))
        autocorrelations = np.concatenate([self._autocorrelations[other] for other in others])
        factors = np.maximum(1 + 2 * autocorrelations @ self._autocorrelations[name].T, 1).reshape(
            -1, 4
        )
        self.largest_factor = max(self.largest_factor, factors.max())
        statistics = np.abs(correlations) / np.maximum(errors * np.sqrt(factors), NEGLIGIBLE)
        unexplained = np.maximum(1 - (correlations**2).max(axis=1), NEGLIGIBLE)
        p_values = 2 * stdtr(np.maximum(self._freedom / factors**2, 2), -statistics)
        return np.log2(1 / unexplained) / 2, sidak(p_values, 1 / LEVEL_SHARES).min(axis=1)

    def entropy(self, names: Names) -> float:
        """Return the Gaussian entropy of the location residuals, in bits up to a constant."""
        scores = np.array([self._residuals[name][0] for name in names])
        correlation = scores @ scores.T * (1 - NEGLIGIBLE)
        np.fill_diagonal(correlation, 1.0)
        return log_determinant(correlation) / (2 * math.log(2))


def _unit_residuals(values: Floats, basis: Floats) -> Floats:
    """Return residuals scaled to unit length.

    A variable that the basis determines gets zeros, and so shows no dependence.
    """
    residuals = values - values @ basis @ basis.T
    lengths = np.sqrt((residuals**2).sum(axis=1, keepdims=True))
    scale = np.where(lengths**2 > NEGLIGIBLE * len(basis), lengths, np.inf)
    return np.asarray(residuals / scale, dtype=np.float64)


def spline_basis(scores: Floats, root_weights: Floats, effective_size: int) -> Floats:
    """Return an orthonormal basis for smooth functions of the given variables' scores.

    It holds the linear terms, and a radial cubic spline with more knots for more rows and
    variables.
    """
    rows, size = scores.shape
    linear = _principal_directions(np.c_[np.ones(rows), scores] * root_weights[:, None])
    if not size:
        return linear
    # Given variables are strongly correlated, and what matters is how they differ.
    white = whitening(np.atleast_2d(np.cov(scores.T)), NEGLIGIBLE)
    count = min(round(2 * size * math.sqrt(effective_size)), effective_size // 4, MOST_KNOTS)
    spline = cdist(scores @ white, _knots(scores, count) @ white) ** 3 * root_weights[:, None]
    # Each term costs a row, so a short table keeps only the smoothest.
    kept = max(round(effective_size**2 / SQUARED_ROWS_PER_TERM), math.comb(size + 2, 2))
    return np.hstack([linear, _principal_directions(spline, linear)[:, :kept]])


def _principal_directions(design: Floats, beside: Floats | None = None) -> Floats:
    """Return orthonormal columns for what `design` adds to `beside`, the largest first."""
    design = design / np.maximum(np.sqrt((design**2).sum(axis=0)), NEGLIGIBLE)
    vectors, sizes, _ = svd(design if beside is None else design - beside @ (beside.T @ design))
    return np.asarray(vectors[:, sizes > 100 * NEGLIGIBLE], dtype=np.float64)


def _knots(scores: Floats, count: int) -> Floats:
    """Choose distinct rows, evenly spaced in sorted order, so that row order plays no part."""
    distinct = np.unique(scores, axis=0)
    chosen = np.unique(np.linspace(0, len(distinct) - 1, count).round().astype(int))
    return np.asarray(distinct[chosen], dtype=np.float64)
