"""Kendall's tau and the tail dependence coefficients of an unrotated pair copula.

The formulas are those of Joe (2014), Dependence Modeling with Copulas. pyvinecopulib has these
measures too, but loading it would slow the start of a query.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

TLL_REACH = 3.25  # vinecopulib's grid for `tll` spans the normal scores from minus this to this.
# Below this size of Frank's parameter, tau (about a ninth of it) is taken as 0.
FRANK_NEAR_INDEPENDENCE = 1e-4
# The nodes of the quadrature. The outermost lie within 1e-11 of the interval's ends.
STEPS_PER_UNIT = 12
STEPS_EACH_WAY = 34


def _tanh_sinh_rule() -> list[tuple[float, float]]:
    """The nodes and weights on (0, 1) of a rule that stays accurate where an end is singular."""
    rule = []
    for step in range(-STEPS_EACH_WAY, STEPS_EACH_WAY + 1):
        t = step / STEPS_PER_UNIT
        inner = math.pi / 2 * math.sinh(t)
        weight = math.pi / (4 * STEPS_PER_UNIT) * math.cosh(t) / math.cosh(inner) ** 2
        rule.append(((1 + math.tanh(inner)) / 2, weight))
    return rule


_RULE = _tanh_sinh_rule()


def kendalls_tau(family: str, values: Sequence[float]) -> float:
    """Kendall's tau of a family with these parameters.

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
        case "frank", [theta] if abs(theta) > FRANK_NEAR_INDEPENDENCE:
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
        case "tawn", [first, second, theta] if first * second != 0:
            return _tawn_tau(first, second, theta)
        case "tll", _:
            return _grid_tau(values)
    return 0.0


def tail_dependence(family: str, values: Sequence[float]) -> tuple[float, float]:
    """The coefficients of lower and of upper tail dependence."""
    match family, values:
        case "student", [rho, freedom]:
            coefficient = _student_tail(rho, freedom)
            return coefficient, coefficient
        case "clayton", [theta]:
            return _clayton_tail(theta), 0.0
        case ("gumbel" | "joe", [theta]) | ("bb8", [theta, 1]):
            return 0.0, 2 - 2 ** (1 / theta)
        case "bb1", [theta, delta]:
            return _clayton_tail(theta * delta), 2 - 2 ** (1 / delta)
        case "bb6", [theta, delta]:
            return 0.0, 2 - 2 ** (1 / (theta * delta))
        case "bb7", [theta, delta]:
            return _clayton_tail(delta), 2 - 2 ** (1 / theta)
        case "tawn", [first, second, theta] if first * second != 0:
            return 0.0, first + second - _norm(first, second, theta)
    return 0.0, 0.0


def _student_tail(rho: float, freedom: float) -> float:
    """The tail dependence of Student's copula, as a ratio of two integrals over an angle."""

    def density(angle: float) -> float:
        return float(math.cos(angle) ** freedom)

    return _integral(density, math.acos(rho) / 2, math.pi / 2) / _integral(density, 0, math.pi / 2)


def _clayton_tail(strength: float) -> float:
    """2^(−1/strength), the lower tail dependence of Clayton's copula and its relatives."""
    return 0.5 ** (1 / strength) if strength else 0.0


def _norm(a: float, b: float, power: float) -> float:
    """(a^power + b^power)^(1/power), computed so that a large power does not underflow."""
    return float(max(a, b) * (1 + (min(a, b) / max(a, b)) ** power) ** (1 / power))


def _integral(function: Callable[[float], float], start: float = 0, end: float = 1) -> float:
    """Integrate a function over an interval, by tanh-sinh quadrature."""
    return (end - start) * sum(
        weight * function(start + (end - start) * at) for at, weight in _RULE
    )


def _bb8_tau(theta: float, delta: float) -> float:
    """Kendall's tau of BB8, which is Joe's copula if delta is 1.

    An Archimedean copula with generator φ has tau = 1 + 4 ∫ φ(t) / φ'(t) dt.
    """

    def ratio(t: float) -> float:
        rest = 1 - delta * t
        power = rest**theta
        last = (1 - delta) ** theta
        if not 1e-200 < power < 1:
            return 0.0 if power >= 1 else -rest / (theta * delta)
        return float((math.log1p(-power) - math.log1p(-last)) * (1 - power) * rest / power) / (
            theta * delta
        )

    return 1 + 4 * _integral(ratio)


def _bb7_tau(theta: float, delta: float) -> float:
    """Kendall's tau of BB7, by the same integral as in `_bb8_tau`."""

    def ratio(rest: float) -> float:
        power = rest**theta
        if not 0 < power < 1:
            return 0.0
        return float(math.expm1(delta * math.log1p(-power)) * (1 - power) * rest / power)

    return 1 + 4 * _integral(ratio) / (theta * delta)


def _tawn_tau(first: float, second: float, theta: float) -> float:
    """Kendall's tau of Tawn's copula, from its Pickands dependence function.

    The integral is split at the point where that function bends most sharply.
    """

    def term(t: float) -> float:
        a, b = first * (1 - t), second * t
        norm = _norm(a, b, theta)
        value = 1 - a - b + norm
        slope = second * ((b / norm) ** (theta - 1) - 1) - first * ((a / norm) ** (theta - 1) - 1)
        return float((value - t * slope) * (value + (1 - t) * slope) / value**2)

    bend = first / (first + second)
    return 1 - _integral(term, 0, bend) - _integral(term, bend, 1)


def _grid_tau(densities: Sequence[float]) -> float:
    """Kendall's tau of a grid of densities, as 4 E[C(U, V)] − 1.

    Each point of the grid stands for the cell around it, in which C is taken as the mean of its
    values at the four corners.
    """
    side = math.isqrt(len(densities))
    scores = (TLL_REACH * (2 * at / (side - 1) - 1) for at in range(1, side - 1))
    points = [0, *(math.erfc(-score / math.sqrt(2)) / 2 for score in scores), 1]
    edges = [0, *((a + b) / 2 for a, b in pairwise(points)), 1]
    widths = [b - a for a, b in pairwise(edges)]
    below = [0.0] * (side + 1)  # the distribution function along this column's left edge
    concordant = 0.0
    for column, width in enumerate(widths):
        own = densities[column * side : (column + 1) * side]
        masses = [density * width * height for density, height in zip(own, widths, strict=True)]
        upto = [old + new for old, new in zip(below, accumulate(masses, initial=0.0), strict=True)]
        corners = zip(masses, below, below[1:], upto, upto[1:], strict=False)
        concordant += sum(mass * sum(four) for mass, *four in corners)
        below = upto
    return concordant / below[-1] ** 2 - 1
