"""Select one pair copula, and estimate its parameters, by penalised maximum likelihood."""

from typing import Any, NamedTuple

import numpy as np
import pyvinecopulib as pv
from scipy.special import ndtri

from .._support.arrays import Floats
from .._support.normal import mean_scores
from ..structure import PairCopula
from .evaluation import SMALLEST_PROBABILITY
from .families import FAMILIES, Families, Penalty
from .optimiser import FINE_TOLERANCE, ROUGH_TOLERANCE, Likelihood, Start, maximise
from .pair_sample import PairSample
from .starting_values import CandidateFamilies, starting_values
from .tll import discrete_tll, fit_tll, smooth_test_rejects

# These trade the time of a fit against the risk of missing the best family, and were chosen by
# judgement.
MOST_FITTED = 4  # The starting values from which the likelihood may be maximised.
MOST_RESCORED = 12  # The starting values that are ranked again by a discrete pair's likelihood.
# The preselection margin, in nats, grows with the rows and with the strength of the dependence.
MARGIN_CONSTANT = 0.3
MARGIN_PER_ROW = 0.001
MARGIN_PER_NAT = 0.01
MARGIN_PARAMETER_OFFSET = 0.8  # The margin is multiplied by the number of parameters less this.

MOST_TLL_ROWS = 30_000  # Beyond about this many rows, the time of `tll` grows with their square.


class FittedPair(NamedTuple):
    bicop: Any
    loglik: float


def fit_pair(pair: PairSample, candidates: CandidateFamilies) -> FittedPair:
    """Select the pair copula with the highest penalised log-likelihood.

    A copula's penalised log-likelihood is its maximised log-likelihood less the penalty for its
    parameters and its family. Of the allowed families, the following are compared.

    1. The independence copula is always a candidate. So is the Gaussian copula for a discrete pair.
    2. The lookup table gives starting values for each parametric family and rotation, with an
       approximate penalised log-likelihood. The best four are taken in turn, and each is fitted by
       maximum likelihood unless it trails the best fit so far by the preselection margin or more.
    3. The nonparametric `tll` is fitted if Neyman's smooth test rejects the best fit so far, if
       there is no other candidate, or if the pair is discrete.

    A tie goes to the earlier candidate. A parametric winner is then fitted again with a finer
    tolerance. If either variable is constant, the result is independence whatever is allowed.
    """
    families = candidates.families
    independence = FittedPair(pv.Bicop(), 0.0)
    if _has_constant_variable(pair):
        return independence
    likelihood = Likelihood(pair)
    if candidates.only_gaussian:
        gaussian = _fit_gaussian(likelihood)
        return FittedPair(gaussian, pair.loglik(gaussian))

    def penalised(fit: FittedPair) -> float:
        return fit.loglik - candidates.penalty(fit.bicop) if np.isfinite(fit.loglik) else -np.inf

    fits = [independence] if "indep" in families else []
    latent = None
    if pair.discrete:
        gaussian = _fit_gaussian(likelihood)
        if "gaussian" in families:
            fits.append(_with_loglik(pair, gaussian))
        latent = _latent_sample(likelihood, gaussian, twice="tll" in families)
        starts = _discrete_starting_values(likelihood, latent, candidates)
    else:
        starts = starting_values(ndtri(pair.values.T), pair.row_weights, candidates)

    for approximate, start in starts[:MOST_FITTED]:
        margin = _preselection_margin(pair, start.family, approximate)
        if not fits or approximate + margin > max(map(penalised, fits)):
            fits.append(_fit_parametric(likelihood, start, ROUGH_TOLERANCE, for_r=families.for_r))

    if "tll" in families:
        if latent is not None:
            first_draw, second_draw = latent.draws
            fits.append(_with_loglik(pair, discrete_tll(first_draw, second_draw, latent.weights)))
        elif not fits or smooth_test_rejects(pair, max(fits, key=penalised).bicop):
            rows, weights = _subsample(pair)
            fits.append(_with_loglik(pair, fit_tll(pair.values[rows], weights)))

    best = max(fits, key=penalised)
    if best.bicop.family.name not in FAMILIES:
        return best
    start = Start(best.bicop.family.name, best.bicop.rotation, best.bicop.parameters.ravel())
    refined = _fit_parametric(likelihood, start, FINE_TOLERANCE, for_r=families.for_r)
    return max(best, refined, key=penalised)


def refit_pair(pair: PairSample, old: PairCopula, *, for_r: bool) -> FittedPair:
    """Estimate the parameters of a pair copula again, and keep its family and rotation.

    The likelihood is maximised from the old parameters and from the lookup table's. A Tawn copula
    with one asymmetry parameter fixed at 1, as in R's VineCopula, keeps that too.
    """
    if old.family == "indep":
        return FittedPair(pv.Bicop(), 0.0)
    if old.family in ("gaussian", "tll") or _has_constant_variable(pair):
        return fit_pair(pair, CandidateFamilies(Families((old.family,)), Penalty()))
    fixed = [at for at in (0, 1) if old.family == "tawn" and old.parameters[at] == 1]
    for_r = bool(fixed) if old.family == "tawn" else for_r
    candidates = CandidateFamilies(Families((old.family,), for_r), Penalty())
    likelihood = Likelihood(pair)
    if pair.discrete:
        latent = _latent_sample(likelihood, _fit_gaussian(likelihood), twice=False)
        proposed = _discrete_starting_values(likelihood, latent, candidates)
    else:
        proposed = starting_values(ndtri(pair.values.T), pair.row_weights, candidates)
    starts = [Start(old.family, old.rotation, np.array(old.parameters))]
    starts += [
        start
        for _, start in proposed
        if start.rotation == old.rotation and (not fixed or start.parameters[:2].argmax() in fixed)
    ]
    fits = (_fit_parametric(likelihood, start, FINE_TOLERANCE, for_r=for_r) for start in starts)
    return max(fits, key=lambda fit: fit.loglik if np.isfinite(fit.loglik) else -np.inf)


def _has_constant_variable(pair: PairSample) -> bool:
    # The last two columns are the lower ends of a discrete pair, and otherwise the first two again.
    return bool(np.ptp(pair.values[:, :2] + pair.values[:, -2:], axis=0).min() == 0)


def _preselection_margin(pair: PairSample, family: str, approximate: float) -> float:
    """How many nats the exact fit might gain over the lookup's approximate value.

    The table is coarser for families with more parameters, and less exact for discrete pairs.
    """
    error = (
        MARGIN_CONSTANT
        + MARGIN_PER_ROW * pair.effective_rows
        + MARGIN_PER_NAT * max(approximate, 0)
    )
    margin = (FAMILIES[family] - MARGIN_PARAMETER_OFFSET) * error
    return 2 * margin if pair.discrete else margin


def _with_loglik(pair: PairSample, bicop: Any) -> FittedPair:
    """Add the exact log-likelihood, unmended: a copula that pyvinecopulib cannot score loses."""
    return FittedPair(bicop, pair.loglik(bicop, mend=False))


def _fit_parametric(
    likelihood: Likelihood, start: Start, tolerance: float, *, for_r: bool
) -> FittedPair:
    bicop, loglik = maximise(likelihood, start, for_r=for_r, tolerance=tolerance)
    if likelihood.discrete:  # The optimiser's value is only approximate.
        return _with_loglik(likelihood.pair, bicop)
    return FittedPair(bicop, loglik)


def _fit_gaussian(likelihood: Likelihood) -> Any:
    start = Start("gaussian", 0, np.array([starting_correlation(likelihood.pair)]))
    return maximise(likelihood, start)[0]


def starting_correlation(pair: PairSample) -> float:
    """The correlation of the mean normal scores, corrected for attenuation.

    The mean scores of a discrete variable have a variance below 1, and understate the correlation.
    """
    ends = pair.values.clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY)
    x, y = mean_scores(ends[:, :2], ends[:, -2:]).T
    xx, yy, xy = (pair.total(terms) / pair.effective_rows for terms in (x * x, y * y, x * y))
    correlation = xy / np.sqrt(max(xx * yy, 1e-300))
    fisher_z = np.arctanh(np.clip(correlation, -0.9999, 0.9999))
    attenuation = np.clip(xx * yy, 0.25, 1) ** 0.5  # The correction at most doubles z.
    return float(np.tanh(fisher_z / attenuation))


def _subsample(pair: PairSample) -> tuple[Any, Floats | None]:
    """The indices of at most MOST_TLL_ROWS of the complete rows, and their observation weights."""
    count = np.count_nonzero(pair.complete)
    rows = np.sort(np.random.default_rng(0).permutation(count)[:MOST_TLL_ROWS])
    if pair.discrete:  # Sort them by cell, so that the order of the table plays no part.
        rows = rows[np.argsort(pair.which[rows], kind="stable")]
    return rows, None if pair.row_weights is None else pair.row_weights[rows]


class _LatentSample(NamedTuple):
    """Continuous stand-ins for a discrete pair's rows, which the lookup and `tll` need."""

    draws: list[Floats]  # Independent draws of the normal scores of the same rows.
    weights: Floats | None


def _latent_sample(likelihood: Likelihood, gaussian: Any, *, twice: bool) -> _LatentSample:
    """Draw a point inside each row's cell, under the fitted Gaussian copula."""
    assert likelihood.discrete
    rows, weights = _subsample(likelihood.pair)
    correlation = gaussian.parameters.item()
    seeds = (0, 1) if twice else (0,)
    draws = [likelihood.discrete.latent_scores(correlation, rows, seed) for seed in seeds]
    return _LatentSample(draws, weights)


def _discrete_starting_values(
    likelihood: Likelihood, latent: _LatentSample, candidates: CandidateFamilies
) -> list[tuple[float, Start]]:
    """Starting values from the latent points, ranked again by the discrete likelihood.

    The Gaussian family is left out, since it has been fitted already.
    """
    proposed = starting_values(latent.draws[0], latent.weights, candidates)
    starts = [start for _, start in proposed if start.family != "gaussian"]
    rescored = []
    for start in starts[:MOST_RESCORED]:
        bicop = start.bicop()
        loglik = float(likelihood.pair.total(likelihood.terms(bicop)))
        rescored.append((loglik - candidates.penalty(bicop), start))
    return sorted(rescored, key=lambda scored: -scored[0])
