"""Draw one pair from run to run: whether each run links it, or its partial correlation."""

import math
from collections.abc import Sequence, Sized
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..inference.significance import ALPHA
from .canvas import GREY, SMALL, add_axes, finish, new_figure, styled
from .labels import printable, shortened, titled
from .lines import COLOURS

# These keep the labels of the runs legible, and were chosen by eye.
MOST_TICKS = 40
LONGEST_TICK_LABEL = 48
POINTS_PER_RUN = 18
NARROWEST_PANEL = 360
BY_COPULAS = "not linked, using the copulas"


class Step(NamedTuple):
    """Whether one run has both variables, the level at which it links them, and the gain.

    `by_copulas` is true if it separates them by a set that needs its independence copulas.
    """

    label: str
    present: bool
    linked_at: int | None
    gain: float | None
    by_copulas: bool = False


class Point(NamedTuple):
    """The pair's partial correlation in one run's rows, with its interval.

    `p_change` is the p-value for a change just before these rows.
    """

    label: str
    correlation: float | None
    low: float | None
    high: float | None
    p_change: float | None


@styled()
def plot_track(a: str, b: str, steps: Sequence[Step], name: str | None) -> Figure:
    """Draw the level at which each run links the pair, and beneath it the link's gain."""
    levels = sorted({step.linked_at for step in steps if step.linked_at})
    states = [*(f"linked at level {level}" for level in levels), "not linked"]
    if any(step.by_copulas for step in steps):
        states.append(BY_COPULAS)
    if not all(step.present for step in steps):
        states.append("lacks a variable")
    rows = [states.index(_state(step)) for step in steps]
    figure = new_figure()
    width = _width(steps)
    axes = add_axes(figure, 0, 170, width, 22 * len(states))
    axes.plot(rows, color=GREY, linewidth=0.6, drawstyle="steps-mid")
    for row in range(len(states)):
        places = [index for index, own in enumerate(rows) if own == row]
        edge, face = (COLOURS[0], COLOURS[0]) if row < len(levels) else (COLOURS[1], "white")
        axes.plot(places, [row] * len(places), "o", markersize=5, mec=edge, mfc=face)
    axes.set_yticks(range(len(states)), states)
    axes.set_ylim(len(states) - 0.5, -0.5)
    notes = [
        "Where they are not linked, the model implies an independence; no data were tested.",
        "A differing answer between runs is not evidence of a change.",
    ]
    if BY_COPULAS in states:
        notes.append(
            "Using the copulas: the smallest separating set rests on independence copulas."
        )
    if gains := {index: step.gain for index, step in enumerate(steps) if step.gain is not None}:
        axes.tick_params(labelbottom=False)
        axes = add_axes(figure, 0, 0, width, 150)
        axes.bar(list(gains), list(gains.values()), color=COLOURS[0], width=0.7)
        axes.set_ylabel("gain (bits)")
        axes.locator_params(axis="y", nbins=5)
        notes.append("A gain is conditional on the rest of the cluster, which can differ by run.")
    return _finish_with_run_labels(
        figure, [step.label for step in steps], _title(a, b, name), notes
    )


@styled()
def plot_correlation(
    a: str, b: str, points: Sequence[Point], name: str | None, verdict: str
) -> Figure:
    """Draw the partial correlation with its band, and mark the changes that the test finds."""
    figure, places = new_figure(), range(len(points))
    axes = add_axes(figure, 0, 0, _width(points), 200)
    estimates = [(point.correlation, point.low, point.high) for point in points]
    middle, low, high = np.array(estimates, dtype=float).T
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(places, middle, "o-", color=COLOURS[0], markersize=4, linewidth=1.3)
    axes.set_ylabel("partial correlation")
    axes.locator_params(axis="y", nbins=6)
    notes = [printable(verdict), "The band is each run's own 95% interval."]
    marked = [
        index
        for index, (*_, p_value) in enumerate(points)
        if p_value is not None and p_value < ALPHA
    ]
    for index in marked:
        axes.axvline(index - 0.5, color=COLOURS[1], linestyle="--", linewidth=1.3, gid="change")
    if marked:
        notes.append(f"A dashed line marks a change at p < {ALPHA}.")
    return _finish_with_run_labels(
        figure, [point.label for point in points], _title(a, b, name), notes
    )


def _state(step: Step) -> str:
    if step.linked_at:
        return f"linked at level {step.linked_at}"
    if step.by_copulas:
        return BY_COPULAS
    return "not linked" if step.present else "lacks a variable"


def _width(runs: Sized) -> int:
    return min(max(POINTS_PER_RUN * len(runs), NARROWEST_PANEL), POINTS_PER_RUN * MOST_TICKS)


def _title(a: str, b: str, name: str | None) -> str:
    return titled(name, f"the pair {shortened(a)} and {shortened(b)}")


def _finish_with_run_labels(
    figure: Figure, labels: Sequence[str], title: str, notes: list[str]
) -> Figure:
    ticks = range(0, len(labels), math.ceil(len(labels) / MOST_TICKS))
    for panel in figure.axes:
        panel.set(xlim=(-0.7, len(labels) - 0.3), xticks=ticks, axisbelow=True)
        panel.grid(axis="y")
    shown = [shortened(labels[index], LONGEST_TICK_LABEL) for index in ticks]
    figure.axes[-1].set_xticks(ticks, shown, rotation=90, size=SMALL)
    return finish(figure, title, notes)
