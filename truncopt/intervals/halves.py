"""Divide a table's rows into random halves, in blocks if neighbouring rows depend on each other.

An estimate from half of the rows, drawn without replacement, varies about the whole table's as much
as that varies about the truth (Wu, 1990). Unlike the bootstrap, it makes no ties, which a kernel
estimate or a search for structure would take for dependence.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._support.arrays import Flags, Floats
from ..errors import warn
from ..inference.autocorrelation import mean_variance
from ..tables.table import Table

# A variance inflation factor below this is within the noise of a few hundred independent rows.
NOTABLE_FACTOR = 1.5
# Blocks this many times as long as that factor miss about a tenth of the variance of a mean of
# AR(1) rows. A warning is due if the table allows only blocks of less than the second multiple.
BLOCK_PER_FACTOR = 5
LEAST_BLOCK_PER_FACTOR = 2
FEWEST_BLOCKS = 20


class Half(NamedTuple):
    """The rows of one half, and weights for all rows that vary as much as belonging to it does.

    The weights are exponential, as in the Bayesian bootstrap (Rubin, 1981), and are larger for the
    half's rows. They vary an empirical margin without shortening its range.
    """

    rows: Flags
    weights: Floats


def block_length(table: Table, names: Collection[str]) -> int:
    """The number of neighbouring rows that stay together, for a question about these variables.

    It follows the serial dependence of their normal scores, and that of the scores' sizes, which
    shows volatility clustering.
    """
    factor, rows = 1.0, len(table.values)
    for name in names:
        column = table.values[:, table.variables.index(name)]
        column = column[~np.isnan(column)]
        scores = ndtri(rankdata(column) / (len(column) + 1))
        for series in (scores, np.abs(scores)):
            factor = max(factor, mean_variance(series - series.mean())[0])
    if factor < NOTABLE_FACTOR:
        return 1
    longest = max(rows // FEWEST_BLOCKS, 1)
    if longest < LEAST_BLOCK_PER_FACTOR * factor and factor > 2 * NOTABLE_FACTOR:
        warn(
            "Neighbouring rows are so alike that the table holds few independent stretches, and "
            "the interval may be too narrow. Remove a trend or a season first, or take "
            "differences. Shuffle a table that is merely sorted."
        )
    return min(math.ceil(BLOCK_PER_FACTOR * factor), longest)


def half_of(rows: int, block: int, seed: int, number: int) -> Half:
    """The half with this number. Halves 0 and 1 make up the table, as do 2 and 3, and so on."""
    rng = np.random.default_rng([seed, number // 2])
    count = 2 * max(round(rows / block / 2), 1)
    blocks = np.roll(np.arange(rows) * count // rows, rng.integers(rows))
    chosen = rng.permutation(count) % 2 == number % 2
    weights = -np.log((1 - rng.random(count) + ~chosen) / 2) + np.finfo(float).eps
    return Half(chosen[blocks], weights[blocks])
