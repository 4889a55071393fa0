"""Read the models of R's rvinecopulib.

That package shares pyvinecopulib's core, so its families, rotations, parameters and order of
arguments are TruncOpt's own.
"""

from collections.abc import Sequence

from ..bicop.families import FAMILIES
from ..errors import TruncOptError, warn
from ..structure import Levels, PairCopula
from ..tables.sources.r_values import RValue
from ..vine.matrix import Matrix, levels_from_matrix
from .matrix_text import default_names
from .r_model import with_supported_copulas
from .vinecopulib_parts import (
    discrete_variables,
    edges,
    pair_copula,
    structure_matrix,
    with_independence,
)


def is_model(value: RValue) -> bool:
    """Whether it is a `vinecop`, or a `vine`, which holds one beside its margins."""
    return "pair_copulas" in _copula_of(value).members


def is_structure(value: RValue) -> bool:
    """Whether it is an `rvine_structure`."""
    return {"order", "struct_array"} <= value.members.keys()


def levels_from_rvinecopulib(
    value: RValue, names: Sequence[str] | None, trees: int | None
) -> tuple[Levels, tuple[str, ...]]:
    """Return the vine of a model or a structure, and its discrete variables."""
    model = _copula_of(value)
    try:
        structure = model if is_structure(model) else model.members["structure"]
        array = [list(tree.items) for tree in structure.members["struct_array"].items]
        by_tree = model.member("pair_copulas")
        if len(by_tree) > len(array):
            raise ValueError("it has more trees of pair copulas than its structure")
        if is_model(model):  # The model may be truncated earlier than its structure.
            array = array[: len(by_tree)]
        matrix = structure_matrix(structure.member("order"), array)
        names = names or _names(model.member("names") or value.member("names"), len(matrix))
        levels = levels_from_matrix(matrix, names, convention="vinecopulib", trees=trees)
        if is_model(model):
            levels = _with_copulas(levels, matrix, by_tree)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise TruncOptError(
            f"This is not a whole model of rvinecopulib ({type(error).__name__}: {error}). "
            "Build it again with a current version's vinecop_dist(), and write it with saveRDS."
        ) from None
    if model is not value:
        warn(
            "Only the copula of this vine was taken, and its margins were left behind. For answers "
            "in the data's units, give the table as `--margins`."
        )
    return levels, discrete_variables(levels, model.member("var_types"))


def _copula_of(value: RValue) -> RValue:
    members = value.members
    is_vine = "vine_dist" in value.attribute("class") or "vine" in value.attribute("class")
    return members["copula"] if is_vine and "copula" in members else value


def _names(stored: Sequence[object], count: int) -> list[str]:
    """Name the variables after the first columns of the data that the model was fitted to.

    Discrete variables bring further columns, for their left limits, and `cbind` leaves some
    columns without a name.
    """
    names = default_names(count)
    for place, name in enumerate(stored[:count]):
        if name and isinstance(name, str):
            names[place] = name
    return names


def _with_copulas(levels: Levels, matrix: Matrix, by_tree: Sequence[RValue]) -> Levels:
    if not by_tree:
        return with_independence(levels)
    copulas = {
        pair: _pair_copula(by_tree[tree].items[column])
        for tree, column, pair in edges(matrix, levels)
    }
    return with_supported_copulas(levels, copulas)


def _pair_copula(stored: RValue) -> PairCopula:
    (family,), (rotation,) = stored.member("family"), stored.member("rotation")
    values = stored.member("parameters")
    (count,) = stored.member("npars") or [len(values)]
    copula = pair_copula(family, rotation, values, count)
    if copula.family not in ("indep", "tll", *FAMILIES):
        raise ValueError(f"the family {family!r} is not known")
    return copula
