"""The error of the 0.999 quantile that an `auto` margin estimates from 2,000 rows."""

import numpy as np
from scipy import stats
from scipy.special import ndtri

from benchmarks.measure import heading, row
from truncopt.margins.estimation import fit_margin

ROWS, SAMPLES, PROBABILITY = 2000, 200, 0.999
LAWS = {
    "Student, 3 degrees of freedom": stats.t(3),
    "Student, 5 degrees of freedom": stats.t(5),
    "Lognormal, shape 0.5": stats.lognorm(0.5),
    "Lognormal, shape 1": stats.lognorm(1),
    "GEV, ξ = 0.1": stats.genextreme(-0.1),
    "GEV, ξ = 0.3": stats.genextreme(-0.3),
    "Normal": stats.norm(),
}
# The prior on the tail's shape draws such a heavy tail in.
HEAVIER = {"Pareto, ξ = 0.67": stats.pareto(1.5)}


def ratios(law, samples=SAMPLES):
    """Each sample's estimate over the truth: of the margin, and of the sample's own quantile."""
    columns = law.rvs((samples, ROWS), random_state=np.random.default_rng(0))
    fitted = [fit_margin(column).values(ndtri([PROBABILITY]))[0] for column in columns]
    return np.array([fitted, np.quantile(columns, PROBABILITY, axis=1)]) / law.ppf(PROBABILITY)


if __name__ == "__main__":
    heading("Truth", "Median ratio to the truth", "Median error", "That of the sample quantile")
    for name, law in (LAWS | HEAVIER).items():
        found = ratios(law)
        errors = np.median(np.abs(found - 1), axis=1)
        row(name, f"{np.median(found[0]):.2f}", *(f"{error:.0%}" for error in errors))
