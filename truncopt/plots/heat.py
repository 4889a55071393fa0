"""Draw heat maps of pairs: the level at which each is linked, or how often a batch links it."""

from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure

from ..errors import unknown
from ..markov.separation import links_of
from ..structure import Levels
from .canvas import FAINT, SIZE, SMALL, add_axes, add_scale, finish, new_figure, styled
from .labels import Labels, shortened, titled

Pairs = Sequence[tuple[str, str, float]]
SQUARE = (-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)
# These limits keep a map legible, and were chosen by eye.
MOST_VARIABLES = 120  # With more variables, only the neighbourhood of one is drawn.
FEWEST_AROUND = 30  # A neighbourhood is filled up to this many variables.
MOST_WRITTEN = 40  # With more variables, the cells are too small for numbers.
MOST_IN_LARGE_CELLS = 12
# The luminance of an sRGB colour, and the value above which black text is the more legible.
GAMMA = 2.2
LUMINANCE_WEIGHTS = (0.2126, 0.7152, 0.0722)
LIGHT_FILL = 0.2


@styled()
def plot_links(levels: Levels, level: int, around: str | None, name: str | None) -> Figure:
    """Draw the level at which each pair is linked, up to `level`."""
    pairs = sorted((link[:3] for link in links_of(levels, level)), key=lambda pair: pair[2])
    colours = ListedColormap(colormaps["viridis"](np.linspace(0.1, 0.95, max(level - 1, 2))))
    shades = ScalarMappable(BoundaryNorm(np.arange(1.5, level + 1), colours.N), colours)
    ticks = range(2, level + 1, 1 + level // 12)
    figure, notes = _heat_map(levels.variables, pairs, around, shades, "level", ticks)
    note = f"Grey: not linked up to level {level}, so the model implies an independence."
    return finish(figure, titled(name, "the level at which each pair is linked"), [note, *notes])


@styled()
def plot_shares(
    variables: Sequence[str], shares: Pairs, around: str | None, name: str, runs: str
) -> Figure:
    """Draw the share of a batch's runs that link each pair.

    The `shares` run from 0 to 1, and `runs` describes the runs, as in "20 subsamples".
    """
    if around is not None and around not in variables:
        raise unknown("variable", around, variables)
    pairs = [(a, b, 100 * share) for a, b, share in sorted(shares, key=lambda p: -p[2]) if share]
    shades = ScalarMappable(Normalize(0, 100), "viridis_r")
    figure, notes = _heat_map(variables, pairs, around, shades, "% of runs", range(0, 101, 25))
    note = f"The share of {runs} in which the two sit in one cluster. Grey: in none."
    return finish(figure, titled(name, "the stability of each pair"), [note, *notes])


def _heat_map(
    variables: Sequence[str],
    pairs: Pairs,
    around: str | None,
    shades: ScalarMappable,
    scale: str,
    ticks: Iterable[int],
) -> tuple[Figure, list[str]]:
    """Draw a value for each of the `pairs`, which come strongest first.

    Return the figure, and the notes that belong under it.
    """
    shown, around = _choose_and_order(variables, pairs, around)
    count = len(shown)
    place = {name: index for index, name in enumerate(shown)}
    cell, size = _cell_and_font_size(count)
    side = cell * count
    figure = new_figure()
    axes = add_axes(figure, 0, 0, side, side)
    axes.set_facecolor(FAINT)
    cells: dict[tuple[int, int], Any] = {(i, i): "white" for i in range(count)}
    for a, b, value in pairs:
        if a in place and b in place:
            fill = shades.to_rgba(np.array(value))
            for x, y in ((place[a], place[b]), (place[b], place[a])):
                cells[x, y] = fill
                if count <= MOST_WRITTEN:
                    font = {"size": SMALL - 1, "color": _text_colour_on(fill), "ha": "center"}
                    axes.text(x, y, _cell_text(value), font, va="center", in_layout=False)
    squares, fills = [np.add(SQUARE, centre) for centre in cells], list(cells.values())
    axes.add_collection(PolyCollection(squares, facecolors=fills, linewidths=0))
    lines = np.arange(count + 1) - 0.5
    for rule in (axes.hlines, axes.vlines):
        rule(lines, lines[0], lines[-1], colors="white", linewidth=0.6)
    labels = Labels(variables)
    axes.set(xlim=(lines[0], lines[-1]), ylim=(lines[-1], lines[0]))
    axes.set_xticks(range(count), [labels[name] for name in shown], size=size, rotation=90)
    axes.set_yticks(range(count), [labels[name] for name in shown], size=size)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    bar = add_scale(figure, shades, scale, side + 16, side)
    bar.set_ticks(list(ticks))
    bar.minorticks_off()
    notes = labels.key(shown)
    if around is not None:
        notes.insert(0, f"Drawn around {shortened(around)}: {count} of {len(variables)} variables.")
    return figure, notes


def _cell_and_font_size(variables: int) -> tuple[int, float]:
    if variables <= MOST_IN_LARGE_CELLS:
        return 26, SIZE
    if variables <= MOST_WRITTEN:
        return 18, SIZE
    return 10, 6.5


def _text_colour_on(fill: Any) -> str:
    """Choose black or white, whichever contrasts more with the fill."""
    channels = zip(LUMINANCE_WEIGHTS, to_rgb(fill), strict=True)
    luminance = sum(weight * channel**GAMMA for weight, channel in channels)
    return "black" if luminance > LIGHT_FILL else "white"


def _cell_text(value: float) -> str:
    """Round to a whole number, without showing nearly never as 0 or nearly always as 100."""
    if value < 1:
        return "<1"
    if value < 100:
        return str(min(round(value), 99))
    return "100"


def _choose_and_order(
    variables: Sequence[str], pairs: Pairs, around: str | None
) -> tuple[list[str], str | None]:
    """Return the variables to show, and the one around which they were chosen, if any.

    Their order follows a spanning tree of the strongest pairs, which puts these side by side.
    """
    graph = nx.Graph()
    graph.add_nodes_from(variables)
    graph.add_weighted_edges_from((a, b, rank) for rank, (a, b, _) in enumerate(pairs))
    if around is None and len(variables) > MOST_VARIABLES:
        around = max(variables, key=graph.degree)
    order = list(nx.dfs_preorder_nodes(nx.minimum_spanning_tree(graph)))
    if around is None:
        return order, None
    count = min(max(graph.degree(around) + 1, FEWEST_AROUND), MOST_VARIABLES)
    nearest = list(nx.bfs_tree(graph, around))[:count]
    return [around, *(name for name in order if name in nearest[1:])], around
