"""Information content as the log-likelihood per row of pair copulas, each fitted exactly."""

import math
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._support.arrays import Floats
from ..bicop.evaluation import BivariateCopula
from ..bicop.families import FAMILIES, Families, Penalty
from ..bicop.pair_sample import PairSample, total_loglik
from ..bicop.selection import fit_pair, refit_pair
from ..bicop.starting_values import CandidateFamilies
from ..bicop.vinecopulib import from_bicop
from ..margins.pseudo_observations import Sample
from ..structure import PairCopula
from .base import Estimator, Join, Node, inherited_information

Column = Floats

CACHE_BYTES = 256 * 2**20  # The memory for conditional columns.
ENTRY_OVERHEAD_BYTES = 400


class ExactCopulas(Estimator):
    """Selects each node's pair copula with `fit_pair`, given the pair copulas beneath it.

    The conditional columns of the nodes that were used last are cached, and others are recomputed.
    """

    evaluations_per_edge = 0  # Annealing uses `TabulatedCopulas` instead.

    def __init__(self, sample: Sample, families: Families, penalty: Penalty) -> None:
        super().__init__(sample)
        self.families, self.penalty = families, penalty
        self._columns = [sample.score_column(index) for index in range(len(self.leaves))]
        self._cache: OrderedDict[Node, tuple[Column, Column]] = OrderedDict()
        self._capacity = CACHE_BYTES // (
            2 * max(column.nbytes for column in self._columns) + ENTRY_OVERHEAD_BYTES
        )
        self._candidates = CandidateFamilies(families, penalty)
        # By the mask of a cluster, a pair copula whose family and rotation it is to keep.
        self.kept: Mapping[int, PairCopula] = {}

    def evaluate(self, nodes: list[Node]) -> None:
        def fit(task: tuple[Node, tuple[Column, Column]]) -> tuple[Any, float]:
            node, arguments = task
            pair = PairSample(*arguments, self.sample.weights)
            if kept := self.kept.get(node.mask):
                bicop, loglik = refit_pair(pair, kept, for_r=self.families.for_r)
            else:
                bicop, loglik = fit_pair(pair, self._candidates)
            if bicop.family.name == "gaussian":  # The fit clips the tails, and the model does not.
                log_densities = BivariateCopula(from_bicop(bicop)).log_density(*arguments)
                loglik = total_loglik(log_densities, self.sample.weights)
            return bicop, loglik

        columns = self.arguments([node.parents for node in nodes])  # type: ignore[misc]
        fitted = self.spread(fit, zip(nodes, columns, strict=True))
        for node, (bicop, loglik) in zip(nodes, fitted, strict=True):
            node.parameters = self._candidates.count(bicop)
            if node.mask in self.kept and bicop.family.name == "tawn":
                node.parameters = FAMILIES["tawn"] - (bicop.parameters[:2].max() == 1)
            nats_per_bit = node.effective_rows * math.log(2)
            node.copula = replace(from_bicop(bicop), parameter_count=float(node.parameters))
            node.gain = loglik / nats_per_bit
            node.score = (loglik - self._candidates.penalty(bicop)) / nats_per_bit
            node.information = inherited_information(node) + node.gain

    def arguments(self, joins: Sequence[Join]) -> list[tuple[Column, Column]]:
        """For each join, the columns of the conditioned pair, given the conditioning set."""
        if not joins[0][0].parents:
            return [(self._columns[a.serial], self._columns[b.serial]) for a, b in joins]
        found = self._conditionals(list({node: None for join in joins for node in join}))

        def unshared(node: Node, sibling: Node) -> Column:
            first, second = found[node]
            return second if node.parents[0].mask == node.mask & sibling.mask else first

        return [(unshared(a, b), unshared(b, a)) for a, b in joins]

    def _conditionals(self, nodes: list[Node]) -> dict[Node, tuple[Column, Column]]:
        """For each node, each of its conditioned variables given all its other variables."""
        found, missing = {}, []
        for node in nodes:
            if node in self._cache:
                found[node] = self._cache[node]
                self._cache.move_to_end(node)
            else:
                missing.append(node)
        if missing:
            arguments = self.arguments([node.parents for node in missing])  # type: ignore[misc]
            made = self.spread(
                lambda both: _h_functions(*both), zip(missing, arguments, strict=True)
            )
            for node, columns in zip(missing, made, strict=True):
                found[node] = self._cache[node] = columns
            while len(self._cache) > self._capacity:
                self._cache.popitem(last=False)
        return found


def _h_functions(node: Node, columns: tuple[Column, Column]) -> tuple[Column, Column]:
    assert node.copula
    first, second = columns
    return (
        BivariateCopula(node.copula).h_function(first, second),
        BivariateCopula(node.copula, swapped=True).h_function(second, first),
    )
