"""Save figures as files, whole or not at all, and with the same bytes every time."""

import io
import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from .._support.files import write_whole
from ..errors import TruncOptError, warn
from .canvas import MISSING_GLYPH, made_bare, styled

# For each format, the metadata that leaves the date out of the file.
UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
DPI = 150
MOST_PIXELS = 8000  # A figure that would be longer on a side gets a lower resolution.


def format_of(path: str | os.PathLike[str]) -> str:
    """Tell the format from a path's ending."""
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in UNDATED:
        raise TruncOptError(
            f"Cannot tell the format of {os.fspath(path)!r}. End it in .png, .svg or .pdf."
        )
    return form


def rendered(figure: Figure, form: str) -> bytes:
    """Return the bytes of the figure's file, and warn once if its fonts lack some letters."""
    file = io.BytesIO()
    dpi = min(DPI, MOST_PIXELS / max(figure.get_size_inches()))
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_GLYPH)
        figure.savefig(file, format=form, dpi=dpi, metadata=UNDATED[form])
    if form != "svg" and any(re.match(MISSING_GLYPH, str(w.message)) for w in caught):
        warn(
            "The picture's fonts lack some letters of these names, which show as boxes. "
            "Write an .svg file, which uses the viewer's fonts."
        )
    return file.getvalue()


def saved(
    drawing: Callable[[], Figure], path: str | os.PathLike[str] | None, *, bare: bool = False
) -> Figure:
    """Draw a figure, and write it to `path` if one is given.

    A path with a wrong ending is refused first, since the drawing may take long.
    """
    if path is not None:
        format_of(path)
    figure = made_bare(drawing()) if bare else drawing()
    if path is not None:
        write_whole(Path(path).expanduser(), rendered(figure, format_of(path)))
    return figure
