"""A clean table: named and numeric. Only `--missing pairwise` leaves gaps, as NaN."""

import hashlib
import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import effective_sample_size
from ..provenance import Dataset


@dataclass(frozen=True, eq=False)
class Table:
    """Variables in columns and observations in rows, with what was left out in reading them."""

    variables: tuple[str, ...]
    values: NDArray[np.float64]
    source: str | None = None
    rows_left_out: int = 0
    columns_left_out: tuple[tuple[str, str], ...] = ()  # (name, reason)
    # One for each row: its number among the source's data rows, from 1, its date and its group.
    row_numbers: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    dates: tuple[str, ...] | None = None
    groups: tuple[str, ...] | None = None
    weights: NDArray[np.float64] | None = None  # observation weights, all above 0
    discrete: tuple[str, ...] = ()  # the variables whose values stand for intervals
    written_dates: tuple[str, ...] | None = None  # unparsed, as format 1 labelled its windows
    # The labels of each ordered category, whose values are their positions from 0.
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not len(self.row_numbers):
            object.__setattr__(self, "row_numbers", np.arange(1, len(self.values) + 1))
        if self.weights is not None and np.ptp(self.weights) == 0:
            object.__setattr__(self, "weights", None)

    def take(self, row_indices: Sequence[int] | NDArray[np.integer]) -> "Table":
        """The rows at these positions, from 0. `check_fittable` says if they can be fitted."""
        rows = np.asarray(row_indices, dtype=np.intp)
        return replace(
            self,
            values=self.values[rows],
            row_numbers=self.row_numbers[rows],
            dates=self.dates and tuple(self.dates[row] for row in rows),
            written_dates=None,
            groups=self.groups and tuple(self.groups[row] for row in rows),
            weights=None if self.weights is None else self.weights[rows],
        )

    def complete(self, names: Sequence[str]) -> "Table":
        """These variables, on the rows that have them all."""
        values = self.values[:, list(map(self.variables.index, names))]
        rows = ~np.isnan(values).any(axis=1)
        weights = None if self.weights is None or not rows.any() else self.weights[rows]
        return Table(tuple(names), values[rows], weights=weights)

    @property
    def effective_rows(self) -> float:
        """The effective sample size under the observation weights."""
        return len(self.values) if self.weights is None else effective_sample_size(self.weights)

    def without(self, names: Collection[str], reason: str) -> "Table":
        """The table without these variables, which are recorded as left out for this reason."""
        kept = [index for index, name in enumerate(self.variables) if name not in names]
        gone = tuple((name, reason) for name in self.variables if name in names)
        return replace(
            self,
            variables=tuple(self.variables[index] for index in kept),
            values=self.values[:, kept],
            columns_left_out=self.columns_left_out + gone,
            categories={n: labels for n, labels in self.categories.items() if n not in names},
        )

    @property
    def dataset(self) -> Dataset:
        """The table's fingerprint and size, as a run records them.

        The fingerprint depends on names, values and observation weights, but not on the order of
        the columns.
        """
        digest = hashlib.sha256(json.dumps(sorted(self.variables)).encode())
        for _, column in sorted((name, column) for column, name in enumerate(self.variables)):
            values = self.values[:, column] + 0.0  # so -0.0 is 0.0
            digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
        if self.weights is None:
            return Dataset(digest.hexdigest(), len(self.values))
        digest.update(self.weights.astype("<f8").tobytes())
        return Dataset(digest.hexdigest(), len(self.values), effective_sample_size(self.weights))
