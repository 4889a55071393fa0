"""Make a margin from its parameters, which are plain numbers and names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .base import Margin
from .empirical import Empirical
from .mixed import Mixed
from .smooth import SmoothDistribution, Tail


def build_margin(parameters: Mapping[str, Any], *, discrete: bool) -> Margin:
    """The margin of a variable that the run models as `discrete` or not."""
    if "values" in parameters:
        counts = np.array(parameters["counts"])
        return Empirical(
            np.repeat(np.array(parameters["values"], float), counts),
            np.repeat(np.array(parameters["shares"]) / counts, counts),
            discrete=discrete,
            tied=parameters.get("tied", True),
            labels=parameters.get("labels", ()),
        )
    law = SmoothDistribution(
        np.array(parameters["knots"], float),
        np.array(parameters["heights"], float),
        Tail(**parameters["lower"]),
        Tail(**parameters["upper"]),
    )
    atoms, shares = parameters["atoms"], parameters["shares"]
    return Mixed(law, atoms, shares, whole=parameters["whole"], discrete=discrete)
