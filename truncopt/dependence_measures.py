"""Kendall's tau and the tail dependence of an unrotated pair copula.

pyvinecopulib has them too, but a query must start without loading it.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

TLL_REACH = 3.25  # of its grid, in normal scores
# The tanh-sinh rule on (0, 1), which minds no steep end.
_TURNS = [(math.pi / 2 * math.sinh(k / 12), math.cosh(k / 12)) for k in range(-34, 35)]
_RULE = [((1 + math.tanh(a)) / 2, math.pi / 48 * b / math.cosh(a) ** 2) for a, b in _TURNS]


def kendalls_tau(family: str, values: Sequence[float]) -> float:
    """
    >>> kendalls_tau("clayton", [2]), round(kendalls_tau("frank", [-5]), 4)
    (0.5, -0.4567)
    """
    match family, values:
        case "gaussian" | "student", [rho, *_]:
            return 2 / math.pi * math.asin(rho)
        case "clayton", [theta]:
            return theta / (theta + 2)
        case "gumbel", [theta]:
            return 1 - 1 / theta
        case "frank", [theta] if abs(theta) > 1e-4:
            return 1 - 4 / theta * (1 - _integral(lambda s: theta * s / math.expm1(theta * s)))
        case "joe", [theta]:
            return _bb8_tau(theta, 1)
        case "bb1", [theta, delta]:
            return 1 - 2 / (delta * (theta + 2))
        case "bb6", [theta, delta]:
            return 1 - (1 - _bb8_tau(theta, 1)) / delta
        case "bb7", [theta, delta]:
            return _bb7_tau(theta, delta)
        case "bb8", [theta, delta]:
            return _bb8_tau(theta, delta)
        case "tawn", [first, second, theta] if first * second:
            return _tawn_tau(first, second, theta)
        case "tll", _:
            return _grid_tau(values)
    return 0.0


def tail_dependence(family: str, values: Sequence[float]) -> tuple[float, float]:
    """The lower and the upper coefficient."""
    match family, values:
        case "student", [rho, freedom]:
            density = lambda angle: math.cos(angle) ** freedom  # noqa: E731
            both = _integral(density, math.acos(rho) / 2, math.pi / 2)
            return (both / _integral(density, 0, math.pi / 2),) * 2
        case "clayton", [theta]:
            return _halved(theta), 0.0
        case ("gumbel" | "joe", [theta]) | ("bb8", [theta, 1]):
            return 0.0, 2 - 2 ** (1 / theta)
        case "bb1", [theta, delta]:
            return _halved(theta * delta), 2 - 2 ** (1 / delta)
        case "bb6", [theta, delta]:
            return 0.0, 2 - 2 ** (1 / (theta * delta))
        case "bb7", [theta, delta]:
            return _halved(delta), 2 - 2 ** (1 / theta)
        case "tawn", [first, second, theta] if first * second:
            return 0.0, first + second - _norm(first, second, theta)
    return 0.0, 0.0


def _halved(strength: float) -> float:
    return 0.5 ** (1 / strength) if strength else 0.0


def _norm(a: float, b: float, power: float) -> float:
    return float(max(a, b) * (1 + (min(a, b) / max(a, b)) ** power) ** (1 / power))


def _integral(function: Callable[[float], float], start: float = 0, end: float = 1) -> float:
    return (end - start) * sum(
        weight * function(start + (end - start) * at) for at, weight in _RULE
    )


def _bb8_tau(theta: float, delta: float) -> float:
    """An Archimedean copula's tau is 1 + 4 times the integral of its generator over its slope."""

    def ratio(t: float) -> float:
        rest = 1 - delta * t
        power, last = rest**theta, (1 - delta) ** theta
        if not 1e-200 < power < 1:
            return 0.0 if power >= 1 else -rest / (theta * delta)
        return float((math.log1p(-power) - math.log1p(-last)) * (1 - power) * rest / power) / (
            theta * delta
        )

    return 1 + 4 * _integral(ratio)


def _bb7_tau(theta: float, delta: float) -> float:
    def ratio(rest: float) -> float:
        power = rest**theta
        if not 0 < power < 1:
            return 0.0
        return float(math.expm1(delta * math.log1p(-power)) * (1 - power) * rest / power)

    return 1 + 4 * _integral(ratio) / (theta * delta)


def _tawn_tau(first: float, second: float, theta: float) -> float:
    """From Pickands' function A, in two parts that meet at its bend."""

    def term(t: float) -> float:
        a, b = first * (1 - t), second * t
        norm = _norm(a, b, theta)
        value = 1 - a - b + norm
        slope = second * ((b / norm) ** (theta - 1) - 1) - first * ((a / norm) ** (theta - 1) - 1)
        return float((value - t * slope) * (value + (1 - t) * slope) / value**2)

    bend = first / (first + second)
    return 1 - _integral(term, 0, bend) - _integral(term, bend, 1)


def _grid_tau(densities: Sequence[float]) -> float:
    """Each point of the grid stands for the cell around it."""
    side = math.isqrt(len(densities))
    scores = (TLL_REACH * (2 * at / (side - 1) - 1) for at in range(1, side - 1))
    points = [0, *(math.erfc(-score / math.sqrt(2)) / 2 for score in scores), 1]
    widths = [b - a for a, b in pairwise([0, *((a + b) / 2 for a, b in pairwise(points)), 1])]
    below, concordant = [0.0] * (side + 1), 0.0
    for column, width in enumerate(widths):
        own = densities[column * side : (column + 1) * side]
        masses = [density * width * height for density, height in zip(own, widths, strict=True)]
        upto = [old + new for old, new in zip(below, accumulate(masses, initial=0.0), strict=True)]
        corners = zip(masses, below, below[1:], upto, upto[1:], strict=False)
        concordant += sum(mass * sum(four) for mass, *four in corners)
        below = upto
    return concordant / below[-1] ** 2 - 1
