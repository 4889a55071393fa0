"""Choose a picture of one vine by the name of its kind."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..errors import TruncOptError, unknown
from ..simulation.query import Model
from ..structure import Levels
from .check import plot_check
from .contours import plot_contours
from .heat import plot_links
from .lines import plot_weights
from .trees import plot_junction, plot_vine

KINDS = ("junction", "vine", "pairs", "weights")
KINDS_WITH_DATA = ("contour", "check")


def plot_model(
    model: Model,
    kind: str,
    level: int | None,
    around: str | None,
    pair: Sequence[str] | None,
    data: Any,
) -> Figure:
    """Draw any picture of one fit, and refuse the options that its kind does not take."""
    if kind not in (*KINDS, *KINDS_WITH_DATA):
        raise unknown("picture of one run", kind, (*KINDS, *KINDS_WITH_DATA))
    if kind == "contour":
        return plot_contours(model.at(level), pair=pair, around=around, data=data, reading={})
    if pair is not None:
        raise TruncOptError("Only the contour picture takes `--pair`. Add `--kind contour`.")
    if kind == "check":
        return plot_check(model.at(level), data, {}, around, None)
    if data is not None:
        raise TruncOptError(
            "Only the check and contour pictures take `--data`. Add `--kind check`."
        )
    return plot_levels(model.vines[0], model.settings.estimator, kind, level=level, around=around)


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
