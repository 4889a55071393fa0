"""The data from which the page's script draws the runs and answers questions about them.

Variables are numbered in the order of their names, since that order breaks ties between separating
sets. `script/vine.js` reads what this module writes.
"""

from collections.abc import Sequence
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from matplotlib.path import Path

from truncopt import Cluster, PairCopula
from truncopt._support.rows import cell, shown_parameters
from truncopt.plots.canvas import styled, text_width
from truncopt.plots.contour_lines import LARGEST_SCORE, contour_lines
from truncopt.plots.labels import Labels, printable
from truncopt.plots.network_layout import place_variables
from truncopt.settings import Progress

from ...records import Record

# A variable's box, in pixels. The font size is that of `.variable` in the style sheet.
FONT_SIZE = 13
BOX_HEIGHT = 24
BOX_PADDING = 7
# The variables are placed twice: for the picture on a desktop's screen, and on a phone's.
FRAMES = {"wide": (820, 510), "tall": (380, 580)}
# Contours take about a kilobyte each, so this limits the size of the page.
MOST_CONTOURS = 2500
# A contour's points are whole numbers, with this many to a normal score.
CONTOUR_UNITS = 60


def variable_numbers(records: Sequence[Record]) -> dict[str, int]:
    """Number the variables of all the runs."""
    names = sorted({name for record in records for name in record.fit.variables})
    return {name: number for number, name in enumerate(names)}


def variable_labels(records: Sequence[Record]) -> Labels:
    """Label the variables of all the runs. A long name gets its place in the table as a number."""
    return Labels(list(dict.fromkeys(name for record in records for name in record.fit.variables)))


def explorer_data(
    records: Sequence[Record], opening: Record, progress: Progress, *, structure_only: bool
) -> dict[str, Any]:
    """Describe the variables, their places, and the edges of every run."""
    number, labels = variable_numbers(records), variable_labels(records)
    sizes = {name: (_box_width(labels[name]), BOX_HEIGHT) for name in number}
    vines = [record.fit.levels for record in records]
    drawn = _copulas_to_draw(records, opening)
    contours: list[str] = []
    for copula in drawn:
        progress("Tracing contours", len(contours), len(drawn))
        contours.append(_contour_path(copula))
    return {
        "names": list(map(printable, number)),
        "labels": [labels[name] for name in number],
        "boxes": list(sizes.values()),
        "places": {
            shape: place_variables(vines, sizes, frame).round().astype(int).tolist()
            for shape, frame in FRAMES.items()
        },
        "runs": [
            {
                "name": printable(record.name),
                "label": printable(record.membership.label) if record.membership else None,
                "top": record.fit.level,
                "variables": sorted(number[name] for name in record.fit.variables),
                "discrete": [number[name] for name in record.fit.discrete],
                "edges": [_edge(edge, number, drawn) for edge in record.fit.levels.clusters()],
            }
            for record in records
        ],
        "contours": {"paths": contours, "units": CONTOUR_UNITS, "reach": LARGEST_SCORE},
        "structureOnly": bool(structure_only),
    }


@styled()
def _box_width(label: str) -> int:
    # The font that measures may lack East Asian letters, which are wider than its empty box.
    wide_letters = sum(east_asian_width(letter) in "WF" for letter in label)
    width = text_width(label, FONT_SIZE) + wide_letters * FONT_SIZE / 2
    return round(max(width + 2 * BOX_PADDING, BOX_HEIGHT))


def _copulas_to_draw(records: Sequence[Record], opening: Record) -> dict[PairCopula, int]:
    """Number the copulas that get contours: the opening run's, then the others' lowest trees."""
    others = [edge for record in records for edge in record.fit.levels.clusters()]
    edges = opening.fit.levels.clusters() + sorted(others, key=lambda edge: len(edge.variables))
    copulas = list(dict.fromkeys(edge.copula for edge in edges if edge.copula))
    return {copula: index for index, copula in enumerate(copulas[:MOST_CONTOURS])}


def _edge(edge: Cluster, number: dict[str, int], contours: dict[PairCopula, int]) -> list[Any]:
    """List an edge's fields. Figures are texts, so that the page shows the digits of `show`."""
    pair, given = ([number[name] for name in names] for names in (edge.pair, edge.given))
    fields: list[Any] = [*pair, sorted(given), _text(edge.gain), _text(edge.information)]
    if copula := edge.copula:
        tau = copula.tau
        figures = shown_parameters(copula), tau, copula.lower_tail, copula.upper_tail
        fields += [copula.family, copula.rotation, round(tau, 7), contours.get(copula)]
        fields += map(_text, figures)
    return fields


def _text(value: Any) -> str | None:
    return None if value is None else cell(value)


def _contour_path(copula: PairCopula) -> str:
    """Write a copula's contours as one SVG path, without the points that the eye cannot miss."""
    pieces = []
    for _, line in contour_lines(copula):
        path = Path(CONTOUR_UNITS * line * (1, -1))  # In SVG, y runs downwards.
        path.simplify_threshold = 0.6
        points = np.asarray(path.cleaned(simplify=True).vertices)[:-1]  # The last marks the end.
        steps = np.diff(points.round().astype(int), axis=0, prepend=0)
        pieces.append("M0 0m" + " ".join(map(str, steps.ravel())).replace(" -", "-"))
    return "".join(pieces)
