"""The joint distribution of several connected gaps, by adaptive importance sampling.

The first proposal is the conditional distribution in the vine's Gaussian approximation. Each round
moves its mean and covariance towards those of the weighted points. Where most of a row is missing,
the vine itself may propose better, and is tried too.

The points are quasi-random and the same for every row, so a row's answer does not depend on the
other rows. For draws they are shifted at random.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit, logit, ndtri, softmax
from scipy.stats import qmc

from .._support.arrays import Floats
from .._support.linalg import stacked_cholesky, stacked_inverse
from .._support.normal import log_probability_between
from ..bicop.evaluation import LARGEST_SCORE
from ..vine.evaluator import Interval, VineEvaluator
from ..vine.factors import Factorisation
from .gaps import NO_MEMBER, Groups, VineAtRows, Weighted

# A sample has as many points as this number of evaluations of a pair copula allows, within limits.
EVALUATIONS_PER_ROW = 20_000
MOST_POINTS = 2048
# On continuous variables, these families take about this share of another pair copula's time.
COSTS = {"gaussian": 0.1, "student": 0.2}
PILOT_SHARE = 0.5
# A group is sampled again, at most so often, while its effective size is below this share.
MOST_REPEATS = 3
GOOD_SHARE = 0.2
# Logistic innovations of this scale have a standard deviation of 1.09, and heavier tails than any
# normal distribution.
LOGISTIC_SCALE = 0.6
# Uneven weights are raised to the first of these powers that leaves enough points to adapt to.
POWERS = 0.5 ** np.arange(12)
TINY = 1e-12


class Proposal(NamedTuple):
    """For each group, the points are `mean` plus the triangular `root` times the innovations."""

    mean: Floats
    root: Floats


def sample_size(vine: Factorisation, discrete: Collection[str], least: int) -> int:
    """The points for each group: a power of two, which is larger for a vine with fewer factors."""
    cost = sum(
        1 if set(edge.cluster.pair) & set(discrete) else COSTS.get(edge.copula.family, 1)
        for edge in (factor.edge for factor in vine.factors)
    )
    affordable = min(EVALUATIONS_PER_ROW / max(cost, 1), MOST_POINTS)
    return 1 << max(int(np.log2(max(affordable, 1))), (least - 1).bit_length())


def sampled(
    rows: VineAtRows, groups: Groups, size: int, rng: np.random.Generator | None
) -> Weighted:
    """A weighted sample of `size` points for each group. With `rng` it is fit to draw from."""
    proposal = _gaussian_proposal(rows, groups)
    if _is_gaussian(rows):
        return _sample(rows, groups, proposal, size, rng)
    pilot = _sample(rows, groups, proposal, int(size * PILOT_SHARE), rng)
    proposal = _adapted(proposal, pilot)
    found = latest = _sample(rows, groups, proposal, size, rng)
    again = np.arange(len(groups.rows))
    for _ in range(MOST_REPEATS):
        if not (poor := effective_sizes(latest.log_weights) < GOOD_SHARE * size).any():
            break
        again, proposal = again[poor], Proposal(*(p[poor] for p in _adapted(proposal, latest)))
        subset = Groups(groups.rows[again], groups.members[again])
        latest = _sample(rows, subset, proposal, size, rng)
        found.points[again], found.log_weights[again] = latest.points, latest.log_weights
    _try_the_vine(rows, found, rng)
    return found._replace(effective_sizes=effective_sizes(found.log_weights))


def effective_sizes(log_weights: Floats) -> Floats:
    """Kish's effective sample size of each row of importance weights."""
    return np.asarray(1 / (softmax(log_weights, axis=-1) ** 2).sum(axis=-1))


def _is_gaussian(rows: VineAtRows) -> bool:
    """Whether the Gaussian approximation is exact."""
    families = {factor.edge.copula.family for factor in rows.vine.factors}
    return families <= {"gaussian"} and not rows.discretisers


def _gaussian_proposal(rows: VineAtRows, groups: Groups) -> Proposal:
    members, real = groups.members, groups.members != NO_MEMBER
    precision = rows.vine.precision[members[:, :, None], members[:, None, :]]
    precision = np.where(real[:, :, None] & real[:, None, :], precision, np.eye(real.shape[1]))
    covariance = stacked_inverse(precision)
    pull = rows.pull(groups, np.inf if _is_gaussian(rows) else LARGEST_SCORE)
    return Proposal((covariance @ pull[..., None])[..., 0], stacked_cholesky(covariance))


@lru_cache(maxsize=8)
def _quasi_random(dimensions: int, size: int) -> Floats:
    """Sobol' points and their mirror images, which fill an even grid in each dimension."""
    half = size // 2
    points = (np.floor(qmc.Sobol(dimensions, seed=0).random(half).T * half) + 0.25) / half
    return np.hstack([points, 1 - points])


def _uniforms(
    rows: VineAtRows, groups: Groups, size: int, rng: np.random.Generator | None
) -> Floats:
    count, width = groups.members.shape
    points = _quasi_random(len(rows.vine.variables), size)[None, :width]
    if rng is None:
        return points
    return np.asarray(((points + rng.random((count, width, 1))) % 1).clip(TINY, 1 - TINY))


def _sample(
    rows: VineAtRows, groups: Groups, proposal: Proposal, size: int, rng: np.random.Generator | None
) -> Weighted:
    uniforms = _uniforms(rows, groups, size, rng)
    if _is_gaussian(rows):
        innovations = ndtri(uniforms)
        log_proposal = -(innovations**2 + np.log(2 * np.pi)) / 2
    else:
        innovations = LOGISTIC_SCALE * logit(uniforms)
        log_proposal = np.log(uniforms * (1 - uniforms) / LOGISTIC_SCALE)
    points = proposal.mean[..., None] + proposal.root @ innovations
    spreads = np.diagonal(proposal.root, axis1=1, axis2=2)[..., None]
    log_ratios = -(points**2 + np.log(2 * np.pi)) / 2 - log_proposal + np.log(spreads)
    for name, discretise in rows.discretisers.items():
        # Only the atom matters, and not where the score lies in it. So the ratio is that of the
        # atom's probabilities, under the margin and under the proposal.
        if (places := groups.members == rows.vine.variables.index(name)).any():
            centres = (points - spreads * innovations)[places]
            ends = discretise(points[places].ravel()).reshape(2, -1, size)
            high, low = (ends - centres) / (spreads[places] * LOGISTIC_SCALE)
            with np.errstate(divide="ignore", invalid="ignore"):
                proposed = log_expit(high) + log_expit(-low) + np.log(-np.expm1(low - high))
                ratio = log_probability_between(ends[1], ends[0]) - proposed
            log_ratios[places] = np.where(high > low, ratio, log_ratios[places])
    log_ratios[groups.members == NO_MEMBER] = 0
    log_weights = rows.log_product(groups, points) + log_ratios.sum(axis=1) - np.log(size)
    return Weighted(groups, points, log_weights)


def _adapted(proposal: Proposal, sample: Weighted) -> Proposal:
    """Match the weighted moments. The old covariance counts as a few points, to keep it regular."""
    real, sizes = sample.groups.members != NO_MEMBER, sample.groups.sizes
    tempered = POWERS[:, None, None] * sample.log_weights
    enough = effective_sizes(tempered) >= np.minimum(sizes + 4, sample.log_weights.shape[1] / 4)
    enough[-1] = True
    log_weights = tempered[enough.argmax(axis=0), np.arange(len(sizes))]
    weights, effective = softmax(log_weights, axis=1)[:, None], effective_sizes(log_weights)
    mean = (weights * sample.points).sum(axis=2)
    centred = sample.points - mean[..., None]
    observed = (weights * centred) @ centred.transpose(0, 2, 1)
    share = (effective / (effective + 3 * sizes))[:, None, None]
    covariance = share * observed + (1 - share) * proposal.root @ proposal.root.transpose(0, 2, 1)
    covariance = np.where(real[:, :, None] & real[:, None, :], covariance, np.eye(real.shape[1]))
    return Proposal(np.where(real, mean, 0), stacked_cholesky(covariance))


def _try_the_vine(rows: VineAtRows, found: Weighted, rng: np.random.Generator | None) -> None:
    """Replace the samples of large groups by draws from the vine, where those weigh more evenly."""
    size, before = found.log_weights.shape[1], effective_sizes(found.log_weights)
    large = 2 * found.groups.sizes > len(rows.vine.variables)
    candidates = np.flatnonzero(large & (before < size / 2))
    patterns, which = np.unique(found.groups.members[candidates], axis=0, return_inverse=True)
    for pattern in range(len(patterns)):
        chosen = candidates[which.ravel() == pattern]
        sample = _from_the_vine(rows, found.groups.take(chosen), size, rng)
        better = effective_sizes(sample.log_weights) > before[chosen]
        found.points[chosen[better], : sample.points.shape[1]] = sample.points[better]
        found.log_weights[chosen[better]] = sample.log_weights[better]


def _from_the_vine(
    rows: VineAtRows, groups: Groups, size: int, rng: np.random.Generator | None
) -> Weighted:
    """Likelihood weighting for groups that have the same members."""
    vine, shape = rows.vine, (*groups.members.shape, size)
    names = [vine.variables[position] for position in groups.members[0]]
    # The weights are to leave out the factors that hold no member, and the margins of the others.
    constant = vine.log_product_without(rows.arguments, groups.rows, rows.cells(groups))
    conditions = {}
    for name in (name for name in vine.variables if name not in names):
        ends = np.atleast_2d(rows.columns[name])[:, groups.rows]
        low, high = ends[-1], ends[0]
        conditions[name] = Interval(np.repeat(low, size), np.repeat(high, size))
        constant += np.where(low < high, log_probability_between(low, high), 0)
    scores = np.broadcast_to(ndtri(_uniforms(rows, groups, size, rng)), shape)
    noise = {name: scores[:, place].ravel() for place, name in enumerate(names)}
    evaluator = VineEvaluator.of(vine.levels, dict.fromkeys(conditions, 2) | {names[0]: 1})
    drawn = evaluator.inverse_rosenblatt(noise, conditions, rows.discretisers)
    points = np.stack([drawn.scores[name].reshape(-1, size) for name in names], axis=1)
    log_weights = drawn.log_weights.reshape(-1, size) - constant[:, None] - np.log(size)
    return Weighted(groups, points, log_weights)
