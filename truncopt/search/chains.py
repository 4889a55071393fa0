"""Annealing under the copula estimator: several chains on the lookup, then an exact finish."""

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from ..estimators.base import Estimator, Vine
from ..estimators.copula import ExactCopulas, TabulatedCopulas
from ..estimators.sample import Sample
from ..settings import Progress, silent
from ..workers import one_blas_thread, processes
from .anneal import anneal
from .dissmann import screened_dissmann_tree
from .trees import Shape, best_tree, built, grow, shape_of, total_score

SEARCH_ROWS = 8192  # a longer table is searched on a sample, and finished on all rows
WORTH_PROCESSES = 100_000  # cells × level × effort; below it, starting them takes longer
EXACT_VINES = 3  # the finish stops after about this many vines' worth of pair copulas
MUCH_TLL = 0.15  # a share of the edges
# How far behind on the lookup a vine may be and still win. The lookup knows no `tll`.
LOOKUP_ERROR, BASELINE_MARGIN, NONPARAMETRIC_MARGIN = 0.005, 0.02, 0.1


@dataclass(frozen=True)
class Finalist:
    score: float
    shape: Shape
    baseline: bool = False


@dataclass(frozen=True)
class Chains:
    level: int
    seed: int
    effort: float
    below: Shape

    @property
    def count(self) -> int:
        return 2 * math.ceil(math.sqrt(self.effort))

    def run(self, exact: Estimator, jobs: int, progress: Progress) -> Vine:
        """This process is one of the workers, so that it has progress to show."""
        assert isinstance(exact, ExactCopulas)
        rows = np.random.default_rng(self.seed).permutation(exact.rows)[: _search_rows(exact)]
        sample = exact.sample.select(range(len(exact.leaves)), np.sort(rows))
        long = sample.uniforms.size * self.level * self.effort > WORTH_PROCESSES
        workers, indices = min(jobs, self.count) if long else 1, range(self.count)
        with processes(workers - 1) as submit:
            away = {i: submit(self._chain, sample, i, silent) for i in indices if i % workers}
            here = {i: self._chain(sample, i, progress) for i in indices if i not in away}
            finalists = [f for i in indices for f in (here.get(i) or away[i].result())]
        vine = _finish(exact, finalists, progress)
        families = [node.copula and node.copula.family for tree in vine for node in tree]
        if families.count("tll") >= MUCH_TLL * len(families):
            smooth = built(exact, self._smooth_chain(sample, shape_of(vine), progress), progress)
            return max(vine, smooth, key=total_score)
        return vine

    def _smooth_chain(self, sample: Sample, start: Shape, progress: Progress) -> Shape:
        """Where parametric families fit badly, another structure may suit `tll` better."""
        copulas = TabulatedCopulas(sample, seed=self.seed, nonparametric=True)
        rng, effort = Random(f"{self.seed}/smooth"), self.effort / 2
        vine = built(copulas, start, progress)
        return shape_of(anneal(copulas, vine, effort=effort, rng=rng, progress=progress)[0])

    def _chain(self, sample: Sample, index: int, progress: Progress) -> list[Finalist]:
        """Each chain has its own estimator, so its result is the same in any process."""

        def numbered(stage: str, done: int, total: int) -> None:
            progress(f"{stage}, search {index + 1} of {self.count}", done, total)

        with one_blas_thread():
            copulas = TabulatedCopulas(sample, seed=self.seed + index)
            if index % 2:
                start = grow(screened_dissmann_tree, copulas, self.level, numbered)
            else:
                start = grow(best_tree, copulas, self.level, numbered, self.below)
            rng, effort = Random(f"{self.seed}/{index}"), self.effort / self.count
            vines = anneal(copulas, start, effort=effort, rng=rng, progress=numbered)
        finalists = [Finalist(total_score(vine), shape_of(vine)) for vine in vines]
        if index == 1:
            finalists.append(Finalist(total_score(start), shape_of(start), baseline=True))
        return finalists


def _search_rows(exact: Estimator) -> int:
    """A sample could lose the few rows that two columns have in common."""
    return SEARCH_ROWS if exact.sample.present is None else exact.rows


def _finish(exact: ExactCopulas, finalists: list[Finalist], progress: Progress) -> Vine:
    leader, *others = sorted(finalists, key=lambda finalist: -finalist.score)
    vines = [built(exact, leader.shape, progress)]
    allowance = EXACT_VINES * exact.evaluations
    baseline_margin = NONPARAMETRIC_MARGIN if "tll" in exact.families else BASELINE_MARGIN
    for other in sorted(others, key=lambda finalist: not finalist.baseline):
        margin = baseline_margin if other.baseline else LOOKUP_ERROR
        if (
            other.score >= leader.score - margin * abs(leader.score)
            and exact.evaluations < allowance
        ):
            vines.append(built(exact, other.shape, progress))
    return max(vines, key=total_score)
