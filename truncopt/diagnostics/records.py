"""The rows of the tables in a diagnosis. This module loads no numerical library."""

from dataclasses import dataclass

from ..structure import Names


@dataclass(frozen=True)
class PairTails:
    """The joint tails of two variables, as numbers of rows in the table and in the model.

    Attributes
    ----------
    rows : int
        The rows that have both variables.
    lower_observed, lower_modelled, upper_observed, upper_modelled : float
        The rows in which both are in their lowest, or their highest, `Diagnosis.tail_share`.
    corner : str
        The corner that fits worst: 'lower', 'upper', 'lower-upper' (`a` is low and `b` is high)
        or 'upper-lower'.
    share_a, share_b : float
        The share of each variable's rows in its tail of that corner.
    observed, modelled : float
        The rows in that corner.
    p_value, p_adjusted : float
        The p-value for all corners of this pair, and that after Holm's correction for all pairs.
    """

    a: str
    b: str
    rows: int
    lower_observed: float
    lower_modelled: float
    upper_observed: float
    upper_modelled: float
    corner: str
    share_a: float
    share_b: float
    observed: float
    modelled: float
    p_value: float
    p_adjusted: float


@dataclass(frozen=True)
class EdgeCheck:
    """An edge's estimates with their standard errors, and its two tests.

    Attributes
    ----------
    parameters, standard_errors : tuple
        They are empty for the independence copula and `tll`. A parameter at a bound has None.
    tau, tau_error : float
        Kendall's tau, and its standard error if it was estimated.
    p_family : float or None
        The p-value for the shape of the pair copula. It is None if there are too few rows.
    p_simplifying : float or None
        The p-value for a dependence that is the same at all values of the `given` variables.
    changes_with : str or None
        The given variable with which the dependence changes most.
    correlations : tuple of float
        The pair's conditional correlation in the thirds of that variable, from the lowest up.
    """

    a: str
    b: str
    given: Names
    family: str
    rotation: int
    parameters: tuple[float, ...]
    standard_errors: tuple[float | None, ...]
    tau: float
    tau_error: float | None
    p_family: float | None = None
    p_simplifying: float | None = None
    changes_with: str | None = None
    correlations: tuple[float, ...] = ()


@dataclass(frozen=True)
class IndependenceCheck:
    """A pair that no edge links, and which the model makes independent given some variables.

    Attributes
    ----------
    correlation, size_correlation : float
        The correlation of the residuals after regression on the `given` variables, and that of
        their absolute values.
    p_independence : float
        The p-value for both being zero.
    p_simplifying : float
        The p-value for a correlation that changes with no other variable.
    changes_with, correlations
        As for an edge.
    """

    a: str
    b: str
    given: Names
    correlation: float
    size_correlation: float
    p_independence: float
    p_simplifying: float
    changes_with: str
    correlations: tuple[float, ...]


@dataclass(frozen=True)
class Alternative:
    """The Gaussian or the Student copula of all the variables, set against the vine.

    Attributes
    ----------
    gain : float
        Its expected log-likelihood less the vine's, in nats, on as many new rows as the table has
        complete ones. It is positive if this copula should fit better.
    standard_error : float
        The standard error of the gain.
    degrees_of_freedom : float or None
        Those of the Student copula.
    """

    copula: str
    gain: float
    standard_error: float
    degrees_of_freedom: float | None = None


@dataclass(frozen=True)
class SeriesCheck:
    """One variable as a time series. Its p-values are corrected for the number of variables.

    Attributes
    ----------
    autocorrelation : float
        That of the normal scores of successive rows.
    period : float
        The length in rows of the cycle that stands out most.
    p_seasonal : float
        The p-value for no cycle, in the level or in the spread.
    p_volatility : float or None
        The p-value for no clustering of volatility. A discrete variable has None.
    """

    variable: str
    autocorrelation: float
    period: float
    p_seasonal: float
    p_volatility: float | None
