"""Fit a batch of runs to one table, and save them as they finish so that it can be resumed."""

import hashlib
import json
import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any

from truncopt import Cluster, Fit, Rows, Settings, TruncOptError
from truncopt._support.keywords import Option, check_known, picked
from truncopt._support.recording import listed, recorded
from truncopt._support.rows import plain
from truncopt.api import FitOptions
from truncopt.batches.plans import Part, Plan, PlanOptions, window_label
from truncopt.errors import warn
from truncopt.settings import Progress, Request, Ties, checked_request, silent, texts
from truncopt.tables.options import ReadOptions
from truncopt.wording import worded

from ..backends.contract import Backend, Query
from ..graph.catalogue import batch_named
from ..graph.conflicts import Claim, runs_to_replace
from ..graph.fetching import fit_of, list_runs
from ..records import Batch, Membership, Record, Run, check_name, check_tags, new_record
from .housekeeping import delete_runs
from .saving import placeholder_fit, rehearse, save_or_rescue

if TYPE_CHECKING:
    from truncopt.batches.refitting import Outcome
    from truncopt.tables.table import Table

# Format 1 had only the first five fields of `Settings`, and its recipes were made from those.
SETTINGS_OF_FORMAT_1 = 5
# Finished runs are saved once this many seconds have passed since the last save. It trades the work
# that a crash loses against the number of transactions.
UNSAVED_SECONDS = 2.0


class BatchOptions(PlanOptions, FitOptions, total=False):
    scheduler: Annotated[
        str | None,
        Option(
            "Fit on the Dask cluster whose scheduler has this address.",
            "ADDRESS",
            affects_result=False,
        ),
    ]


@dataclass(frozen=True)
class Failure:
    """A part of a batch that could not be fitted.

    Attributes
    ----------
    label
        The label of the window, group, subsample or level.
    reason
        The error that its fit gave.
    """

    label: str
    reason: str


class BatchRuns(Rows[Run]):
    """The list of a batch's runs, in the batch's order.

    Attributes
    ----------
    failed
        The windows or groups that gave no run, each with its `label` and the `reason`.
    resumed
        The number of runs that an earlier call had stored already.
    """

    failed: Rows[Failure]
    resumed: int


def fit_batch(
    backend: Backend,
    data: Any,
    name: str,
    tags: Mapping[str, str],
    options: Mapping[str, Any],
    progress: Progress,
    *,
    replace: bool,
) -> BatchRuns:
    """Plan a batch, fit the parts that are not stored yet, and return all of its runs."""
    from truncopt.fitting.margin_options import (
        check_margin_names,
        with_margin_choices,
        with_margins_apart,
    )
    from truncopt.tables.columns.ties import announce, with_discrete
    from truncopt.tables.reading import read_table

    check_known(options, BatchOptions)
    options = with_margins_apart(listed(options))
    plan = Plan(**picked(options, PlanOptions))
    kind = plan.kind
    asked, options = with_margin_choices(checked_request(options), options)
    if kind == "levels" and asked.level is not None:
        raise TruncOptError("`--levels` sets each run's level. Leave out `--level` and `--trees`.")
    check_name(name)
    check_tags(tags)
    backend.check_writable()
    table = read_table(
        data, group=plan.by, weights=asked.settings.weights, **picked(options, ReadOptions)
    )
    check_margin_names(table, asked)
    parts = plan.parts(table, asked.settings.seed or 0)
    if kind == "levels":
        options["levels"] = [part.level for part in parts]
    if older := _resume_format_1(backend, name, table, parts, asked, options.get("ties")):
        unused = [column for column in table.variables if column not in older[0].variables]
        table, parts, asked, recipe = older
        # Record the options that give the same runs today.
        options |= {"ties": "average", "criterion": asked.settings.criterion}
        options["exclude"] = [*texts(options.get("exclude")), *unused]
    else:
        recipe = _recipe(table, parts, asked)
    announce(table, asked.ties)
    table = with_discrete(table, asked.ties)
    batch, record = Batch(name, kind, recipe, len(parts)), recorded(options, BatchOptions)
    job = _Job(backend, batch, table, parts, asked, json.dumps(record), tags, replace)
    backend.read(job.look_up)
    job.run(asked.level, asked.jobs, options.get("scheduler"), progress)
    return job.result()


@dataclass
class _Job:
    """The state of one call's work on a batch.

    `done`, `failed`, `early` and `unsaved` are keyed by position. `early` has the outcomes that
    came before those of earlier parts. `outdated` has the runs of an earlier batch of this name,
    which is being replaced.
    """

    backend: Backend
    batch: Batch
    table: "Table"
    parts: list[Part]
    asked: Request
    options: str  # as each run's origin records them
    tags: Mapping[str, str]
    replace: bool
    done: dict[int, Run] = field(default_factory=dict)
    failed: dict[int, Failure] = field(default_factory=dict)
    outdated: list[Run] = field(default_factory=list)
    resumed: int = 0
    early: dict[int, "Outcome"] = field(default_factory=dict)
    unsaved: dict[int, Record] = field(default_factory=dict)
    at_bounds: list[list[Cluster]] = field(default_factory=list)  # one list for each new run

    def look_up(self, query: Query) -> None:
        """Find what is stored already, and refuse now what a save would refuse later."""
        held, members = _stored(query, self.batch.name)
        if held == self.batch:
            self.done = {run.position or 0: run for run in members}
        elif members and not self.replace:
            raise TruncOptError(
                f"There is a batch {self.batch.name!r} of other data or settings already. "
                "Use another `--name`, or overwrite it with `--replace`."
            )
        else:
            self.outdated = members
        self.resumed = len(self.done)
        taken = {self._name(part) for part in self._missing()} - {r.name for r in self.outdated}
        if taken:
            runs_to_replace(query, [Claim(name) for name in taken], replace=self.replace)

    def run(self, level: int | None, jobs: int, scheduler: str | None, progress: Progress) -> None:
        from truncopt.batches.refitting import Task, fit_levels_in_order, runner
        from truncopt.fitting.bounds import warn_of_clusters
        from truncopt.fitting.selection import check_constraints, check_size

        if not self._missing():
            return
        self._warn_of_earlier_release()
        check_size(self.table, level or 2)
        highest = max(part.level or level or 2 for part in self.parts)
        check_constraints(self.table, highest, self.asked.settings)
        sample, leaving = placeholder_fit(self.table, self.asked), [run.id for run in self.outdated]
        records = [self._record(part, sample) for part in self._missing()[:2]]
        rehearse(self.backend, records, replace=self.replace, leaving=leaving)
        serial = self.batch.kind == "levels"
        with runner(self.table, jobs=jobs, scheduler=scheduler, serial=serial) as run:
            if level is None and not serial:
                progress("Choosing the level", 0, 1)
                level = self._common_level(jobs)
            tasks = [Task(part, part.level or level, self.asked) for part in self._missing()]
            progress("Fitting", len(self.done), len(self.parts))
            try:
                self._collect(
                    fit_levels_in_order(run, tasks, self._fit_at) if serial else run(tasks),
                    progress,
                )
            finally:
                for position in sorted(self.early):  # An interrupted batch keeps these too.
                    self._accept(*self.early.pop(position))
                self._save()
        warn_of_clusters(self.at_bounds)

    def _warn_of_earlier_release(self) -> None:
        """Runs of two releases may differ by their method, which would look like a change."""
        if self.done and self._fit_at(min(self.done)).origin.options is None:
            warn(
                f"An earlier release began the batch {self.batch.name!r}. The search and the "
                "choice of pair copulas have changed since, so its runs may differ from the new "
                "ones for that reason alone. To fit them all alike, use another `--name`."
            )

    def _collect(self, outcomes: Iterable["Outcome"], progress: Progress) -> None:
        """Save the fits in the batch's order, several to a transaction if they are quick.

        Workers finish in any order, but runs are listed and tracked by the time of their creation.
        So a fit waits for those before it. After a slow save, the next one waits as long as that
        took, so that saving takes at most about half of the time.
        """
        positions = deque(part.position for part in self._missing())
        due, size = time.monotonic() + UNSAVED_SECONDS, 0
        for count, (part, fit) in enumerate(outcomes, start=len(self.done) + 1):
            self.early[part.position] = part, fit
            while positions and positions[0] in self.early:
                size += self._accept(*self.early.pop(positions.popleft()))
                if (start := time.monotonic()) >= due or size >= self.backend.capacity:
                    self._save()
                    end = time.monotonic()
                    due, size = end + max(UNSAVED_SECONDS, end - start), 0
            progress("Fitting", count, len(self.parts))

    def _accept(self, part: Part, fit: Fit | str) -> int:
        """Make a run of a fit, or note why there is none. Return the size to be saved."""
        from truncopt.fitting.bounds import clusters_at_bounds

        if isinstance(fit, str):
            self.failed[part.position] = Failure(part.label, worded(fit))
            warn(f"No run for {part.label!r}. {fit}")
            return 0
        record = self.unsaved[part.position] = self._record(part, fit)
        self.at_bounds.append(clusters_at_bounds(fit))
        return record.size

    def _save(self) -> None:
        records, self.unsaved = self.unsaved, {}
        if records:
            if self.outdated:  # kept until there is something to put in their place
                delete_runs(self.backend, self.outdated, None, silent, dry_run=False)
                self.outdated = []
            save_or_rescue(self.backend, list(records.values()), replace=self.replace)
            self.done |= {position: record.run for position, record in records.items()}

    def _record(self, part: Part, fit: Fit) -> Record:
        membership = Membership(self.batch, part.position, part.label)
        fit = replace(fit, origin=replace(fit.origin, options=self.options))
        return new_record(fit, self._name(part), self.tags, membership)

    def _fit_at(self, position: int) -> Fit:
        if position in self.unsaved:
            return self.unsaved[position].fit
        return fit_of(self.backend, self.done[position])

    def result(self) -> BatchRuns:
        runs = BatchRuns(run for _, run in sorted(self.done.items()))
        runs.failed = Rows(failure for _, failure in sorted(self.failed.items()))
        runs.resumed = self.resumed
        if not runs:
            raise TruncOptError(f"No part of the batch could be fitted. {runs.failed[0].reason}")
        return runs

    def _common_level(self, jobs: int) -> int:
        """Choose one level for all runs, so that they are comparable: that of the largest part."""
        from truncopt.batches.refitting import Task, fit_part

        if self.done:
            return next(iter(self.done.values())).level
        for part in sorted(self.parts, key=lambda part: -part.size):
            _, fit = fit_part(self.table, Task(part, None, self.asked), jobs)
            if not isinstance(fit, str):
                return fit.level
        return 2  # every part fails, and will say why

    def _missing(self) -> list[Part]:
        return [part for part in self.parts if part.position not in self.done]

    def _name(self, part: Part) -> str:
        return f"{self.batch.name}/{part.suffix}"


def _stored(query: Query, name: str) -> tuple[Batch | None, list[Run]]:
    batch = batch_named(query, name)
    return batch, list_runs(query, {"batch": name}) if batch else []


def _recipe(table: "Table", parts: list[Part], asked: Request) -> str:
    """Compute the digest by which a batch is recognised when it is resumed.

    Settings at their defaults are left out, so that adding a setting changes no existing digest.
    """
    usual = vars(Settings(asked.settings.method))
    settings = {k: v for k, v in vars(asked.settings).items() if k == "method" or v != usual[k]}
    if asked.margins:  # The settings name a given object by its class alone.
        choices = sorted(asked.margins.named.items())
        settings["given margins"] = [getattr(choice, "parameters", None) for _, choice in choices]
    named = sorted(asked.ties.discrete), sorted(asked.ties.continuous)
    return _digest(table.dataset.fingerprint, table.groups, parts, asked.level, settings, named)


def _resume_format_1(
    backend: Backend, name: str, table: "Table", parts: list[Part], asked: Request, ties: str | None
) -> tuple["Table", list[Part], Request, str] | None:
    """Return the table, parts, request and recipe that resume a batch begun in format 1.

    That release used average ranks and AIC, and left Boolean columns out. Return None if no such
    batch matches this call.
    """
    settings = asked.settings
    if ties == "auto" or asked.ties.discrete or settings.weights or settings.missing:
        return None
    if settings.criterion == "bic" or settings.require or settings.forbid or settings.shape:
        return None
    if settings.margins:
        return None
    batch, members = backend.read(lambda query: _stored(query, name))
    if not batch or not members or not set(members[0].variables) <= set(table.variables):
        return None
    left_out = fit_of(backend, members[0]).origin.columns_left_out
    table = table.without([column for column, reason in left_out if reason == "text"], "text")
    dataset = {"fingerprint": table.dataset.fingerprint, "rows": table.dataset.rows}
    old = dict(list(vars(settings).items())[:SETTINGS_OF_FORMAT_1])
    if batch.kind == "windows":  # labelled by dates as they were written, or else by rows
        by_rows = all((run.label or "").startswith("rows ") for run in members)
        dated = replace(table, dates=None if by_rows else table.written_dates)
        parts = [replace(p, label=window_label(dated, p.start, p.size)) for p in parts]
    if _digest(dataset, table.groups, parts, asked.level, old) != batch.recipe:
        return None
    criterion = settings.criterion and "aic"
    average = replace(
        asked, settings=replace(settings, ties="average", criterion=criterion), ties=Ties("average")
    )
    return table, parts, average, batch.recipe


def _digest(*ingredients: Any) -> str:
    return hashlib.sha256(json.dumps(plain(ingredients)).encode()).hexdigest()
