"""Make a margin from its parameters, which are plain numbers and names."""

import json
from typing import Any

import numpy as np

from .base import Margin
from .distributions import distribution_margin
from .empirical import Empirical
from .families import family_named
from .fitted import FittedMargin, damaged
from .given import law_of
from .laws import SpreadCounts, Truncated, with_fast_quantiles
from .mixed import Continuous, Mixed
from .smooth import SmoothDistribution, Tail


def margin_of(fitted: FittedMargin, *, discrete: bool) -> Margin:
    """The margin of a variable that the run models as `discrete` or not."""
    if fitted.parameters is None:
        return distribution_margin(fitted.variable, fitted.distribution, discrete=discrete)
    try:
        parameters = json.loads(fitted.parameters)
        if "given" in parameters or "grid" in parameters:
            return distribution_margin(fitted.variable, law_of(parameters), discrete=discrete)
        return build_margin(parameters, discrete=discrete)
    except (TypeError, ValueError, LookupError, RuntimeError):
        raise damaged(fitted) from None


def build_margin(parameters: dict[str, Any], *, discrete: bool) -> Margin:
    """The margin with these estimated parameters."""
    if "values" in parameters:
        counts = np.array(parameters["counts"])
        return Empirical(
            np.repeat(np.array(parameters["values"], float), counts),
            np.repeat(np.array(parameters["shares"]) / counts, counts),
            discrete=discrete,
            tied=parameters.get("tied", True),
            labels=parameters.get("labels", ()),
            is_category="labels" in parameters,
        )
    atoms, shares = parameters["atoms"], parameters["shares"]
    return Mixed(_law(parameters), atoms, shares, whole=parameters["whole"], discrete=discrete)


def _law(parameters: dict[str, Any]) -> Continuous:
    if "family" not in parameters:
        return SmoothDistribution(
            np.array(parameters["knots"], float),
            np.array(parameters["heights"], float),
            Tail(**parameters["lower"]),
            Tail(**parameters["upper"]),
        )
    law = family_named(parameters["family"])(*parameters["arguments"])
    if parameters["whole"]:
        return SpreadCounts(law)
    return Truncated(with_fast_quantiles(law), parameters["low"], parameters["high"])
