"""Draw a vine's pair copulas as contours in normal scores.

As in `contour` of R's VineCopula, each row of panels is a tree, with the first at the top, and each
column is a column of the vine matrix.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._support.arrays import Floats
from .._support.rows import cell, shown_parameters
from ..errors import TruncOptError, unknown
from ..simulation.query import Model
from ..structure import Cluster, Levels
from ..tables.options import ReadOptions
from ..vine.matrix import vine_matrix
from .canvas import (
    GREY,
    INK,
    LEADING,
    SIZE,
    SMALL,
    add_axes,
    finish,
    new_figure,
    styled,
    text_width,
)
from .contour_lines import HEIGHTS, LARGEST_SCORE, contour_lines
from .labels import Labels, shortened, titled
from .lines import COLOURS
from .trees import MOST_NAMED, copula_text

# The layout was chosen by eye. Its lengths are in points.
MOST_PANELS = 160  # With more edges, only those near one variable are drawn.
MOST_COLUMNS = 15  # A wider matrix continues below.
SMALLEST_PANEL = 92
SINGLE_PANEL = 280
GAP = 10
# A row of panels: the number of its tree, and its edges from left to right.
Row = tuple[int, list[Cluster]]


def plot_contours(
    model: Model,
    *,
    pair: Sequence[str] | None = None,
    around: str | None = None,
    data: Any = None,
    reading: ReadOptions,
    name: str | None = None,
) -> Figure:
    """Draw all pair copulas of the model's one vine, those near a variable, or that of one pair."""
    (levels,) = model.vines
    if pair is not None and around is not None:
        raise TruncOptError("The contour picture takes `--pair` or `--around`, but not both.")
    if around is not None and around not in levels.variables:
        raise unknown("variable", around, levels.variables)
    if pair is not None:
        edge = _edge_of(levels, pair)
        rows = [(len(edge.variables) - 1, [edge])]
    else:
        if around is None and len(levels.clusters()) > MOST_PANELS:
            around = Counter(v for c in levels.clusters() for v in c.pair).most_common(1)[0][0]
        rows = _matrix_rows(levels) if around is None else _rows_around(levels, around)
    edges = [edge for _, row in rows for edge in row]
    points: dict[Cluster, Floats] = {}
    notes = [f"The lines are at the densities {', '.join(map(str, HEIGHTS))}, from outside in."]
    if data is not None:
        # This import loads pyplot, which the other pictures do without.
        from .contour_points import edge_points

        points, point_notes = edge_points(model, set(edges), data, reading)
        notes += point_notes
    if around is not None:
        total = len(levels.clusters())
        notes.append(f"Drawn around {shortened(around)}: {len(edges)} of {total} pair copulas.")
    highest_tree = max(tree for tree, _ in rows)
    labels = Labels(levels.variables, numbered=pair is None and highest_tree >= MOST_NAMED)
    notes += labels.key({variable for edge in edges for variable in edge.variables})
    with styled():
        figure = new_figure()
        if pair is not None:
            _draw_single(figure, edges[0], pair[0], points.get(edges[0]), labels)
            title = f"the pair copula of {shortened(pair[0])} and {shortened(pair[1])}"
            return finish(figure, titled(name, title), notes)
        _draw_rows(figure, rows, points, labels)
        axes_note = "The first variable of a pair runs across, and the second up."
        return finish(figure, titled(name, "pair copulas in normal scores"), [axes_note, *notes])


def _edge_of(levels: Levels, pair: Sequence[str]) -> Cluster:
    """Find the edge that links a pair."""
    if not isinstance(pair, list | tuple) or len(pair) != 2 or pair[0] == pair[1]:
        raise TruncOptError("Name two different variables, as in `--pair rain flow`.")
    for name in pair:
        if name not in levels.variables:
            raise unknown("variable", name, levels.variables)
    for edge in levels.clusters():
        if set(edge.pair) == set(pair):
            return edge
    raise TruncOptError(
        f"No edge links {pair[0]!r} and {pair[1]!r} up to level {levels.resolve(None)}, so they "
        "have no pair copula. `--around` draws those that a variable has."
    )


def _matrix_rows(levels: Levels) -> list[Row]:
    """Arrange all edges by tree and by column of the matrix, in blocks of equal width."""
    matrix, names = vine_matrix(levels, complete=False), levels.variables
    edges = {frozenset(edge.pair): edge for edge in levels.clusters()}
    columns = len(names) - 1
    width = math.ceil(columns / math.ceil(columns / MOST_COLUMNS))
    rows = []
    for start in range(0, columns, width):
        for tree in range(1, len(levels) + 1):
            places = range(start, min(start + width, len(names) - tree))
            pairs = ((matrix[at][at], matrix[-tree][at]) for at in places)
            rows.append((tree, [edges[frozenset((names[a - 1], names[b - 1]))] for a, b in pairs]))
    return [(tree, row) for tree, row in rows if row]


def _rows_around(levels: Levels, around: str) -> list[Row]:
    """Arrange by tree the edges that hold a variable: first in their pair, and strongest first."""

    def rank(edge: Cluster) -> tuple[bool, float]:
        assert edge.copula
        return around not in edge.pair, -abs(edge.copula.tau)

    most = max(MOST_PANELS // len(levels), 1)
    rows = []
    for level in levels.values():
        near = sorted((edge for edge in level.clusters if around in edge.variables), key=rank)[
            :most
        ]
        rows += [
            (level.trees, near[at : at + MOST_COLUMNS]) for at in range(0, len(near), MOST_COLUMNS)
        ]
    return rows


def _draw_rows(
    figure: Figure, rows: Sequence[Row], points: Mapping[Cluster, Floats], labels: Labels
) -> None:
    """Draw a small panel for each edge, under a heading such as "a, b | c"."""
    words = {edge: _heading_words(edge, labels) for _, row in rows for edge in row}
    texts = [text for edge, own in words.items() for text in (*own, *copula_text(edge))]
    side = max(SMALLEST_PANEL, *(text_width(text, SMALL) for text in texts))
    bottom = 0.0
    for tree, row in rows:
        headings = [[*_lines(words[edge], side), *copula_text(edge)] for edge in row]
        bottom -= side + 2 * GAP + max(map(len, headings)) * SMALL * LEADING
        for column, (edge, heading) in enumerate(zip(row, headings, strict=True)):
            axes = add_axes(figure, column * (side + GAP), bottom, side, side)
            _draw_copula(axes, edge, points.get(edge), point_size=2)
            axes.set_title("\n".join(heading), size=SMALL, pad=3, y=1)
            axes.set(xticks=(-2, 0, 2), yticks=() if column else (-2, 0, 2))
            if not column:
                axes.set_ylabel(f"tree {tree}", size=SIZE, weight="bold")


def _heading_words(edge: Cluster, labels: Labels) -> list[str]:
    """Split the heading "a, b | c, d" at the places where its line may break."""
    words = [f"{labels[name]}," for name in (*edge.pair, *edge.given)]
    words[1] = labels[edge.pair[1]]
    if edge.given:
        words[-1] = labels[edge.given[-1]]
        words[2] = f"| {words[2]}"
    return words


def _lines(words: Iterable[str], width: float) -> list[str]:
    """Join words into lines that are at most this wide."""
    lines: list[str] = []
    for word in words:
        if lines and text_width(f"{lines[-1]} {word}", SMALL) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _draw_single(
    figure: Figure, edge: Cluster, across: str, points: Floats | None, labels: Labels
) -> None:
    """Draw one large panel, with the variable `across` as the copula's first argument."""
    assert edge.copula
    if across != edge.pair[0]:
        edge = replace(edge, pair=edge.pair[::-1], copula=edge.copula.flipped())
        points = None if points is None else points[:, ::-1]
    axes = add_axes(figure, 0, 0, SINGLE_PANEL, SINGLE_PANEL)
    _draw_copula(axes, edge, points, point_size=6)
    first, second = (f"{labels[name]} (normal score)" for name in edge.pair)
    axes.set(xlabel=first, ylabel=second)
    (heading,) = copula_text(edge)
    if parameters := shown_parameters(edge.copula):
        values = cell(parameters).replace("-", "−")
        heading += f", {'parameter' if len(parameters) == 1 else 'parameters'} {values}"
    given = _heading_words(edge, labels)[2:]
    if given:
        given[0] = given[0].replace("|", "given", 1)
    axes.set_title("\n".join([*_lines(given, SINGLE_PANEL * SMALL / SIZE), heading]), size=SIZE)


def _draw_copula(axes: Axes, edge: Cluster, points: Floats | None, point_size: float) -> None:
    """Draw one edge's contours, over its points if it has any."""
    assert edge.copula
    if points is not None:
        opacity = min(10 / math.sqrt(len(points) + 1), 0.7)  # More points are drawn fainter.
        x, y = points.T
        axes.scatter(x, y, s=point_size, c=COLOURS[0], alpha=opacity, lw=0, rasterized=True)
    lines = [line for _, line in contour_lines(edge.copula)]
    colour = GREY if edge.copula.family == "indep" else INK
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6), autolim=False)
    limits = -LARGEST_SCORE, LARGEST_SCORE
    axes.set(xlim=limits, ylim=limits)
    axes.spines[:].set(visible=True, linewidth=0.6)
    axes.tick_params(labelsize=SMALL, length=2)
