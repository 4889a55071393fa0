"""Several fits as one model: their mixture in equal shares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

from ._support.keywords import check_known, spelled_out
from .model import Fit, LoglikOptions
from .settings import Progress, silent
from .simulation.conditions import Conditions
from .simulation.query import DRAWS, Model, Probability, WhatIfOptions

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Ensemble:
    """Get one from `store.ensemble`. A mixture does not keep its members' independences."""

    fits: Sequence[Fit]

    @property
    def variables(self) -> tuple[str, ...]:
        return self.fits[0].variables

    @spelled_out
    def loglik(
        self, data: Any, *, level: int | None = None, **options: Unpack[LoglikOptions]
    ) -> float:
        """As `Fit.loglik`, but on complete rows only."""
        from .inference.likelihood import mixture_loglik
        from .tables.as_fitted import read_for_likelihood

        check_known(options, LoglikOptions)
        model = mixture_of(self.fits).at(level)
        table = read_for_likelihood(data, self.variables, [model.settings], options)
        return mixture_loglik(model.vines, table)

    @spelled_out
    def simulate(
        self,
        draws: int = DRAWS,
        *,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> "pd.DataFrame":
        """As `Fit.simulate`. Each member's share follows how likely it finds the conditions."""
        from .simulation.draws import as_frame, simulate

        return as_frame(simulate(mixture_of(self.fits), draws, given, options, progress))

    @spelled_out
    def probability(
        self,
        event: Conditions,
        *,
        any: bool = False,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> Probability:
        """As `Fit.probability`, with the range over the members as `lowest` and `highest`."""
        from .simulation.probability import probability

        return probability(mixture_of(self.fits), event, given, options, progress, any_of=any)

    def __repr__(self) -> str:
        return f"Mixture of {len(self.fits)} vines on {len(self.variables)} variables"


def mixture_of(fits: Sequence[Fit]) -> Model:
    """A variable that any of them takes as discrete is so for all."""
    discrete = {name for fit in fits for name in fit.discrete}
    settings = replace(fits[0].settings, discrete=tuple(sorted(discrete)))
    return Model([fit.levels for fit in fits], settings)
