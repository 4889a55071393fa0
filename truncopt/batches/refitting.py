"""Fitting the parts of a batch: here, on more cores, or on a Dask cluster, with equal results."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from .._support.workers import leave_interrupts_to_caller, on_cores
from ..errors import TruncOptError, unworded
from ..fitting.selection import fit_table
from ..model import Fit
from ..settings import Request
from ..structure import Levels
from ..tables.columns.ranks import check_fittable
from ..tables.columns.ties import with_discrete
from ..tables.table import Table
from .cluster import RESUME, on_cluster
from .plans import Part


@dataclass(frozen=True)
class Task:
    part: Part
    level: int | None
    asked: Request
    below: Levels | None = None


Outcome = tuple[Part, Fit | str]  # the fit, or why there is none
Runner = Callable[[Iterable[Task]], Iterator[Outcome]]


def fit_part(table: Table, task: Task, jobs: int = 1) -> Outcome:
    try:
        rows = with_discrete(task.part.of(table), task.asked.ties, table.discrete)
        if len(rows.values) > 2:  # with fewer, the size is the clearer fault
            check_fittable(rows)
        return task.part, fit_table(
            rows, task.level, task.asked.settings, jobs=jobs, below=task.below
        )
    except TruncOptError as error:
        return task.part, unworded(error)


def fit_levels_in_order(
    run: Runner, tasks: list[Task], stored: Callable[[int], Fit]
) -> Iterator[Outcome]:
    """One level after another, each from the run before it, which the caller has stored by then."""
    for task in tasks:
        below = stored(task.part.position - 1).levels if task.part.position else None
        yield from run([replace(task, below=below)])


@contextmanager
def runner(table: Table, *, jobs: int, scheduler: str | None, serial: bool) -> Iterator[Runner]:
    """Outcomes come as they finish. Where tasks are `serial`, the jobs work inside each fit."""
    if scheduler is not None:
        with on_cluster(scheduler, fit_part, table) as run:
            yield run
    elif serial or jobs == 1:
        yield lambda tasks: (fit_part(table, task, jobs) for task in tasks)
    else:
        yield partial(
            on_cores,
            partial(fit_part, table),
            way_out=RESUME,
            n_jobs=jobs,
            return_as="generator_unordered",
            initializer=leave_interrupts_to_caller,
        )
