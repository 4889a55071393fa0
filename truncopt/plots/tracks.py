"""One pair from run to run: what the runs say of it, or what their rows do."""

import math
from collections.abc import Sequence, Sized
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..inference.significance import ALPHA
from .canvas import GREY, SMALL, add_axes, finish, new_figure, styled
from .labels import printable, shortened, titled
from .lines import COLOURS

MOST_TICKS = 40


class Step(NamedTuple):
    """What one run says of a pair."""

    label: str
    present: bool
    linked_at: int | None
    gain: float | None


class Point(NamedTuple):
    """What one run's rows say of a pair, and whether that changed just before them."""

    label: str
    correlation: float | None
    low: float | None
    high: float | None
    p_change: float | None


@styled()
def plot_track(a: str, b: str, steps: Sequence[Step], name: str | None) -> Figure:
    """Above, whether and where each run links the pair. Below, what the link gains."""
    levels = sorted({step.linked_at for step in steps if step.linked_at})
    states = [*(f"linked at level {level}" for level in levels), "not linked"]
    states += [] if all(step.present for step in steps) else ["lacks a variable"]
    rows = [
        levels.index(s.linked_at) if s.linked_at else len(levels) + (not s.present) for s in steps
    ]
    figure, width = new_figure(), _width(steps)
    axes = add_axes(figure, 0, 170, width, 22 * len(states))
    axes.plot(rows, color=GREY, linewidth=0.6, drawstyle="steps-mid")
    for row in range(len(states)):
        places = [at for at, own in enumerate(rows) if own == row]
        edge, face = (COLOURS[0], COLOURS[0]) if row < len(levels) else (COLOURS[1], "white")
        axes.plot(places, [row] * len(places), "o", markersize=5, mec=edge, mfc=face)
    axes.set_yticks(range(len(states)), states)
    axes.set_ylim(len(states) - 0.5, -0.5)
    notes = [
        "Where they are not linked, the model implies an independence; no data were tested.",
        "A differing answer between runs is not evidence of a change.",
    ]
    if gains := {at: step.gain for at, step in enumerate(steps) if step.gain is not None}:
        axes.tick_params(labelbottom=False)
        axes = add_axes(figure, 0, 0, width, 150)
        axes.bar(list(gains), list(gains.values()), color=COLOURS[0], width=0.7)
        axes.set_ylabel("gain (bits)")
        axes.locator_params(axis="y", nbins=5)
        notes.append("A gain is given the rest of the pair's cluster, which can differ by run.")
    return _along_runs(figure, [step.label for step in steps], _title(a, b, name), notes)


@styled()
def plot_correlation(
    a: str, b: str, points: Sequence[Point], name: str | None, verdict: str
) -> Figure:
    """The correlation with its band. Only a change that the test finds is marked."""
    figure, places = new_figure(), range(len(points))
    axes = add_axes(figure, 0, 0, _width(points), 200)
    middle, low, high = np.array([point[1:4] for point in points], dtype=float).T
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(places, middle, "o-", color=COLOURS[0], markersize=4, linewidth=1.3)
    axes.set_ylabel("partial correlation")
    axes.locator_params(axis="y", nbins=6)
    notes = [printable(verdict), "The band is each run's own 95% interval."]
    marked = [
        at for at, (*_, p_value) in enumerate(points) if p_value is not None and p_value < ALPHA
    ]
    for at in marked:
        axes.axvline(at - 0.5, color=COLOURS[1], linestyle="--", linewidth=1.3, gid="change")
    notes += [f"A dashed line marks a change at p < {ALPHA}."] * bool(marked)
    return _along_runs(figure, [point.label for point in points], _title(a, b, name), notes)


def _width(runs: Sized) -> int:
    return min(max(18 * len(runs), 360), 18 * MOST_TICKS)


def _title(a: str, b: str, name: str | None) -> str:
    return titled(name, f"the pair {shortened(a)} and {shortened(b)}")


def _along_runs(figure: Figure, labels: Sequence[str], title: str, notes: list[str]) -> Figure:
    ticks = range(0, len(labels), math.ceil(len(labels) / MOST_TICKS))
    for panel in figure.axes:
        panel.set(xlim=(-0.7, len(labels) - 0.3), xticks=ticks, axisbelow=True)
        panel.grid(axis="y")
    shown = [shortened(labels[at], 48) for at in ticks]
    figure.axes[-1].set_xticks(ticks, shown, rotation=90, size=SMALL)
    return finish(figure, title, notes)
