"""Compile the kernels into the cache, by calling each entry point on empty arrays.

`_support.compiling` runs this module as a program, and gives its own process id as the argument.
A new entry point must be added here.
"""

import sys

import numpy as np

from .._support.stopping import follow_parent
from ..bicop.lookup_kernels import F32, bin_points, correlation_of, locate
from ..estimators.node_table_kernels import join_all, rehash
from ..estimators.scorer import python_scorer
from ..estimators.scorer_kernels import score_new_nodes
from .anneal import blank_arrays
from .anneal_kernels import advance

if __name__ == "__main__":
    follow_parent(int(sys.argv[1]))
    scorer, nothing = python_scorer(2), np.zeros(0, F32)
    correlation_of(nothing, nothing, nothing)
    locate(nothing, nothing, F32(1), F32(1), np.ones(2, F32), scorer.scratch)
    bin_points(nothing, scorer.scratch)
    join_all(scorer.node_table, np.zeros((0, 2), np.int64), np.zeros(0, np.int64))
    rehash(scorer.node_table)
    score_new_nodes(scorer)
    advance(scorer, blank_arrays(2, 1, np.zeros((2, 1), np.int64), 1), 0, 0)
