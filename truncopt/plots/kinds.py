"""Choose a picture of one vine by the name of its kind."""

from matplotlib.figure import Figure

from ..errors import unknown
from ..structure import Levels
from .heat import plot_links
from .lines import plot_weights
from .trees import plot_junction, plot_vine

KINDS = ("junction", "vine", "pairs", "weights")


def plot_levels(
    levels: Levels,
    estimator: str | None,
    kind: str = "junction",
    *,
    level: int | None = None,
    around: str | None = None,
    name: str | None = None,
) -> Figure:
    """Draw one picture of the vine truncated at `level`. Its title starts with `name`."""
    if kind not in KINDS:
        raise unknown("picture of one run", kind, KINDS)
    if around is not None and around not in levels.variables:
        raise unknown("variable", around, levels.variables)
    level = levels.resolve(level)
    if kind == "weights":
        weights = [levels[size].weight for size in range(2, level + 1)]
        return plot_weights({name or "this run": weights}, f"Estimator: {estimator}.")
    draw = {"junction": plot_junction, "vine": plot_vine, "pairs": plot_links}[kind]
    return draw(levels, level, around, name)
