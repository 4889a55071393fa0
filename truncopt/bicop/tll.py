"""The nonparametric family `tll`, a transformation local likelihood kernel estimator.

pyvinecopulib fits it. This module adapts it to observation weights and to discrete pairs, and tests
whether it is needed at all.
"""

import dataclasses
from typing import Any

import numpy as np
import pyvinecopulib as pv
from numpy.polynomial.legendre import legvander
from scipy.special import ndtr

from .._support.arrays import Floats, effective_sample_size
from .._support.linalg import whitening
from .._support.workers import in_pieces
from .pair_sample import PairSample
from .vinecopulib import from_bicop, to_bicop

# The smooth test trades the time of `tll` against a missed gain. Both were chosen by judgement.
DEGREES = (4, 9)  # The highest degrees of the polynomials, for broad and for fine departures.
CRITICAL_VALUE = 2.0  # In standard deviations of the statistic under the null hypothesis.


def smooth_test_rejects(pair: PairSample, bicop: Any) -> bool:
    """Whether Neyman's smooth test finds dependence in a copula's Rosenblatt residuals.

    The test takes about a tenth of the time of fitting `tll`.
    """
    weights = 1 if pair.weights is None else pair.weights
    squares = np.zeros((DEGREES[-1],) * 2)
    for given, h_function in zip(pair.values.T, (bicop.hfunc1, bicop.hfunc2), strict=True):
        residuals = in_pieces(h_function, pair.values)
        moments = (in_pieces(_polynomials, given).T * weights) @ in_pieces(_polynomials, residuals)
        squares += moments**2 / (2 * pair.effective_rows)
    # A chi-squared variable with k² degrees of freedom has mean k² and standard deviation k √2.
    return not all(squares[:k, :k].sum() < k**2 + CRITICAL_VALUE * k * 2**0.5 for k in DEGREES)


def _polynomials(uniforms: Floats) -> Floats:
    """The Legendre polynomials on [0, 1] from degree 1 upwards, scaled to unit variance."""
    scales = np.sqrt(2 * np.arange(1, DEGREES[-1] + 1) + 1)
    return np.asarray(legvander(2 * uniforms - 1, DEGREES[-1])[:, 1:] * scales)


def fit_tll(points: Floats, weights: Floats | None) -> Any:
    """Fit `tll` to continuous points on the copula scale."""
    bicop = pv.Bicop(pv.BicopFamily.tll)
    if weights is None:
        return bicop.fit(np.asfortranarray(points))
    # pyvinecopulib's bandwidth follows the number of rows, and not the effective sample size.
    widening = (len(points) / effective_sample_size(weights)) ** (1 / 3)
    controls = pv.FitControlsBicop(weights=weights / weights.mean(), nonparametric_mult=widening)
    return bicop.fit(np.asfortranarray(points), controls)


def discrete_tll(scores: Floats, second_draw: Floats, weights: Floats | None) -> Any:
    """Fit `tll` to normal scores that were drawn inside a discrete pair's cells.

    A point raises the likelihood of its own cell only as far as its kernel reaches the rest of the
    cell. So only that share of the effective parameters is counted. It is estimated by the kernel's
    value at a second, independent draw in the same cell.
    """
    bicop = fit_tll(ndtr(scores.T), weights)
    rows = scores.shape[1] if weights is None else effective_sample_size(weights)
    correlation = np.clip(np.asarray(np.corrcoef(scores))[0, 1], -0.95, 0.95)
    white = whitening(np.array([[1, correlation], [correlation, 1]]) * rows ** (-1 / 3), 1e-9)
    overlap = np.exp(-(((scores - second_draw).T @ white) ** 2).sum(axis=1) / 2)
    density = bicop.pdf(ndtr(scores.T)) * np.exp(-(scores**2).sum(axis=0) / 2)
    influence = 1 / (1 + density * rows ** (2 / 3) * np.sqrt(1 - correlation**2))
    count = max(bicop.npars * float(np.average(overlap, weights=influence)), 1.0)
    return to_bicop(dataclasses.replace(from_bicop(bicop), parameter_count=count))
