"""Margins from SciPy's families, fitted by weighted maximum likelihood."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import minimize

from ..errors import TruncOptError, quoted, unknown
from .columns import Tally, find_atoms

# The families of counts that can be fitted, with their parameters from the mean and the variance.
COUNT_FAMILIES: dict[str, Callable[[float, float], list[float]]] = {
    "poisson": lambda mean, variance: [mean],
    "geom": lambda mean, variance: [1 / max(mean, 1.01)],
    "nbinom": lambda mean, variance: [mean**2 / (variance - mean), mean / variance],
}
# SciPy's own fit knows no weights. It gives starting values from this many weighted quantiles.
STARTING_QUANTILES = 200
# A family that starts at zero is shifted, and a count gets extra zeros, only if that gains this
# much log-likelihood. The gain needed is large, since users expect the textbook form.
GAIN_FOR_EXTRA_PARAMETER = 6.0
FEWEST_VALUES = 5
CIRCULAR = ("vonmises",)
POOR = 1e100  # the loss of parameters under which a value cannot occur


def family_named(name: str) -> Any:
    """The family of this name in `scipy.stats`."""
    kinds = (stats.rv_continuous, stats.rv_discrete)
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in known:
        common = ["auto", "empirical", "norm", "t", "lognorm", "gamma", "genextreme", "poisson"]
        raise TruncOptError(
            f"{unknown('kind of margin', name, common)} Any other continuous family of "
            "scipy.stats will do too."
        )
    return known[name]


def name_of_family(choice: Any) -> str | None:
    """The name of a family such as `stats.norm`, which without parameters is one to be fitted."""
    if isinstance(choice, stats.rv_continuous | stats.rv_discrete):
        return next((name for name, family in vars(stats).items() if family is choice), None)
    return None


def estimate_family(variable: str, name: str, tally: Tally) -> dict[str, Any]:
    """The parameters of the margin, as `building.build_margin` takes them."""
    family = family_named(name)
    if name in CIRCULAR:
        raise TruncOptError(
            f"{name!r} is a distribution on a circle, and a margin needs one on the line. "
            f"Choose another kind for {variable!r}, such as auto."
        )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # The optimisers try many impossible parameters.
        if isinstance(family, stats.rv_discrete):
            found = _estimate_counts(name, family, tally)
        else:
            found = _estimate_continuous(family, tally)
    if found is None:
        raise TruncOptError(
            f"The family {name!r} cannot be fitted to {variable!r}, which has {len(tally.values)} "
            f"different values from {tally.values[0]:g} to {tally.values[-1]:g}. "
            "Choose another kind of margin for it, such as auto."
        )
    return {"family": name, **found}


def _estimate_continuous(family: Any, tally: Tally) -> dict[str, Any] | None:
    """Fit the values that are no atoms. An atom at either end bounds the others."""
    atoms = find_atoms(tally) & (not tally.has_few_values)
    # Many families have no density at zero, which even one dry day would have to have.
    starts_at_zero = family.a == 0 and tally.values[0] >= 0
    atoms[0] |= starts_at_zero and tally.values[0] == 0
    if np.count_nonzero(~atoms) < FEWEST_VALUES:
        return None
    rest = tally.select(~atoms)
    low, high = (float(tally.values[end]) if atoms[end] else None for end in (0, -1))
    # On a standard scale, the optimisers' default steps suit any units.
    first, centre, third = rest.quantiles([0.25, 0.5, 0.75])
    unit = third - first
    standard = rest._replace(values=(rest.values - centre) / unit)
    ends = [None if end is None else (end - centre) / unit for end in (low, high)]
    loss, arguments = POOR, list[float]()
    if not (starts_at_zero and low == 0):  # Beside an atom at zero, the family starts there too.
        loss, arguments = _maximum_likelihood(family, standard, ends, {})
    if starts_at_zero:
        fixed = {"floc": -centre / unit}
        if family.b == 1 and tally.values[-1] <= 1:
            fixed["fscale"] = 1 / unit
        fixed_loss, fixed_arguments = _maximum_likelihood(family, standard, ends, fixed)
        starts_at_zero = fixed_loss < min(loss + GAIN_FOR_EXTRA_PARAMETER, POOR)
        if starts_at_zero:
            loss, arguments = fixed_loss, fixed_arguments
    if loss >= POOR:
        return None
    *shapes, location, scale = arguments
    location = 0.0 if starts_at_zero else centre + unit * location
    return {
        "arguments": [float(value) for value in (*shapes, location, unit * scale)],
        "low": low,
        "high": high,
        "atoms": tally.values[atoms].tolist(),
        "shares": tally.weights[atoms].tolist(),
        "whole": False,
    }


def _maximum_likelihood(
    family: Any, tally: Tally, ends: Sequence[float | None], fixed: dict[str, float]
) -> tuple[float, list[float]]:
    """The least negative log-likelihood and its parameters. `fixed` is as in SciPy's `fit`."""
    tail = list(fixed.values())  # the location, and perhaps the scale
    free = family.numargs + 2 - len(tail)
    # A density may be infinite at a free end of its support, so that end keeps off the data
    # by half of the least step between values, which is as far as they may have been rounded.
    padding = np.diff(tally.values).min() / 2
    beyond = np.array([] if fixed else [tally.values[0] - padding, tally.values[-1] + padding])

    def complete(point: Sequence[float]) -> list[float]:
        return [*point[: family.numargs], *tail, *point[family.numargs :]]

    def loss(point: Any) -> float:
        arguments = complete(point)
        logs = family.logpdf(np.append(tally.values, beyond), *arguments)
        mass = 1.0 if ends[0] is None else family.sf(ends[0], *arguments)
        mass -= 0.0 if ends[1] is None else family.sf(ends[1], *arguments)
        if not (np.isfinite(logs).all() and mass > 1e-6):
            return POOR
        return float(tally.rows * (np.log(mass) - tally.weights @ logs[: len(tally.values)]))

    size = min(STARTING_QUANTILES, tally.rows)
    sample = tally.quantiles((np.arange(size) + 0.5) / size)
    sample[[0, -1]] = tally.values[0] - padding * (not fixed), tally.values[-1]
    guesses = [[], [-0.1] * family.numargs] if family.numargs else [[]]
    best = POOR, [0.0] * (family.numargs + 2)
    for guess in guesses:
        try:
            start = list(family.fit(sample, *guess, **fixed))
        except (ValueError, RuntimeError, TypeError):
            continue
        del start[family.numargs : family.numargs + len(tail)]
        if free > family.numargs and loss(start) >= POOR and not fixed:
            # The support ends on the data, so widen it about the median, which is 0 here.
            start[-2:] = 1.05 * start[-2], 1.05 * start[-1]
        found = _minimised(loss, start)
        best = min(best, (found[0], complete(found[1])))
    return best


def _minimised(loss: Callable[[Any], float], start: Sequence[float]) -> tuple[float, list[float]]:
    steps = np.diag(0.05 * np.maximum(np.abs(start), 0.2))
    simplex = np.array(start) + np.vstack([np.zeros(len(start)), steps])
    options: Any = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-5, "maxfev": 1500}
    found = minimize(loss, np.array(start), method="Nelder-Mead", options=options)
    return float(found.fun), found.x.tolist()


def _estimate_counts(name: str, family: Any, tally: Tally) -> dict[str, Any] | None:
    """Fit a family of counts, with extra zeros if the column has clearly too many."""
    if name not in COUNT_FAMILIES:
        raise TruncOptError(
            f"Of SciPy's discrete families, only {quoted(COUNT_FAMILIES)} can be fitted. "
            "Choose one of those or auto, or give the parameters, as in 'binom(10, 0.3)'."
        )
    if not tally.is_whole or tally.values[0] < 0:
        return None

    def loss(point: Any) -> float:
        *arguments, extra = point
        logs = np.log1p(-extra) + family.logpmf(tally.values, *arguments)
        logs = np.where(tally.values == 0, np.logaddexp(logs, np.log(extra)), logs)
        return float(-tally.rows * tally.weights @ logs) if np.isfinite(logs).all() else POOR

    mean = float(tally.weights @ tally.values)
    variance = max(float(tally.weights @ (tally.values - mean) ** 2), 1.01 * mean)
    start = COUNT_FAMILIES[name](mean, variance)
    least, arguments = _minimised(lambda point: loss([*point, 0.0]), start)
    shares = []
    if tally.values[0] == 0:
        inflated, point = _minimised(loss, [*arguments, tally.weights[0] / 2])
        if inflated < least - GAIN_FOR_EXTRA_PARAMETER:
            least, arguments, shares = inflated, point[:-1], point[-1:]
    if least >= POOR:
        return None
    return {"arguments": arguments, "atoms": [0.0] * len(shares), "shares": shares, "whole": True}
