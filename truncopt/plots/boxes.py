"""Draw a tree whose nodes are labelled boxes, shaded by a number of bits."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path

from .canvas import GREY, INK, LEADING, SIZE, SMALL, add_axes, add_scale, new_figure, text_width
from .placement import Point, lay_out

PADDING = 6  # The points between a box's text and its sides.
SCALE_GAP = 24  # The points between the tree and its colour scale.
# The colour scale spans at least this many bits, so that rounding errors get no shade.
NARROWEST_SCALE = 1e-3
MARKED: dict[str, Any] = {"edgecolor": "#d55e00", "linewidth": 2.5}
# Only the part of the colour map that is light enough for black text is used.
SHADES = ListedColormap(colormaps["GnBu"](range(10, 185)))
CURVE = [Path.MOVETO, Path.LINETO, Path.CURVE4, Path.CURVE4, Path.CURVE4, Path.LINETO]
OUTLINES: dict[str, dict[str, Any]] = {
    "solid": {"boxstyle": "round,pad=0,rounding_size=2", "edgecolor": INK, "linewidth": 0.9},
    "dashed": {"boxstyle": "round,pad=0,rounding_size=11", "edgecolor": GREY, "linestyle": "--"},
    "bare": {"boxstyle": "square,pad=0", "linewidth": 0},
}


@dataclass(frozen=True)
class Box:
    """A node, with lines of bold, plain and small text in that order.

    `outline` is a key of `OUTLINES`, `bits` decides the shade, and a `marked` box has a thick edge.
    """

    outline: str
    bold: Sequence[str] = ()
    plain: Sequence[str] = ()
    small: Sequence[str] = ()
    bits: float | None = None
    marked: bool = False

    @property
    def lines(self) -> list[tuple[str, float, bool]]:
        """Each line's text, its font size, and whether it is bold."""
        groups = (self.bold, SIZE, True), (self.plain, SIZE, False), (self.small, SMALL, False)
        return [(text, size, bold) for texts, size, bold in groups for text in texts]

    @property
    def size(self) -> Point:
        """The width and the height that the text needs, in points."""
        width = max(text_width(text, size, bold=bold) for text, size, bold in self.lines)
        height = LEADING * sum(size for _, size, _ in self.lines)
        return width + 2 * PADDING, height + 1.5 * PADDING


def draw_tree(tree: Any, boxes: Mapping[Hashable, Box], scale: str) -> Figure:
    """Draw a NetworkX tree with a box for each node. `scale` is the label of the colour scale."""
    layout = lay_out(tree, {node: box.size for node, box in boxes.items()})
    figure = new_figure()
    axes = add_axes(figure, 0, 0, layout.width, layout.height)
    axes.set(xlim=(0, layout.width), ylim=(layout.height, 0))
    axes.set_axis_off()
    for curve in layout.curves:
        axes.add_artist(PathPatch(Path(curve, CURVE), fill=False, edgecolor=GREY, linewidth=1.1))
    known = [box.bits for box in boxes.values() if box.bits is not None]
    norm = Normalize(min([0, *known]), max([NARROWEST_SCALE, *known]))
    for node, box in boxes.items():
        fill = "white" if box.bits is None else SHADES(norm(box.bits))
        _draw_box(axes, box, layout.centres[node], fill)
    if known:
        add_scale(
            figure, ScalarMappable(norm, SHADES), scale, layout.width + SCALE_GAP, layout.height
        )
    return figure


def _draw_box(axes: Axes, box: Box, centre: Point, fill: Any) -> None:
    x, y = centre
    width, height = box.size
    style = OUTLINES[box.outline] | (MARKED if box.marked else {})
    corner = x - width / 2, y - height / 2
    axes.add_artist(FancyBboxPatch(corner, width, height, fc=fill, clip_on=False, **style))
    y = corner[1] + 0.75 * PADDING
    for text, size, bold in box.lines:
        font = {"size": size, "weight": "bold" if bold else "normal", "color": "black"}
        axes.text(x, y + size, text, font, ha="center", in_layout=False)
        y += size * LEADING
