"""Figures as files: whole or not at all, and the same bytes every time."""

import io
import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from .._support.files import write_whole
from ..errors import TruncOptError, warn
from .canvas import MISSING_GLYPH, styled

UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
DPI = 150
MOST_PIXELS = 8000  # along a side


def format_of(path: str | os.PathLike[str]) -> str:
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in UNDATED:
        raise TruncOptError(
            f"Cannot tell the format of {os.fspath(path)!r}. End it in .png, .svg or .pdf."
        )
    return form


def rendered(figure: Figure, form: str) -> bytes:
    file, dpi = io.BytesIO(), min(DPI, MOST_PIXELS / max(figure.get_size_inches()))
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_GLYPH)
        figure.savefig(file, format=form, dpi=dpi, metadata=UNDATED[form])
    if form != "svg" and any(re.match(MISSING_GLYPH, str(w.message)) for w in caught):
        warn(
            "The picture's fonts lack some letters of these names, which show as boxes. "
            "Write an .svg file, which uses the viewer's fonts."
        )
    return file.getvalue()


def saved(drawing: Callable[[], Figure], path: str | os.PathLike[str] | None) -> Figure:
    """The figure, also written to any `path`. A wrong ending is refused before the drawing."""
    if path is None:
        return drawing()
    form, figure = format_of(path), drawing()
    write_whole(Path(path).expanduser(), rendered(figure, form))
    return figure
