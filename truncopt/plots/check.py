"""Draw a table's pairs beside draws from a model, with the worst-fitting pairs first.

The divergences and their critical values come from `inference/goodness_of_fit.py`.
"""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..errors import TruncOptError, unknown
from ..margins.checking import MarginCheck, check_margin
from ..margins.empirical import labelled_margins_of
from ..simulation.query import Model
from ..tables.options import ReadOptions
from ..tables.table import Table
from .canvas import GREY, INK, SIZE, SMALL, add_axes, finish, new_figure, styled
from .labels import Labels, titled
from .lines import COLOURS
from .margins import draw_margins

# The layout was chosen by eye. Its lengths are in points.
MOST_PAIRS = 9
COLUMNS = 3
MOST_POINTS = 2000
PANEL_SIZE = 112
SPACE_BETWEEN_PAIRS = 62
SPACE_WITHIN_PAIR = 6
LARGEST_SCORE = 3.7
MISFIT_NOTE = (
    'Pairs above the limit are framed and marked "misfit". '
    "Allow more families, or fit a higher level."
)
NO_MISFIT_NOTE = "No gap is above the limit. That does not prove the model, least of all its tails."


def plot_check(
    model: Model, data: Any, reading: ReadOptions, around: str | None, name: str | None
) -> Figure:
    """Draw the worst pairs, among all of them or among those of the variable `around`."""
    # This import loads pyplot, which the other pictures do without.
    from ..inference.goodness_of_fit import misfit

    if data is None:
        raise TruncOptError("The check picture sets a table beside the model. Add `--data DATA`.")
    if around is not None and around not in model.variables:
        raise unknown("variable", around, model.variables)
    found = misfit(model, data, reading)
    names = model.variables
    pairs = np.transpose(np.triu_indices(len(names), 1))
    checked = np.arange(len(pairs))
    if around is not None:
        checked = checked[(pairs == names.index(around)).any(axis=1)]
    pairs = pairs[checked]
    gaps = found.divergences[checked]
    limits = found.chance_limits(checked)
    worst = np.argsort(-gaps * found.rows[checked], kind="stable")[:MOST_PAIRS]
    with styled():
        figure, labels = new_figure(), Labels(names)
        for place, index in enumerate(worst):
            pair = pairs[index]
            complete = found.observed[~np.isnan(found.observed[:, pair]).any(axis=1)][:MOST_POINTS]
            clouds = complete[:, pair], found.drawn[: len(complete), pair]
            axis_labels = [labels[names[variable]] for variable in pair]
            _draw_pair(
                figure, place, clouds, axis_labels, gaps[index], misfit=gaps[index] > limits[index]
            )
        shown = [names[index] for index in pairs[worst].ravel()]
        margin_notes = []
        if checks := _margin_checks(model, found.table, around):
            bottom = -math.ceil(len(worst) / COLUMNS) * (PANEL_SIZE + SPACE_BETWEEN_PAIRS)
            drawn, note = draw_margins(figure, bottom, checks, labels)
            shown, margin_notes = shown + drawn, [note]
        misfits = int(np.count_nonzero(gaps > limits))
        notes = [
            f"The worst {len(worst)} of {len(pairs)} pairs, in normal scores, with ties spread at "
            "random. A gap is the divergence of the data from the model on a 7 × 7 grid.",
            _chance_note(limits[worst]),
            MISFIT_NOTE if misfits else NO_MISFIT_NOTE,
            *margin_notes,
            *labels.key(set(shown)),
        ]
        title = f"the data beside the model's draws. {_verdict(misfits, len(pairs))}"
        return finish(figure, titled(name, title), notes)


def _margin_checks(model: Model, table: Table, around: str | None) -> dict[str, MarginCheck]:
    """Set the model's own margins, if it has any, beside the table's columns."""
    if not model.margins or not all(model.margins):
        return {}
    margins, columns = model.read_margins({}), labelled_margins_of(table, ())
    names = model.variables if around is None else [around]
    return {name: check_margin(margins[name], columns[name]) for name in names}


def _verdict(misfits: int, pairs: int) -> str:
    if not misfits:
        return "No pair differs by more than chance."
    noun = "pair" if pairs == 1 else "pairs"
    return f"The model does not fit {misfits} of {pairs} {noun}."


def _chance_note(limits: NDArray[np.float64]) -> str:
    """Explain the critical values, which differ between pairs only if their rows do."""
    low, high = f"{limits.min():.3f}", f"{limits.max():.3f}"
    limit = f"{high} bits" if low == high else f"{low} to {high} bits, by the rows of the pair"
    return (
        f"The limit of chance is {limit}. If the model is true and the rows are independent, "
        "one table in twenty has any gap above that."
    )


def _draw_pair(
    figure: Figure, place: int, clouds: Any, labels: list[str], gap: float, *, misfit: bool
) -> None:
    """Draw one pair's two scatter plots: the data on the left, and the model on the right."""
    row, column = divmod(place, COLUMNS)
    for side, (cloud, title) in enumerate(zip(clouds, ("data", "model"), strict=True)):
        left = column * (2 * PANEL_SIZE + SPACE_BETWEEN_PAIRS) + side * (
            PANEL_SIZE + SPACE_WITHIN_PAIR
        )
        axes = add_axes(
            figure, left, -row * (PANEL_SIZE + SPACE_BETWEEN_PAIRS), PANEL_SIZE, PANEL_SIZE
        )
        opacity = min(12 / math.sqrt(len(cloud) + 1), 0.8)  # More points are drawn fainter.
        x, y = cloud.T
        axes.scatter(x, y, s=4, c=COLOURS[side], alpha=opacity, linewidths=0, rasterized=True)
        axes.set(
            xlim=(-LARGEST_SCORE, LARGEST_SCORE),
            ylim=(-LARGEST_SCORE, LARGEST_SCORE),
            xticks=(-2, 0, 2),
            yticks=(-2, 0, 2),
        )
        axes.tick_params(labelsize=SMALL, labelleft=not side, length=2)
        axes.set_title(title, size=SMALL, color=GREY, loc="left", pad=2)
        if misfit:
            axes.spines[:].set(visible=True, color=INK, linewidth=1.8)
        if misfit and not side:
            axes.set_title("misfit", size=SIZE, weight="bold", loc="right", pad=2)
        if side:
            axes.set_title(f"gap {gap:.3f} bits", size=SIZE, loc="right", pad=2)
        else:
            axes.set_xlabel(labels[0], size=SMALL, x=1.03)
            axes.set_ylabel(labels[1], size=SMALL)
