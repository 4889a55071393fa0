"""One pair copula between pyvinecopulib's terms and those of R's VineCopula, arguments alike."""

from typing import NamedTuple

from ..bicop.families import FAMILIES, HIGHEST_GUMBEL_IN_R, ROTATIONLESS
from ..structure import PairCopula

CODES = {"indep": 0} | {name: code for code, name in enumerate(FAMILIES, start=1) if name != "tawn"}
NAMES = {code: name for name, code in CODES.items()}
ROTATIONS = (0, 180, 90, 270)  # by a code's tens
TAWN_1, TAWN_2 = 104, 204  # the asymmetry is in the first argument, or in the second
AT_THE_BOUND = 1 - 2e-6  # a fit stops 1e-6 short of a bound
# The ends of pyvinecopulib's ranges that VineCopula leaves out: the parameter, and its value.
OPEN_ENDS = {"gaussian": (0, 1), "student": (1, 2), "frank": (0, 0), "joe": (0, 1), "bb1": (0, 0)}


class Coded(NamedTuple):
    family: int
    par: float = 0.0
    par2: float = 0.0


def to_r(copula: PairCopula) -> Coded | None:
    """None if VineCopula has nothing like it."""
    family, values = copula.family, copula.parameters
    tens, sign = 10 * ROTATIONS.index(copula.rotation), -1 if copula.rotation % 180 else 1
    if family == "gumbel" and values[0] > HIGHEST_GUMBEL_IN_R:
        family, values = "tawn", (1.0, 1.0, *values)  # the same copula, with a wider range
    if family == "tawn":
        if max(values[:2]) < AT_THE_BOUND or min(values[:2]) == 0:
            return None
        code = TAWN_1 if values[0] <= values[1] else TAWN_2
        return Coded(code + tens, sign * values[2], min(values[:2]))
    if family == "tll" or (
        family in OPEN_ENDS and abs(values[OPEN_ENDS[family][0]]) == OPEN_ENDS[family][1]
    ):
        return None
    return Coded(CODES[family] + tens, *(sign * value for value in values))


def from_r(code: float, par: float, par2: float) -> PairCopula | None:
    """None for a code that VineCopula does not have."""
    for tens, rotation in enumerate(ROTATIONS):
        base, sign = code - 10 * tens, -1 if rotation % 180 else 1
        if base == TAWN_1 and par2 == 1 and sign * par > HIGHEST_GUMBEL_IN_R:
            base = CODES["gumbel"]
        if base in (TAWN_1, TAWN_2):
            weights = (par2, 1.0) if base == TAWN_1 else (1.0, par2)
            return PairCopula("tawn", rotation, (*weights, sign * par), 2.0)
        family = NAMES.get(base)  # type: ignore[call-overload]
        if family and not (rotation and family in ("indep", *ROTATIONLESS)):
            count = FAMILIES.get(family, 0)
            return PairCopula(family, rotation, (sign * par, sign * par2)[:count], float(count))
    return None
