"""Draw the rows in each pair's joint tails, observed against modelled."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..inference.significance import ALPHA
from .canvas import GREY, SIZE, SMALL, add_axes, finish, new_figure, styled
from .labels import Labels
from .lines import COLOURS

# The layout was chosen by eye. Its lengths are in points.
PANEL_SIZE = 190
SPACE_BETWEEN = 52
MOST_NUMBERED = 6


class Tails(Protocol):
    """What the picture needs of a row of `Diagnosis.pairs`."""

    @property
    def a(self) -> str: ...
    @property
    def b(self) -> str: ...
    @property
    def corner(self) -> str: ...
    @property
    def p_adjusted(self) -> float: ...


def plot_joint_tails(pairs: Sequence[Tails], share: float) -> Figure:
    """Draw one point for each pair, in three panels. The pairs come with the worst first."""
    panels = {
        "lower_": f"Both in their lowest {share:.0%}",
        "upper_": f"Both in their highest {share:.0%}",
        "": "Each pair's worst corner",
    }
    misfits = np.array([pair.p_adjusted < ALPHA for pair in pairs], dtype=bool)
    numbered = pairs[: min(misfits.sum(), MOST_NUMBERED)]
    with styled():
        figure = new_figure()
        for place, (prefix, title) in enumerate(panels.items()):
            axes = add_axes(figure, place * (PANEL_SIZE + SPACE_BETWEEN), 0, PANEL_SIZE, PANEL_SIZE)
            modelled, observed = (
                np.array([getattr(pair, prefix + field) for pair in pairs])
                for field in ("modelled", "observed")
            )
            _draw_panel(axes, modelled, observed, misfits, len(numbered))
            axes.set_title(title, size=SIZE, loc="left")
        names = list(dict.fromkeys(name for pair in numbered for name in (pair.a, pair.b)))
        labels = Labels(names)
        key = [
            f"{number}: {labels[pair.a]} and {labels[pair.b]} ({pair.corner})"
            for number, pair in enumerate(numbered, start=1)
        ]
        notes = [
            "Each point is a pair of variables. Above the line, the model understates how often "
            "both are extreme at once. Triangles are the pairs that differ from the model by more "
            "than chance in some corner, after a correction for the number of pairs.",
            *(["; ".join(key) + "."] if key else []),
            *labels.key(names),
        ]
        verdict = "No pair differs by more than chance."
        if misfits.any():
            verdict = f"The model does not fit {misfits.sum()} of {len(pairs)}."
        return finish(figure, f"Joint tails of the pairs. {verdict}", notes)


def _draw_panel(
    axes: Axes, modelled: np.ndarray, observed: np.ndarray, misfits: np.ndarray, numbered: int
) -> None:
    end = 1.08 * max(modelled.max(initial=1), observed.max(initial=1))
    axes.plot([0, end], [0, end], color=GREY, linewidth=0.8)
    for chosen, colour, marker in ((~misfits, COLOURS[0], "o"), (misfits, COLOURS[1], "^")):
        x, y = modelled[chosen], observed[chosen]
        axes.scatter(x, y, s=18, c=colour, marker=marker, alpha=0.7, linewidths=0, clip_on=False)
    for at in range(numbered):
        place = modelled[at], observed[at]
        axes.annotate(str(at + 1), place, (4, 2), textcoords="offset points", size=SMALL)
    axes.set(xlim=(0, end), ylim=(0, end))
    axes.set_xlabel("rows that the model expects", size=SMALL)
    axes.set_ylabel("rows observed", size=SMALL)
    axes.tick_params(labelsize=SMALL, length=2)
