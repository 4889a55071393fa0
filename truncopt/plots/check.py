"""A table beside a model's draws, the worst pairs first."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..errors import TruncOptError, unknown
from ..simulation.query import Model
from ..tables.options import ReadOptions
from .canvas import GREY, SIZE, SMALL, add_axes, finish, new_figure, styled
from .labels import Labels, titled
from .lines import COLOURS

MOST_PAIRS, COLUMNS, MOST_POINTS = 9, 3, 2000
SIDE, REACH = 112, 3.7


def plot_check(
    model: Model, data: Any, reading: ReadOptions, around: str | None, name: str | None
) -> Figure:
    from ..inference.goodness_of_fit import (
        misfit,  # it loads pyplot, which other pictures do without
    )

    if data is None:
        raise TruncOptError("The check picture sets a table beside the model. Add `--data DATA`.")
    if around is not None and around not in model.variables:
        raise unknown("variable", around, model.variables)
    found, names = misfit(model, data, reading), model.variables
    pairs = np.transpose(np.triu_indices(len(names), 1))
    if around is not None:
        pairs = pairs[(pairs == names.index(around)).any(axis=1)]
    bits = found.divergences[*pairs.T]
    worst = np.argsort(-bits, kind="stable")[:MOST_PAIRS]
    with styled():
        figure, labels = new_figure(), Labels(names)
        for place, (pair, gap) in enumerate(zip(pairs[worst], bits[worst], strict=True)):
            complete = found.observed[~np.isnan(found.observed[:, pair]).any(axis=1)][:MOST_POINTS]
            clouds = complete[:, pair], found.drawn[: len(complete), pair]
            _draw_pair(figure, place, clouds, [labels[names[at]] for at in pair], gap)
        notes = [
            f"The worst {len(worst)} of {len(pairs)} pairs, in normal scores, with ties spread at "
            "random. A gap is the divergence of the data from the model on a 7 × 7 grid.",
            "In as many rows from the model itself, the largest gap was "
            f"{found.by_chance[*pairs.T].max():.3f} bits. Gaps of that size are chance.",
            *labels.key({names[at] for at in pairs[worst].ravel()}),
        ]
        return finish(figure, titled(name, "the data beside the model's draws"), notes)


def _draw_pair(figure: Figure, place: int, clouds: Any, labels: list[str], gap: float) -> None:
    row, column = divmod(place, COLUMNS)
    for side, (cloud, title) in enumerate(zip(clouds, ("data", "model"), strict=True)):
        left = column * (2 * SIDE + 62) + side * (SIDE + 6)
        axes = add_axes(figure, left, -row * (SIDE + 62), SIDE, SIDE)
        opacity = min(12 / math.sqrt(len(cloud) + 1), 0.8)
        x, y = cloud.T
        axes.scatter(x, y, s=4, c=COLOURS[side], alpha=opacity, linewidths=0, rasterized=True)
        axes.set(xlim=(-REACH, REACH), ylim=(-REACH, REACH), xticks=(-2, 0, 2), yticks=(-2, 0, 2))
        axes.tick_params(labelsize=SMALL, labelleft=not side, length=2)
        axes.set_title(title, size=SMALL, color=GREY, loc="left", pad=2)
        if side:
            axes.set_title(f"gap {gap:.3f} bits", size=SIZE, loc="right", pad=2)
        else:
            axes.set_xlabel(labels[0], size=SMALL, x=1.03)
            axes.set_ylabel(labels[1], size=SMALL)
