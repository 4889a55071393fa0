"""Tables and structures for tests and benchmarks."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from truncopt.vine.matrix import levels_from_matrix

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("TRUNCOPT_DATA", ROOT.parent / "shared" / "data")).resolve()


def data_file(name):
    """A public table, or a skip where it is absent."""
    import pytest

    if not (DATA / name).exists():
        pytest.skip("TRUNCOPT_DATA lacks a public table; docs/benchmarks.md says where to get them")
    return DATA / name


def names(count):
    return [f"x{index + 1}" for index in range(count)]


def sample_frame(columns=6, rows=200, seed=0):
    """Gaussian columns x1, x2, ... with a random correlation."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, columns)) @ rng.normal(size=(columns, columns))
    return pd.DataFrame(values + 0.5 * rng.normal(size=values.shape), columns=names(columns))


def random_levels(size, level, seed=0):
    """A random structure, drawn by pyvinecopulib."""
    import pyvinecopulib as pv

    matrix = pv.RVineStructure.sample(size, seeds=[seed + 1]).matrix
    return levels_from_matrix(matrix, names(size), convention="vinecopulib", trees=level - 1)


def cluster_sets(level):
    return {frozenset(cluster.variables) for cluster in level.clusters}


def quick_fit(frame=None, level=4, **settings):
    import truncopt

    settings = {"method": "greedy", "estimator": "gaussian"} | settings
    return truncopt.fit(sample_frame() if frame is None else frame, level=level, **settings)
