"""Draw quantile-quantile plots of a run's margins, as a row of the check picture."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ..margins.checking import MarginCheck
from .canvas import GREY, SIZE, SMALL, add_axes
from .labels import Labels
from .lines import COLOURS

# The layout was chosen by eye. Its lengths are in points.
MOST_MARGINS = 6
PANEL_SIZE = 96
SPACE_BETWEEN = 50


def draw_margins(
    figure: Figure, bottom: float, checks: Mapping[str, MarginCheck], labels: Labels
) -> tuple[list[str], str]:
    """Draw the margins that fit worst. Return their variables, and a note that explains them."""
    worst = sorted(checks, key=lambda name: -checks[name].distance)[:MOST_MARGINS]
    for place, name in enumerate(worst):
        distance, expected, observed = checks[name]
        left = place * (PANEL_SIZE + SPACE_BETWEEN)
        axes = add_axes(figure, left, bottom, PANEL_SIZE, PANEL_SIZE)
        ends = min(expected[0], observed[0]), max(expected[-1], observed[-1])
        axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=0)
        axes.scatter(expected, observed, s=6, c=COLOURS[0], linewidths=0)
        axes.locator_params(nbins=3)
        axes.tick_params(labelsize=SMALL, length=2)
        axes.set_title(f"distance {distance:.3f}", size=SIZE, loc="right", pad=2)
        axes.set_xlabel(labels[name], size=SMALL)
    return worst, (
        f"The last row has the worst {len(worst)} of {len(checks)} margins: the data's quantiles "
        "(up) against the margin's (across), which should follow the line. A distance is the "
        "largest difference between the two distribution functions, and is not tested."
    )
