"""The table that a user brings for a test, and a batch's runs within it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from truncopt import TruncOptError
from truncopt._support.keywords import Option, check_known, picked
from truncopt.provenance import Dataset
from truncopt.settings import Progress
from truncopt.tables.options import ReadOptions

from ..backends.contract import Backend
from ..graph.fetching import batch_runs, fit_of
from ..records import Run

if TYPE_CHECKING:
    from truncopt.batches.recovering import RecoveredBatch

SHARED_ROWS = {
    "levels": "`truncopt compare` tests them against each other.",
    "subsamples": "Their differences are chance by design.",
}


class TestOptions(ReadOptions, total=False):
    test: Annotated[Any, Option("Tell real differences from chance, on this table.", "DATA")]


class Trial(NamedTuple):
    data: Any
    reading: ReadOptions


class BatchRows(NamedTuple):
    batch: str
    runs: Sequence[Run]
    rows: "RecoveredBatch"


def checked_trial(options: Mapping[str, Any]) -> Trial | None:
    check_known(options, TestOptions)
    reading = picked(options, ReadOptions)
    if options.get("test") is not None:
        return Trial(options["test"], reading)
    if given := [name for name, value in reading.items() if value is not None]:
        raise TruncOptError(f"`--{given[0]}` says how to read a table. Add `--test DATA`.")
    return None


def batch_rows(
    backend: Backend, batch: str | None, trial: Trial | None, progress: Progress
) -> BatchRows | None:
    if trial is None:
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
    return BatchRows(batch, runs, recover(*trial, sample, members, plan.size, progress))
