"""Find the rows of a stored batch's windows or groups in its table again.

A store keeps a fingerprint of each run's rows, and not the rows themselves. The test of change
needs the rows, so they are looked up in the user's table and checked against the fingerprints.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import TruncOptError
from ..inference.partial_correlation import Indices
from ..model import Fit
from ..provenance import Dataset
from ..settings import Progress, reading_settings
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions
from ..tables.table import Table
from .plans import window_label


class Member(NamedTuple):
    """A stored run of the batch, with the description of the rows that it was fitted on."""

    position: int
    label: str
    dataset: Dataset


class RecoveredBatch(NamedTuple):
    """The table of a batch, and the rows in it of each member."""

    table: Table
    parts: list[Indices]


def recover(
    data: Any,
    reading: ReadOptions,
    any_run: Fit,
    members: Sequence[Member],
    planned: int,
    progress: Progress,
) -> RecoveredBatch:
    """Read the table as the batch read it, and find each member's rows.

    `planned` counts the runs that the batch was to have, of which some may not be stored. Gaps need
    not be refused here, since the fingerprints catch a table that was read differently.
    """
    group = next(
        (name for name, reason in any_run.origin.columns_left_out if reason == "group"), None
    )
    reading = {**reading, "missing": reading.get("missing") or any_run.settings.missing or "drop"}
    # The weights are part of each fingerprint, so a table without them is refused by that name.
    options = {**reading, "weights": any_run.settings.weights}
    settings = reading_settings(any_run.settings, any_run.origin)
    table = read_as_fitted(data, any_run.variables, [settings], options, group=group)
    if group is None:
        parts = _find_windows(table, members, planned, progress)
    else:
        groups = np.array(table.groups, dtype=object)
        if (count := len(set(groups))) != planned:
            raise _wrong_table(f"it has {count} groups, and the batch has {planned}")
        parts = [np.flatnonzero(groups == member.label) for member in members]
    for member, part in zip(members, parts, strict=True):
        _check_rows(table, part, member)
    return RecoveredBatch(table, parts)


def _find_windows(
    table: Table, members: Sequence[Member], planned: int, progress: Progress
) -> list[Indices]:
    """Find the rows of each window.

    The step between windows is not stored, but only a few steps give the planned number of windows.
    The right one is that which puts the last window on rows with its fingerprint.
    """
    first, last = members[0], members[-1]
    window = np.arange(first.dataset.rows)
    spare = len(table.values) - len(window)
    steps = range(max(spare // planned, 0) + 1, spare // (planned - 1) + 1)
    if not steps:
        raise _wrong_table(f"its {len(table.values)} rows do not make {planned} such windows")
    if first.position == 0:
        _check_rows(table, window, first)
    for done, step in enumerate(_likeliest_first(steps, table, last)):
        progress("Finding the windows", done, len(steps))
        if _matches(table, last.position * step + window, last):
            return [member.position * step + window for member in members]
    raise _wrong_table(f"it does not hold the rows of {last.label!r} in their place")


def _likeliest_first(steps: range, table: Table, member: Member) -> list[int]:
    """Order the steps: first those that give the member's label, and then the default step."""
    size = member.dataset.rows
    return sorted(
        steps,
        key=lambda step: (
            window_label(table, member.position * step, size) != member.label,
            step != size,
        ),
    )


def _matches(table: Table, part: Indices, member: Member) -> bool:
    return table.take(part).dataset.fingerprint == member.dataset.fingerprint


def _check_rows(table: Table, part: Indices, member: Member) -> None:
    if not len(part) or not _matches(table, part, member):
        raise _wrong_table(f"its rows for {member.label!r} differ from those that were fitted")


def _wrong_table(reason: str) -> TruncOptError:
    return TruncOptError(
        f"This table is not the batch's: {reason}. Give `--test` the table that the batch was "
        "fitted on, with the same reading options, such as `--na` and `--rows`."
    )
