"""The table that a user gives with `--test`, and the rows of it that belong to a batch's runs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from truncopt import Dataset, TruncOptError
from truncopt._support.keywords import Option, check_known, picked
from truncopt.settings import Progress
from truncopt.tables.options import ReadOptions

from ..backends.contract import Backend
from ..graph.fetching import batch_runs, fit_of
from ..records import Run

if TYPE_CHECKING:
    from truncopt.batches.recovering import RecoveredBatch

# The kinds of batch that cannot be tested for change, each with a sentence for the error.
SHARED_ROWS = {
    "levels": "`truncopt compare` tests them against each other.",
    "subsamples": "Subsamples differ by chance alone.",
}


class TestOptions(ReadOptions, total=False):
    test: Annotated[Any, Option("Test on this table whether differences are significant.", "DATA")]


class DataToTest(NamedTuple):
    """The table to test on, and the options for reading it."""

    data: Any
    reading: ReadOptions


class BatchRows(NamedTuple):
    """A batch's runs, with the table and the rows that each run was fitted on."""

    batch: str
    runs: Sequence[Run]
    rows: "RecoveredBatch"


def data_to_test(options: Mapping[str, Any]) -> DataToTest | None:
    """Return the table to test on, or None. Refuse options for reading if there is no table."""
    check_known(options, TestOptions)
    reading = picked(options, ReadOptions)
    if options.get("test") is not None:
        return DataToTest(options["test"], reading)
    if given := [name for name, value in reading.items() if value is not None]:
        raise TruncOptError(f"`--{given[0]}` says how to read a table. Add `--test DATA`.")
    return None


def batch_rows(
    backend: Backend, batch: str | None, test_data: DataToTest | None, progress: Progress
) -> BatchRows | None:
    """Find each window's or group's rows in the table, or return None if there is no table."""
    if test_data is None:
        return None
    from truncopt.batches.recovering import Member, recover

    if batch is None:
        raise TruncOptError("`--test` follows the windows or groups of one batch. Add `--batch B`.")
    runs, plan = backend.read(lambda query: batch_runs(query, batch))
    if plan.kind in SHARED_ROWS:
        raise TruncOptError(
            f"A test of change needs a batch made with `--window` or `--by`, and {batch!r} holds "
            f"{plan.kind} of the same rows. {SHARED_ROWS[plan.kind]}"
        )
    if len(runs) < 2:
        raise TruncOptError(f"A test of change needs two {plan.kind}. {batch!r} has only one.")
    members = [
        Member(run.position or 0, run.label or "", Dataset(run.fingerprint or "", run.rows or 0))
        for run in runs
    ]
    sample = fit_of(backend, runs[0])
    return BatchRows(batch, runs, recover(*test_data, sample, members, plan.size, progress))
