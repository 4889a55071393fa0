"""Read another tool's vine from a file or an object, and tell its format from its content."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import TruncOptError, unknown
from ..settings import whole
from ..structure import Levels
from ..tables.sources.r_values import SERIALIZED, RValue
from . import r_text
from .cherry import levels_from_clusters
from .matrix_text import PRINTED_ROW, Sheet, parse_sheet
from .r_objects import levels_from_objects

LAYOUTS = ("r", "vinecopulib", "clusters")
# In bytes. A larger file is most likely a table that was given by mistake.
LARGEST_VINE = 100 * 2**20
MATLAB = re.compile(rb"MATLAB \d\.\d MAT")


class RObjects(NamedTuple):
    """The objects in an R file. A file from `saveRDS` or `dput` holds just one."""

    by_name: dict[str, RValue]


def imported_levels(
    source: Any,
    layout: str | None,
    trees: int | None,
    names: Sequence[str] | None,
    model: str | int | None = None,
) -> tuple[Levels, str | None, tuple[str, ...]]:
    """Return the vine, the name of its file if it has one, and its discrete variables."""
    if layout is not None and layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    trees = None if trees is None else whole("`--trees`", trees, least=1)
    names = None if names is None else [str(name) for name in names]
    content, file_name = _parse_source(source)
    discrete: tuple[str, ...] = ()
    if isinstance(content, RObjects):
        levels, discrete = levels_from_objects(content.by_name, model, layout, names, trees)
    elif model is not None:
        raise TruncOptError("Only an R file can hold several vines. Leave out `--model`.")
    elif isinstance(content, dict):
        from .model_json import levels_from_json

        if layout not in (None, "vinecopulib"):
            raise TruncOptError(
                "This is JSON, which only pyvinecopulib's layout has. Drop `--from`."
            )
        levels, discrete = levels_from_json(content, names, trees)
    elif layout == "clusters" or (layout is None and not content.looks_like_matrix()):
        try:
            levels = _truncated(levels_from_clusters(content.clusters(), names), trees)
        except TruncOptError as error:
            if layout or not file_name:
                raise
            guess = (
                f"{file_name} is not a TruncOpt archive or a matrix, so it was read as clusters."
            )
            raise TruncOptError(f"{guess} {error}") from None
    else:
        levels = content.levels(layout, names, trees)
    return levels, file_name, discrete


def holds_r_objects(path: Path) -> bool:
    """Return whether a file, compressed or not, starts as R's .rds and .RData files do."""
    from ..tables.sources.files import head_of

    return bool(SERIALIZED.match(head_of(path)))


def _parse_source(source: Any) -> tuple[dict[str, Any] | Sheet | RObjects, str | None]:
    """Return what the source holds, as JSON, a sheet of cells or R objects, and its file name."""
    if hasattr(source, "trunc_lvl"):  # This tells a Vinecop without importing pyvinecopulib.
        return json.loads(source.to_json()), None
    if not isinstance(source, str | os.PathLike):
        return Sheet.of(source), None
    from ..tables.sources.encoding import decode
    from ..tables.sources.files import read_bytes, source_name

    content = read_bytes(source)
    name = source_name(source)
    if SERIALIZED.match(content):
        from ..tables.sources.r_files import read_objects

        return RObjects(read_objects(content)), name
    if MATLAB.match(content):
        raise TruncOptError(
            f"{name} is a MATLAB file, from which no vine is imported. Write the vine's matrix as "
            "CSV, with MATLAB's writematrix. A table goes to `truncopt fit`."
        )
    if len(content) > LARGEST_VINE:
        raise TruncOptError(f"{name} is over {LARGEST_VINE >> 20} MiB, too large for a vine.")
    text = decode(content)
    if r_text.START.match(text):
        return RObjects(r_text.parse_r(text)), name
    if PRINTED_ROW.search(text) or not text.lstrip().startswith(("{", "[")):
        return parse_sheet(text), name
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise TruncOptError(f"{name} is not valid JSON ({error}). Write it again.") from None
    return value if isinstance(value, dict) else Sheet.of(value), name


def _truncated(levels: Levels, trees: int | None) -> Levels:
    return levels if trees is None else Levels(levels.variables, levels.clusters(trees + 1))
