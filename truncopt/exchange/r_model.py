"""A whole vine as an `RVineMatrix` holds it.

The edge of tree k in column j stands in row d − k + 1. Its copula's first argument is the label in
that cell, and its second the label on the diagonal.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import TruncOptError, quoted, warn
from ..structure import Levels, PairCopula, with_copulas
from ..tables.sources.r_values import RValue
from ..vine.matrix import Matrix, vine_matrix
from .matrix_text import Sheet
from .r_copulas import Coded, from_r, to_r

COMMENT = "# Read with dget(). The trees above trunclevel only complete the matrix."
Pair = tuple[str, str]
Grid = list[list[float]]


def r_source(levels: Levels, level: int) -> str:
    """A list for `dget`."""
    matrix = vine_matrix(levels, level)
    grids: dict[str, Sequence[Sequence[float]]] = {"Matrix": matrix}
    if levels.has_copulas:
        grids |= _coded(levels, level, matrix)
    members = [f"{name} = {_r_matrix(grid)}" for name, grid in grids.items()]
    members += [
        f"names = c({', '.join(map(_r_string, levels.variables))})",
        f"trunclevel = {level - 1}",
    ]
    listed = ",\n".join(f"  {member}" for member in members)
    return f"{COMMENT}\nlist(\n{listed}\n)\n"


def levels_from_r(
    objects: Mapping[str, RValue],
    layout: str | None,
    names: Sequence[str] | None,
    trees: int | None,
) -> Levels:
    """From an `RVineMatrix`, a list like it, or a matrix alone."""
    model = _chosen(objects)
    members = model.members or {"Matrix": model}
    matrix = _grid(members, "Matrix")
    sheet = Sheet([[f"{cell:g}" for cell in row] for row in matrix])
    if model.members and layout not in (None, "r"):
        raise TruncOptError("This is a model of R's VineCopula, in its own layout. Drop `--from`.")
    names = names or _names(model)
    stated = _items(members, "trunclevel")
    trees = trees or (int(stated[0]) if stated and stated[0] in range(1, len(matrix)) else None)
    family = _grid(members, "family", len(matrix)) if "family" in members else []
    used = [len(matrix) - row for row, codes in enumerate(family) if row and any(codes[:row])]
    if not used and not (stated and family):
        return sheet.levels(layout, names, trees)
    levels = sheet.levels("r", names, trees or max(used))
    grids = family, _grid(members, "par", len(matrix)), _grid(members, "par2", len(matrix))
    labels = [list(map(int, row)) for row in matrix]
    copulas = {
        pair: _copula(pair, *(grid[row][column] for grid in grids))
        for row, column, pair in _edges(labels, levels.variables, len(levels))
    }
    return _with_copulas(levels, copulas)


def _edges(matrix: Matrix, names: Sequence[str], trees: int) -> Iterator[tuple[int, int, Pair]]:
    for row in range(len(matrix) - trees, len(matrix)):
        for column in range(row):
            yield row, column, (names[matrix[row][column] - 1], names[matrix[column][column] - 1])


def _coded(levels: Levels, level: int, matrix: Matrix) -> dict[str, Grid]:
    copulas = {cluster.pair: cluster.copula for cluster in levels.clusters(level) if cluster.copula}
    cells, unheld = [[Coded(0)] * len(matrix) for _ in matrix], {}
    for row, column, pair in _edges(matrix, levels.variables, level - 1):
        copula = copulas.get(pair) or copulas[pair[::-1]].flipped()
        if coded := to_r(copula):
            cells[row][column] = coded
        else:
            unheld[pair] = copula.family
    if unheld:
        warn(
            f"VineCopula cannot hold {_listed(unheld)}, so only the structure was written. A fit "
            "with `--families r` travels whole; add `--structure RUN` to keep this structure."
        )
        return {}
    return {
        name: [[cell[at] for cell in row] for row in cells] for at, name in enumerate(Coded._fields)
    }


def _listed(families: Mapping[Pair, str]) -> str:
    edges = (f"{a} - {b} ({family})" for (a, b), family in families.items())
    return f"the pair copulas of {quoted(edges, most=4)}"


def _r_matrix(grid: Sequence[Sequence[float]]) -> str:
    rows = ",\n".join(
        "    " + ", ".join(repr(x + 0).removesuffix(".0") for x in row) for row in grid
    )
    return f"matrix(c(\n{rows}\n  ), nrow = {len(grid)}, byrow = TRUE)"


def _r_string(text: str) -> str:
    plain = re.compile(r"[ !#-\[\]-~]")
    return '"' + "".join(c if plain.match(c) else f"\\U{{{ord(c):x}}}" for c in text) + '"'


def _chosen(objects: Mapping[str, RValue]) -> RValue:
    models = {name: value for name, value in objects.items() if "Matrix" in value.members}
    square = {
        n: v
        for n, v in objects.items()
        if len(sides := v.attribute("dim")) == 2 and sides[0] == sides[1]
    }
    if len(found := models or square) == 1:
        return next(iter(found.values()))
    problem = f"several vines, {quoted(found)}" if found else "no RVineMatrix and no square matrix"
    raise TruncOptError(f"The R file holds {problem}. Write one model with saveRDS or dput.")


def _items(members: Mapping[str, RValue], name: str) -> list[Any]:
    return RValue(None, dict(members)).attribute(name)


def _names(model: RValue) -> list[str] | None:
    """A bare matrix's column names are read as a header is."""
    sides = model.attribute("dimnames")
    names = _items(model.members, "names") or (list(sides[-1].items or ()) if sides else [])
    return (
        [str(name) for name in names]
        if all(isinstance(name, str) for name in names) and names
        else None
    )


def _grid(members: Mapping[str, RValue], name: str, size: int | None = None) -> Grid:
    value = members.get(name)
    if value is None and size:
        return [[0.0] * size] * size
    cells = _items(members, name)
    side = size or math.isqrt(len(cells))
    if (
        not value
        or value.kind != "number"
        or value.attribute("dim") != [side, side]
        or len(cells) != side**2
    ):
        raise TruncOptError(
            f"The model's {name!r} is not a square matrix of plain numbers in the vine's size. "
            "R code is never run: write the model with saveRDS or dput."
        )
    return [list(map(float, cells[row::side])) for row in range(side)]


def _copula(pair: Pair, code: float, par: float, par2: float) -> PairCopula:
    copula = from_r(code, par, par2)
    if not copula or not all(map(math.isfinite, copula.parameters)):
        raise TruncOptError(
            f"The pair {pair!r} has family {code:g} with par {par:g} and par2 {par2:g}, which "
            "is no copula of VineCopula. Check the model with RVineMatrix()."
        )
    return copula


def _with_copulas(levels: Levels, copulas: Mapping[Pair, PairCopula]) -> Levels:
    from ..bicop.vinecopulib import to_bicop

    unheld = {}
    for pair, copula in copulas.items():
        try:
            to_bicop(copula)
        except (RuntimeError, ValueError):
            unheld[pair] = f"{copula.family} with {', '.join(f'{x:g}' for x in copula.parameters)}"
    if unheld:
        warn(
            f"In {_listed(unheld)} a parameter is beyond pyvinecopulib's range, so only the "
            "structure was taken. Fit its copulas with `truncopt fit DATA --structure RUN`."
        )
        return levels
    return with_copulas(levels, copulas)
