"""What draws, probabilities and risks share: the conditions and the total, and their samplers."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..margins.base import Margins
from ..settings import whole
from ..structure import Levels
from .conditions import Condition, Conditions, parse_conditions
from .importance_sampling import ConditionalSampler
from .query import Model
from .total_sampling import sampler_for
from .total_tail import estimate_tail
from .totals import (
    TOTAL,
    Region,
    Total,
    check_units,
    names_with_total,
    parse_total,
    region_of,
    with_densities,
)

# The relative error of the probability beyond a quantile of the total, and that of any probability
# under a refit. They trade accuracy against time, and were chosen by judgement.
TAIL_ERROR = 0.01
ROUGH_ERROR = 0.03


@dataclass(frozen=True)
class Question:
    """The conditions, the total's coefficients and the seed. They suit any fit of the variables."""

    conditions: list[Condition]
    coefficients: dict[str, float]
    seed: int

    @classmethod
    def parsed(cls, model: Model, given: Conditions, options: Mapping[str, Any]) -> "Question":
        seed = whole("`--seed`", options.get("seed", 0), least=0)
        coefficients = parse_total(options.get("total"), model.variables)
        known = names_with_total(model.variables, coefficients)
        return cls(list(chain(*parse_conditions(given, known))), coefficients, seed)

    @property
    def names(self) -> set[str]:
        """The variables of the conditions and of the total."""
        return {condition.name for condition in self.conditions} | self.coefficients.keys()

    def read_margins(
        self, model: Model, options: Mapping[str, Any], named: Collection[str]
    ) -> Margins:
        """Read the margins. Those of `named` and of discrete variables bear on the answer."""
        needed = [n for n in model.variables if n in named or n in model.settings.discrete]
        margins = model.read_margins(options, needed)
        check_units(self.coefficients, margins, copula_scale=bool(options.get("copula_scale")))
        return margins


class Scenario:
    """A question under one model and its margins."""

    def __init__(
        self, model: Model, margins: Margins, question: Question, *, rough: bool = False
    ) -> None:
        if question.coefficients:
            margins = with_densities(margins, question.coefficients, question.conditions)
        self.margins = margins
        self.total = Total(question.coefficients, margins) if question.coefficients else None
        self.rng = np.random.default_rng(question.seed)
        self.tail_error = ROUGH_ERROR if rough else TAIL_ERROR
        # The relative error that the estimated quantiles of the total add to a probability.
        self.quantile_error = 0.0
        self._model = model
        self._quantiles: dict[float, float] = {}

    def region(self, conditions: Collection[Condition]) -> Region:
        """The region that meets all of these conditions."""
        return region_of(conditions, self.margins, self.total, self._quantile)

    def sampler(
        self, levels: Levels, region: Region, of_interest: Collection[str] = ()
    ) -> ConditionalSampler:
        return sampler_for(levels, region, self.margins, self.total, self.rng, of_interest)

    def variables_of(self, names: Collection[str]) -> set[str]:
        """The names, with the total's variables in place of the total."""
        if self.total and TOTAL in names:
            return {*names, *self.total.coefficients} - {TOTAL}
        return set(names)

    def _quantile(self, probability: float) -> float:
        """A quantile of the total without any condition, as a variable's is one of its margin."""
        assert self.total
        if probability not in self._quantiles:
            tail = estimate_tail(
                self._model, {}, self.total, probability, self.tail_error, self.rng
            )
            self._quantiles[probability] = tail.quantile
            self.quantile_error = math.hypot(self.quantile_error, tail.probability_error)
        return self._quantiles[probability]
