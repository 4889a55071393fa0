"""Test the independences that a truncated vine implies, also for a correlation that changes.

In a sampling order, each variable is independent of all earlier ones, given the few to which it has
edges. These statements imply all others of the cherry tree, and there is one for each pair without
an edge. The test is the generalised covariance measure of `inference/gcm.py`, with the variable's
Rosenblatt residual on one side. The products of the residuals are also weighted by functions of
third variables (Scheidegger, Hörrmann and Bühlmann, 2022), since a correlation that changes sign
has a mean of zero. Errors in the parameters have no effect of first order on such products.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._support.arrays import Floats, effective_sample_size
from ..inference.gcm import FEWEST_ROWS, ROWS_PER_GIVEN, spline_basis
from ..inference.stepwise import StepwiseInfluence, finite
from ..settings import Progress
from ..structure import Levels, Names
from ..vine.order import sampling_order
from .moments import (
    DEGREE,
    NEGLIGIBLE,
    SerialDependence,
    centred,
    corrected,
    correlation,
    correlations_by_thirds,
    normal_scores,
    polynomials,
)
from .records import IndependenceCheck

# The spline is at most as large as for this many rows. It can be small, because the model's own
# residual is already independent of the given variables.
SPLINE_ROWS = 250
# A regression on a column with gaps fills them with its own fitted values, this many times over.
FILLING_STEPS = 8
# The share of a pair's level that goes to the residuals, and the rest to their sizes.
SHARE_OF_LOCATION = 0.8


def independence_checks(
    levels: Levels, vine: StepwiseInfluence, serial: SerialDependence, progress: Progress
) -> Iterator[IndependenceCheck]:
    """Test each pair that has no edge, unless gaps leave it too few rows."""
    steps = sampling_order(levels, {})
    for done, step in enumerate(steps):
        progress("Testing the independences", done, len(steps))
        partners = {edge.partner_argument[1] for edge in step.edges}
        others = [earlier.variable for earlier in steps[:done] if earlier.variable not in partners]
        if others:
            given = tuple(name for name in levels.variables if name in partners)
            residual = normal_scores(vine.columns[step.edges[-1].own_result])
            yield from _checks_of(step.variable, residual, others, given, vine, serial)


def _checks_of(
    name: str,
    residual: Floats,
    others: list[str],
    given: Names,
    vine: StepwiseInfluence,
    serial: SerialDependence,
) -> Iterator[IndependenceCheck]:
    """Test one variable, whose Rosenblatt residual is given, against each of the others."""
    rows = ~np.isnan(residual)
    weights = vine.weights[rows]
    fewest = max(FEWEST_ROWS, ROWS_PER_GIVEN * len(given))
    if not rows.any() or effective_sample_size(weights) < fewest:
        return
    columns = {other: vine.columns[(other,), other][..., rows] for other in (*given, *others)}
    scores = {other: normal_scores(column) for other, column in columns.items()}
    regression = _Regression(np.array([scores[other] for other in given]), weights)
    (own,) = regression.residuals(residual[None, rows])
    (own_size,) = regression.residuals(np.abs(own)[None])
    theirs = regression.residuals(np.array([scores[other] for other in others]))
    their_sizes = regression.residuals(np.abs(theirs))

    of_given = np.vstack([polynomials(columns[other]) for other in given])
    moderators = np.vstack([centred(of_given, weights, rows[rows]), finite(theirs)])
    moderator_names = [*(other for other in given for _ in range(DEGREE)), *others]
    changing = regression.statistics(own, finite(theirs), moderators)
    np.fill_diagonal(changing[:, len(of_given) :], 0)  # No variable moderates its own correlation.

    def p_value(first: Floats, second: Floats, moderator: Floats) -> float:
        statistic = regression.statistics(first, finite(second)[None], moderator[None]).item()
        return serial.p_value(statistic, weights * first * finite(second) * moderator)

    constant = np.ones(len(weights))
    for at, other in enumerate(others):
        present = ~np.isnan(theirs[at])
        if not present.any() or effective_sample_size(weights[present]) < fewest:
            continue
        p_independence = min(
            corrected(p_value(own, theirs[at], constant), 1 / SHARE_OF_LOCATION),
            corrected(p_value(own_size, their_sizes[at], constant), 1 / (1 - SHARE_OF_LOCATION)),
        )
        worst = int(np.abs(changing[at]).argmax())
        smallest = p_value(own, theirs[at], moderators[worst])
        changes_with = moderator_names[worst]
        by = scores[changes_with]
        if changes_with in others:
            by = moderators[worst] / math.sqrt(moderators[worst].var() + NEGLIGIBLE)
        yield IndependenceCheck(
            other,
            name,
            given,
            correlation(own, theirs[at], weights),
            correlation(own_size, their_sizes[at], weights),
            p_independence,
            p_simplifying=corrected(smallest, len(moderators) - 1),
            changes_with=changes_with,
            correlations=correlations_by_thirds(own, theirs[at], by, weights),
        )


class _Regression:
    """Weighted least squares on a spline in the given variables' normal scores."""

    def __init__(self, given: Floats, weights: Floats) -> None:
        self._weights, self._roots = weights, np.sqrt(weights)
        size = min(int(effective_sample_size(weights)), SPLINE_ROWS)
        self._basis = spline_basis(given.T, self._roots, size)
        # A residual's variance is too small by the factor 1 - leverage, which this undoes (HC2).
        leverages = (self._basis**2).sum(axis=1)
        self._variance_weights = weights**2 / np.maximum(1 - leverages, NEGLIGIBLE)

    def residuals(self, values: Floats) -> Floats:
        """The residuals by variable and row, with NaN in the gaps."""
        gaps = np.isnan(values)
        scaled, fitted = values * self._roots, np.zeros_like(values)
        for _ in range(FILLING_STEPS if gaps.any() else 1):
            fitted = np.where(gaps, fitted, scaled) @ self._basis @ self._basis.T
        return np.asarray((scaled - fitted) / self._roots)

    def statistics(self, own: Floats, theirs: Floats, moderators: Floats) -> Floats:
        """The standardised sums of the triple products, by other variable and moderator."""
        totals = (theirs * (self._weights * own)) @ moderators.T
        squares, weights = theirs**2, self._variance_weights
        observed = (squares * (weights * own**2)) @ (moderators**2).T
        # Where two rare events never met, the products hardly vary, and would look certain.
        independent = (squares * weights) @ (moderators**2).T * np.average(own**2, None, weights)
        return np.asarray(totals / np.sqrt(np.maximum(observed, independent) + NEGLIGIBLE))
