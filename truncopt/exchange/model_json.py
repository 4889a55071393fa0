"""Read a vine from pyvinecopulib's JSON.

The JSON is parsed here and not by pyvinecopulib, so that a fault is named before it reaches C++,
and because pyvinecopulib no longer reads its own older forms:

- Version 0.5 writes every number as a string, and a matrix as a list of columns.
- Version 0.6 has long keys, such as "family" for today's "fam".
"""

from collections.abc import Sequence
from typing import Any

from ..bicop.vinecopulib import from_bicop, to_bicop
from ..errors import TruncOptError, warn
from ..structure import Levels, PairCopula, with_copulas
from ..vine.matrix import levels_from_matrix
from .matrix_text import default_names
from .vinecopulib_parts import Pair, discrete_variables, edges, pair_copula, structure_matrix

# TruncOpt adds this key on export, and pyvinecopulib ignores it.
NAMES_KEY = "variable_names"
OLD_KEYS = {"family": "fam", "rotation": "rot", "parameters": "par"}


def levels_from_json(
    model: dict[str, Any], names: Sequence[str] | None, trees: int | None
) -> tuple[Levels, tuple[str, ...]]:
    """Return the vine and its discrete variables."""
    try:
        structure = model.get("structure", model)
        array = [list(map(float, tree)) for tree in _data(structure["array"])]
        if model.get("pair copulas") and not array:
            raise ValueError("it has pair copulas, but no trees")
        matrix = structure_matrix(list(map(float, structure["order"])), array)
        if names is None:
            names = [str(name) for name in model.get(NAMES_KEY) or default_names(len(matrix))]
        levels = levels_from_matrix(matrix, names, convention="vinecopulib", trees=trees)
        if not model.get("pair copulas"):
            return levels, ()
        stored = {
            pair: model["pair copulas"][f"tree{tree}"][f"pc{column}"]
            for tree, column, pair in edges(matrix, levels)
        }
        copulas = {pair: _copula(entry, pair) for pair, entry in stored.items()}
        if any(copulas[pair].family == "tll" and "npars" not in stored[pair] for pair in stored):
            warn(
                "The file does not say how many effective parameters its tll copulas have. "
                "They were counted as none, so AIC and BIC flatter this model."
            )
        return with_copulas(levels, copulas), discrete_variables(levels, model.get("var_types", ()))
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise TruncOptError(
            f"This JSON is not a pyvinecopulib vine ({type(error).__name__}: {error}). "
            "Write it with Vinecop.to_file."
        ) from None


def _data(array: Any) -> Any:
    """Return an array's content. Since version 0.6 it stands beside the array's shape."""
    return (array["data"] if isinstance(array, dict) else array) or ()


def _copula(entry: dict[str, Any], pair: Pair) -> PairCopula:
    """Read one pair copula, and have pyvinecopulib check its parameters."""
    stored = {OLD_KEYS.get(key, key): value for key, value in entry.items()}
    columns = [_data(stored["par"])] if isinstance(stored["par"], dict) else stored["par"]
    values = [float(value) for column in columns for value in column]
    family, rotation = stored["fam"], float(stored["rot"])
    try:
        copula = pair_copula(family, rotation, values, float(stored.get("npars", 0)))
        return from_bicop(to_bicop(copula))
    except (RuntimeError, ValueError, TypeError, AttributeError) as error:
        reason = " ".join(str(error).split())[:200]
        raise TruncOptError(f"The copula of {pair!r} is not valid ({reason}).") from None
