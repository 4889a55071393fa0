"""Our structures and pair copulas as pyvinecopulib's objects."""

import json
import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pyvinecopulib as pv

from .matrix import vine_matrix
from .structure import Levels, PairCopula


def to_bicop(copula: PairCopula) -> Any:
    if copula.family == "indep":
        return pv.Bicop()
    if copula.family != "tll":
        parameters = np.array([copula.parameters], dtype=float).T
        return pv.Bicop(getattr(pv.BicopFamily, copula.family), copula.rotation, parameters)
    side = math.isqrt(len(copula.parameters))
    if side < 3 or side**2 != len(copula.parameters):
        raise ValueError("a tll copula needs a square grid")
    # Only JSON can restore the effective number of parameters, and only beside a log-likelihood.
    state = json.loads(pv.Bicop(pv.BicopFamily.tll).to_json())
    state["par"] = {"data": copula.parameters, "shape": [side, side]}
    state |= {"npars": copula.parameter_count, "ll": 0.0}
    return pv.Bicop.from_json(json.dumps(state))


def from_bicop(bicop: Any) -> PairCopula:
    parameters = tuple(bicop.parameters.ravel(order="F").tolist())
    return PairCopula(bicop.family.name, bicop.rotation, parameters, float(bicop.npars))


def to_vinecop(levels: Levels, level: int | None = None, discrete: Collection[str] = ()) -> Any:
    names, level = levels.variables, levels.resolve(level)
    matrix = vine_matrix(levels, level, convention="vinecopulib")
    by_pair = {frozenset(cluster.pair): cluster for cluster in levels.clusters(level)}

    def pair_copula(tree: int, column: int) -> Any:
        first, second = names[matrix[-1 - column][column] - 1], names[matrix[tree][column] - 1]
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
