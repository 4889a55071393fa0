"""Draw what changed from one vine to another, as a matrix of pairs.

Below the diagonal is each pair's tree, and above it the change of its pair copula. The text in a
cell says all that its colour does.
"""

from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ..errors import unknown
from ..markov.difference import NamedVine, PairChange, difference, tau_move
from ..markov.separation import links_of
from .canvas import FAINT, GREY, INK, SIZE, SMALL, add_axes, finish, new_figure, styled
from .labels import LONGEST_IN_TITLE, Labels, printable, shortened

# These keep the picture legible, and were chosen by eye.
MOST_VARIABLES = 30
CELL_WIDTH = 36
CELL_HEIGHT = 24
# Each kind of cell has a tint of one of Okabe and Ito's colours, and an entry in the legend.
CELLS = {
    "gained": ("#a6d4f2", "+2   gained, in tree 2"),
    "lost": ("#f2b88c", "\N{MINUS SIGN}2   lost, from tree 2"),
    "tree": ("#f5ee94", "1→2   moved from tree 1 to tree 2"),
    "given": ("#e6c0d6", "2*   still in tree 2, given other variables"),
    "copula": ("#a8dfcf", "+0.05   change in Kendall's τ\nF   other family or rotation\n"
               "L, U   lower or upper tail moved"),
    "same": (FAINT, "2   the same edge of tree 2\n=   no change in its pair copula"),
}  # fmt: skip
MARKS = {"family": "F", "lower_tail": "L", "upper_tail": "U"}


@styled()
def plot_difference(
    before: NamedVine, after: NamedVine, level: int | None = None, around: str | None = None
) -> Figure:
    """Draw the pairs of two vines up to `level`, or those near the variable `around`."""
    found = difference(before, after, level)
    variables = [*before.levels.variables, *found.variables_gained]
    if around is not None and around not in variables:
        raise unknown("variable", around, variables)
    shown = _choose(variables, found.pairs, around)
    place = {name: index for index, name in enumerate(shown)}
    figure, labels = new_figure(), Labels(variables)
    axes = _matrix_axes(figure, [labels[name] for name in shown])

    changed = {frozenset((pair.a, pair.b)): pair for pair in found.pairs}
    trees = {
        frozenset(link[:2]): link.level - 1 for link in links_of(before.levels, found.level_before)
    }
    has_copulas = before.levels.has_copulas and after.levels.has_copulas
    kinds = set()
    for names in [*trees, *(names for names in changed if names not in trees)]:
        if not names <= place.keys():
            continue
        low, high = sorted(place[name] for name in names)
        pair = changed.get(names)
        kind, text = _structure_cell(pair, trees.get(names))
        kinds.add(_draw_cell(axes, low, high, kind, text))
        if kind == "same" and has_copulas:
            kinds.add(_draw_cell(axes, high, low, *_copula_cell(pair)))

    handles = [
        Patch(facecolor=fill, edgecolor=GREY, linewidth=0.4, label=meaning)
        for kind, (fill, meaning) in CELLS.items()
        if kind in kinds
    ]
    if handles:
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize=SMALL)
    notes = ["Below the diagonal: the tree that links each pair. Blank: neither run links it."]
    if has_copulas:
        notes.append("Above the diagonal: the pair copula of each edge that both runs have.")
    if len(shown) < len(variables):
        which = "with the most changes" if around is None else f"around {shortened(around)}"
        notes.append(f"Drawn: {len(shown)} of {len(variables)} variables, those {which}.")
    notes += [*map(printable, found.notes), *labels.key(shown)]
    old, new = (shortened(vine.name, LONGEST_IN_TITLE) for vine in (before, after))
    return finish(figure, f"What changed from {old} to {new}", notes)


def _choose(variables: Sequence[str], pairs: Sequence[PairChange], around: str | None) -> list[str]:
    """Choose `around` and those whose pair with it changed, or else those with most changes."""
    if around is None:
        changes = Counter(name for pair in pairs for name in (pair.a, pair.b))
        ranked = sorted(variables, key=lambda name: -changes[name])
    else:
        partners = [p.b if p.a == around else p.a for p in pairs if around in (p.a, p.b)]
        ranked = [around, *partners]
    return [name for name in variables if name in ranked[:MOST_VARIABLES]]


def _matrix_axes(figure: Figure, labels: Sequence[str]) -> Axes:
    count = len(labels)
    axes = add_axes(figure, 0, 0, CELL_WIDTH * count, CELL_HEIGHT * count)
    ends = -0.5, count - 0.5
    axes.set(xlim=ends, ylim=ends[::-1])
    axes.set_xticks(range(count), labels, size=SIZE, rotation=90)
    axes.set_yticks(range(count), labels, size=SIZE)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    borders = [index - 0.5 for index in range(count + 1)]
    for rule in (axes.hlines, axes.vlines):
        rule(borders, *ends, colors=FAINT, linewidth=0.6, zorder=0, clip_on=False)
    axes.plot(ends, ends, color=GREY, linewidth=0.8)
    return axes


def _structure_cell(pair: PairChange | None, tree_before: int | None) -> tuple[str, str]:
    """Return the kind and the text of a cell below the diagonal."""
    if pair is not None:
        texts = {
            "gained": f"+{pair.tree_after}",
            "lost": f"\N{MINUS SIGN}{pair.tree_before}",
            "tree": f"{pair.tree_before}→{pair.tree_after}",
            "given": f"{pair.tree_after}*",
        }
        if (kind := pair.changes[0]) in texts:
            return kind, texts[kind]
    return "same", str(tree_before)


def _copula_cell(pair: PairChange | None) -> tuple[str, str]:
    """Return the kind and the text of a cell above the diagonal."""
    if pair is None:
        return "same", "="
    move = f"{tau_move(pair):+.2f}".replace("-", "\N{MINUS SIGN}")
    marks = " ".join(MARKS[change] for change in pair.changes if change in MARKS)
    return "copula", f"{move}\n{marks}".strip()


def _draw_cell(axes: Axes, column: int, row: int, kind: str, text: str) -> str:
    """Draw one cell, and return its kind."""
    corner = column - 0.5, row - 0.5
    axes.add_artist(Rectangle(corner, 1, 1, facecolor=CELLS[kind][0], edgecolor="white"))
    font = {"size": SMALL, "ha": "center", "color": GREY if kind == "same" else INK}
    if kind not in ("same", "copula"):
        font["weight"] = "bold"
    axes.text(column, row, text, font, va="center", in_layout=False)
    return kind
