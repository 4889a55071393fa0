"""The model, the options and the result of a simulation or a question about a probability.

This module loads no numerical library, so that the public interface can import it.
"""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from .._support.keywords import Option, picked
from .._support.rows import Part, Printable
from ..errors import TruncOptError
from ..margins.fitted import FittedMargin
from ..settings import Settings, whole
from ..structure import Levels
from ..tables.options import ReadOptions

if TYPE_CHECKING:
    from ..margins.base import Margin

DRAWS = 1000  # The default number of draws.


class ModelOptions(ReadOptions, total=False):
    margins: Annotated[
        Any,
        Option(
            "Take the margins, and so the units, from this table. Default: the run's own, if any.",
            "DATA",
        ),
    ]
    copula_scale: Annotated[
        bool,
        Option(
            "Work on the copula scale, from 0 to 1, even if the run has margins of its own.",
            default=False,
            flag="--copula-scale",
        ),
    ]
    level: Annotated[int | None, Option("Truncate the vine at this level.", "T")]


class WhatIfOptions(ModelOptions, total=False):
    seed: Annotated[int, Option("The seed of the random draws.", "S", default=0)]


class Model(NamedTuple):
    """A mixture of vines on the same variables, in equal shares. It may hold just one.

    The `settings` say how the rows of their table were treated. `margins` has each vine's own.
    """

    vines: Sequence[Levels]
    settings: Settings
    margins: Sequence[Mapping[str, FittedMargin] | None] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        return self.vines[0].variables

    def read_margins(
        self,
        options: Mapping[str, Any],
        needed: Collection[str] | None = None,
        *,
        smooth: bool = False,
    ) -> "dict[str, Margin]":
        """The margins for a question with these options. See `margins.reading.read_margins`."""
        from ..margins.reading import read_margins

        return read_margins(
            options.get("margins"),
            self.variables,
            self.settings,
            picked(options, ReadOptions),
            needed,
            own=self.margins,
            copula_scale=bool(options.get("copula_scale")),
            smooth=smooth,
        )

    def at(self, level: int | None) -> "Model":
        """Truncate each vine at `level`, if one is given, and check that it has pair copulas."""
        for levels in self.vines:
            check_copulas(levels)
        if level is None:
            return self
        level = whole("`--level`", level, least=2)
        return self._replace(vines=[Levels(v.variables, v.clusters(level)) for v in self.vines])


def check_copulas(levels: Levels, name: str | None = None) -> None:
    """Refuse a vine that is only a structure, and say how to fit its pair copulas."""
    if not levels.has_copulas:
        run = "RUN" if name is None else shlex.quote(name)
        raise TruncOptError(
            f"{'This run' if name is None else repr(name)} has no pair copulas, only a structure. "
            f"Fit them first: `truncopt fit DATA --structure {run}`"
        )


@dataclass(frozen=True, repr=False)
class Probability(Printable):
    """`standard_error` is that of the simulation alone. The event comes `once_in` so many rows.

    For a mixture, `lowest` and `highest` are the range over its runs.
    """

    probability: float
    standard_error: float
    once_in: float | None
    lowest: float | None = None
    highest: float | None = None
    question: str = ""

    def __float__(self) -> float:
        return self.probability

    def parts(self) -> Sequence[Part]:
        line = f"P({self.question}) = {self.probability:.4g}"
        if self.standard_error:
            line += f", with a standard error of {self.standard_error:.2g} from simulation"
        if self.once_in:
            rows = float(f"{self.once_in:.3g}")
            line += (
                f": once in {rows:,.0f} rows" if 100 <= rows < 1e15 else f": once in {rows:g} rows"
            )
        if self.lowest is None:
            return [f"{line}.", "That takes the model and its margins as true."]
        return [f"{line}.", f"The single runs give {self.lowest:.3g} to {self.highest:.3g}."]
