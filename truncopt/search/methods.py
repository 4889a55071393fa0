"""The search that a fit's settings name, with any estimator."""

from dataclasses import dataclass, replace
from random import Random

from ..estimators.base import Estimator, SetEstimator, Spread, Vine
from ..estimators.factory import make_estimator
from ..estimators.gaussian import Gaussian
from ..estimators.sample import Sample
from ..settings import Progress, Settings
from .anneal import anneal
from .exhaustive import MOST_VARIABLES, exhaustive
from .greedy import greedy_tree
from .trees import NEIGHBOURS, Shape, Step, best_tree, built, grow, shape_of, total_score
from .truncation import best_cut, choose_level


@dataclass(frozen=True)
class Search:
    sample: Sample
    settings: Settings
    jobs: int
    spread: Spread
    progress: Progress

    def at(self, level: int, below: Shape) -> Vine:
        vine = self._search(level, below)
        return self.weighed(shape_of(vine)) if self.settings.estimator == "gaussian" else vine

    def weighed(self, shape: Shape) -> Vine:
        """A given structure, with the figures and the pair copulas that a run stores."""
        estimator = self._estimator(len(shape) + 1, self.settings)
        if isinstance(estimator, Gaussian) and (
            self.sample.intervals or self.sample.present is not None
        ):
            from ..estimators.copula import ExactCopulas

            estimator = ExactCopulas(self.sample, ("gaussian",))  # no closed form holds here
        vine = built(estimator, shape, self.progress)
        for node in (node for tree in vine for node in tree):
            if isinstance(estimator, Gaussian):
                node.copula = estimator.pair_copula(node)
        return vine

    def _search(self, level: int, below: Shape) -> Vine:
        estimator = self._estimator(level, self.settings)
        if self.settings.method == "anneal":
            return self._anneal(estimator, level, below)
        # Kendall's tau of a conditional pair needs pair copulas, whatever weighs the result.
        if self.settings.method == "dissmann" and self.settings.estimator != "copula":
            parametric = replace(self.settings, estimator="copula", families="parametric")
            vine = grow(self._step(), self._estimator(level, parametric), level, self.progress)
            return built(estimator, shape_of(vine), self.progress)
        return grow(self._step(), estimator, level, self.progress)

    def at_best_level(self) -> Vine:
        rows, settings = self.sample.effective_rows, self.settings
        if settings.estimator == "gaussian" and settings.method != "dissmann":
            pilot = self._estimator(2, settings)
        else:
            from ..estimators.copula import TabulatedCopulas

            pilot = TabulatedCopulas(self.sample)
        rng = Random(settings.seed) if settings.method == "anneal" else None
        level = choose_level(self._step(), pilot, rows=rows, rng=rng, progress=self._choosing)
        vine = self.at(level, [])
        return best_cut(vine, rows) if settings.estimator in ("copula", "gaussian") else vine

    def _anneal(self, estimator: Estimator, level: int, below: Shape) -> Vine:
        seed, effort = self.settings.seed or 0, self.settings.effort or 1.0
        size = len(estimator.leaves)
        if not isinstance(estimator, SetEstimator):
            from .chains import Chains

            return Chains(level, seed, effort, below).run(estimator, self.jobs, self.progress)
        if level < size <= MOST_VARIABLES:
            return exhaustive(estimator, level)
        # On a wide table the paper's start would weigh every pair, which `best_tree` avoids.
        steps: list[Step] = [best_tree, greedy_tree] if size <= NEIGHBOURS + 1 else [best_tree]
        starts = [grow(step, estimator, level, self.progress) for step in steps]
        if level in (2, size):  # a spanning tree is the optimum, or all vines weigh the same
            return starts[0]
        if below:
            starts.append(grow(best_tree, estimator, level, self.progress, below))
        start = max(starts, key=total_score)
        return anneal(estimator, start, effort=effort, rng=Random(seed), progress=self.progress)[0]

    def _step(self) -> Step:
        if self.settings.method == "dissmann":
            from .dissmann import dissmann_tree

            return dissmann_tree
        return greedy_tree if self.settings.method == "greedy" else best_tree

    def _estimator(self, level: int, settings: Settings) -> Estimator:
        estimator = make_estimator(self.sample, level, settings)
        estimator.spread = self.spread
        return estimator

    def _choosing(self, stage: str, done: int, total: int) -> None:
        self.progress(f"Choosing the level: {stage.lower()}", done, total)
