"""Plan the runs of a batch: one for each level, random subsample, window or group of rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Annotated, TypedDict

from .._support.keywords import Option
from ..errors import TruncOptError, warn
from ..settings import whole

if TYPE_CHECKING:
    from ..tables.table import Table

# A larger batch is most likely a mistake, such as grouping by a column of measurements.
MOST_RUNS = 100_000
# Subsamples of half the rows are the convention of stability selection.
DEFAULT_FRACTION = 0.5


@dataclass(frozen=True)
class Part:
    """One run of a batch. It describes its rows and does not list them, to keep a plan small."""

    position: int
    suffix: str  # The end of the run's name.
    label: str
    size: int
    start: int = 0
    draw: tuple[int, int] | None = None  # The seed of a random subsample.
    group: str | None = None
    level: int | None = None

    def of(self, table: "Table") -> "Table":
        """Take this part's rows from the whole table."""
        import numpy as np

        if self.draw:
            rng = np.random.default_rng(self.draw)
            return table.take(np.sort(rng.choice(len(table.values), self.size, replace=False)))
        if self.group is not None:
            return table.take(
                [
                    position
                    for position, group in enumerate(table.groups or ())
                    if group == self.group
                ]
            )
        return table.take(np.arange(self.start, self.start + self.size))


class PlanOptions(TypedDict, total=False):
    levels: Annotated[
        Iterable[int] | None,
        Option("Fit one run for each level of a range or a list, such as 3-10 or 2,4,6.", "A-B"),
    ]
    subsamples: Annotated[int | None, Option("Fit this many random subsamples of the rows.", "K")]
    fraction: Annotated[
        float | None, Option("The share of the rows in each subsample. Default: 0.5.", "F")
    ]
    window: Annotated[int | None, Option("Fit each window of this many consecutive rows.", "W")]
    step: Annotated[
        int | None, Option("Move the window by this many rows. Default: its length.", "S")
    ]
    by: Annotated[str | None, Option("Fit one run for each value of this column.", "COLUMN")]


@dataclass(frozen=True)
class Plan:
    """The options that say how a batch divides its work, as `PlanOptions` describes them."""

    levels: Iterable[int] | None = None
    subsamples: int | None = None
    fraction: float | None = None
    window: int | None = None
    step: int | None = None
    by: str | None = None

    @property
    def kind(self) -> str:
        """The kind of batch. Options that do not go together are refused here."""
        options = {
            "levels": self.levels,
            "subsamples": self.subsamples,
            "windows": self.window,
            "groups": self.by,
        }
        given = [kind for kind, value in options.items() if value is not None]
        if len(given) != 1:
            raise TruncOptError(
                "Give exactly one of `--levels`, `--subsamples`, `--window` and `--by`."
            )
        if self.step is not None and self.window is None:
            raise TruncOptError("`--step` goes with `--window`. Leave it out.")
        if self.fraction is not None and self.subsamples is None:
            raise TruncOptError("`--fraction` goes with `--subsamples`. Leave it out.")
        return given[0]

    def parts(self, table: "Table", seed: int) -> list[Part]:
        """List the runs of the batch on this table."""
        rows = len(table.values)
        if self.levels is not None:
            return _level_parts(self.levels, table)
        if self.subsamples is not None:
            share = DEFAULT_FRACTION if self.fraction is None else self.fraction
            if not isinstance(share, Real) or not 0 < share < 1:
                raise TruncOptError(f"`--fraction` must lie between 0 and 1, not {share!r}.")
            count = _check_run_count(whole("`--subsamples`", self.subsamples, least=1))
            size = int(share * rows)
            return [
                Part(
                    position,
                    f"{position + 1}",
                    f"subsample {position + 1}",
                    size,
                    draw=(seed, position),
                )
                for position in range(count)
            ]
        if self.window is not None:
            window = whole("`--window`", self.window, least=1)
            step = window if self.step is None else whole("`--step`", self.step, least=1)
            return _window_parts(table, window, step)
        sizes: dict[str, int] = {}
        for group in table.groups or ():
            sizes[group] = sizes.get(group, 0) + 1
        _check_run_count(len(sizes))
        return [
            Part(position, group, group, size, group=group)
            for position, (group, size) in enumerate(sizes.items())
        ]


def _level_parts(levels: Iterable[int], table: "Table") -> list[Part]:
    from ..fitting.selection import check_size

    if isinstance(levels, str) or not isinstance(levels, Iterable):
        raise TruncOptError(f"Give levels as in range(3, 11), not as {levels!r}.")
    wanted = set()
    for level in levels:
        check_size(table, whole("A level", level, least=2))
        wanted.add(int(level))
    if not wanted:
        raise TruncOptError("The range of levels is empty. Put the lower level first, as in 3-10.")
    rows = len(table.values)
    return [
        Part(position, f"{level}", f"level {level}", rows, level=level)
        for position, level in enumerate(sorted(wanted))
    ]


def _window_parts(table: "Table", window: int, step: int) -> list[Part]:
    rows = len(table.values)
    if window > rows:
        raise TruncOptError(f"The table has {rows} complete rows. Choose a `--window` up to that.")
    starts = range(0, rows - window + 1, step)
    _check_run_count(len(starts))
    if unused := rows - starts[-1] - window:
        warn(
            f"The last {unused} rows fall in no window. Change `--window` or `--step` to use them."
        )
    return [
        Part(position, f"{position + 1}", window_label(table, start, window), window, start)
        for position, start in enumerate(starts)
    ]


def window_label(table: "Table", first: int, size: int) -> str:
    """Name a window by its first and last dates, or else by its row numbers."""
    last = first + size - 1
    if table.dates and table.dates[first] and table.dates[last]:
        return f"{table.dates[first]} to {table.dates[last]}"
    return f"rows {table.row_numbers[first]}-{table.row_numbers[last]}"


def _check_run_count(count: int) -> int:
    if count > MOST_RUNS:
        raise TruncOptError(
            f"That makes {count} runs, and a batch takes at most {MOST_RUNS}. Plan fewer runs."
        )
    return count
