"""The nonparametric family, under observation weights and on discrete pairs."""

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

DEGREES = (4, 9)  # for broad and for fine structure
MISFIT = 2.0  # standard deviations


def smooth_test_rejects(pair: PairSample, bicop: Any) -> bool:
    """Neyman's smooth test of a copula's Rosenblatt residuals, at a tenth of the cost of `tll`."""
    weights, squares = 1 if pair.weights is None else pair.weights, np.zeros((DEGREES[-1],) * 2)
    for own, residuals in zip(pair.values.T, (bicop.hfunc1, bicop.hfunc2), strict=True):
        left = in_pieces(residuals, pair.values)
        moments = (in_pieces(_polynomials, own).T * weights) @ in_pieces(_polynomials, left)
        squares += moments**2 / (2 * pair.effective_rows)
    return not all(squares[:k, :k].sum() < k**2 + MISFIT * k * 2**0.5 for k in DEGREES)


def _polynomials(uniforms: Floats) -> Floats:
    """Legendre's, at unit variance."""
    scales = np.sqrt(2 * np.arange(1, DEGREES[-1] + 1) + 1)
    return np.asarray(legvander(2 * uniforms - 1, DEGREES[-1])[:, 1:] * scales)


def fit_tll(points: Floats, weights: Floats | None) -> Any:
    bicop = pv.Bicop(pv.BicopFamily.tll)
    if weights is None:
        return bicop.fit(np.asfortranarray(points))
    # pyvinecopulib's bandwidth and count of parameters follow the rows, not their worth.
    widening = (len(points) / effective_sample_size(weights)) ** (1 / 3)
    controls = pv.FitControlsBicop(weights=weights / weights.mean(), nonparametric_mult=widening)
    return bicop.fit(np.asfortranarray(points), controls)


def discrete_tll(scores: Floats, again: Floats, weights: Floats | None) -> Any:
    """Fitted to points placed in their cells. `again` places them a second time.

    A point flatters its cell only as far as its kernel reaches the cell's other points, so that
    share of the effective parameters counts.
    """
    bicop = fit_tll(ndtr(scores.T), weights)
    rows = scores.shape[1] if weights is None else effective_sample_size(weights)
    correlation = np.clip(np.asarray(np.corrcoef(scores))[0, 1], -0.95, 0.95)
    white = whitening(np.array([[1, correlation], [correlation, 1]]) * rows ** (-1 / 3), 1e-9)
    overlap = np.exp(-(((scores - again).T @ white) ** 2).sum(axis=1) / 2)
    density = bicop.pdf(ndtr(scores.T)) * np.exp(-(scores**2).sum(axis=0) / 2)
    influence = 1 / (1 + density * rows ** (2 / 3) * np.sqrt(1 - correlation**2))
    count = max(bicop.npars * float(np.average(overlap, weights=influence)), 1.0)
    return to_bicop(dataclasses.replace(from_bicop(bicop), parameter_count=count))
