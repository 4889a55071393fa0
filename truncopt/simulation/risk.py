"""The value at risk and the expected shortfall of a total, under any conditions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._support.workers import one_blas_thread
from ..errors import TruncOptError, quoted, warn
from ..margins.base import Margin, Margins
from ..settings import Progress, silent
from .answers import Risk
from .conditions import Conditions
from .extrapolation import Extrapolation
from .query import Model
from .scenario import Question, Scenario
from .total_tail import Tail, estimate_tail
from .totals import TOTAL

# A warning is due if empirical margins cut off this share of the tail. For one variable, that is a
# tail with fewer than five of the table's rows.
NOTABLE_CUT_OFF = 0.2
# A margin's Pareto shape is measured between these scores. From a shape of 1 its mean is infinite,
# and above this one a few per cent of the mean lie further out than any draw.
FAR_SCORES = np.array([5.0, 6.0])
HEAVIEST_SHAPE = 0.75


@dataclass(frozen=True)
class RiskQuestion:
    """The tail of the total beyond its quantile at this probability."""

    base: Question
    quantile: float

    @classmethod
    def parsed(
        cls, model: Model, total: Any, quantile: Any, given: Conditions, options: Mapping[str, Any]
    ) -> "RiskQuestion":
        if total is None:
            raise TruncOptError("A risk needs a total. Name its variables with `--total`.")
        if not isinstance(quantile, Real) or not 0 < float(quantile) < 1:
            raise TruncOptError(
                "`--quantile` is a probability between 0 and 1, such as 0.01 for the lower tail "
                f"or 0.99 for the upper one, not {quantile!r}."
            )
        base = Question.parsed(model, given, {**options, "total": total})
        if any(c.name == TOTAL and c.relation == "=" for c in base.conditions):
            raise TruncOptError("A total that is given exactly has no risk. Give a range for it.")
        return cls(base, float(quantile))

    @property
    def names(self) -> set[str]:
        """The variables that the question is about."""
        return self.base.names

    def figures(self, model: Model, margins: Margins) -> tuple[tuple[float, ...], Extrapolation]:
        """The value at risk and the expected shortfall under a refit, roughly."""
        tail = self._tail(Scenario(model, margins, self.base, rough=True), model, silent)
        return (tail.quantile, tail.mean), tail.extrapolated

    def answer(
        self, model: Model, margins: Margins, progress: Progress
    ) -> tuple[Risk, Extrapolation]:
        """Estimate the risk, and how much of its tail lies beyond the data of a `tll` copula."""
        tail = self._tail(Scenario(model, margins, self.base), model, progress)
        self._warn_of_margins(margins, tail)
        names = self.base.coefficients
        risk = Risk(
            value_at_risk=tail.quantile,
            expected_shortfall=tail.mean,
            contributions=dict(zip(names, tail.contributions.tolist(), strict=True)),
            quantile=self.quantile,
            standard_error=tail.quantile_error,
            shortfall_standard_error=tail.mean_error,
            contribution_standard_errors=dict(
                zip(names, tail.contribution_errors.tolist(), strict=True)
            ),
            given=", ".join(map(str, self.base.conditions)),
        )
        return risk, tail.extrapolated

    def _tail(self, scenario: Scenario, model: Model, progress: Progress) -> Tail:
        assert scenario.total
        with one_blas_thread():
            region = scenario.region(self.base.conditions)
            aim, rng = scenario.tail_error, scenario.rng
            return estimate_tail(model, region, scenario.total, self.quantile, aim, rng, progress)

    def _warn_of_margins(self, margins: Margins, tail: Tail) -> None:
        if tail.cut_off > NOTABLE_CUT_OFF:
            warn(
                "This tail reaches beyond the table that gives the margins. An empirical margin "
                "ends at its table's most extreme value, so the risk is likely to be understated. "
                "Fit with `--margins auto`, and ask that run without other margins."
            )
        side = 1 if self.quantile >= 0.5 else -1
        heavy = [
            name
            for name, coefficient in self.base.coefficients.items()
            if _pareto_shape(margins[name], math.copysign(1, side * coefficient)) > HEAVIEST_SHAPE
        ]
        if heavy:
            warn(
                f"The margins of {quoted(heavy)} have so heavy a tail that its mean is infinite, "
                "or nearly so. The expected shortfall and the contributions are then too small, "
                "by more than their errors say. Use the value at risk."
            )


def _pareto_shape(margin: Margin, side: float) -> float:
    """The power of the tail probability by which the values grow, far out on one side."""
    middle, *far = margin.values(np.append(0, side * FAR_SCORES))
    near_distance, far_distance = np.abs(np.array(far, float) - middle)
    if not near_distance:
        return 0.0
    near_tail, far_tail = ndtr(-FAR_SCORES)
    return math.log(far_distance / near_distance) / math.log(near_tail / far_tail)
