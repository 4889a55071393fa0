"""An answer with a line for each row. It comes in chunks, so that it can be written as it goes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..margins.base import LARGEST_WHOLE
from ..simulation.writing import write


@dataclass(frozen=True)
class Answer:
    """Chunks of a table. With `draws`, each row comes that many times in succession."""

    chunks: Iterator[pd.DataFrame]
    writes_index: bool = True
    draws: int | None = None

    def frame(self) -> pd.DataFrame:
        return pd.concat(self.chunks)

    def collected(self) -> pd.DataFrame | list[pd.DataFrame]:
        """The table, or one table for each draw."""
        frame = self.frame()
        if self.draws is None:
            return frame
        return [frame.iloc[draw :: self.draws].copy() for draw in range(self.draws)]

    def delivered(self, to: Any, form: str | None) -> Any:
        """What `collected` gives, or None once the answer is written to `to`."""
        if to is None:
            return self.collected()
        write(_Cells(self), to, form)
        return None


class _Cells:
    """An answer as `simulation.writing` takes it."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.labels: Mapping[str, Sequence[Any]] = {}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for frame in self._answer.chunks:
            columns: list[tuple[Any, Any]] = []
            if draws := self._answer.draws:
                columns.append(("draw", np.arange(len(frame)) % draws + 1))
            for level in range(frame.index.nlevels if self._answer.writes_index else 0):
                labels = frame.index.get_level_values(level)
                columns.append(("row" if labels.name is None else labels.name, labels))
            chunk: dict[str, Any] = {}
            # The table's own columns keep their names, and so take them first.
            for name, column in reversed([*columns, *frame.items()]):
                name = str(name)
                while name in chunk:
                    name += "_"
                chunk[name] = np.array([_cell(value) for value in column.tolist()], object)
            yield dict(reversed(chunk.items()))


def _cell(value: Any) -> Any:
    """A value as JSON can hold it. A count is written as 3, and not as 3.0."""
    if isinstance(value, float):
        if not np.isfinite(value):
            return None if np.isnan(value) else str(value)
        return int(value) if value.is_integer() and abs(value) < LARGEST_WHOLE else value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, int | str) else str(value)
