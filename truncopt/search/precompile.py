"""Run as a program, this calls every kernel on nothing, which compiles it into the cache."""

import numpy as np

from ..bicop.lookup_kernels import F32, bin_points, correlation_of, locate
from ..estimators.memo_kernels import join_all, rehash
from ..estimators.pool import asking_pool
from ..estimators.pool_kernels import weigh_new
from .anneal import blank_workpiece
from .anneal_kernels import advance

if __name__ == "__main__":
    pool, nothing = asking_pool(2), np.zeros(0, F32)
    correlation_of(nothing, nothing, nothing)
    locate(nothing, nothing, F32(1), F32(1), np.ones(2, F32), pool.scratch)
    bin_points(nothing, pool.scratch)
    join_all(pool.memo, np.zeros((0, 2), np.int64), np.zeros(0, np.int64))
    rehash(pool.memo)
    weigh_new(pool)
    advance(pool, blank_workpiece(2, 1, np.zeros((2, 1), np.int64), 1), 0, 0)
