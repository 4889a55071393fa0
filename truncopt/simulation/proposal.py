"""Adapt a Gaussian mixture as the proposal of importance sampling, by population Monte Carlo.

The proposal is a distribution of the noise that the inverse Rosenblatt transform turns into rows.
Each round draws from it, weighs the draws by how well they meet the conditions, and refits the
mixture to them by the EM algorithm (Cappé, Douc, Guillin, Marin and Robert, 2008). A wide,
defensive component keeps the importance weights from growing in the tails (Hesterberg, 1995).

A proposal's efficiency is the effective sample size of its draws over their number.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._support.arrays import Floats, effective_sample_size
from .._support.linalg import eigen

# The constants below trade time against the variance of an estimate, and none of them biases it.
# They were chosen by judgement.

# The defensive component has this share of the mixture, and its variances are this much larger.
DEFENSIVE_SHARE = 0.08
DEFENSIVE_INFLATION = 1.5
# A round draws this many rows, and more as the mixture gains components.
BASE_ROWS = 1500
ROWS_PER_DIMENSION = 100
# The weights are tempered until they have this efficiency, by powers of the step.
LEAST_EFFICIENCY_FOR_FIT = 0.15
TEMPERING_STEP = 0.8
MOST_TEMPERING_STEPS = 60
# Adaptation stops at this efficiency, or after this many rounds in all.
GOOD_EFFICIENCY = 0.6
MOST_ROUNDS = 80
# It also stops after this many rounds without progress, or sooner once it is halfway to good.
PATIENCE = 4
PATIENCE_WHEN_FAIR = 2
# Progress is this factor on the best efficiency, or this rise of the median log-weight.
EFFICIENCY_GAIN = 1.1
LOG_WEIGHT_GAIN = 0.5
# The mixture has this many components at most, and is fitted in this many steps.
MOST_COMPONENTS = 6
EM_STEPS = 8
# A component with a smaller share is dropped.
SMALLEST_SHARE = 0.005
# These two only guard against rounding.
EQUAL_LOG_WEIGHTS = 1e-9
SMALLEST_VARIANCE = 1e-10


class Component(NamedTuple):
    """A normal distribution in a mixture. Its covariance is held as eigenvalues and vectors."""

    share: float
    mean: Floats
    variances: Floats
    axes: Floats

    def log_density(self, noise: Floats) -> Floats:
        """Return the log of the share times the density, without the constant in 2π."""
        distances = (1 / self.variances) @ (self.axes.T @ (noise - self.mean[:, None])) ** 2
        return np.asarray(math.log(self.share) - (distances + np.log(self.variances).sum()) / 2)


class Proposal(NamedTuple):
    """A Gaussian mixture, from which the noise is drawn in place of the standard normal."""

    components: list[Component]

    def draw(self, rows: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return noise, with a column for each draw, and the draws' log importance ratios.

        The ratio is the standard normal density over the density of this mixture.
        """
        return self.transform(rng.standard_normal((len(self.components[0].mean), rows)), rng)

    def transform(self, standard: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """As `draw`, from standard normal noise that is given."""
        noise, rows = standard.copy(), standard.shape[1]
        chosen = rng.choice(
            len(self.components), rows, p=[component.share for component in self.components]
        )
        for index, (_, mean, variances, axes) in enumerate(self.components):
            own = chosen == index
            noise[:, own] = mean[:, None] + (axes * np.sqrt(variances)) @ noise[:, own]
        densities = logsumexp(
            [component.log_density(noise) for component in self.components], axis=0
        )
        return noise, -(noise**2).sum(axis=0) / 2 - densities


def adapt_proposal(
    log_weights_of: Callable[[Floats], Floats], size: int, rng: np.random.Generator
) -> tuple[Proposal, bool]:
    """Return the best proposal found for noise of this dimension, and whether it is exact.

    It is exact if the standard normal already gives equal importance weights.
    """
    best = proposal = Proposal([Component(1, np.zeros(size), np.ones(size), np.eye(size))])
    best_efficiency = 0.0
    highest_median = -math.inf
    idle_rounds = 0
    components = 1
    for done in range(MOST_ROUNDS):
        rows = (BASE_ROWS + ROWS_PER_DIMENSION * size) * (1 + components // 2)
        noise, log_ratios = proposal.draw(rows, rng)
        log_weights = log_weights_of(noise) + log_ratios
        if done == 0 and np.ptp(log_weights) < EQUAL_LOG_WEIGHTS:
            return proposal, True
        efficiency = effective_sample_size(softmax(log_weights)) / rows
        # Far from the target the efficiency says little, but the median log-weight still rises.
        median = float(np.median(log_weights))
        approaching = (
            efficiency < LEAST_EFFICIENCY_FOR_FIT and median > highest_median + LOG_WEIGHT_GAIN
        )
        highest_median = max(highest_median, median)
        if approaching or efficiency > EFFICIENCY_GAIN * best_efficiency:
            idle_rounds = 0
        else:
            idle_rounds += 1
        if approaching or efficiency > best_efficiency:
            best, best_efficiency = proposal, efficiency
        patience = PATIENCE_WHEN_FAIR if best_efficiency > GOOD_EFFICIENCY / 2 else PATIENCE
        if efficiency > GOOD_EFFICIENCY or idle_rounds >= patience:
            break
        if done > 0 and not approaching:
            components = min(components + 2, MOST_COMPONENTS)
        proposal = _fit_mixture(noise, _tempered(log_weights), components, rng)
    return best, False


def _tempered(log_weights: Floats) -> Floats:
    """Raise the importance weights to a power at which enough rows count for a fit.

    A fit to tempered weights moves the proposal part of the way to the target.
    """
    for power in TEMPERING_STEP ** np.arange(MOST_TEMPERING_STEPS):
        weights: Floats = softmax(power * log_weights)
        if effective_sample_size(weights) >= LEAST_EFFICIENCY_FOR_FIT * len(weights):
            break
    return weights


def _fit_mixture(noise: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Proposal:
    """Fit up to `count` components to weighted noise by EM, and add the defensive one."""
    overall = _fit_component(
        noise, weights, np.atleast_2d(np.cov(noise, aweights=np.sqrt(weights)))
    )
    prior_covariance = (overall.axes * overall.variances) @ overall.axes.T
    components = [overall]
    if count > 1:
        components = [overall._replace(mean=mean) for mean in rng.choice(noise.T, count, p=weights)]
        for _ in range(EM_STEPS):
            responsibilities = weights * softmax(
                [component.log_density(noise) for component in components], axis=0
            )
            components = [
                _fit_component(noise, own, prior_covariance)
                for own in responsibilities
                if own.sum() > SMALLEST_SHARE
            ]
    scale = (1 - DEFENSIVE_SHARE) / sum(component.share for component in components)
    wide = overall._replace(
        share=DEFENSIVE_SHARE, variances=DEFENSIVE_INFLATION * np.maximum(overall.variances, 1)
    )
    return Proposal(
        [*(component._replace(share=component.share * scale) for component in components), wide]
    )


def _fit_component(noise: Floats, weights: Floats, prior_covariance: Floats) -> Component:
    """Fit one normal. The fewer rows count, the more its covariance shrinks to the prior."""
    mean = noise @ weights / weights.sum()
    centred = noise - mean[:, None]
    shrinkage = len(noise) / (len(noise) + effective_sample_size(weights))
    covariance = (centred * weights) @ centred.T / weights.sum()
    variances, axes = eigen((1 - shrinkage) * covariance + shrinkage * prior_covariance)
    return Component(float(weights.sum()), mean, np.maximum(variances, SMALLEST_VARIANCE), axes)
