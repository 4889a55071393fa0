"""Convert between our pair copulas and pyvinecopulib's `Bicop`."""

import json
import math
from typing import Any

import numpy as np
import pyvinecopulib as pv

from ..structure import PairCopula


def to_bicop(copula: PairCopula) -> Any:
    """The `Bicop` of a stored pair copula, for continuous variables."""
    if copula.family == "indep":
        return pv.Bicop()
    if copula.family != "tll":
        parameters = np.array([copula.parameters], dtype=float).T
        return pv.Bicop(getattr(pv.BicopFamily, copula.family), copula.rotation, parameters)
    side = math.isqrt(len(copula.parameters))
    if side < 3 or side**2 != len(copula.parameters):
        raise ValueError("a tll copula needs a square grid")
    # Only JSON can restore the effective number of parameters, and only beside a log-likelihood.
    state = json.loads(pv.Bicop(pv.BicopFamily.tll).to_json())
    state["par"] = {"data": copula.parameters, "shape": [side, side]}
    state |= {"npars": copula.parameter_count, "ll": 0.0}
    return pv.Bicop.from_json(json.dumps(state))


def from_bicop(bicop: Any) -> PairCopula:
    """The `PairCopula` that stores a `Bicop`."""
    parameters = tuple(bicop.parameters.ravel(order="F").tolist())
    return PairCopula(bicop.family.name, bicop.rotation, parameters, float(bicop.npars))
