"""A proposal for the tail of a total: a mixture of shifted standard normal distributions.

It is fitted by the cross-entropy method (Rubinstein, 1997), with the EM algorithm. A total may be
extreme because its variables move together, or because one of them jumps. So a few components shift
all the noise, and one for each coordinate and sign shifts that alone. An unshifted component bounds
the importance weights, whatever the others miss (Hesterberg, 1995).

No covariance is fitted, since its errors would grow with the square of the number of variables.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._support.arrays import Floats

# The constants below trade time against the variance of an estimate, and none of them biases it.
# They were chosen by judgement.
UNSHIFTED_SHARE = 0.15
# This share is spread evenly over the jumps, so that a short sample rules out none of them.
EVEN_SHARE = 0.1
FIRST_JUMP = 3.0  # In standard deviations.
ROWS_FOR_OLD_JUMP = 3.0  # The old length of a jump counts as this many rows in the next fit.
JOINT_SHIFTS = 3
EM_STEPS = 6
SMALLEST_SHARE = 1e-12  # This only guards against a division by zero.


class ShiftMixture(NamedTuple):
    """Each component has a row of `means`: the unshifted one, the jumps, and the joint shifts."""

    shares: Floats
    means: Floats

    @classmethod
    def initial(cls, size: int) -> "ShiftMixture":
        means = FIRST_JUMP * np.vstack([np.zeros((1, size)), np.eye(size), -np.eye(size)])
        shares = np.append(max(2 * size, 1), np.ones(2 * size))
        return cls(shares / shares.sum(), means)

    def draw(self, rows: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return noise, with a column for each draw, and the draws' log importance ratios."""
        chosen = rng.choice(len(self.shares), rows, p=self.shares)
        noise = rng.standard_normal((self.means.shape[1], rows)) + self.means[chosen].T
        return noise, -logsumexp(self.log_terms(noise), axis=0)

    def fitted(self, noise: Floats, weights: Floats, rng: np.random.Generator) -> "ShiftMixture":
        """The mixture that is closest to weighted noise. The weights sum to 1."""
        size = len(noise)
        jumps, joint = slice(1, 2 * size + 1), slice(2 * size + 1, None)
        starts = (noise @ weights + rng.choice(noise.T, JOINT_SHIFTS, p=weights)) / 2
        means = np.vstack([self.means[: jumps.stop], starts])
        shares = np.r_[
            0.2, np.full(2 * size, 0.3 / (2 * size)), [0.5 / JOINT_SHIFTS] * JOINT_SHIFTS
        ]
        on_axis = np.tile(np.eye(size), (2, 1))
        for _ in range(EM_STEPS):
            own = weights * softmax(ShiftMixture(shares, means).log_terms(noise), axis=0)
            shares = np.maximum(own.sum(axis=1), SMALLEST_SHARE)
            centres = own @ noise.T / shares[:, None]
            rows = (shares**2 / np.maximum((own**2).sum(axis=1), SMALLEST_SHARE))[:, None]
            trust = rows[jumps] / (rows[jumps] + ROWS_FOR_OLD_JUMP)
            means[jumps] = trust * centres[jumps] * on_axis + (1 - trust) * self.means[jumps]
            means[joint] = _shrunk(centres[joint], rows[joint])
        shares *= (1 - UNSHIFTED_SHARE - EVEN_SHARE) / shares.sum()
        shares[0] += UNSHIFTED_SHARE
        shares[jumps] += EVEN_SHARE / (2 * size)
        return ShiftMixture(shares, means)

    def unshifted_in(self, coordinate: int) -> "ShiftMixture":
        """The same mixture for all coordinates but one, which is standard normal."""
        return self._replace(means=self.means * (np.arange(self.means.shape[1]) != coordinate))

    def log_terms(self, noise: Floats) -> Floats:
        """The log of each component's share times its density over the standard normal one."""
        constants = np.log(self.shares) - (self.means**2).sum(axis=1) / 2
        return np.asarray(self.means @ noise + constants[:, None])


def _shrunk(means: Floats, rows: Floats) -> Floats:
    """Shrink each mean of so many rows towards 0, and to 0 if it is within its standard error."""
    return means * (1 - 1 / np.maximum(rows * means**2, 1))
