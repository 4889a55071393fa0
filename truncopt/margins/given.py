"""Write a distribution that the user gives as numbers and names, so that it can be stored."""

import math
import re
from typing import Any

import numpy as np
from scipy import stats

from ..errors import TruncOptError
from .adapters import adapted
from .families import family_named

# SciPy's newer classes, each with the name of its family and that family's arguments.
SCIPY_CLASSES: dict[str, Any] = {
    "StandardNormal": lambda law: ("norm", [0.0, 1.0]),
    "Normal": lambda law: ("norm", [law.mu, law.sigma]),
    "Logistic": lambda law: ("logistic", [0.0, 1.0]),
    "Uniform": lambda law: ("uniform", [law.a, law.b - law.a]),
    "Binomial": lambda law: ("binom", [law.n, law.p]),
}
WITH_ARGUMENTS = re.compile(r"\s*(\w+)\((.*)\)\s*")
PROBABILITIES = np.linspace(0.0013, 0.9987, 41)


def parameters_of(law: Any) -> dict[str, Any] | None:
    """The parameters from which `law_of` makes the same distribution, or None if there are none."""
    try:
        parameters = _described(law)
        if parameters is None:
            return None
        # A subclass, or an object of the same name, may be another distribution.
        ours, theirs = (adapted(one).ppf(PROBABILITIES) for one in (law_of(parameters), law))
        same = bool((np.abs(ours - theirs) <= 1e-7 * np.ptp(theirs)).all())
    except (TypeError, ValueError, AttributeError, RuntimeError, TruncOptError):
        return None
    return parameters if same else None


def law_of(parameters: dict[str, Any]) -> Any:
    if "given" in parameters:
        return family_named(parameters["given"])(*parameters["arguments"])
    from pyvinecopulib.core import Kde1d

    grid, density = (np.array(parameters[key], float) for key in ("grid", "density"))
    if grid.shape != density.shape or len(grid) < 2:
        raise ValueError("the grid and the density differ in length")
    others = (parameters[key] for key in ("low", "high", "type", "share_of_zero"))
    return Kde1d.from_grid(grid, density, *others)


def law_in(text: str) -> Any:
    """The frozen distribution that a text such as "norm(0, 1)" names, or None for a bare name."""
    if not (match := WITH_ARGUMENTS.fullmatch(text)):
        return None
    family = family_named(match[1])
    try:
        return family(*(float(number) for number in match[2].split(",") if number.strip()))
    except (TypeError, ValueError):
        raise TruncOptError(
            f"The margin {text!r} needs its family's parameters as numbers, in SciPy's order: "
            "the shapes, the location and the scale. An example is 'gamma(2, 0, 1.5)'."
        ) from None


def parameter_names(family: Any) -> list[str]:
    shapes = [name.strip() for name in (family.shapes or "").split(",") if name]
    return [*shapes, "loc"] if isinstance(family, stats.rv_discrete) else [*shapes, "loc", "scale"]


def _described(law: Any) -> dict[str, Any] | None:
    name, library = type(law).__name__, type(law).__module__.partition(".")[0]
    if library == "pyvinecopulib" and name == "Kde1d":
        low, high = (None if math.isnan(end) else end for end in (law.xmin, law.xmax))
        return {
            "grid": law.grid_points.tolist(),
            "density": law.values.tolist(),
            "low": low,
            "high": high,
            "type": law.var_type,
            "share_of_zero": law.prob0,
        }
    if library != "scipy":
        return None
    if name in SCIPY_CLASSES:
        family, arguments = SCIPY_CLASSES[name](law)
    else:
        family, names = law.dist.name, parameter_names(law.dist)
        values = {"loc": 0, "scale": 1} | dict(zip(names, law.args, strict=False)) | law.kwds
        arguments = [values[key] for key in names]
    return {"given": family, "arguments": [float(value) for value in arguments]}
