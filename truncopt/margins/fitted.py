"""A margin as a run keeps it. This module loads no numerical library."""

import json
from dataclasses import dataclass, field
from typing import Any

from ..errors import TruncOptError, quoted


@dataclass(frozen=True, repr=False)
class FittedMargin:
    """The distribution of one variable of a run. Get it from `Fit.margins`.

    Attributes
    ----------
    variable : str
        The variable's name.
    kind : str
        "auto", "empirical", the name of a SciPy family, or the class of a given object.
    parameters : str or None
        Its numbers and names, as JSON text. It is None for an object that cannot be stored.
    distribution : object or None
        Such an object itself.
    """

    variable: str
    kind: str
    parameters: str | None
    distribution: Any = field(default=None, hash=False)

    @property
    def description(self) -> str:
        """The margin's main features, in words."""
        if self.parameters is None:
            return "a Python object, which cannot be stored"
        try:
            return "; ".join(_features(json.loads(self.parameters)))
        except (TypeError, ValueError, LookupError):
            raise damaged(self) from None

    def __repr__(self) -> str:
        return f"<{self.kind} margin of {self.variable!r}: {self.description}>"


def damaged(margin: FittedMargin) -> TruncOptError:
    return TruncOptError(
        f"The stored margin of {margin.variable!r} is damaged. Fit the run again, or give other "
        "margins with `--margins`."
    )


def _features(parameters: dict[str, Any]) -> list[str]:
    if labels := parameters.get("labels"):
        return [f"the categories {quoted(labels)}"]
    if values := parameters.get("values"):
        return [f"{len(values)} values from {values[0]:g} to {values[-1]:g}"]
    if "grid" in parameters:
        return [f"a given kernel estimate on {len(parameters['grid'])} points"]
    features = ["whole numbers"] if parameters.get("whole") else []
    if "arguments" in parameters:
        pairs = zip(parameters["names"], parameters["arguments"], strict=False)
        listed = ", ".join(f"{name} {value:.4g}" for name, value in pairs)
        features.append(f"given as {listed}" if "given" in parameters else listed)
    atoms = list(zip(parameters.get("atoms", ()), parameters.get("shares", ()), strict=True))
    if len(parameters.get("knots", ())) == 2:
        return [*features, f"{len(atoms)} seen, from {atoms[0][0]:g} to {atoms[-1][0]:g}"]
    features += [f"{share:.1%} at {value:g}" for value, share in atoms]
    for side, limit in (("lower", "from"), ("upper", "up to")):
        if tail := parameters.get(side):
            if tail["bound"] is None:
                features.append(f"{side} tail shape {tail['shape']:.2f}")
            else:  # Whole numbers are rounded from half a unit further out.
                bound = tail["bound"] - tail["side"] / 2 * parameters["whole"]
                features.append(f"{limit} {bound:g}")
    return features
