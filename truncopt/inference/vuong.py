"""Whether one vine fits a table better than another by more than chance (Vuong, 1989)."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from scipy.special import stdtr, stdtrit

from .._support.arrays import effective_sample_size
from ..errors import TruncOptError
from ..margins.pseudo_observations import Sample
from ..settings import Progress
from ..structure import Levels
from ..tables.table import Table
from .autocorrelation import mean_variance, warn_if_persistent
from .gcm import FEWEST_ROWS
from .influence import row_influences
from .significance import ALPHA, Lead

ROUNDING = 1e-7  # nats a row


def vuong_tests(
    models: Mapping[str, Levels], table: Table, charges: Mapping[str, float], progress: Progress
) -> Iterator[Lead]:
    """Each two models, the better first, and the best one's before all others.

    Differences are in nats, less the `charges`. Intervals and p-values hold for all at once.
    """
    weights = np.ones(len(table.values)) if table.weights is None else table.weights
    if (rows := effective_sample_size(weights)) < FEWEST_ROWS:
        raise TruncOptError(
            f"The test needs at least {FEWEST_ROWS} complete rows, and the table is worth "
            f"{rows:.0f}. Bring more rows, or leave out `--test`."
        )
    weights = weights * (rows / weights.sum())
    totals, influences = {}, {}
    for done, (name, levels) in enumerate(models.items()):
        progress("Testing", done, len(models))
        densities, moved = row_influences(levels, Sample.of_table(table, levels.variables))
        totals[name] = float(weights @ densities) - charges.get(name, 0)
        influences[name] = weights * (moved - weights @ moved / rows)
    count, largest = math.comb(len(models), 2), 1.0
    for a, b in combinations(sorted(models, key=lambda name: -totals[name]), 2):
        terms, difference = influences[a] - influences[b], totals[a] - totals[b]
        factor, freedom = mean_variance(terms)
        error, largest = math.sqrt(terms @ terms * factor), max(largest, factor)
        if error < ROUNDING * rows:  # the same model, whatever it was charged
            yield Lead(a, b, 0.0, 0.0, 0.0, 1.0)
            continue
        margin = error * float(stdtrit(freedom, 1 - ALPHA / (2 * count)))
        p_value = min(2 * count * float(stdtr(freedom, -difference / error)), 1.0)
        yield Lead(a, b, difference, difference - margin, difference + margin, p_value)
    warn_if_persistent(len(weights), largest)
