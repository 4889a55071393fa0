"""Measure how well a margin fits a column."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._support.arrays import Floats
from .base import Margin
from .empirical import Empirical

MOST_QUANTILES = 400


class MarginCheck(NamedTuple):
    """The Kolmogorov-Smirnov distance, and the quantiles of the margin and of the column."""

    distance: float
    expected: Floats
    observed: Floats


def check_margin(margin: Margin, column: Empirical) -> MarginCheck:
    """Set a margin beside a column's weighted distribution. Categories are matched by label."""
    values, weights = column.tally.values, column.tally.weights
    if margin.labels:
        # A label that the margin does not know lies beyond its categories.
        places = {str(label): place for place, label in enumerate(margin.labels)}
        seen = [column.labels[int(v)] if column.labels else f"{v:g}" for v in values]
        values = np.array([places.get(str(label), len(places)) for label in seen], float)
        order = np.argsort(values)
        values, weights = values[order], weights[order]
    at_most = weights.cumsum()
    distance = np.abs(ndtr(margin.cell(values)) - [at_most, at_most - weights]).max()
    # Quantiles that are evenly spaced in normal scores show the tails, out to the extreme rows.
    end = ndtri(0.5 / column.tally.rows)
    scores = np.linspace(end, -end, min(MOST_QUANTILES, column.tally.rows))
    places_seen = np.unique(np.searchsorted(at_most[:-1], ndtr(scores)))
    middles = (at_most - weights / 2)[places_seen]
    expected = np.asarray(margin.values(ndtri(middles)), dtype=float)
    return MarginCheck(float(distance), expected, values[places_seen])
