"""The types of our arrays, and the effective sample size of weighted rows."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def effective_sample_size(weights: Floats) -> float:
    """How many rows of equal weight would give an equally precise mean (Kish, 1965)."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if len(weights) else 0.0
