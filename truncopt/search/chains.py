"""Annealing under the copula estimator: several chains on the lookup, then an exact finish."""

from dataclasses import dataclass, replace

import numpy as np

from ..estimators.base import Vine
from ..estimators.copula import ExactCopulas
from ..estimators.tabulated import TabulatedCopulas
from ..margins.pseudo_observations import Sample
from ..settings import Progress
from .anneal import Chain, anneal
from .trees import Shape, best_tree, built, grow, merit, shape_of

SEARCH_ROWS = 8192  # a longer table is searched on a sample, and finished on all rows
CHOICE_ROWS = 20_000  # on over twice as many, only the chosen vine is fitted to all
CHAINS = 2
MUCH_TLL = 0.15  # a share of the edges
LOOKUP_ERROR = 0.002  # how far behind on the lookup a vine may be and still win
SMOOTH_EFFORT = 0.25


@dataclass(frozen=True)
class Chains:
    exact: ExactCopulas
    level: int
    seed: int
    effort: float
    progress: Progress

    def run(self, below: Shape) -> Vine:
        exact = self.exact
        if exact.rows <= 2 * CHOICE_ROWS or exact.sample.present is not None:
            return self.chosen(below)
        shorter = ExactCopulas(self._sample(CHOICE_ROWS), exact.families, exact.charge)
        shorter.spread = exact.spread
        return built(exact, shape_of(replace(self, exact=shorter).chosen(below)), self.progress)

    def chosen(self, below: Shape) -> Vine:
        chains = self._annealed(CHAINS, self.effort, below, smooth=False)
        leader, *others = sorted(chains, key=lambda chain: -chain.merit)
        close = [c for c in others if c.merit >= leader.merit - LOOKUP_ERROR * abs(leader.merit)]
        shape, rivals = leader.shape(), (chain.shape() for chain in close)
        vine = self._best([shape, *(rival for rival in rivals if _alike(shape, rival))])
        families = [node.copula and node.copula.family for tree in vine for node in tree]
        if families.count("tll") < MUCH_TLL * len(families):
            return vine
        # Where parametric families fit badly, another structure may suit `tll` better.
        (smooth,) = self._annealed(1, self.effort * SMOOTH_EFFORT, shape_of(vine), smooth=True)
        return self._best([shape_of(vine), smooth.shape()])

    def _annealed(self, count: int, effort: float, below: Shape, *, smooth: bool) -> list[Chain]:
        exact, chains = self.exact, []
        # A sample could lose the few rows that two columns have in common.
        sample = self._sample(SEARCH_ROWS if exact.sample.present is None else exact.rows)
        for index in range(count):
            copulas = TabulatedCopulas(
                sample, exact.families, exact.charge.in_search(), seed=self.seed, smooth=smooth
            )
            start = grow(best_tree, copulas, self.level, self.progress, below)
            if self.level == 2 or len(exact.leaves) == 2:
                return [Chain(copulas, start, effort=0, seed=0)]
            chains.append(Chain(copulas, start, effort=effort / count, seed=(self.seed, index)))
        anneal(chains, self.progress, exact.spread)
        return chains

    def _sample(self, most: int) -> Sample:
        rows = np.random.default_rng(self.seed).permutation(self.exact.rows)[:most]
        return self.exact.sample.select(range(len(self.exact.leaves)), np.sort(rows))

    def _best(self, shapes: list[Shape]) -> Vine:
        vines = (built(self.exact, shape, self.progress) for shape in shapes)
        return max(vines, key=lambda vine: merit(vine, self.exact.sample.effective_rows))


def _alike(one: Shape, other: Shape) -> bool:
    """Then both are fitted for little more than one."""
    first, second = ({a | b for tree in shape for a, b in tree} for shape in (one, other))
    return len(first - second) <= max(len(first) / 10, 12)
