"""The cooling schedules of simulated annealing.

A temperature is a multiple of the score of the starting vine's trees above the first, divided by
its edges in the first tree. The numbers were tuned on some of the tables in docs/benchmarks.md.
"""

from typing import NamedTuple


class Phase(NamedTuple):
    """A part of a chain's budget, over which the temperature falls geometrically."""

    begins: float  # The share of the budget that is spent when the phase begins.
    ends: float
    initial_temperature: float
    final_temperature: float
    inside: float  # The share of moves that rearrange the trees inside the top clusters.
    # Phases without the preference for low trees come first. They maximise the plain sum of the
    # scores, and go on from the current vine. The others begin at the best vine so far.
    prefers_low_trees: bool = True

    def temperature(self, spent: float) -> float:
        """The temperature when this share of the budget is spent."""
        if not self.initial_temperature:
            return 0.0
        elapsed = (spent - self.begins) / (self.ends - self.begins)
        cooling: float = (self.final_temperature / self.initial_temperature) ** elapsed
        return self.initial_temperature * cooling


Schedule = tuple[Phase, ...]

POLISHING = Phase(0.95, 1.0, 0.0, 0.0, inside=0.5)

# For short searches, and for cheap ones that run a single chain.
ONE_COOLING: Schedule = (Phase(0.0, 0.95, 1.0, 0.09, inside=0.25), POLISHING)

# The preference for low trees holds a chain near the maximum spanning tree, although the best top
# clusters may need another first tree. So this schedule first looks for those without it. Each
# half cools twice, since two short coolings ended in a poor optimum less often than a long one.
TOP_CLUSTERS_FIRST: Schedule = (
    Phase(0.0, 0.25, 0.7, 0.22, inside=0.4, prefers_low_trees=False),
    Phase(0.25, 0.5, 0.7, 0.22, inside=0.4, prefers_low_trees=False),
    Phase(0.5, 0.725, 0.35, 0.1, inside=0.4),
    Phase(0.725, 0.95, 0.35, 0.1, inside=0.4),
    POLISHING,
)
