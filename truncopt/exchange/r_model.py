"""Write and read a whole vine as an `RVineMatrix` of R's VineCopula holds it.

The edge of tree k in column j stands in row d − k + 1. Its copula's first argument is the label in
that cell, and its second the label on the diagonal.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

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
    """Return R source for a list with the members of an `RVineMatrix`, which `dget` reads."""
    matrix = vine_matrix(levels, level)
    grids: dict[str, Sequence[Sequence[float]]] = {"Matrix": matrix}
    if levels.has_copulas:
        grids |= _copula_matrices(levels, level, matrix)
    members = [f"{name} = {_r_matrix(grid)}" for name, grid in grids.items()]
    members += [
        f"names = c({', '.join(map(_r_string, levels.variables))})",
        f"trunclevel = {level - 1}",
    ]
    listed = ",\n".join(f"  {member}" for member in members)
    return f"{COMMENT}\nlist(\n{listed}\n)\n"


def levels_from_r(
    model: RValue, layout: str | None, names: Sequence[str] | None, trees: int | None
) -> Levels:
    """Read a vine from an `RVineMatrix`, from a list with its members, or from a bare matrix."""
    members = model.members or {"Matrix": model}
    matrix = _grid(members, "Matrix")
    sheet = Sheet([[f"{cell:g}" for cell in row] for row in matrix])
    if model.members and layout not in (None, "r"):
        raise TruncOptError("This is a model of R's VineCopula, in its own layout. Drop `--from`.")
    names = names or _names(model)
    stated = model.member("trunclevel")
    if not trees and stated and stated[0] in range(1, len(matrix)):
        trees = int(stated[0])
    family = _grid(members, "family", len(matrix)) if "family" in members else []
    # RVineMatrix() takes upper triangular matrices too, and turns them all by 180 degrees.
    is_upper = not any(cell > 0 for row, cells in enumerate(matrix) for cell in cells[:row])
    family = _turned(family) if is_upper else family
    dependent_trees = [len(matrix) - row for row, codes in enumerate(family) if any(codes[:row])]
    # Families that are all 0 are R's default for a bare structure, unless a truncation is stated.
    if not dependent_trees and not (stated and family):
        return sheet.levels(layout, names, trees)
    levels = sheet.levels("r", names, trees or max(dependent_trees))
    others = [matrix, _grid(members, "par", len(matrix)), _grid(members, "par2", len(matrix))]
    matrix, par, par2 = map(_turned, others) if is_upper else others
    if not all(matrix[row][row] > 0 for row in range(len(matrix))):
        raise TruncOptError("The labels of VineCopula count from 1. Add 1 to those of 'Matrix'.")
    grids = family, par, par2
    labels = [[int(cell) if cell > 0 else 0 for cell in row] for row in matrix]
    copulas = {
        pair: _copula(pair, *(grid[row][column] for grid in grids))
        for row, column, pair in _edges(labels, levels.variables, len(levels))
    }
    return with_supported_copulas(levels, copulas)


def _turned(grid: Grid) -> Grid:
    return [row[::-1] for row in reversed(grid)]


def _edges(matrix: Matrix, names: Sequence[str], trees: int) -> Iterator[tuple[int, int, Pair]]:
    """Yield the row, the column and the copula's two arguments for each edge of these trees."""
    for row in range(len(matrix) - trees, len(matrix)):
        for column in range(row):
            yield row, column, (names[matrix[row][column] - 1], names[matrix[column][column] - 1])


def _copula_matrices(levels: Levels, level: int, matrix: Matrix) -> dict[str, Grid]:
    """Return the matrices `family`, `par` and `par2`, or none if VineCopula lacks a copula."""
    copulas = {cluster.pair: cluster.copula for cluster in levels.clusters(level) if cluster.copula}
    cells = [[Coded(0)] * len(matrix) for _ in matrix]
    unsupported = {}
    for row, column, pair in _edges(matrix, levels.variables, level - 1):
        copula = copulas.get(pair) or copulas[pair[::-1]].flipped()
        if coded := to_r(copula):
            cells[row][column] = coded
        else:
            unsupported[pair] = copula.family
    if unsupported:
        warn(
            f"VineCopula cannot hold {_listed(unsupported)}, so only the structure was written. "
            "A fit "
            "with `--families r` can be exported whole; add `--structure RUN` to keep this "
            "structure."
        )
        return {}
    return {
        name: [[cell[index] for cell in row] for row in cells]
        for index, name in enumerate(Coded._fields)
    }


def _listed(families: Mapping[Pair, str]) -> str:
    edges = (f"{a} - {b} ({family})" for (a, b), family in families.items())
    return f"the pair copulas of {quoted(edges, most=4)}"


def _r_matrix(grid: Sequence[Sequence[float]]) -> str:
    """Write a matrix as R source. Adding 0 turns a negative zero into a plain one."""
    rows = ",\n".join(
        "    " + ", ".join(repr(x + 0).removesuffix(".0") for x in row) for row in grid
    )
    return f"matrix(c(\n{rows}\n  ), nrow = {len(grid)}, byrow = TRUE)"


def _r_string(text: str) -> str:
    """Write an R string literal, escaping quotes, backslashes and all but printable ASCII."""
    plain = re.compile(r"[ !#-\[\]-~]")
    return '"' + "".join(c if plain.match(c) else f"\\U{{{ord(c):x}}}" for c in text) + '"'


def _names(model: RValue) -> list[str] | None:
    """Return a model's names of variables, or a bare matrix's column names, if it has them."""
    names = model.member("names")
    dimnames = model.attribute("dimnames")
    if not names and dimnames:
        names = list(dimnames[-1].items or ())
    if names and all(isinstance(name, str) for name in names):
        return [str(name) for name in names]
    return None


def _grid(members: Mapping[str, RValue], name: str, size: int | None = None) -> Grid:
    """Return a member as a square matrix by rows. R stores it by columns.

    With a `size`, the matrix must have that size, and a missing member counts as zeros.
    """
    value = members.get(name)
    if value is None and size:
        return [[0.0] * size] * size
    cells = list(value.items) if value and value.length else []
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


def with_supported_copulas(levels: Levels, copulas: Mapping[Pair, PairCopula]) -> Levels:
    """Attach the pair copulas, or keep only the structure if pyvinecopulib refuses one."""
    from ..bicop.vinecopulib import to_bicop

    unsupported = {}
    for pair, copula in copulas.items():
        try:
            to_bicop(copula)
        except (RuntimeError, ValueError):
            unsupported[pair] = (
                f"{copula.family} with {', '.join(f'{x:g}' for x in copula.parameters[:3])}"
            )
    if unsupported:
        warn(
            f"In {_listed(unsupported)} a parameter is beyond pyvinecopulib's range, so only the "
            "structure was taken. Fit its copulas with `truncopt fit DATA --structure RUN`."
        )
        return levels
    return with_copulas(levels, copulas)
