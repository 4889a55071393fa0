"""A quick stand-in for the nonparametric `tll` family, so that a search sees what it would add."""

import functools

import numpy as np

from .lookup import Scores

SIDE, REACH = 28, 3.5
BANDWIDTH = 1.05  # times rows ** (-1/6), in normal scores; it follows `tll` best
DOUBT = 8  # nats; a smaller lead over a parametric family is mostly noise


def smooth_fits(x: Scores, y: Scores, mass: Scores | None) -> Scores:
    """Each sample's log-likelihood under its own kernel estimate, less that estimate's
    effective number of parameters."""
    samples, rows = x.shape
    first, second = (
        ((s + REACH) * (SIDE / 2 / REACH)).clip(0, SIDE - 1).astype(np.intp) for s in (x, y)
    )
    cells = first * SIDE + second + np.arange(samples)[:, None] * SIDE**2
    flat = None if mass is None else mass.ravel()
    counts = np.bincount(cells.ravel(), flat, samples * SIDE**2).astype(np.float32)
    counts = counts.reshape(samples, SIDE, SIDE)
    kernel = _kernel(rows if mass is None else max(round(float(mass.sum()) / samples), 1))
    joint = kernel @ counts @ kernel + 1e-9
    margins = joint.sum(axis=1, keepdims=True) * joint.sum(axis=2, keepdims=True)
    density = joint * joint.sum(axis=(1, 2), keepdims=True) / margins
    return np.asarray((counts * (np.log(density) - 1 / joint)).sum(axis=(1, 2)) - DOUBT)


@functools.lru_cache(maxsize=8)
def _kernel(rows: int) -> Scores:
    """It weighs a point's own cell 1, so 1 / estimate is the point's influence on it."""
    centres = np.arange(SIDE) * (2 * REACH / SIDE) / (BANDWIDTH * rows ** (-1 / 6))
    return np.asarray(np.exp(-0.5 * np.subtract.outer(centres, centres) ** 2), dtype=np.float32)
