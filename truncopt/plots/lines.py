"""Draw the weight or the log-likelihood against the level. The weight is the paper's, in bits."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import TruncOptError, quoted
from .canvas import SIZE, add_axes, finish, new_figure, styled
from .labels import Labels, printable, shortened

# Okabe and Ito's colours, without the yellow. Markers and dashes say the same again.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "osD^vP<X"
DASHES = ("-", "--", ":")
# These limits keep a picture legible, and were chosen by eye.
MOST_PANELS = 24
LEGEND_ROWS = 24
TICK_SPACING = 26  # The fewest points from one level's tick to the next.
# A smaller difference between two weights is rounding error.
ROUNDING = 1e-9
# The name and the unit of each measure.
MEASURES = {"weight": ("weight", "bits"), "loglik": ("log-likelihood", "nats")}


@styled()
def plot_weights(
    weights: Mapping[str, Sequence[float | None]], note: str, *, comparable: bool = True
) -> Figure:
    """Draw each run's weights from level 2 up. Runs that are not comparable get a panel each."""
    known = {name: [w for w in line if w is not None] for name, line in weights.items()}
    without_weights = [name for name, line in known.items() if not line]
    lines = {name: line for name, line in known.items() if line}
    if not lines:
        raise TruncOptError(
            f"There are no weights for {quoted(without_weights)}. Draw the junction tree "
            "instead, or "
            "weigh two or more runs with `truncopt score RUN... --data DATA`."
        )
    figure, labels = new_figure(), Labels(list(weights))
    notes = [printable(note), "A filled marker is a run's top level.", *labels.key(lines)]
    if comparable:
        _draw_on_shared_axes(figure, [(labels[name], line) for name, line in lines.items()])
        return finish(figure, "Weight against level", notes)
    if len(lines) > MOST_PANELS:
        raise TruncOptError(
            f"The weights of these {len(lines)} runs do not compare, and {MOST_PANELS} at most "
            f"can be drawn apart. {note}"
        )
    columns = math.ceil(math.sqrt(len(lines)))
    for index, (name, line) in enumerate(lines.items()):
        row, column = divmod(index, columns)
        axes = _level_axes(figure, (300 * column, -190 * row, 220, 120), len(line), "weight (bits)")
        _draw_line(axes, line, 0)
        axes.set_title(labels[name], size=SIZE)
    if without_weights:
        notes.append(f"Not drawn, for lack of weights: {shortened(quoted(without_weights))}.")
    return finish(figure, "Weights that are not comparable, each on its own scale", notes)


@styled()
def plot_by_level(
    figures: Mapping[str, Mapping[int, float]], measure: str, note: str, *, comparable: bool
) -> Figure:
    """Draw one line for each batch, from its figure at each level.

    Comparable lines share a panel, and a second one shows their differences from the first line.
    Others get a panel each.
    """
    words, unit = MEASURES[measure]
    lines = {name: line for name, line in figures.items() if line}
    figure, labels = new_figure(), Labels(list(figures))
    notes = [printable(note), *labels.key(lines)]
    if empty := [name for name in figures if name not in lines]:
        notes.append(f"Not drawn, for lack of {words}s: {shortened(quoted(empty))}.")
    levels = [level for line in lines.values() for level in line]

    def panel(bottom: float, height: float, label: str) -> Axes:
        place = 0, bottom, 400, height
        return _level_axes(figure, place, max(levels) - 1, f"{label} ({unit})", min(levels))

    if not comparable:
        for index, (name, line) in enumerate(lines.items()):
            axes = panel(-190 * index, 120, words)
            _draw_points(axes, line, index)
            axes.set_title(labels[name], size=SIZE)
        title = f"{words.capitalize()}s that are not comparable, each on its own scale"
        return finish(figure, title, notes)
    axes = panel(0, 220, words)
    for index, line in enumerate(lines.values()):
        _draw_points(axes, line, index)
    _add_legend(axes, [labels[name] for name in lines])
    reference, base = next(iter(lines.items()))
    differences = [
        {at: line[at] - base[at] for at in line if at in base} for line in lines.values()
    ]
    if any(abs(difference) > ROUNDING for line in differences for difference in line.values()):
        below = panel(-190, 120, "difference")
        below.set_title(f"Difference from {labels[reference]}", size=SIZE, loc="left")
        for index, line in enumerate(differences):
            _draw_points(below, line, index)
    return finish(figure, f"{words.capitalize()} against level", notes)


def _draw_on_shared_axes(figure: Figure, lines: Sequence[tuple[str, list[float]]]) -> None:
    """Draw all runs in one panel, and their differences from the deepest run in a second.

    Good searches differ by so little that the first panel alone would not show it.
    """
    reference, base = max(lines, key=lambda item: len(item[1]))
    axes = _level_axes(figure, (0, 0, 400, 220), len(base), "weight (bits)")
    differences = [[weight - base[index] for index, weight in enumerate(line)] for _, line in lines]
    for index, (_, line) in enumerate(lines):
        _draw_line(axes, line, index)
    if any(abs(difference) > ROUNDING for line in differences for difference in line):
        below = _level_axes(figure, (0, -190, 400, 120), len(base), "difference (bits)")
        below.set_title(f"Difference from {reference}", size=SIZE, loc="left")
        for index, line in enumerate(differences):
            _draw_line(below, line, index)
    _add_legend(axes, [label for label, _ in lines])


def _add_legend(axes: Axes, labels: Sequence[str]) -> None:
    names = [f" {label}" for label in labels]  # A legend drops labels that start with _.
    columns = math.ceil(len(labels) / LEGEND_ROWS)
    axes.legend(axes.lines, names, loc="upper left", bbox_to_anchor=(1.02, 1), ncols=columns)


def _level_axes(
    figure: Figure,
    place: tuple[float, float, float, float],
    levels: int,
    label: str,
    lowest: int = 2,
) -> Axes:
    """Add axes for this many levels from 2 up, of which those below `lowest` are cut off.

    `place` has their left, bottom, width and height.
    """
    axes = add_axes(figure, *place)
    axes.set(xlabel="level (trees + 1)", ylabel=label, xlim=(lowest - 0.4, levels + 1.4))
    axes.set_xticks(range(lowest, levels + 2, math.ceil(levels * TICK_SPACING / place[2])))
    axes.locator_params(axis="y", nbins=5)
    axes.grid()
    return axes


def _draw_line(axes: Axes, line: Sequence[float], index: int) -> None:
    """Draw one run in the style of this index.

    Its top level is the one that the search aimed at, so that marker is filled.
    """
    colour, marker = _draw_points(axes, dict(enumerate(line, start=2)), index)
    axes.scatter(len(line) + 1, line[-1], color=colour, marker=marker, zorder=3)


def _draw_points(axes: Axes, line: Mapping[int, float], index: int) -> tuple[str, str]:
    """Join the figures at these levels in the style of this index. Return its colour and marker."""
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    style = marker + DASHES[index % len(DASHES)]
    axes.plot(list(line), list(line.values()), style, color=colour, mfc="none", linewidth=1.3)
    return colour, marker
