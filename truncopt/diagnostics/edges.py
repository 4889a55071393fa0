"""Standard errors for each edge, and tests of its family and of the simplifying assumption.

Under the model, an edge's h-function is uniform and independent of its other argument and of the
conditioning variables. The test of the family is Neyman's smooth test of the first independence.
The test of the simplifying assumption asks whether the residual correlation of the pair follows a
polynomial in a conditioning variable. Both allow for the estimated ranks and parameters.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from .._support.arrays import Flags, Floats, effective_sample_size
from .._support.linalg import solve
from ..bicop.vinecopulib import to_bicop
from ..inference.gcm import FEWEST_ROWS
from ..inference.stepwise import (
    StepwiseInfluence,
    derivatives,
    finite,
    moved_copula,
    parameter_steps,
)
from ..settings import Progress
from ..structure import Cluster, PairCopula
from ..vine.order import Conditional, Edge
from .moments import (
    DEGREE,
    NEGLIGIBLE,
    SerialDependence,
    centred,
    corrected,
    correlations_by_thirds,
    normal_scores,
    polynomials,
)
from .records import EdgeCheck

# A fit can match a moment almost exactly, and the linearisation's own error then outweighs the
# variance that is left. This share of the plain variance is added for it. Chosen by judgement.
LINEARISATION_ERROR = 0.1
# Only so many of an edge's moments for the simplifying assumption, the largest, are linearised.
# All are counted in the correction, so leaving the others out only makes the test cautious.
MOST_LINEARISED = 3


class Training(NamedTuple):
    """How the table stands to the rows on which the vine was fitted."""

    same_rows: bool
    # The effective rows of the table over those of the fit, or None if the fit's are unknown.
    size_ratio: float | None


class _Product(NamedTuple):
    """Moments that are a function of one column times a function of another, by moment and row."""

    first: Conditional
    of_first: Callable[[Floats], Floats]
    second: Conditional
    of_second: Callable[[Floats], Floats]


class _Sums(NamedTuple):
    """Sums of moments over the rows, whose means are zero under the model."""

    totals: Floats
    covariance: Floats  # If the rows are independent.
    influences: Floats  # By moment and row.


class EdgeChecker:
    """Checks the edges of a vine that has been linearised on a table."""

    def __init__(
        self, vine: StepwiseInfluence, training: Training, serial: SerialDependence
    ) -> None:
        self._vine, self._training, self._serial = vine, training, serial
        # The fit's variances are those that this table would give, scaled to the fit's rows.
        self._to_fitted = training.size_ratio or 1.0
        self._shared_degrees_error = cache(self._error_of_shared_degrees)

    def checks(self, clusters: Sequence[Cluster], progress: Progress) -> Iterator[EdgeCheck]:
        """Check these edges, in this order."""
        for done, cluster in enumerate(clusters):
            progress("Testing the edges", done, len(clusters))
            yield self._check(self._vine.edges[cluster.variables])

    def variance_of(self, cluster: Cluster, function: Callable[[PairCopula], Floats]) -> Floats:
        """The variances of functions of an edge's estimated parameters, by the delta method."""
        copula, estimate = cluster.copula, self._vine.estimates[cluster.variables]
        assert copula
        steps, at_estimate = parameter_steps(copula), function(copula)
        influences = np.zeros((len(at_estimate), len(self._vine.weights)))
        for at, influence in zip(estimate.free, estimate.influences, strict=True):
            slopes = (function(moved_copula(copula, {at: steps[at]})) - at_estimate) / steps[at]
            influences += np.outer(slopes, influence)
        return np.array([self._serial.variance(terms) * self._to_fitted for terms in influences])

    def _check(self, edge: Edge) -> EdgeCheck:
        cluster, copula = edge.cluster, edge.cluster.copula
        assert copula
        parameters = () if copula.family == "tll" else copula.parameters
        unknown = (None,) * len(parameters)
        check = EdgeCheck(
            *cluster.pair,
            cluster.given,
            copula.family,
            copula.rotation,
            parameters,
            unknown,
            copula.tau,
            None,
        )
        rows = ~np.isnan(np.atleast_2d(self._vine.columns[edge.own_result])[0])
        if not rows.any() or effective_sample_size(self._vine.weights[rows]) < FEWEST_ROWS:
            return check
        check = replace(self._with_errors(check, edge, rows), p_family=self._family(edge, rows))
        return self._with_simplifying(check, edge, rows) if cluster.given else check

    def _with_errors(self, check: EdgeCheck, edge: Edge, rows: Flags) -> EdgeCheck:
        if check.family == "indep":
            return check
        if check.family == "tll":
            return replace(check, tau_error=self._error_of_empirical_tau(edge, rows))
        estimate = self._vine.estimates[edge.cluster.variables]
        variances = self.variance_of(edge.cluster, lambda c: np.array([*c.parameters, c.tau]))
        *errors, tau_error = (math.sqrt(variance) or None for variance in variances)
        if estimate.shared_score is not None:
            errors[1] = self._shared_degrees_error(_first_degrees(edge.cluster))
        return replace(check, standard_errors=tuple(errors), tau_error=tau_error)

    def _error_of_shared_degrees(self, degrees: float) -> float | None:
        """Their likelihood equation is the sum of those of all the edges that share them."""
        estimates = [
            estimate
            for variables, estimate in self._vine.estimates.items()
            if estimate.shared_score is not None
            if _first_degrees(self._vine.edges[variables].cluster) == degrees
        ]
        scores = [found.shared_score for found in estimates if found.shared_score is not None]
        information = sum(found.shared_information for found in estimates)
        if information <= 0:
            return None
        variance = self._serial.variance(np.sum(scores, axis=0)) * self._to_fitted
        return math.sqrt(variance) / information

    def _error_of_empirical_tau(self, edge: Edge, rows: Flags) -> float | None:
        """A kernel estimate's tau varies about as the sample's does (Hoeffding, 1948)."""
        cluster = edge.cluster
        assert cluster.copula
        keys = zip(cluster.parents, cluster.pair, strict=True)
        first, second = (self._vine.columns[key] for key in keys)
        if first.ndim > 1 or second.ndim > 1:
            return None
        u, v = ndtr([first[rows], second[rows]])
        concordance = np.zeros(len(rows))
        concordance[rows] = 4 * to_bicop(cluster.copula).cdf(np.array([u, v]).T) - 2 * (u + v)
        weights = self._vine.weights
        influences = 2 * weights * centred(concordance, weights, rows) / (weights @ rows)
        return math.sqrt(self._serial.variance(influences) * self._to_fitted)

    def _family(self, edge: Edge, rows: Flags) -> float:
        product = _Product(
            edge.own_result,
            lambda column: np.repeat(polynomials(column), DEGREE, axis=0),
            edge.partner_argument,
            lambda column: np.tile(polynomials(column), (DEGREE, 1)),
        )
        sums = self._sums(edge, [product], np.tile(rows, (DEGREE**2, 1)).astype(float))
        statistic = sums.totals @ solve(sums.covariance, sums.totals)
        estimate = self._vine.estimates.get(edge.cluster.variables)
        if estimate and self._training.same_rows:
            # These sums pass over an error of the parameters. There is one if they are far from
            # the likelihood's maximum, as the Gaussian estimator's are on ties.
            variances = (estimate.influences**2).sum(axis=1) + NEGLIGIBLE**2
            statistic += (estimate.influences.sum(axis=1) ** 2 / variances).max(initial=0)
        # The mean of the inflation factors is the first-order correction of Rao and Scott (1981).
        factor = np.mean([self._serial.inflation(terms)[0] for terms in sums.influences])
        return float(chdtrc(len(sums.totals), statistic / factor))

    def _with_simplifying(self, check: EdgeCheck, edge: Edge, rows: Flags) -> EdgeCheck:
        columns, weights = self._vine.columns, self._vine.weights

        def scores(column: Floats) -> Floats:
            return normal_scores(column)[None]

        # For a Gaussian pair, the sum of these two products is the score of the correlation.
        products = [
            _Product(edge.own_result, scores, edge.partner_argument, scores),
            _Product(edge.partner_result, scores, edge.own_argument, scores),
        ]
        given = [columns[(name,), name] for name in check.given]
        moderators = centred(np.vstack([polynomials(column) for column in given]), weights, rows)
        correlation = sum(
            finite(scores(columns[p.first]) * scores(columns[p.second])) for p in products
        )
        terms = weights * correlation * moderators
        sizes = np.abs(terms.sum(axis=1)) / np.sqrt((terms**2).sum(axis=1) + NEGLIGIBLE)
        largest = np.argsort(-sizes, kind="stable")[:MOST_LINEARISED]
        sums = self._sums(edge, products, moderators[largest])
        statistics = sums.totals / np.sqrt(sums.covariance.diagonal())
        p_values = list(map(self._serial.p_value, statistics, sums.influences))
        worst = largest[np.argmin(p_values)] // DEGREE
        arguments = (columns[edge.own_argument], columns[edge.partner_argument], given[worst])
        own, partner, by = map(normal_scores, arguments)
        return replace(
            check,
            p_simplifying=corrected(min(p_values), len(moderators)),
            changes_with=check.given[worst],
            correlations=correlations_by_thirds(own, partner, by, weights),
        )

    def _sums(self, edge: Edge, products: list[_Product], moderators: Floats) -> _Sums:
        """For each of the moderators, add up its product with the sum of products over the rows.

        On the fit's own rows the statistic is Neyman's C(alpha), which also holds for estimates
        that were shrunk. On new rows, the error of the estimates adds to the variance.
        """
        columns, weights = self._vine.columns, self._vine.weights
        terms = np.zeros_like(moderators)
        gradients = {}
        rare_events = np.ones(len(terms))
        for product in products:
            first = product.of_first(columns[product.first])
            second = product.of_second(columns[product.second])
            for key, function, values, other in (
                (product.first, product.of_first, first, second),
                (product.second, product.of_second, second, first),
            ):
                slopes = derivatives(function, columns[key], values)
                gradients[key] = slopes * (finite(other) * moderators)[:, None]
            factors = finite(first), finite(second) * moderators
            terms += weights * factors[0] * factors[1]
            rare_events = np.maximum(rare_events, _understatement(*factors, weights))

        # Where a pair is independent, errors in its two arguments have no effect of first order.
        ranks, parameters = np.zeros((2, *terms.shape))
        if edge.copula.family != "indep":
            ranks, parameters = self._vine.influences(gradients)
        plain = (terms**2).sum(axis=1)
        if self._training.same_rows:
            totals, influences = (terms + parameters).sum(axis=1), terms + ranks + parameters
            of_fit = np.zeros((len(terms), len(terms)))
        else:
            totals, influences = terms.sum(axis=1), terms + ranks
            # A kernel estimate follows every moment of its own rows, with all their noise.
            noise = terms if edge.copula.family == "tll" else parameters
            of_fit = (self._training.size_ratio or 0) * np.cov(noise, bias=True) * len(weights)
        covariance = influences @ influences.T + of_fit
        covariance += np.diag(LINEARISATION_ERROR * plain + NEGLIGIBLE)
        return _Sums(totals, covariance * np.sqrt(np.outer(rare_events, rare_events)), influences)


def _first_degrees(cluster: Cluster) -> float:
    """Shared degrees of freedom rise by one in each tree. These are the first tree's."""
    assert cluster.copula
    return round(cluster.copula.parameters[1] - len(cluster.given), 2)


def _understatement(first: Floats, second: Floats, weights: Floats) -> Floats:
    """By what factor the squared products fall short of those of independent factors.

    Where two rare events never met, their products hardly vary, and would look certain.
    """
    both = (first != 0) * weights**2
    independent = (both * first**2).sum(axis=1) * (both * second**2).sum(axis=1)
    observed = both.sum(axis=1) * (both * (first * second) ** 2).sum(axis=1)
    return np.asarray(independent / (observed + NEGLIGIBLE))
