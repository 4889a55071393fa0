"""Run each search method under constraints, and choose the truncation level under them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..estimators.base import Estimator, SetEstimator, Vine
from ..settings import Progress
from .c_vines import beam_width, c_vines
from .constrained_trees import Priorities, Rule, grow_within, kruskal, repaired, scores
from .constraints import Constraints
from .d_vines import DVineSearch
from .feasibility import MOST_STEPS, feasibility
from .greedy import greedy_joins
from .trees import (
    Shape,
    Step,
    build_vine,
    grow,
    objective,
    possible_joins,
    shape_of,
    total_score,
)

if TYPE_CHECKING:
    from ..estimators.copula import ExactCopulas

# A C- or D-vine is fitted exactly if on the lookup table it trails the best by less than this share
# plus this many nats, until there have been this many exact fits plus three for each edge.
CLOSE_SHARE = 0.03
CLOSE_NATS = 10
MOST_EXACT_FITS = 100
TIE_TOLERANCE = 1e-9  # In bits.


@dataclass(frozen=True)
class ConstrainedSearch:
    """The searches that differ from the unconstrained ones by more than their start."""

    constraints: Constraints
    seed: int
    effort: float
    progress: Progress

    def greedy(self, estimator: Estimator, level: int) -> Vine:
        if self.constraints.shape:
            return self._usual_vine(estimator, partial(scores, estimator, self.progress), level)
        rule = Rule(possible_joins, partial(greedy_joins, estimator, self.progress))
        return grow_within(self.constraints, rule, estimator, level, self.progress)

    def dissmann(self, copulas: Estimator, level: int) -> Vine:
        from .dissmann import remembered_taus

        taus = remembered_taus(copulas, self.progress)
        if self.constraints.shape:
            return self._usual_vine(copulas, taus, level)
        rule = Rule(possible_joins, partial(kruskal, taus))
        return grow_within(self.constraints, rule, copulas, level, self.progress)

    def best_of_shape(self, estimator: Estimator, level: int) -> Vine:
        """The C-vine or D-vine with the highest total score that the search finds."""
        if isinstance(estimator, SetEstimator):
            return _best(self._candidates(estimator, level, self.effort), estimator)
        return _best(self._exact_fits(estimator, level), estimator)  # type: ignore[arg-type]

    def choose_truncation(
        self, step: Step, pilot: Estimator, *, penalty: float, seed: int | None, progress: Progress
    ) -> Shape:
        """As `truncation.choose_truncation`, but stop at the last level that meets the constraints.

        The pilot is searched again at each level, since its lower trees may rule out the next one.
        """
        from .truncation import PILOT_EFFORT, supports_next_tree

        size = len(pilot.leaves)
        vine = self._pilot_vine(step, pilot, [], effort=0)
        for level in range(3, min(size, pilot.rows - 2) + 1):
            if not supports_next_tree(pilot, vine[-1], penalty, progress, self.constraints):
                break
            if not feasibility(self.constraints, size, level, MOST_STEPS // 5).shape:
                break
            effort = 0 if seed is None else PILOT_EFFORT / (level - 1)
            vine = self._pilot_vine(step, pilot, shape_of(vine), effort)
        return shape_of(vine)

    def _pilot_vine(self, step: Step, pilot: Estimator, below: Shape, effort: float) -> Vine:
        """A vine with one more tree than `below`."""
        from .anneal import annealed

        constraints, progress, level = self.constraints, self.progress, len(below) + 2
        if constraints.shape and effort:
            return _best(self._candidates(pilot, level, effort), pilot)
        if constraints.shape:
            return self._usual_vine(pilot, partial(scores, pilot, progress), level)
        start = grow(step, pilot, level, progress, below)
        start = repaired(start, pilot, constraints, progress)
        if not effort:
            return start
        seed = self.seed, level
        shape = annealed(
            pilot, start, effort=effort, seed=seed, progress=progress, constraints=constraints
        )
        return build_vine(pilot, shape, progress)

    def _usual_vine(self, estimator: Estimator, priorities: Priorities, level: int) -> Vine:
        """The C-vine whose roots are chosen one by one, or the D-vine on the best path."""
        if self.constraints.shape == "dvine":
            return self._d_vines(estimator, priorities, level).best_path()
        return self._c_vines(estimator, priorities, level, width=1)[0]

    def _candidates(self, estimator: Estimator, level: int, effort: float) -> list[Vine]:
        """Good vines of the shape. The first is the usual one, so the best is never worse."""
        priorities = partial(scores, estimator, self.progress)
        if self.constraints.shape == "dvine":
            search = self._d_vines(estimator, priorities, level)
            return [search.best_path(), *search.best_vines(effort)]
        widths = 1, beam_width(estimator, effort)
        return [v for width in widths for v in self._c_vines(estimator, priorities, level, width)]

    def _c_vines(
        self, estimator: Estimator, priorities: Priorities, level: int, width: int
    ) -> list[Vine]:
        constraints, progress = self.constraints, self.progress
        return c_vines(
            estimator, priorities, constraints, level=level, width=width, progress=progress
        )

    def _d_vines(self, estimator: Estimator, priorities: Priorities, level: int) -> DVineSearch:
        return DVineSearch(estimator, priorities, self.constraints, level, self.seed, self.progress)

    def _exact_fits(self, exact: "ExactCopulas", level: int) -> list[Vine]:
        """Search on the lookup table, and fit the leading vines exactly."""
        from ..estimators.tabulated import TabulatedCopulas
        from .chains import SEARCH_ROWS

        sample = exact.sample
        if sample.present is None:  # A subsample could lose the few rows that two columns share.
            rows = np.random.default_rng(self.seed).permutation(exact.rows)[:SEARCH_ROWS]
            sample = sample.select(range(len(exact.leaves)), np.sort(rows))
        lookup = TabulatedCopulas(sample, exact.families, exact.penalty, seed=self.seed)
        usual, *others = self._candidates(lookup, level, self.effort)
        leader, *others = sorted([usual, *others], key=total_score, reverse=True)
        margin = CLOSE_SHARE * abs(total_score(leader))
        margin += CLOSE_NATS / (sample.effective_rows * math.log(2))
        fitted, vines = set(), []
        for vine in (leader, usual, *others):
            if total_score(vine) >= total_score(leader) - margin:
                fitted |= {node for tree in vine for node in tree}
                if len(fitted) > MOST_EXACT_FITS + 3 * sum(map(len, leader)):
                    break
                vines.append(build_vine(exact, shape_of(vine), self.progress))
        return vines


def _best(vines: list[Vine], estimator: Estimator) -> Vine:
    """The vine of the highest total score. Of equal ones, it has the most in its low trees."""
    highest = max(map(total_score, vines))
    tied = (vine for vine in vines if total_score(vine) > highest - TIE_TOLERANCE)
    return max(tied, key=lambda vine: objective(vine, estimator.sample.effective_rows))
