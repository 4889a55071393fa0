"""A clean table: named, numeric and complete."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..provenance import Dataset


@dataclass(frozen=True, eq=False)
class Table:
    variables: tuple[str, ...]
    values: NDArray[np.float64]
    source: str | None = None
    rows_left_out: int = 0
    columns_left_out: tuple[tuple[str, str], ...] = ()  # (name, reason)
    # One for each row: its number among the source's data rows, from 1, its date and its group.
    row_numbers: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    dates: tuple[str, ...] | None = None
    groups: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if not len(self.row_numbers):
            object.__setattr__(self, "row_numbers", np.arange(1, len(self.values) + 1))

    def take(self, row_indices: Sequence[int] | NDArray[np.integer]) -> "Table":
        """The rows at these positions, from 0. `check_fittable` says if they will do."""
        rows = np.asarray(row_indices, dtype=np.intp)
        return replace(
            self,
            values=self.values[rows],
            row_numbers=self.row_numbers[rows],
            dates=self.dates and tuple(self.dates[row] for row in rows),
            groups=self.groups and tuple(self.groups[row] for row in rows),
        )

    @property
    def dataset(self) -> Dataset:
        """The fingerprint depends on names and values, not on the order of the columns."""
        digest = hashlib.sha256(json.dumps(sorted(self.variables)).encode())
        for _, column in sorted((name, column) for column, name in enumerate(self.variables)):
            # Adding zero turns -0.0 into 0.0.
            digest.update((self.values[:, column] + 0.0).astype("<f8").tobytes())
        return Dataset(digest.hexdigest(), len(self.values))
