"""The questions about tails that `Fit` and `Ensemble` share. This loads no numerical library."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Unpack

from .._support.keywords import public_call
from ..settings import Progress, silent
from ..simulation.answers import Probability, Risk
from ..simulation.conditions import Conditions
from ..simulation.query import IntervalOptions, Model, ProbabilityOptions


class TailMethods(ABC):
    """Without `interval`, the errors of these answers are those of the simulation alone."""

    @property
    @abstractmethod
    def _model(self) -> Model:
        """The vines to ask, with their settings."""

    @public_call
    def probability(
        self,
        event: Conditions,
        *,
        any: bool = False,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[ProbabilityOptions],
    ) -> Probability:
        """Estimate the probability of events, given conditions on any variables.

        Returns
        -------
        Probability
            The estimate and the standard error of the simulation. `float()` gives the estimate.
            With `interval`, `low` and `high` are the ends of a 95% interval.

        Examples
        --------
        >>> flood = fit.probability({"flow": ("q0.9", None)}, given={"rain": "q0.99"})
        >>> flood.probability > 0.1
        True
        """
        from .questions import probability

        return probability(self._model, event, given, options, progress, any_of=any)

    @public_call
    def risk(
        self,
        total: Mapping[str, float],
        quantile: float,
        *,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[IntervalOptions],
    ) -> Risk:
        """Estimate the value at risk and the expected shortfall of a weighted sum of variables.

        Returns
        -------
        Risk
            The total's quantile, its mean beyond that, and each variable's contribution to that
            mean. With `interval`, `low` and `high` are the ends of the quantile's 95% interval.

        Examples
        --------
        >>> worst = fit.risk({"flow": 1, "stage": 0.5}, 0.95, margins=frame)
        >>> worst.expected_shortfall > worst.value_at_risk > 0
        True
        """
        from .questions import risk

        return risk(self._model, total, quantile, given, options, progress)
