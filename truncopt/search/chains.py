"""Annealing under the copula estimator: search on the lookup table, then fit exactly."""

from dataclasses import dataclass, replace

import numpy as np

from ..estimators.base import Vine
from ..estimators.copula import ExactCopulas
from ..estimators.tabulated import TabulatedCopulas
from ..margins.pseudo_observations import Sample
from ..settings import Progress
from .anneal import Chain, anneal
from .constrained_trees import repaired
from .constraints import UNCONSTRAINED, Constraints
from .exhaustive import MOST_VARIABLES, exhaustive
from .non_monotone import missed_non_monotone_pair
from .schedules import ONE_COOLING, TOP_CLUSTERS_FIRST
from .top_down import better_start
from .trees import Shape, best_tree, build_vine, grow, objective, shape_of, total_score

# These trade time against fit. The search's constants were tuned on some of the tables in
# docs/benchmarks.md.
CHAINS = 2
SEARCH_ROWS = 8192  # The chains use a random subsample of a longer table.
CHOICE_ROWS = 20_000  # With over twice as many rows, the chains' vines are compared on this many.
LOOKUP_ERROR = 0.002  # A vine may trail by this share of the objective and still fit best exactly.
TLL_SHARE = 0.15  # If `tll` wins this share of the edges, a chain with kernel estimates follows.
SMOOTH_EFFORT = 0.25  # That chain's share of the usual budget.
# A second vine is fitted exactly if at most a tenth of its clusters differ, or at most this many.
DIFFERING_CLUSTERS = 12


@dataclass(frozen=True)
class CopulaAnnealing:
    """One search for a vine of `level`, whose pair copulas `exact` fits."""

    exact: ExactCopulas
    level: int
    seed: int
    effort: float
    progress: Progress
    constraints: Constraints = UNCONSTRAINED

    def run(self, below: Shape) -> Vine:
        """The best vine found from the lower trees `below`, fitted exactly to all rows."""
        exact = self.exact
        if exact.rows <= 2 * CHOICE_ROWS or exact.sample.present is not None:
            return self.select(below)
        shorter = ExactCopulas(self._subsample(CHOICE_ROWS), exact.families, exact.penalty)
        shorter.spread = exact.spread
        return build_vine(
            exact, shape_of(replace(self, exact=shorter).select(below)), self.progress
        )

    def select(self, below: Shape) -> Vine:
        """Run the chains, and choose among their vines by exact fits."""
        chains = self._run_chains(CHAINS, self.effort, [below], smooth=False)
        leader, *others = sorted(chains, key=lambda chain: -chain.objective)
        close = [
            c
            for c in others
            if c.objective >= leader.objective - LOOKUP_ERROR * abs(leader.objective)
        ]
        shape = leader.shape()
        rivals = (chain.shape() for chain in close)
        vine = self._best_exact_fit([shape, *(rival for rival in rivals if _alike(shape, rival))])
        # Where parametric families fit badly, another structure may suit `tll` better.
        if self._misses_non_monotone_pair(vine):
            starts = [shape_of(vine), below]
        elif _share_of_tll(vine) >= TLL_SHARE:
            starts = [shape_of(vine)]
        else:
            return vine
        (smooth,) = self._run_chains(1, self.effort * SMOOTH_EFFORT, starts, smooth=True)
        return self._best_exact_fit([shape_of(vine), smooth.shape()])

    def _misses_non_monotone_pair(self, vine: Vine) -> bool:
        """Whether the first tree lacks a pair that only `tll` could describe."""
        if "tll" not in self.exact.families:
            return False
        edges = [(node.parents[0].serial, node.parents[1].serial) for node in vine[0]]
        return missed_non_monotone_pair(self.exact.sample, edges)

    def _run_chains(
        self, count: int, effort: float, starts: list[Shape], *, smooth: bool
    ) -> list[Chain]:
        """Run `count` chains that share the `effort`.

        They begin with the best of the `starts`, completed by maximum spanning trees. The second
        takes the top-down start if that is better.
        """
        exact = self.exact
        chains = []
        # A sample could lose the few rows that two columns have in common.
        sample = self._subsample(SEARCH_ROWS if exact.sample.present is None else exact.rows)
        for index in range(count):
            copulas = TabulatedCopulas(
                sample, exact.families, exact.penalty.in_search(), seed=self.seed, smooth=smooth
            )
            grown = (grow(best_tree, copulas, self.level, self.progress, low) for low in starts)
            allowed = (repaired(vine, copulas, self.constraints, self.progress) for vine in grown)
            start = max(allowed, key=total_score)
            if self.constraints and index == 1 and len(exact.leaves) <= MOST_VARIABLES:
                # Constraints leave few moves on few variables, and can cut off the best vine.
                start = exhaustive(copulas, self.level, self.constraints)
            elif index == 1:
                start = better_start(start, copulas, self.progress, self.constraints)
            if self.level == 2 or len(exact.leaves) == 2:  # A spanning tree is the optimum.
                return [Chain(copulas, start, effort=0, seed=0)]
            chains.append(
                Chain(
                    copulas,
                    start,
                    effort=effort / count,
                    seed=(self.seed, index),
                    constraints=self.constraints,
                    schedule=ONE_COOLING if smooth else TOP_CLUSTERS_FIRST,
                )
            )
        anneal(chains, self.progress, exact.spread)
        return chains

    def _subsample(self, most: int) -> Sample:
        rows = np.random.default_rng(self.seed).permutation(self.exact.rows)[:most]
        return self.exact.sample.select(range(len(self.exact.leaves)), np.sort(rows))

    def _best_exact_fit(self, shapes: list[Shape]) -> Vine:
        """Fit each structure exactly, and return the vine with the highest objective."""
        vines = (build_vine(self.exact, shape, self.progress) for shape in shapes)
        return max(vines, key=lambda vine: objective(vine, self.exact.sample.effective_rows))


def _share_of_tll(vine: Vine) -> float:
    families = [node.copula.family for tree in vine for node in tree if node.copula]
    return families.count("tll") / len(families)


def _alike(one: Shape, other: Shape) -> bool:
    """Whether two vines share so many clusters that fitting both costs little more than one."""
    first, second = ({a | b for tree in shape for a, b in tree} for shape in (one, other))
    return len(first - second) <= max(len(first) / 10, DIFFERING_CLUSTERS)
