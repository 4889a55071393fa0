"""Convert a vine to pyvinecopulib's `Vinecop`."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyvinecopulib as pv

from ..bicop.vinecopulib import to_bicop
from ..structure import Levels
from .matrix import vine_matrix


def to_vinecop(levels: Levels, level: int | None = None, discrete: Collection[str] = ()) -> Any:
    """Build the `Vinecop` of the vine truncated at `level`.

    An edge without a pair copula gets the independence copula.
    """
    names, level = levels.variables, levels.resolve(level)
    matrix = vine_matrix(levels, level, convention="vinecopulib")
    by_pair = {frozenset(cluster.pair): cluster for cluster in levels.clusters(level)}

    def pair_copula(tree: int, column: int) -> Any:
        # The copula's first argument is on the antidiagonal, and its second in the tree's row.
        first = names[matrix[-1 - column][column] - 1]
        second = names[matrix[tree][column] - 1]
        cluster = by_pair[frozenset((first, second))]
        if cluster.copula is None:
            return pv.Bicop()
        return to_bicop(cluster.copula if cluster.pair[0] == first else cluster.copula.flipped())

    return pv.Vinecop.from_structure(
        matrix=np.array(matrix, dtype=np.uint64, order="F"),
        pair_copulas=[
            [pair_copula(tree, column) for column in range(len(names) - 1 - tree)]
            for tree in range(level - 1)
        ],
        var_types=["d" if name in discrete else "c" for name in names],
    )
