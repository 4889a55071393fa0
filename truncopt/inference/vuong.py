"""The Vuong (1989) test of whether one vine fits a table better than another.

The statistic is the difference of the two log-likelihoods. Its variance is estimated from each
row's influence on that difference, which includes the row's effect on the ranks, and is inflated
for serial dependence. Bonferroni's correction allows for all the pairs of models that are compared.
"""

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

# Two models whose difference has a smaller standard error, in nats a row, are the same model.
ROUNDING = 1e-7


def vuong_tests(
    models: Mapping[str, Levels], table: Table, penalties: Mapping[str, float], progress: Progress
) -> Iterator[Lead]:
    """Test every two models, the better one first, beginning with the best model's tests.

    Each log-likelihood is in nats, less the model's entry in `penalties`. The intervals and
    p-values hold for all the comparisons at once.
    """
    weights = np.ones(len(table.values)) if table.weights is None else table.weights
    if (rows := effective_sample_size(weights)) < FEWEST_ROWS:
        raise TruncOptError(
            f"The test needs at least {FEWEST_ROWS} complete rows, and the table has an "
            "effective sample size of "
            f"{rows:.0f}. Bring more rows, or leave out `--test`."
        )
    weights = weights * (rows / weights.sum())
    totals, influences = {}, {}
    for done, (name, levels) in enumerate(models.items()):
        progress("Testing", done, len(models))
        densities, influence = row_influences(levels, Sample.of_table(table, levels.variables))
        totals[name] = float(weights @ densities) - penalties.get(name, 0)
        influences[name] = weights * (influence - weights @ influence / rows)
    comparisons = math.comb(len(models), 2)
    largest_factor = 1.0
    for a, b in combinations(sorted(models, key=lambda name: -totals[name]), 2):
        difference = totals[a] - totals[b]
        terms = influences[a] - influences[b]
        factor, freedom = mean_variance(terms)
        largest_factor = max(largest_factor, factor)
        error = math.sqrt(terms @ terms * factor)
        if error < ROUNDING * rows:  # The models are the same, whatever their penalties.
            yield Lead(a, b, 0.0, 0.0, 0.0, 1.0)
            continue
        margin = error * float(stdtrit(freedom, 1 - ALPHA / (2 * comparisons)))
        p_value = min(2 * comparisons * float(stdtr(freedom, -difference / error)), 1.0)
        yield Lead(a, b, difference, difference - margin, difference + margin, p_value)
    warn_if_persistent(len(weights), largest_factor)
