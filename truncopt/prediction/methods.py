"""The questions about rows that `Fit` and `Ensemble` share. This loads no numerical library."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

from .._support.keywords import public_call
from ..settings import Progress, silent
from ..simulation.query import Model, ModelOptions, WhatIfOptions

if TYPE_CHECKING:
    import pandas as pd

QUANTILES = (0.05, 0.5, 0.95)  # The default of `predict`.


class RowMethods(ABC):
    """None of these methods ranks its rows, drops one or changes their index."""

    @property
    @abstractmethod
    def _model(self) -> Model:
        """The vines to ask, with their settings."""

    @public_call
    def logpdf(
        self, data: Any, *, progress: Progress = silent, **options: Unpack[ModelOptions]
    ) -> "pd.Series[float]":
        """Compute the log-density of each row, with its missing cells integrated out.

        A value with a probability of its own, such as a count, contributes that probability.

        Returns
        -------
        Series
            The log-densities in nats, and NaN for a row that the margins cannot give.

        Examples
        --------
        >>> fit.logpdf(frame.head(3), margins=frame).shape
        (3,)
        """
        return self.density(data, explain=False, progress=progress, **options)["log_density"]

    @public_call
    def density(
        self,
        data: Any,
        *,
        explain: bool = True,
        progress: Progress = silent,
        **options: Unpack[ModelOptions],
    ) -> "pd.DataFrame":
        """Give each row's log-density, and the variable that is most surprising given the others.

        Returns
        -------
        DataFrame
            The `log_density`; the `surprising` variable and its `value`; the central 95% of its
            distribution given the other cells, from `expected_low` to `expected_high`; and the
            two-sided `p_value` of the value in that distribution.

        Examples
        --------
        >>> odd = frame.head(1).assign(stage=9.0)
        >>> fit.density(odd, margins=frame)["surprising"].tolist()
        ['stage']
        """
        from .density import density

        return density(self._model, data, options, progress, explain=explain).frame()

    @public_call
    def predict(
        self,
        data: Any,
        target: str,
        quantiles: Sequence[float] = QUANTILES,
        *,
        progress: Progress = silent,
        **options: Unpack[ModelOptions],
    ) -> "pd.DataFrame":
        """Predict one variable in each row, from whichever of the others the row has.

        Returns
        -------
        DataFrame
            The conditional `mean`, and a column such as `q0.05` for each quantile.

        Examples
        --------
        >>> list(fit.predict(frame.head(3), "flow", quantiles=[0.05, 0.95], margins=frame))
        ['mean', 'q0.05', 'q0.95']
        """
        from .regression import predict

        return predict(self._model, data, target, quantiles, options, progress).frame()

    @public_call
    def impute(
        self,
        data: Any,
        draws: int | None = None,
        *,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> "pd.DataFrame | list[pd.DataFrame]":
        """Fill the gaps of a table, given the other cells of their rows.

        Parameters
        ----------
        draws : int, optional
            Make this many completed tables, each with a joint draw of every row's gaps.
            Default: make one, with the conditional median of each gap.

        Returns
        -------
        DataFrame or list of DataFrame
            The table with all its columns, or a list of such tables if `draws` is given.

        Examples
        --------
        >>> gaps = frame.head(5).assign(soil=float("nan"))
        >>> int(fit.impute(gaps, margins=frame)["soil"].count())
        5
        """
        from .imputation import impute

        return impute(self._model, data, draws, options, progress).collected()

    @public_call
    def rosenblatt(
        self, data: Any, *, progress: Progress = silent, **options: Unpack[WhatIfOptions]
    ) -> "pd.DataFrame":
        """Turn rows into values that are independent and uniform if the model is right.

        Each is a variable's distribution function, given the known cells that come before it in
        `attrs["order"]`. A discrete variable gets a random point within its jump.

        Returns
        -------
        DataFrame
            One column for each variable, with NaN in the gaps.

        Examples
        --------
        >>> fit.rosenblatt(frame, margins=frame).shape
        (200, 4)
        """
        from .rosenblatt import rosenblatt

        return rosenblatt(self._model, data, options, progress)

    @public_call
    def inverse_rosenblatt(
        self, u: Any, *, progress: Progress = silent, **options: Unpack[ModelOptions]
    ) -> "pd.DataFrame":
        """Turn independent uniform values into rows of the model. This undoes `rosenblatt`.

        Parameters
        ----------
        u : DataFrame or array
            Values from 0 to 1, with one column for each variable.

        Returns
        -------
        DataFrame
            One column for each variable, in the units of the margins.

        Examples
        --------
        >>> fit.inverse_rosenblatt(np.full((1, 4), 0.5)).round(1).shape
        (1, 4)
        """
        from .rosenblatt import inverse_rosenblatt

        return inverse_rosenblatt(self._model, u, options, progress)
