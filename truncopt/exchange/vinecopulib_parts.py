"""The parts of a model of vinecopulib, the C++ library under pyvinecopulib and rvinecopulib.

A fault in a part raises ValueError or LookupError, which each format's reader words for itself.
"""

import math
from collections.abc import Iterator, Sequence

from ..errors import warn
from ..structure import Levels, PairCopula, with_copulas
from ..vine.matrix import Matrix

# The matrix has this number squared of cells, so a damaged file could otherwise fill the memory.
MOST_VARIABLES = 5000
# The families that a file may call otherwise than TruncOpt does, in lower case.
FAMILY_NAMES = {"independence": "indep", "t": "student"}
Pair = tuple[str, str]


def structure_matrix(order: Sequence[float], array: Sequence[Sequence[float]]) -> Matrix:
    """Return a structure as a matrix in vinecopulib's layout.

    The array has a row for each tree. It numbers the variables in the vine's natural order, and
    `order` maps these numbers back to labels.
    """
    size = len(order)
    if not 2 <= size <= MOST_VARIABLES or not all(float(label).is_integer() for label in order):
        raise ValueError(f"'order' must hold from 2 to {MOST_VARIABLES} whole numbers")
    if not array:
        warn(
            "The model is truncated before its first tree, so its variables are independent. "
            "It was given a first tree that joins them in a path."
        )
        array = [range(2, size + 1)]
    label_at: dict[float, int] = dict(enumerate(map(int, order), start=1))
    matrix = [[0] * size for _ in order]
    for tree, places in enumerate(array):
        if len(places) != size - 1 - tree:
            raise ValueError(f"tree {tree + 1} has {len(places)} edges")
        matrix[tree][: len(places)] = [label_at[place] for place in places]
    for column, label in enumerate(label_at.values()):
        matrix[-1 - column][column] = label
    return matrix


def edges(matrix: Matrix, levels: Levels) -> Iterator[tuple[int, int, Pair]]:
    """Yield the tree and the column, from 0, and the copula's two arguments for each edge."""
    names = levels.variables
    for tree in range(len(levels)):
        for column in range(len(names) - 1 - tree):
            first, second = matrix[-1 - column][column], matrix[tree][column]
            yield tree, column, (names[first - 1], names[second - 1])


def pair_copula(family: str, rotation: float, values: Sequence[float], count: float) -> PairCopula:
    """Return a pair copula in TruncOpt's terms. Its parameters' ranges are not checked yet."""
    if not all(map(math.isfinite, (*values, count))):
        raise ValueError("a parameter is not finite")
    if rotation not in (0, 90, 180, 270):
        raise ValueError(f"there is no rotation by {rotation:g} degrees")
    name = FAMILY_NAMES.get(family.lower(), family.lower())
    return PairCopula(name, int(rotation), tuple(map(float, values)), float(count))


def with_independence(levels: Levels) -> Levels:
    """Put the independence copula on every edge."""
    independence = PairCopula("indep", 0, (), 0.0)
    return with_copulas(levels, {cluster.pair: independence for cluster in levels.clusters()})


def discrete_variables(levels: Levels, types: Sequence[str]) -> tuple[str, ...]:
    """Return the variables that `var_types` marks as discrete."""
    return tuple(name for name, kind in zip(levels.variables, types, strict=False) if kind == "d")
