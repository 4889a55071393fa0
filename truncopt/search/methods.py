"""The search that a fit's settings name, with any estimator."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..bicop.families import Families, Penalty
from ..estimators.base import Estimator, SetEstimator, Spread, Vine
from ..estimators.factory import make_estimator
from ..estimators.gaussian import Gaussian
from ..margins.pseudo_observations import Sample
from ..settings import Progress, Settings
from .exhaustive import MOST_VARIABLES, exhaustive
from .greedy import greedy_tree
from .trees import NEIGHBOURS, Shape, Step, best_tree, built, grow, shape_of, total_score


@dataclass(frozen=True)
class Search:
    """Numba and pyvinecopulib each take a second to load, so they come in where they are needed."""

    sample: Sample
    settings: Settings
    spread: Spread
    progress: Progress

    @cached_property
    def charge(self) -> Penalty:
        if self.settings.estimator != "copula":
            return Penalty()
        from .penalty import charge_for

        return charge_for(self.sample, self.settings, self._during("Setting the charge"))

    def at(self, level: int, below: Shape) -> Vine:
        vine = self._search(level, below)
        return self.weighed(shape_of(vine)) if self.settings.estimator == "gaussian" else vine

    def at_best_level(self) -> Vine:
        from .penalty import choose_level, copula_pilot

        settings = self.settings
        if settings.estimator == "gaussian":
            pilot = self._estimator(2, settings)
        else:
            pilot = copula_pilot(
                self.sample, smooth="tll" in Families.named(settings.families or "all")
            )
        shape = choose_level(
            greedy_tree if settings.method == "greedy" else best_tree,
            pilot,
            charge=0 if settings.estimator == "gaussian" else self.charge.each,
            seed=settings.seed if settings.method == "anneal" else None,
            progress=self._during("Choosing the level"),
        )
        vine = self.at(
            len(shape) + 1, shape if settings.estimator in ("copula", "gaussian") else []
        )
        while vine[1:] and not any(node.parameters for node in vine[-1]):
            vine.pop()
        return vine

    def weighed(self, shape: Shape) -> Vine:
        """A given structure, with the figures and the pair copulas that a run stores."""
        estimator = self._estimator(len(shape) + 1, self.settings)
        if isinstance(estimator, Gaussian) and (
            self.sample.intervals or self.sample.present is not None
        ):  # no closed form holds here
            from ..estimators.copula import ExactCopulas

            estimator = ExactCopulas(self.sample, Families(("gaussian",)), Penalty())
            estimator.spread = self.spread
        vine = built(estimator, shape, self.progress)
        for node in (node for tree in vine for node in tree):
            if isinstance(estimator, Gaussian):
                node.copula = estimator.pair_copula(node)
        return vine

    def _search(self, level: int, below: Shape) -> Vine:
        estimator = self._estimator(level, self.settings)
        if self.settings.method == "anneal":
            return self._anneal(estimator, level, below)
        if self.settings.method == "greedy":
            return grow(greedy_tree, estimator, level, self.progress)
        from .dissmann import dissmann_tree

        if self.settings.estimator == "copula":
            return grow(dissmann_tree, estimator, level, self.progress)
        # Kendall's tau of a conditional pair needs pair copulas, whatever weighs the result.
        parametric = replace(self.settings, estimator="copula", families="parametric")
        vine = grow(dissmann_tree, self._estimator(level, parametric), level, self.progress)
        return built(estimator, shape_of(vine), self.progress)

    def _anneal(self, estimator: Estimator, level: int, below: Shape) -> Vine:
        seed, effort = self.settings.seed or 0, self.settings.effort or 1.0
        size = len(estimator.leaves)
        if not isinstance(estimator, SetEstimator):
            from .chains import Chains

            return Chains(estimator, level, seed, effort, self.progress).run(below)  # type: ignore[arg-type]
        if level < size <= MOST_VARIABLES:
            return exhaustive(estimator, level)
        # On a wide table the paper's start would weigh every pair, which `best_tree` avoids.
        steps: list[Step] = [best_tree, greedy_tree] if size <= NEIGHBOURS + 1 else [best_tree]
        starts = [grow(step, estimator, level, self.progress) for step in steps]
        if level in (2, size):  # a spanning tree is the optimum, or all vines weigh the same
            return starts[0]
        if below:
            starts.append(grow(best_tree, estimator, level, self.progress, below))
        from .anneal import annealed

        start = max(starts, key=total_score)
        shape = annealed(estimator, start, effort=effort, seed=seed, progress=self.progress)
        return max(start, built(estimator, shape, self.progress), key=total_score)

    def _estimator(self, level: int, settings: Settings) -> Estimator:
        estimator = make_estimator(self.sample, level, settings, self.charge)
        estimator.spread = self.spread
        return estimator

    def _during(self, task: str) -> Progress:
        return lambda stage, done, total: self.progress(f"{task}: {stage.lower()}", done, total)
