"""The contour lines of a pair copula's density under standard normal margins.

That density is c(Φ(x), Φ(y)) φ(x) φ(y), so a Gaussian copula gives ellipses and the independence
copula gives circles.
"""

import math
from functools import lru_cache

import contourpy
import numpy as np

from .._support.arrays import Floats
from ..structure import PairCopula

# The densities at which lines are drawn. The independence copula peaks at 0.159.
HEIGHTS = (0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)
LARGEST_SCORE = 3.5  # The lines are traced between this normal score and its negative.
# The ridge of a density narrows as 1 − |τ| does, so the grid's side has this many points for each
# unit of 1 / (1 − |τ|), within the two limits. All three were chosen by eye.
POINTS_PER_SHARPNESS = 30
FEWEST_POINTS = 51
MOST_POINTS = 301


@lru_cache(maxsize=64)
def contour_lines(copula: PairCopula) -> list[tuple[float, Floats]]:
    """Return each line's height and its points, of which the copula's first argument is x."""
    # This import loads pyplot, which pictures without pair copulas do without.
    from ..bicop.evaluation import BivariateCopula

    wanted = POINTS_PER_SHARPNESS / max(1 - abs(copula.tau), 1e-6)
    side = int(min(max(wanted, FEWEST_POINTS), MOST_POINTS))
    axis = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, side)
    x, y = np.meshgrid(axis, axis)
    log_copula = BivariateCopula(copula).log_density(x.ravel(), y.ravel()).reshape(x.shape)
    # The logarithm is nearly quadratic, and so is interpolated far better than the density itself.
    log_density = log_copula - (x**2 + y**2) / 2 - math.log(2 * math.pi)
    tracer = contourpy.contour_generator(x, y, log_density, line_type="Separate")
    return [
        (height, np.asarray(line)) for height in HEIGHTS for line in tracer.lines(math.log(height))
    ]
