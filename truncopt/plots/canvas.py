"""The style that all pictures share, and a figure that grows to hold its content.

A picture starts with `new_figure`, places its axes by length with `add_axes`, and ends with
`finish`. All lengths are in points, and were chosen by eye.
"""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

from .labels import KeyLine

INCH = 72
# The font sizes of ordinary text, of notes and of titles.
SIZE = 9.0
SMALL = 7.5
LARGE = 12.0
LEADING = 1.4  # The height of a line over its font size.
ASCENT = 0.8  # The share of a line's height that lies above its baseline.
TEXT_SLACK = 1.05  # A screen rounds each letter to whole pixels, which can widen a text.
MARGIN = 14
BARE_MARGIN = 4
NARROWEST = 380  # A narrower figure would break its title into too many lines.
WIDEST_NOTE = 760
SCALE_WIDTH = 9
SCALE_HEIGHT = 130
INK = "#1b2430"
GREY = "#56606b"
FAINT = "#eceff2"
MISSING_GLYPH = r"Glyph \d+ .*missing from"
FALLBACK_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
STYLE = {
    "font.size": SIZE,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "legend.frameon": False,
    "svg.fonttype": "none",  # Text can then be searched and edited.
    "svg.hashsalt": "truncopt",  # Otherwise the ids differ from file to file.
    "pdf.fonttype": 42,  # This is TrueType. Journals refuse Type 3 fonts.
}


class Picture(Figure):
    """A figure that a notebook shows. A plain `Figure` is shown only once pyplot is loaded."""

    key: Sequence[str] = ()  # The notes that spell out abbreviated names.

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Apply TruncOpt's style, whatever the caller's own is.

    Warnings of missing glyphs are silenced here, and reported once when the figure is saved.
    """
    style: Any = ["default", STYLE | {"font.family": _fonts()}]
    with matplotlib.style.context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        yield


@cache
def _fonts() -> list[str]:
    """List the default font, and then the installed fonts that cover other scripts."""
    installed = fontManager.get_font_names()
    return ["DejaVu Sans", *(font for font in FALLBACK_FONTS if font in installed), "sans-serif"]


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = SIZE, *, bold: bool = False) -> float:
    """Measure the width of a text in points, with a little to spare."""
    font = FontProperties(family=_fonts(), size=size, weight="bold" if bold else "normal")
    return TEXT_SLACK * text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def new_figure() -> Figure:
    """Start a figure of one square inch, so that axes can be placed by length.

    The axes may lie outside it, until `finish` gives it its size.
    """
    figure = Picture(figsize=(1, 1), dpi=100)
    FigureCanvasAgg(figure)
    return figure


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a place and with a size in points."""
    return figure.add_axes((left / INCH, bottom / INCH, width / INCH, height / INCH))


def add_scale(
    figure: Figure, shades: ScalarMappable, label: str, left: float, top: float
) -> Colorbar:
    """Add a colour scale with its top left corner at this place."""
    axes = add_axes(figure, left, top - SCALE_HEIGHT, SCALE_WIDTH, SCALE_HEIGHT)
    scale = figure.colorbar(shades, axes, label=label)
    scale.ax.tick_params(labelsize=SMALL, length=2)
    scale.ax.spines["outline"].set_linewidth(0.4)
    if scale.solids:
        scale.solids.set_rasterized(True)  # As vectors, it would be half of an SVG file.
    return scale


def finish(figure: Figure, title: str, notes: Sequence[str]) -> Figure:
    """Size the figure to what was drawn, with a title above and notes below."""
    assert isinstance(figure, Picture)
    figure.key = [note for note in notes if isinstance(note, KeyLine)]
    figure.set_label(title)
    _frame(figure, title, notes, MARGIN)
    return figure


@styled()
def made_bare(figure: Figure) -> Figure:
    """Remove a finished figure's title and notes, except for the key to abbreviated names."""
    assert isinstance(figure, Picture)
    for text in list(figure.texts):
        text.remove()
    _frame(figure, "", figure.key, BARE_MARGIN)
    return figure


def _frame(figure: Figure, title: str, notes: Sequence[str], margin: float) -> None:
    """Resize the figure to hold its axes, which keep their sizes, and write the texts."""
    drawn = figure.get_tightbbox()
    old_width, old_height = figure.get_size_inches() * INCH
    content_width = max(drawn.width * INCH, NARROWEST if title or notes else 0)
    title_lines = _wrapped(title, content_width, LARGE, bold=True)
    note_lines = [
        line for note in notes for line in _wrapped(note, min(content_width, WIDEST_NOTE), SMALL)
    ]
    notes_height = margin + (MARGIN + len(note_lines) * SMALL * LEADING if notes else 0)
    title_height = margin + (MARGIN + len(title_lines) * LARGE * LEADING if title else 0)
    width = content_width + 2 * margin
    height = notes_height + drawn.height * INCH + title_height
    left = (width - drawn.width * INCH) / 2
    for axes in figure.axes:
        place = axes.get_position()
        x = place.x0 * old_width - drawn.x0 * INCH + left
        y = place.y0 * old_height - drawn.y0 * INCH + notes_height
        axes_width, axes_height = place.width * old_width, place.height * old_height
        axes.set_position((x / width, y / height, axes_width / width, axes_height / height))
    figure.set_size_inches(width / INCH, height / INCH)
    for lines, top, size, style in (
        (title_lines, height - margin, LARGE, {"weight": "bold"}),
        (note_lines, notes_height - MARGIN, SMALL, {"color": GREY}),
    ):
        for index, line in enumerate(lines):
            y = top - (index + ASCENT) * size * LEADING
            figure.text(margin / width, y / height, line, style, size=size)


def _wrapped(text: str, width: float, size: float, *, bold: bool = False) -> list[str]:
    """Break a text into lines, with ever fewer letters a line until all of them fit the width."""
    letters = int(width / size * 2)
    while True:
        lines = textwrap.wrap(text, letters)
        if all(text_width(line, size, bold=bold) <= width for line in lines):
            return lines
        letters = int(letters * 0.93)
