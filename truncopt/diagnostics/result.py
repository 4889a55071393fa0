"""The options and the result of a diagnosis. This module loads no numerical library."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from .._support.keywords import Option
from .._support.rows import Part, Printable, Rows, cell, without_empty_columns
from ..inference.significance import SMALLEST_STATED
from ..settings import RowOptions
from ..tables.options import ReadOptions
from .records import Alternative, EdgeCheck, IndependenceCheck, PairTails, SeriesCheck

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A diagnosis prints at most so many pairs and edges. Its fields have them all.
MOST_PAIRS_SHOWN = 10
MOST_EDGES_SHOWN = 30


class DiagnoseOptions(RowOptions, ReadOptions, total=False):
    level: Annotated[int | None, Option("Truncate the vine at this level.", "T")]


@dataclass(frozen=True, repr=False)
class Diagnosis(Printable):
    """Whether a vine can be believed on a table. A small p-value speaks against the vine.

    Each of the five p-values is corrected for all the tests behind it, and is 1 if there are none.

    Attributes
    ----------
    verdict : str
        A few sentences on what was found, and on what to try. `findings` has them by topic.
    p_value : float
        The overall test of fit, which joins the next four.
    p_tails : float
        For the joint tails of all pairs.
    p_simplifying : float
        For the simplifying assumption, on the edges and on the implied independences.
    p_families : float
        For the shapes of the pair copulas.
    p_independence : float
        For the independence of the pairs that have no edge.
    rows : int
        The rows of the table.
    same_rows : bool
        Whether they are the rows on which the vine was fitted.
    tail_share : float
        The share of a variable's rows that counts as its tail in `pairs`.
    pairs : Rows of PairTails
        The joint tails of each pair, with the worst first.
    edges : Rows of EdgeCheck
        Each edge's standard errors and tests, from the first tree up.
    independences : Rows of IndependenceCheck
        The tests of the pairs that have no edge, with the worst first.
    alternatives : Rows of Alternative
        What the Gaussian and the Student copula would gain on new rows.
    series : Rows of SeriesCheck
        Each variable's seasonality and clustering of volatility.
    """

    verdict: str
    p_value: float
    p_tails: float
    p_simplifying: float
    p_families: float
    p_independence: float
    rows: int
    same_rows: bool
    tail_share: float
    findings: tuple[str, ...]
    pairs: Rows[PairTails]
    edges: Rows[EdgeCheck]
    independences: Rows[IndependenceCheck]
    alternatives: Rows[Alternative]
    series: Rows[SeriesCheck]

    def plot(self) -> "Figure":
        """Draw the joint tails of each pair, observed against modelled.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which is neither shown nor saved.

        Examples
        --------
        >>> figure = fit.diagnose(frame).plot()
        """
        from ..plots.joint_tails import plot_joint_tails

        return plot_joint_tails(self.pairs, self.tail_share)

    def parts(self) -> Sequence[Part]:
        tests = {
            "overall": self.p_value,
            "joint tails": self.p_tails,
            "simplifying assumption": self.p_simplifying,
            "pair-copula families": self.p_families,
            "implied independences": self.p_independence,
        }
        parts: list[Part] = [*self.findings, ""]
        parts.append(Rows({"test": name, "p": _p_value(p)} for name, p in tests.items()))
        if pairs := self.pairs[:MOST_PAIRS_SHOWN]:
            parts += [
                f"Rows with both variables in their lowest or highest {self.tail_share:.0%}, or as "
                "near to that as ties allow"
                f"{_some_of('worst', pairs, self.pairs, 'pairs')}:",
                Rows(map(_pair_line, pairs)),
            ]
        dependent = [edge for edge in self.edges if edge.family != "indep"]
        if edges := dependent[:MOST_EDGES_SHOWN]:
            parts += [
                "Estimates ± standard errors, given the structure and the families"
                f"{_some_of('first', edges, dependent, 'dependent edges')}:",
                without_empty_columns(list(map(_edge_line, edges))),
            ]
        return parts


def _some_of(which: str, shown: Sequence[Any], rows: Sequence[Any], noun: str) -> str:
    return (
        "" if len(shown) == len(rows) else f", for the {which} {len(shown)} of {len(rows)} {noun}"
    )


def _pair_line(pair: PairTails) -> dict[str, Any]:
    return {
        "pair": (pair.a, pair.b),
        "lower": f"{pair.lower_observed:.0f}",
        "lower, model": f"{pair.lower_modelled:.1f}",
        "upper": f"{pair.upper_observed:.0f}",
        "upper, model": f"{pair.upper_modelled:.1f}",
        "p adjusted": _p_value(pair.p_adjusted),
    }


def _edge_line(edge: EdgeCheck) -> dict[str, Any]:
    return {
        "pair": (edge.a, edge.b),
        "given": edge.given or None,
        "family": f"{edge.family} {edge.rotation}°" if edge.rotation else edge.family,
        "parameters": tuple(map(_with_error, edge.parameters, edge.standard_errors)) or None,
        "tau": _with_error(edge.tau, edge.tau_error),
    }


def _p_value(p_value: float) -> str:
    return f"{p_value:.3f}" if p_value >= SMALLEST_STATED else f"< {SMALLEST_STATED}"


def _with_error(value: float, error: float | None) -> str:
    """A value with the decimals that give its standard error two digits."""
    if error is None:
        return cell(value)
    decimals = max(1 - int(f"{error:.1e}".partition("e")[2]), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
