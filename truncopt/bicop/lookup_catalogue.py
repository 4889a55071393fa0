"""The parametric copulas that are tabulated, all with positive dependence and unrotated."""

from collections.abc import Iterator
from itertools import product

import numpy as np


def catalogue() -> Iterator[tuple[str, tuple[float, ...]]]:
    """The family and the parameters of each copula.

    The steps are about even in information, so neighbours differ by a similar log-likelihood. Their
    sizes trade the table's accuracy against its size. Correlations step in Fisher's z.
    """
    for z in _steps(0.03, 5, 0.04, 0.035):
        yield "gaussian", (np.tanh(z),)
    for z, df in product([0, *_steps(0.07, 5, 0.07, 0.04)], (2.001, 3, 4.5, 8, 16)):
        yield "student", (np.tanh(z), df)
    for theta in _steps(0.04, 28, 0.045, 0.1):
        yield "clayton", (theta,)
        yield "joe", (1 + theta * 0.8,)
    for theta in _steps(0.025, 49, 0.025, 0.07):
        yield "gumbel", (1 + theta,)
    for theta in _steps(0.25, 35, 0.25, 0.06):
        yield "frank", (theta,)
    for theta, delta in product(_steps(0.12, 7, 0.1, 0.45), _steps(0.05, 6, 0.06, 0.16)):
        yield "bb1", (theta, 1 + delta)
    for theta, delta in product(_steps(0.25, 5, 0.15, 0.35), _steps(0.15, 7, 0.1, 0.16)):
        yield "bb6", (1 + theta, 1 + delta)
    for theta, delta in product(_steps(0.1, 5, 0.1, 0.4), _steps(0.15, 25, 0.12, 0.4)):
        yield "bb7", (1 + theta, delta)
    for theta, delta in product(_steps(0.15, 7, 0.12, 0.18), (0.5, 0.65, 0.78, 0.88, 0.95, 0.985)):
        yield "bb8", (1 + theta, delta)
    for psi in (0.03, 0.07, 0.13, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99):
        shares = (1, 0.8, 0.5, 0.2) if 0.1 < psi < 0.9 else (1, 0.3)
        others = [psi + share * (1 - psi) for share in shares]
        for other, theta in product(others, _steps(0.2, highest_tawn_theta(psi) - 1, 0.12, 0.18)):
            yield "tawn", (psi, other, 1 + theta)


def highest_tawn_theta(psi: float) -> float:
    """The upper bound on Tawn's θ, given the smaller asymmetry parameter.

    Far from symmetry, a high θ makes a thin ridge that fits ties and single rows, and fails on new
    ones.
    """
    return 3 + 3 * psi / (1.1 - psi)


def _steps(first: float, last: float, step: float, growth: float) -> list[float]:
    """Values from `first` to `last`, each above the one before by `step` and the share `growth`."""
    values = [first]
    while (following := values[-1] * (1 + growth) + step) < last:
        values.append(following)
    return [*values, last]
