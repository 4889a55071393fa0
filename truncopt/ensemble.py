"""A mixture of several fitted vines, in which each has the same probability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

from ._support.keywords import check_known, public_call
from .intervals.methods import TailMethods
from .model import Fit, LoglikOptions
from .prediction.methods import RowMethods
from .settings import Progress, reading_settings, silent
from .simulation.conditions import Conditions
from .simulation.query import DRAWS, History, Model, TotalOptions

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Ensemble(RowMethods, TailMethods):
    """A mixture of fitted vines, in equal shares.

    Get one from `graphstore.Store.ensemble`, as in the example there, which the examples
    here continue. The mixture does not keep the independences of its members.

    Attributes
    ----------
    fits : sequence of Fit
        The members.
    """

    fits: Sequence[Fit]

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables."""
        return self.fits[0].variables

    @property
    def _model(self) -> Model:
        return mixture_of(self.fits)

    @public_call
    def loglik(
        self, data: Any, *, level: int | None = None, **options: Unpack[LoglikOptions]
    ) -> float:
        """Compute the log-likelihood of a table's own ranks, on its complete rows only.

        For the density of each row as it stands, without ranking, use `logpdf`.

        Returns
        -------
        float
            The log-likelihood under the mixture, in nats.

        Examples
        --------
        >>> ensemble.loglik(frame) > 0
        True
        """
        from .inference.likelihood import mixture_loglik
        from .tables.as_fitted import read_for_likelihood

        check_known(options, LoglikOptions)
        model = mixture_of(self.fits).at(level)
        table = read_for_likelihood(data, self.variables, [model.settings], options)
        return mixture_loglik(model.vines, table)

    @public_call
    def simulate(
        self,
        draws: int = DRAWS,
        *,
        given: "Conditions | pd.DataFrame" = None,
        progress: Progress = silent,
        **options: Unpack[TotalOptions],
    ) -> "pd.DataFrame":
        """Draw rows from the mixture, given conditions on any of its variables.

        A member's share of the draws is proportional to the likelihood of the conditions under
        it.

        Parameters
        ----------
        given : dict or DataFrame, optional
            The conditions. A dict maps a variable to a value, to a quantile such as "q0.99", or
            to an open interval (low, high), of which one end may be None. A table gets one draw
            for each of its rows, given the cells that the row has, and keeps its index.

        Returns
        -------
        DataFrame
            One column for each variable. `attrs["worth"]` is the effective sample size: the
            number of independent draws that would be as precise.

        Examples
        --------
        >>> ensemble.simulate(100, given={"rain": "q0.99"}).shape
        (100, 4)
        """
        from .prediction.imputation import simulated

        return simulated(self._model, draws, given, options, progress)

    def __repr__(self) -> str:
        return f"Mixture of {len(self.fits)} vines on {len(self.variables)} variables"


def mixture_of(fits: Sequence[Fit]) -> Model:
    """The model to simulate from. A variable that is discrete in any member is so in all."""
    discrete = {name for fit in fits for name in fit.discrete}
    settings = replace(fits[0].settings, discrete=tuple(sorted(discrete)))
    reading = reading_settings(settings, *(fit.origin for fit in fits))
    histories = [History(fit.settings, fit.dataset, fit.origin) for fit in fits]
    return Model([fit.levels for fit in fits], reading, [fit.margins for fit in fits], histories)
