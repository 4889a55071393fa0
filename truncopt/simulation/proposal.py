"""A mixture of normals that learns which noise leads to the conditions (population Monte Carlo)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._support.arrays import Floats, effective_sample_size
from .._support.linalg import eigen

WIDE_SHARE, WIDENED = 0.08, 1.5  # of a copy of the whole that guards its tails
LEARNED_FROM = 0.15  # of the rows, at least
GOOD_ENOUGH, MOST_ROUNDS, PATIENCE = 0.6, 80, 4
MOST_PARTS, EM_STEPS = 6, 8


class Normal(NamedTuple):
    share: float
    mean: Floats
    variances: Floats
    axes: Floats

    def log_density(self, noise: Floats) -> Floats:
        distances = (1 / self.variances) @ (self.axes.T @ (noise - self.mean[:, None])) ** 2
        return np.asarray(math.log(self.share) - (distances + np.log(self.variances).sum()) / 2)


class Proposal(NamedTuple):
    parts: list[Normal]

    def draw(self, rows: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Noise by column, and the log of its standard density over its density here."""
        noise = rng.standard_normal((len(self.parts[0].mean), rows))
        chosen = rng.choice(len(self.parts), rows, p=[part.share for part in self.parts])
        for index, (_, mean, variances, axes) in enumerate(self.parts):
            own = chosen == index
            noise[:, own] = mean[:, None] + (axes * np.sqrt(variances)) @ noise[:, own]
        densities = logsumexp([part.log_density(noise) for part in self.parts], axis=0)
        return noise, -(noise**2).sum(axis=0) / 2 - densities


def adapt_proposal(
    log_weights_of: Callable[[Floats], Floats], size: int, rng: np.random.Generator
) -> tuple[Proposal, bool]:
    """The best proposal found, and whether all weights are equal, so that draws are exact."""
    best = proposal = Proposal([Normal(1, np.zeros(size), np.ones(size), np.eye(size))])
    record, peak, idle, parts = 0.0, -math.inf, 0, 1
    for done in range(MOST_ROUNDS):
        rows = (1500 + 100 * size) * (1 + parts // 2)
        noise, correction = proposal.draw(rows, rng)
        log_weights = log_weights_of(noise) + correction
        if not done and np.ptp(log_weights) < 1e-9:
            return proposal, True
        efficiency = effective_sample_size(softmax(log_weights)) / rows
        # The typical log-weight rises as long as the proposal is still on its way.
        travelling = efficiency < LEARNED_FROM and np.median(log_weights) > peak + 0.5
        idle = 0 if travelling or efficiency > 1.1 * record else idle + 1
        peak = max(peak, float(np.median(log_weights)))
        if efficiency > record or travelling:
            best, record = proposal, efficiency
        if efficiency > GOOD_ENOUGH or idle >= PATIENCE - 2 * (record > GOOD_ENOUGH / 2):
            break
        if done and not travelling:
            parts = min(parts + 2, MOST_PARTS)
        proposal = _fitted(noise, _flattened(log_weights), parts, rng)
    return best, False


def _flattened(log_weights: Floats) -> Floats:
    """Raised to a power at which enough rows count. That aims part of the way to the target."""
    for power in 0.8 ** np.arange(60):
        weights: Floats = softmax(power * log_weights)
        if effective_sample_size(weights) >= LEARNED_FROM * len(weights):
            break
    return weights


def _fitted(noise: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Proposal:
    whole = _normal(noise, weights, np.atleast_2d(np.cov(noise, aweights=np.sqrt(weights))))
    parts, usual = [whole], (whole.axes * whole.variances) @ whole.axes.T
    if count > 1:
        parts = [whole._replace(mean=mean) for mean in rng.choice(noise.T, count, p=weights)]
        for _ in range(EM_STEPS):
            owned = weights * softmax([part.log_density(noise) for part in parts], axis=0)
            parts = [_normal(noise, own, usual) for own in owned if own.sum() > 0.005]
    scale = (1 - WIDE_SHARE) / sum(part.share for part in parts)
    wide = whole._replace(share=WIDE_SHARE, variances=WIDENED * np.maximum(whole.variances, 1))
    return Proposal([*(part._replace(share=part.share * scale) for part in parts), wide])


def _normal(noise: Floats, weights: Floats, usual: Floats) -> Normal:
    """Where few rows count, the covariance leans on the usual one."""
    mean = noise @ weights / weights.sum()
    centred, lean = (
        noise - mean[:, None],
        len(noise) / (len(noise) + effective_sample_size(weights)),
    )
    covariance = (centred * weights) @ centred.T / weights.sum()
    variances, axes = eigen((1 - lean) * covariance + lean * usual)
    return Normal(float(weights.sum()), mean, np.maximum(variances, 1e-10), axes)
