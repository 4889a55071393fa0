"""Samples from known vines, drawn by pyvinecopulib."""

import numpy as np
import pandas as pd
import pyvinecopulib as pv

from tests.support.samples import names
from truncopt.vine.matrix import levels_from_matrix

FAMILIES = ("gaussian", "student", "clayton", "gumbel", "frank", "joe")


def random_bicop(rng, tau):
    name, negative = rng.choice(FAMILIES), rng.random() < 0.5
    family = getattr(pv.BicopFamily, name)
    if name in ("gaussian", "student"):
        rho = np.sin(np.pi / 2 * tau) * (-1 if negative else 1)
        return pv.Bicop(family, 0, np.array([[rho, 4.0] if name == "student" else [rho]]).T)
    if name == "frank":
        return pv.Bicop(family, 0, pv.Bicop(family).tau_to_parameters(-tau if negative else tau))
    rotation = int(rng.choice([90, 270] if negative else [0, 180]))
    return pv.Bicop(family, rotation, pv.Bicop(family).tau_to_parameters(tau))


def random_vinecop(size, level, seed=0, *, taus=(0.3, 0.6), decay=0.8):
    """Each tree's absolute Kendall's taus are `decay` times those of the tree below."""
    rng = np.random.default_rng(seed)
    structure = pv.RVineStructure.sample(size, seeds=[seed + 1])
    structure.truncate(level - 1)
    copulas = [
        [random_bicop(rng, rng.uniform(*taus) * decay**tree) for _ in range(size - 1 - tree)]
        for tree in range(level - 1)
    ]
    return pv.Vinecop.from_structure(structure, pair_copulas=copulas)


def simulate(vinecop, rows, seed=0):
    return pd.DataFrame(vinecop.sample(rows, seeds=[seed + 1]), columns=names(vinecop.dim))


def true_levels(vinecop):
    return levels_from_matrix(vinecop.matrix, names(vinecop.dim), convention="vinecopulib")
