"""Whether the Gaussian or the Student copula of all variables would fit new rows better.

Each model's log-likelihood is reduced by its optimism, which is what fitting gains on the fitted
rows and loses on new ones (Akaike, 1973). A discrete row's probability is a normal integral over a
box, which the simulator of Geweke, Hajivassiliou and Keane gives.
"""

import math
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainccinv, gammaln, logsumexp, ndtri

from .._support.arrays import Floats
from .._support.linalg import eigen, inverses, log_determinant
from .._support.normal import log_probability_between, truncated
from ..bicop.evaluation import LARGEST_SCORE
from ..bicop.families import MOST_PARAMETERS, Families, Penalty
from ..bicop.pair_sample import PairSample, likelihood_weights
from ..bicop.selection import fit_pair
from ..bicop.starting_values import CandidateFamilies
from ..bicop.student import best_degrees, student_scores
from ..inference.gcm import FEWEST_ROWS, ROWS_PER_GIVEN
from ..margins.pseudo_observations import Sample
from ..settings import Progress, Settings
from ..structure import Levels
from ..vine.evaluator import VineEvaluator
from .edges import Training
from .moments import SerialDependence
from .records import Alternative

# In nats, for each parameter of a copula whose family was selected too. It was chosen by
# judgement, and checked against held-out rows in docs/benchmarks.md.
OPTIMISM_OF_SELECTED = 2.0

# These trade time against precision, and were chosen by judgement.
SCATTER_STEPS = 8  # The steps of the fixed-point iteration for Student's correlations.
SIMULATED_POINTS = 32  # For each row's integral.
SEARCH_POINTS = 8  # The same, while the degrees of freedom are sought.
MOST_SEARCH_ROWS = 1000
ROWS_AT_ONCE = 500
SMALLEST_EIGENVALUE = 1e-4


def alternatives(
    levels: Levels,
    settings: Settings,
    whole: Sample,
    training: Training,
    serial: SerialDependence,
    progress: Progress,
) -> list[Alternative]:
    """Set both copulas against the vine, on the complete rows. With too few, the list is empty."""
    size = len(levels.variables)
    sample = whole.complete(range(size))
    if not len(sample.uniforms) or sample.effective_rows < max(FEWEST_ROWS, ROWS_PER_GIVEN * size):
        return []
    rows = sample.effective_rows
    weights = np.ones(len(sample.uniforms)) if sample.weights is None else sample.weights
    weights = likelihood_weights(weights)
    of_vine = VineEvaluator.of(levels).logpdf(sample.score_columns(levels.variables))
    # The complete rows, as a share of the rows that the vine was fitted on.
    share = (training.size_ratio or 1.0) * rows / whole.effective_rows

    copula = _Discrete(sample, progress) if sample.intervals else _Continuous(sample, weights)
    degrees = copula.best_degrees()
    found: list[Alternative] = []
    for name, nu in (("gaussian", None), ("student", degrees)):
        progress("Fitting the Gaussian and Student copulas", len(found), 2)
        differences = copula.log_densities(nu) - of_vine
        gain = float(weights @ differences)
        # Half of the optimism is gained on these rows. The other half is the cost of estimates
        # from as many rows as the vine had. The last factor is that of the corrected AIC.
        parameters = (math.comb(size, 2) + (nu is not None)) * rows / (rows - size - 2)
        gain -= parameters * (1 + share) / 2
        if training.same_rows:
            gain += share * _optimism(levels, settings, name)
        terms = weights * (differences - weights @ differences / rows)
        found.append(Alternative(name, gain, math.sqrt(serial.variance(terms)), nu))
    return found


def _optimism(levels: Levels, settings: Settings, rival: str) -> float:
    """One nat for each parameter, and more where selection led away from the rival's family."""
    selected = (
        settings.estimator == "copula" and len(Families.named(settings.families or "all").names) > 1
    )
    total = 0.0
    for cluster in levels.clusters():
        assert cluster.copula
        total += cluster.copula.parameter_count
        if selected and cluster.copula.family not in ("gaussian", rival):
            chosen = min(cluster.copula.parameter_count, MOST_PARAMETERS)
            total += (OPTIMISM_OF_SELECTED - 1) * chosen
    return total


class _Continuous:
    """The two copulas on continuous rows. None for the degrees of freedom means the Gaussian."""

    def __init__(self, sample: Sample, weights: Floats) -> None:
        self._normal, self._weights = sample.normal_scores(), weights

    def best_degrees(self) -> float:
        return best_degrees(lambda degrees: float(self._weights @ self.log_densities(degrees)))

    def log_densities(self, degrees: float | None) -> Floats:
        """The rows' log-densities, at the correlations that suit these degrees of freedom."""
        scores = _scores(self._normal, degrees)
        correlations = _as_correlations((scores.T * self._weights) @ scores)
        for _ in range(SCATTER_STEPS if degrees else 0):
            assert degrees
            damped = self._weights / (degrees + _distances(scores, correlations))
            correlations = _as_correlations((scores.T * damped) @ scores)
        return _log_copula_density(scores, correlations, degrees)


class _Discrete:
    """The two copulas on rows with discrete values, with each pair's polychoric correlation."""

    def __init__(self, sample: Sample, progress: Progress) -> None:
        self._sample = sample
        size = sample.uniforms.shape[1]
        self._continuous = [column for column in range(size) if column not in sample.intervals]
        order = [*self._continuous, *sample.intervals]
        columns = [sample.score_column(column) for column in order]
        gaussian = CandidateFamilies(Families(("gaussian",)), Penalty())
        found = np.eye(size)
        for done, (i, j) in enumerate(combinations(range(size), 2)):
            progress("Correlating", done, math.comb(size, 2))
            bicop = fit_pair(PairSample(columns[i], columns[j], sample.weights), gaussian).bicop
            found[i, j] = found[j, i] = bicop.parameters.sum()  # Independence has no parameter.
        self._correlations = _as_correlations(found)

    def best_degrees(self) -> float:
        rows = np.arange(len(self._sample.uniforms))
        rows = rows[:: math.ceil(len(rows) / MOST_SEARCH_ROWS)]
        weights = None if self._sample.weights is None else self._sample.weights[rows]

        def loglik(degrees: float) -> float:
            return float(np.average(self._of_rows(rows, degrees, SEARCH_POINTS), weights=weights))

        return best_degrees(loglik)

    def log_densities(self, degrees: float | None) -> Floats:
        rows = np.arange(len(self._sample.uniforms))
        pieces = np.array_split(rows, math.ceil(len(rows) / ROWS_AT_ONCE))
        of_rows = partial(self._of_rows, degrees=degrees, points=SIMULATED_POINTS)
        return np.concatenate(list(map(of_rows, pieces)))

    def _of_rows(self, rows: NDArray[np.intp], degrees: float | None, points: int) -> Floats:
        """The density of the continuous values, times the box's probability given them."""
        known = len(self._continuous)
        scores = _scores(ndtri(self._sample.uniforms[rows][:, self._continuous]), degrees)
        among_known = self._correlations[:known, :known]
        total = _log_copula_density(scores, among_known, degrees)
        slopes = self._correlations[known:, :known] @ inverses(among_known)
        covariance = (
            self._correlations[known:, known:] - slopes @ self._correlations[:known, known:]
        )
        rng = np.random.default_rng(int(rows[0]))

        # A Student vector is a normal one over a scale, whose square has a gamma distribution.
        scale = np.ones((points, len(rows)))
        if degrees:
            quantiles = gammainccinv((degrees + known) / 2, (np.arange(points) + 0.5) / points)
            scale = np.sqrt(2 * quantiles[:, None] / (degrees + _distances(scores, among_known)))
        means = (slopes @ scores.T)[:, None] * scale
        log_probabilities = np.zeros_like(scale)
        for at, interval in enumerate(self._sample.intervals.values()):
            normal = ndtri(interval[:, rows])
            upper, lower = np.where(np.isinf(normal), normal, _scores(normal, degrees))
            deviation = math.sqrt(covariance[at, at])
            low, high = ((end * scale - means[at]) / deviation for end in (lower, upper))
            # A Latin hypercube has less noise than independent draws.
            strata = rng.permuted(np.tile(np.arange(points)[:, None], len(rows)), axis=0)
            draws, log_probability = truncated(ndtri((strata + 0.5) / points), low, high)
            log_probabilities += log_probability
            total = total - log_probability_between(normal[1], normal[0])
            loadings = covariance[at] / deviation
            means[at + 1 :] += loadings[at + 1 :, None, None] * draws
            covariance = covariance - np.outer(loadings, loadings)
        return np.asarray(total + logsumexp(log_probabilities, axis=0, b=1 / points))


def _scores(normal: Floats, degrees: float | None) -> Floats:
    clipped = normal.clip(-LARGEST_SCORE, LARGEST_SCORE)
    return student_scores(clipped, degrees) if degrees else clipped


def _distances(scores: Floats, correlations: Floats) -> Floats:
    """The squared Mahalanobis distance of each row."""
    return np.asarray((scores @ inverses(correlations) * scores).sum(axis=1))


def _as_correlations(moments: Floats) -> Floats:
    """Scale a symmetric matrix to correlations, and keep them positive definite."""

    def scaled(matrix: Floats) -> Floats:
        deviations = np.sqrt(np.maximum(matrix.diagonal(), SMALLEST_EIGENVALUE**2))
        return np.asarray(matrix / np.outer(deviations, deviations))

    variances, axes = eigen(scaled(moments))
    return scaled(axes * np.maximum(variances, SMALLEST_EIGENVALUE) @ axes.T)


def _log_copula_density(scores: Floats, correlations: Floats, degrees: float | None) -> Floats:
    """The joint log-density of normal or Student scores, less those of the single scores."""

    def log_density(distances: Floats, size: int) -> Floats:
        if not degrees:
            return -distances / 2
        constant = gammaln((degrees + size) / 2) - gammaln(degrees / 2)
        return np.asarray(constant - (degrees + size) / 2 * np.log1p(distances / degrees))

    joint = log_density(_distances(scores, correlations), scores.shape[1])
    singles = log_density(scores**2, 1).sum(axis=1)
    return np.asarray(joint - singles - log_determinant(correlations) / 2)
