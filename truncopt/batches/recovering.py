"""Finding a stored batch's windows or groups again in its table, by their fingerprints."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import TruncOptError
from ..inference.blocks import Indices
from ..model import Fit
from ..provenance import Dataset
from ..settings import Progress
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions
from ..tables.table import Table
from .plans import window_label


class Member(NamedTuple):
    position: int
    label: str
    dataset: Dataset


class RecoveredBatch(NamedTuple):
    table: Table
    parts: list[Indices]  # the rows of each member


def recover(
    data: Any,
    reading: ReadOptions,
    sample: Fit,
    members: Sequence[Member],
    planned: int,
    progress: Progress,
) -> RecoveredBatch:
    """`sample` is any of the runs. Fingerprints catch a misread, so gaps need not be refused."""
    group = next((n for n, why in sample.origin.columns_left_out if why == "group"), None)
    reading = {**reading, "missing": reading.get("missing") or sample.settings.missing or "drop"}
    # The weights are part of each fingerprint, so a table without them is refused by that name.
    options = {**reading, "weights": sample.settings.weights}
    table = read_as_fitted(data, sample.variables, [sample.settings], options, group=group)
    if group is None:
        parts = _windows(table, members, planned, progress)
    else:
        groups = np.array(table.groups, dtype=object)
        if (count := len(set(groups))) != planned:
            raise _foreign(f"it has {count} groups, and the batch has {planned}")
        parts = [np.flatnonzero(groups == member.label) for member in members]
    for member, part in zip(members, parts, strict=True):
        _check(table, part, member)
    return RecoveredBatch(table, parts)


def _windows(
    table: Table, members: Sequence[Member], planned: int, progress: Progress
) -> list[Indices]:
    """The step is not stored, but few steps give the planned number of windows."""
    first, last, window = members[0], members[-1], np.arange(members[0].dataset.rows)
    spare = len(table.values) - len(window)
    steps = range(max(spare // planned, 0) + 1, spare // (planned - 1) + 1)
    if not steps:
        raise _foreign(f"its {len(table.values)} rows do not make {planned} such windows")
    if not first.position:
        _check(table, window, first)
    for done, step in enumerate(_likeliest_first(steps, table, last)):
        progress("Finding the windows", done, len(steps))
        if _is(table, last.position * step + window, last):
            return [member.position * step + window for member in members]
    raise _foreign(f"it does not hold the rows of {last.label!r} in their place")


def _likeliest_first(steps: range, table: Table, member: Member) -> list[int]:
    size = member.dataset.rows
    return sorted(
        steps,
        key=lambda step: (
            window_label(table, member.position * step, size) != member.label,
            step != size,
        ),
    )


def _is(table: Table, part: Indices, member: Member) -> bool:
    return table.take(part).dataset.fingerprint == member.dataset.fingerprint


def _check(table: Table, part: Indices, member: Member) -> None:
    if not len(part) or not _is(table, part, member):
        raise _foreign(f"its rows for {member.label!r} differ from those that were fitted")


def _foreign(reason: str) -> TruncOptError:
    return TruncOptError(
        f"This table is not the batch's: {reason}. Give `--test` the table that the batch was "
        "fitted on, with the same reading options, such as `--na` and `--rows`."
    )
