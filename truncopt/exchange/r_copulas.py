"""Translate a pair copula between pyvinecopulib's parametrisation and that of R's VineCopula.

VineCopula gives each family a code, and adds 10, 20 or 30 to it for a rotation by 180, 90 or 270
degrees. The last two also change the sign of the parameters. It has only the two Tawn copulas in
which one of the two asymmetry parameters is 1. The order of a copula's arguments is the same on
both sides.
"""

from typing import NamedTuple

from ..bicop.families import FAMILIES, HIGHEST_GUMBEL_IN_R, ROTATIONLESS
from ..structure import PairCopula

CODES = {"indep": 0} | {name: code for code, name in enumerate(FAMILIES, start=1) if name != "tawn"}
NAMES = {code: name for name, code in CODES.items()}
# The rotations, in the order of the tens that they add to a code.
ROTATIONS = (0, 180, 90, 270)
TAWN_1 = 104  # The asymmetry is in the first argument.
TAWN_2 = 204  # The asymmetry is in the second argument.
# A fit stops 1e-6 short of a bound, so an asymmetry parameter above this stands for 1.
AT_THE_BOUND = 1 - 2e-6
# The ends of pyvinecopulib's ranges that VineCopula leaves out: a parameter's index and value.
OPEN_ENDS = {"gaussian": (0, 1), "student": (1, 2), "frank": (0, 0), "joe": (0, 1), "bb1": (0, 0)}


class Coded(NamedTuple):
    """A pair copula as VineCopula's `BiCop` takes it."""

    family: int
    par: float = 0.0
    par2: float = 0.0


def to_r(copula: PairCopula) -> Coded | None:
    """Return the copula in VineCopula's terms, or None if VineCopula cannot hold it."""
    family, values = copula.family, copula.parameters
    tens = 10 * ROTATIONS.index(copula.rotation)
    sign = _sign(copula.rotation)
    if family == "gumbel" and values[0] > HIGHEST_GUMBEL_IN_R:
        family, values = "tawn", (1.0, 1.0, *values)  # the same copula, with a wider range
    if family == "tawn":
        psi_1, psi_2, theta = values
        if max(psi_1, psi_2) < AT_THE_BOUND or min(psi_1, psi_2) == 0:
            return None
        code = TAWN_1 if psi_1 <= psi_2 else TAWN_2
        return Coded(code + tens, sign * theta, min(psi_1, psi_2))
    if family == "tll":
        return None
    if family in OPEN_ENDS:
        index, end = OPEN_ENDS[family]
        if abs(values[index]) == end:
            return None
    return Coded(CODES[family] + tens, *(sign * value for value in values))


def _sign(rotation: int) -> int:
    return -1 if rotation in (90, 270) else 1


def from_r(code: float, par: float, par2: float) -> PairCopula | None:
    """Return the copula that VineCopula means, or None for a code that it does not have."""
    for tens, rotation in enumerate(ROTATIONS):
        base = code - 10 * tens
        sign = _sign(rotation)
        # This undoes `to_r`, which writes a strong Gumbel copula as a Tawn copula.
        if base == TAWN_1 and par2 == 1 and sign * par > HIGHEST_GUMBEL_IN_R:
            base = CODES["gumbel"]
        if base in (TAWN_1, TAWN_2):
            asymmetries = (par2, 1.0) if base == TAWN_1 else (1.0, par2)
            return PairCopula("tawn", rotation, (*asymmetries, sign * par), 2.0)
        family = NAMES.get(base)  # type: ignore[call-overload]
        if family and not (rotation and family in ("indep", *ROTATIONLESS)):
            count = FAMILIES.get(family, 0)
            return PairCopula(family, rotation, (sign * par, sign * par2)[:count], float(count))
    return None
