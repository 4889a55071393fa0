"""Read the table that a run was fitted to, and check that it is that table."""

import contextlib
import os
import warnings
from collections.abc import Mapping
from typing import Any

from .._support.keywords import picked
from ..errors import TruncOptError, warn
from ..provenance import recorded_options
from ..simulation.query import History, Model
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions
from ..tables.table import Table

# The recorded options that choose a file's rows and cells. The run's settings hold the others.
FOR_ANY_TABLE = ("rows", "decimal", "missing")
FOR_FILES = ("delimiter", "encoding", "header", "skip", "sheet")


def read_fitted_table(model: Model, data: Any, options: Mapping[str, Any]) -> Table:
    """Read `data` with the run's own options, or else as it stands, if it was prepared already."""
    if any(history.dataset is None for history in model.histories):
        raise TruncOptError(
            "An imported run cannot be fitted again, so it has no interval. Fit it to the table "
            "first, with `--structure RUN --keep-families`."
        )
    given = {
        name: value for name, value in picked(options, ReadOptions).items() if value is not None
    }
    recorded = recorded_options(model.histories[0].origin) or {}
    is_path = isinstance(data, str | os.PathLike)
    is_stream = (is_path and data == "-") or callable(getattr(type(data), "read", None))
    names = FOR_ANY_TABLE + (FOR_FILES if is_path or is_stream else ())
    reused = {name: recorded[name] for name in names if recorded.get(name) is not None}

    def read(reading: Mapping[str, Any]) -> Table:
        # The fit has given these warnings, and the check below tells if the table is another.
        with warnings.catch_warnings(action="ignore"):
            return read_as_fitted(data, model.variables, [model.settings], reading)

    if reused and not is_stream:
        with contextlib.suppress(TruncOptError):
            if _has_as_many_rows(table := read(reused | given), model):
                return _checked(table, model)
        reused = {}
    return _checked(read(reused | given), model)


def is_subsample(history: History, model: Model) -> bool:
    """Whether a run saw a random part of the table. A run without a record may have."""
    options = recorded_options(history.origin)
    return len(model.vines) > 1 if options is None else "subsamples" in options


def _has_as_many_rows(table: Table, model: Model) -> bool:
    rows = len(table.values)
    for history in model.histories:
        assert history.dataset
        options = recorded_options(history.origin)
        if not is_subsample(history, model):
            fits = history.dataset.rows == rows
        elif options is None:
            fits = history.dataset.rows <= rows
        else:
            fits = history.dataset.rows == int((options.get("fraction") or 0.5) * rows)
        if not fits:
            return False
    return True


def _checked(table: Table, model: Model) -> Table:
    history = model.histories[0]
    assert history.dataset
    if not _has_as_many_rows(table, model):
        part = "a subsample of " if is_subsample(history, model) else ""
        raise TruncOptError(
            f"The table of `--interval` has {len(table.values)} usable rows, and the run was "
            f"fitted to {part}{history.dataset.rows}. Give the very rows that it was fitted to, "
            "or fit it again to this table."
        )
    has_all_rows = history.dataset.rows == len(table.values)
    if has_all_rows and history.dataset.fingerprint != table.dataset.fingerprint:
        warn(
            "The table of `--interval` has other values than the one that the run was fitted to. "
            "The interval holds only if they differ by no more than rounding."
        )
    return table
