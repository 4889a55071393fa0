"""Making a pool for the compiled search, and giving it room as it fills."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Floats
from ..bicop.lookup import new_scratch
from ..bicop.lookup_kernels import SIDE, SMOOTH_REACH, Tables
from ..margins.pseudo_observations import Sample
from .memo_kernels import NODE, NONE, TALLY, Memo, rehash
from .pool_kernels import ASK, GAUSSIAN, LOOKUP, SLOT, STATE, Pool

CACHE_BYTES = 64 * 2**20
FIRST_ROOM = 2**14
BANDWIDTH = 1.05  # times rows ** (-1/6), in normal scores; it follows `tll` best


def asking_pool(size: int) -> Pool:
    """Python weighs its nodes. All pools have the same types, so that one compilation serves."""
    state, nodes = np.zeros(1, STATE), np.zeros(FIRST_ROOM, NODE)
    state["kind"], state["hand"] = ASK, size - 1
    leaves = nodes[:size]
    leaves["key"] = np.random.default_rng(0).integers(2**64, size=size, dtype=np.uint64)
    leaves["a"] = leaves["b"] = NONE
    leaves["first"] = leaves["second"] = leaves["slot"] = np.arange(size)
    kinds = ("f8", 1), ("i8", 1), ("f4", 2), ("i8", 1), ("f4", 4), ("f4", 4), ("f4", 3), ("c8", 2)
    return Pool(
        state=state,
        memo=Memo(np.full(1, size, TALLY), nodes, np.full(2 * FIRST_ROOM, NONE, np.int32)),
        stack=np.zeros(size + 1, np.int32),
        correlation=_empty("f8", 2),
        triangle=_empty("f8", 2),
        columns=_empty("f4", 3),
        slots=np.zeros(0, SLOT),
        masses=_empty("f4", 2),
        mass=_empty("f4", 1),
        blur=_empty("f4", 2),
        tables=Tables(*(_empty(*kind) for kind in (*kinds, ("f4", 1), ("f4", 1)))),
        scratch=new_scratch(0, 0),
    )


def gaussian_pool(correlation: Floats) -> Pool:
    pool = asking_pool(len(correlation))
    pool.state["kind"] = GAUSSIAN
    matrix = np.ascontiguousarray(correlation)
    return pool._replace(correlation=matrix, triangle=np.empty_like(matrix))


def lookup_pool(sample: Sample, tables: Tables, seed: int, *, smooth: bool) -> Pool:
    rows, size = sample.uniforms.shape
    pool = asking_pool(size)
    pool.state["kind"], pool.state["fewest"] = LOOKUP, sample.fewest_in_common
    pool.state["effective_rows"] = worth = sample.effective_rows
    slots = np.zeros(size + max(min(CACHE_BYTES // (8 * rows), 100 * size), 3 * size + 8), SLOT)
    slots["node"] = NONE
    columns = np.empty((len(slots), 2, rows), np.float32)
    columns[:size, 0] = np.nan_to_num(ndtri(sample.untied(seed).T))
    weights = np.ones(rows) if sample.weights is None else sample.weights
    mass = (weights * worth / weights.sum()).astype(np.float32)
    centres = np.arange(SIDE) * (2 * SMOOTH_REACH / SIDE) / (BANDWIDTH * worth ** (-1 / 6))
    blur = np.exp(-0.5 * np.subtract.outer(centres, centres) ** 2)
    return pool._replace(
        columns=columns,
        slots=slots,
        masses=pool.masses if sample.present is None else sample.present * mass,
        mass=mass,
        blur=np.where(blur > 1e-9, blur, 0).astype(np.float32) if smooth else pool.blur,
        tables=tables,
        scratch=new_scratch(rows, tables.loadings.shape[3]),
    )


def with_room(pool: Pool, more: int) -> Pool:
    tally, nodes, _ = pool.memo
    if (needed := int(tally["count"][0]) + more) < len(nodes):
        return pool
    room = 1 << needed.bit_length()
    memo = Memo(tally, np.resize(nodes, room), np.full(2 * room, NONE, np.int32))
    rehash(memo)
    return pool._replace(memo=memo)


def _empty(kind: str, dimensions: int) -> Any:
    return np.zeros((0,) * dimensions, kind)
