"""Run the search that a fit's settings name, with any estimator."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..bicop.families import Families, Penalty
from ..estimators.base import Estimator, SetEstimator, Spread, Vine
from ..estimators.factory import make_estimator
from ..estimators.gaussian import Gaussian
from ..margins.pseudo_observations import Sample
from ..settings import Progress, Settings
from ..structure import PairCopula
from .constrained import ConstrainedSearch
from .constrained_trees import repaired
from .constraints import UNCONSTRAINED, Constraints
from .exhaustive import MOST_VARIABLES, exhaustive
from .greedy import greedy_tree
from .top_down import better_start
from .trees import NEIGHBOURS, Shape, Step, best_tree, build_vine, grow, shape_of, total_score


@dataclass(frozen=True)
class Search:
    """The searches on one sample.

    Numba and pyvinecopulib each take a second to load, so the modules that need them are imported
    only by the methods that use them.
    """

    sample: Sample
    settings: Settings
    spread: Spread
    progress: Progress
    constraints: Constraints = UNCONSTRAINED
    kept: Mapping[int, PairCopula] = field(default_factory=dict)  # See `ExactCopulas.kept`.

    @cached_property
    def penalty(self) -> Penalty:
        """The penalty of pair copulas, which only the copula estimator uses."""
        if self.settings.estimator != "copula":
            return Penalty()
        from .penalty import choose_penalty

        return choose_penalty(self.sample, self.settings, self._during("Choosing the penalty"))

    def at(self, level: int, below: Shape) -> Vine:
        """The vine of this level. Annealing may start from the lower trees `below`."""
        vine = self._search(level, below)
        return (
            self.evaluate_structure(shape_of(vine))
            if self.settings.estimator == "gaussian"
            else vine
        )

    def at_best_level(self) -> Vine:
        """The vine at the truncation level that a pilot fit chooses."""
        from .pilot import copula_pilot
        from .truncation import choose_truncation

        settings = self.settings
        if settings.estimator == "gaussian":
            pilot = self._estimator(2, settings)
        else:
            pilot = copula_pilot(
                self.sample, smooth="tll" in Families.named(settings.families or "all")
            )
        constrained = replace(self._constrained, progress=self._during("Choosing the level"))
        choose = constrained.choose_truncation if self.constraints else choose_truncation
        shape = choose(
            greedy_tree if settings.method == "greedy" else best_tree,
            pilot,
            penalty=0 if settings.estimator == "gaussian" else self.penalty.per_parameter,
            seed=settings.seed if settings.method == "anneal" else None,
            progress=self._during("Choosing the level"),
        )
        # The pilot's trees are a good start only if it used the same kind of estimator.
        start = shape if settings.estimator in ("copula", "gaussian") else []
        vine = self.at(len(shape) + 1, start)
        # Drop top trees that hold nothing but independence.
        while len(vine) > 1 and not any(node.parameters for node in vine[-1]):
            vine.pop()
        return vine

    def evaluate_structure(self, shape: Shape) -> Vine:
        """Compute the figures and the pair copulas that a run stores, for a given structure."""
        estimator = self._estimator(len(shape) + 1, self.settings)
        if isinstance(estimator, Gaussian) and (
            self.sample.intervals or self.sample.present is not None
        ):  # With discrete variables or gaps there is no closed form.
            from ..estimators.copula import ExactCopulas

            estimator = ExactCopulas(self.sample, Families(("gaussian",)), Penalty())
            estimator.spread = self.spread
        vine = build_vine(estimator, shape, self.progress)
        if isinstance(estimator, Gaussian):
            for node in (node for tree in vine for node in tree):
                node.copula = estimator.pair_copula(node)
        return vine

    def _search(self, level: int, below: Shape) -> Vine:
        estimator = self._estimator(level, self.settings)
        if self.settings.method == "anneal":
            return self._anneal(estimator, level, below)
        if self.settings.method == "greedy" and self.constraints:
            return self._constrained.greedy(estimator, level)
        if self.settings.method == "greedy":
            return grow(greedy_tree, estimator, level, self.progress)
        if self.settings.estimator == "copula":
            return self._dissmann(estimator, level)
        # Kendall's tau of a conditional pair needs pair copulas, whichever estimator is used.
        parametric = replace(self.settings, estimator="copula", families="parametric")
        vine = self._dissmann(self._estimator(level, parametric), level)
        return build_vine(estimator, shape_of(vine), self.progress)

    def _dissmann(self, copulas: Estimator, level: int) -> Vine:
        from .dissmann import dissmann_tree

        if self.constraints:
            return self._constrained.dissmann(copulas, level)
        return grow(dissmann_tree, copulas, level, self.progress)

    @property
    def _constrained(self) -> ConstrainedSearch:
        seed, effort = self.settings.seed or 0, self.settings.effort or 1.0
        return ConstrainedSearch(self.constraints, seed, effort, self.progress)

    def _anneal(self, estimator: Estimator, level: int, below: Shape) -> Vine:
        seed, effort = self.settings.seed or 0, self.settings.effort or 1.0
        size, constraints = len(estimator.leaves), self.constraints
        if constraints.shape:
            return self._constrained.best_of_shape(estimator, level)
        if not isinstance(estimator, SetEstimator):
            from .chains import CopulaAnnealing

            chains = CopulaAnnealing(estimator, level, seed, effort, self.progress, constraints)  # type: ignore[arg-type]
            return chains.run(below)
        if level < size <= MOST_VARIABLES:
            return exhaustive(estimator, level, constraints)
        # On a wide table the paper's start would evaluate every pair, which `best_tree` avoids.
        steps: list[Step] = [best_tree, greedy_tree] if size <= NEIGHBOURS + 1 else [best_tree]
        starts = [grow(step, estimator, level, self.progress) for step in steps]
        starts = [repaired(start, estimator, constraints, self.progress) for start in starts]
        if level in (2, size):  # A spanning tree is the optimum, or all vines weigh the same.
            return starts[0]
        if below:
            start = grow(best_tree, estimator, level, self.progress, below)
            starts.append(repaired(start, estimator, constraints, self.progress))
        from .anneal import annealed

        start = max(starts, key=total_score)
        if isinstance(estimator, Gaussian):  # For the others it would cost more than the annealing.
            start = better_start(start, estimator, self.progress, constraints)
        shape = annealed(
            estimator,
            start,
            effort=effort,
            seed=seed,
            progress=self.progress,
            constraints=constraints,
        )
        return max(start, build_vine(estimator, shape, self.progress), key=total_score)

    def _estimator(self, level: int, settings: Settings) -> Estimator:
        estimator = make_estimator(self.sample, level, settings, self.penalty)
        estimator.spread = self.spread
        if self.kept:
            from ..estimators.copula import ExactCopulas

            assert isinstance(estimator, ExactCopulas)
            estimator.kept = self.kept
        return estimator

    def _during(self, task: str) -> Progress:
        """A progress callback that puts the task's name before each stage."""
        return lambda stage, done, total: self.progress(f"{task}: {stage.lower()}", done, total)
