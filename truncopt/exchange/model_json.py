"""Read a vine from pyvinecopulib's JSON.

The JSON is parsed here and not by pyvinecopulib, so that a fault is named before it reaches C++.
"""

import math
from collections.abc import Sequence
from typing import Any

from ..bicop.vinecopulib import from_bicop, to_bicop
from ..errors import TruncOptError
from ..structure import Levels, PairCopula, with_copulas
from ..vine.matrix import Matrix, levels_from_matrix
from .matrix_text import default_names

# TruncOpt adds this key on export, and pyvinecopulib ignores it.
NAMES_KEY = "variable_names"
# The matrix has this number squared of cells, so a damaged file could otherwise fill the memory.
MOST_VARIABLES = 5000


def levels_from_json(
    model: dict[str, Any], names: Sequence[str] | None, trees: int | None
) -> tuple[Levels, tuple[str, ...]]:
    """Return the vine and its discrete variables."""
    try:
        matrix = _matrix(model.get("structure", model))
        if names is None:
            names = [str(name) for name in model.get(NAMES_KEY) or default_names(len(matrix))]
        levels = levels_from_matrix(matrix, names, convention="vinecopulib", trees=trees)
        if not model.get("pair copulas"):
            return levels, ()
        types = zip(levels.variables, model.get("var_types", ()), strict=False)
        discrete = tuple(name for name, kind in types if kind == "d")
        return _with_copulas(levels, matrix, model["pair copulas"]), discrete
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise TruncOptError(
            f"This JSON is not a pyvinecopulib vine ({type(error).__name__}: {error}). "
            "Write it with Vinecop.to_file."
        ) from None


def _matrix(structure: dict[str, Any]) -> Matrix:
    """Return the structure as a matrix in vinecopulib's layout.

    The stored array numbers the variables in the vine's natural order, and `order` maps these
    numbers back to labels.
    """
    order = structure["order"]
    if len(order) > MOST_VARIABLES or any(type(label) is not int for label in order):
        raise ValueError(f"'order' must hold up to {MOST_VARIABLES} whole numbers")
    label_at = dict(enumerate(order, start=1))
    matrix = [[0] * len(order) for _ in order]
    for tree, places in enumerate(structure["array"]["data"] or ()):
        if len(places) != len(order) - 1 - tree:
            raise ValueError(f"tree {tree + 1} has {len(places)} edges")
        matrix[tree][: len(places)] = [label_at[place] for place in places]
    for column, label in enumerate(order):
        matrix[-1 - column][column] = label
    return matrix


def _with_copulas(levels: Levels, matrix: Matrix, stored: dict[str, Any]) -> Levels:
    """Attach the stored pair copulas, which are keyed by tree and by column of the matrix."""
    names = levels.variables
    copulas = {}
    for tree in range(len(levels)):
        for column in range(len(names) - 1 - tree):
            pair = names[matrix[-1 - column][column] - 1], names[matrix[tree][column] - 1]
            copulas[pair] = _copula(stored[f"tree{tree}"][f"pc{column}"], pair)
    return with_copulas(levels, copulas)


def _copula(stored: dict[str, Any], pair: tuple[str, str]) -> PairCopula:
    """Read one pair copula, and have pyvinecopulib check its parameters."""
    family = stored["fam"].lower().replace("independence", "indep")
    values = tuple(map(float, stored["par"]["data"] or ()))
    count = float(stored.get("npars", len(values)))
    try:
        if not all(map(math.isfinite, (*values, count))):
            raise ValueError("a parameter is not finite")
        return from_bicop(to_bicop(PairCopula(family, stored["rot"], values, count)))
    except (RuntimeError, ValueError, TypeError, AttributeError) as error:
        reason = " ".join(str(error).split())[:200]
        raise TruncOptError(f"The copula of {pair!r} is not valid ({reason}).") from None
