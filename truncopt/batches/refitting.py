"""Fit the parts of a batch in this process, on several cores or on a Dask cluster.

The results are the same in all three cases.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from .._support.workers import on_cores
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
    """One fit to make. `below` has the levels of a lower fit that it may start from."""

    part: Part
    level: int | None
    asked: Request
    below: Levels | None = None


# A part with its fit, or with the reason why it could not be fitted.
Outcome = tuple[Part, Fit | str]
Runner = Callable[[Iterable[Task]], Iterator[Outcome]]


def fit_part(table: Table, task: Task, jobs: int = 1) -> Outcome:
    """Fit one part. A refusal is returned and not raised, so that the other parts go on."""
    try:
        rows = with_discrete(task.part.of(table), task.asked.ties, table.discrete)
        if len(rows.values) > 2:  # With fewer rows, the error about the size is clearer.
            check_fittable(rows)
        fit = fit_table(rows, task.level, task.asked.settings, jobs=jobs, below=task.below)
        if task.asked.margins:
            from ..margins.estimation import fit_margins  # SciPy's families are slow to load.

            # Subsamples describe one population. With its margins, their mixture's density is
            # the mean of their densities, and no run has missed a rare value.
            source = replace(table, discrete=rows.discrete) if task.part.draw else rows
            fit = replace(fit, margins=fit_margins(source, task.asked.margins))
        return task.part, fit
    except TruncOptError as error:
        return task.part, unworded(error)


def fit_levels_in_order(
    run: Runner, tasks: list[Task], stored: Callable[[int], Fit]
) -> Iterator[Outcome]:
    """Fit one level after another, each starting from the run before it.

    The caller stores each outcome before it asks for the next, and `stored` fetches it by position.
    """
    for task in tasks:
        below = stored(task.part.position - 1).levels if task.part.position else None
        yield from run([replace(task, below=below)])


@contextmanager
def runner(table: Table, *, jobs: int, scheduler: str | None, serial: bool) -> Iterator[Runner]:
    """Give a function that fits tasks, and yields their outcomes as they finish.

    If the tasks are `serial`, each needs the one before it, so the `jobs` work inside each fit.
    """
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
        )
