"""Selects a vine for a clean table, or weighs a given one on it."""

import hashlib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._support.keywords import picked
from .._support.workers import one_blas_thread, threads
from ..bicop.families import Penalty
from ..errors import TruncOptError, warn
from ..estimators.base import Node, SetEstimator, Vine, columns_of, own_columns
from ..estimators.factory import make_estimator
from ..margins.pseudo_observations import Sample
from ..model import Fit
from ..provenance import Origin
from ..search.methods import Search
from ..search.trees import Shape
from ..settings import Progress, Request, Settings, silent
from ..structure import Cluster, Levels, braces
from ..tables.columns.ties import announce, with_discrete
from ..tables.options import ReadOptions
from ..tables.reading import read_table, read_variables
from ..tables.table import Table

FEWEST_ROWS = 10


def prepare_table(
    data: Any, asked: Request, options: Mapping[str, Any], variables: Sequence[str] | None = None
) -> Table:
    """The table that a request means: all its usable columns, or else these `variables`."""
    weights, reading = asked.settings.weights, picked(options, ReadOptions)
    if variables is None:
        table = read_table(data, weights=weights, **reading)
    else:
        table = read_variables(data, variables, reading, weights, purpose="refit")
    announce(table, asked.ties)
    return with_discrete(table, asked.ties)


def fit_table(
    table: Table,
    level: int | None,
    settings: Settings,
    *,
    jobs: int = 1,
    progress: Progress = silent,
    below: Levels | None = None,
) -> Fit:
    """`below` is a lower vine on the same variables, for annealing to start from."""
    check_size(table, level or 2)
    columns = _Columns(table, table.variables)

    def find(search: Search) -> Vine:
        if level is None:
            return search.at_best_level()
        return search.at(level, columns.shape(below) if below else [])

    fit = _fit(table, columns, find, settings, jobs, progress)
    return replace(fit, origin=replace(fit.origin, level_chosen=level is None))


def weigh_levels(
    levels: Levels, table: Table, settings: Settings, *, jobs: int = 1, progress: Progress = silent
) -> Fit:
    """The same structure, weighed on a table that holds its variables."""
    check_size(table, levels.resolve(None))
    columns = _Columns(table, levels.variables)
    shape = columns.shape(levels)
    return _fit(table, columns, lambda search: search.weighed(shape), settings, jobs, progress)


def _fit(
    table: Table,
    columns: "_Columns",
    find: Callable[[Search], Vine],
    settings: Settings,
    jobs: int,
    progress: Progress,
) -> Fit:
    started = time.perf_counter()
    with one_blas_thread(), threads(jobs) as spread:
        vine = find(search := Search(columns.sample, settings, spread, progress))
    if settings.estimator not in ("copula", "gaussian"):
        for node in (node for tree in vine for node in tree):
            node.copula = None
    columns.warn_of_scarce(vine)
    origin = Origin(
        source=table.source,
        rows_left_out=table.rows_left_out,
        columns_left_out=table.columns_left_out,
        jobs=jobs,
        seconds=time.perf_counter() - started,
        charge=search.charge.each if settings.criterion else None,
    )
    levels = columns.levels(vine)
    discrete = tuple(name for name in levels.variables if name in table.discrete)
    return Fit(levels, replace(settings, discrete=discrete), table.dataset, origin)


def table_information(table: Table, settings: Settings) -> float:
    size = len(table.variables)
    check_size(table, size)
    sample = _Columns(table, table.variables).sample
    likelihood = settings.estimator == "copula" or (
        settings.estimator == "gaussian" and table.discrete
    )
    if likelihood or sample.present is not None:
        return fit_table(table, size, settings).weight or 0.0
    estimator = make_estimator(sample, size, settings, Penalty())
    assert isinstance(estimator, SetEstimator)
    return estimator.information(list(range(size)))


def check_size(table: Table, level: int) -> None:
    rows, columns = table.values.shape
    if level > columns:
        raise TruncOptError(
            f"Level {level} needs {level} variables, and the table has {columns}. "
            + (f"Choose a level from 2 to {columns}." if columns > 1 else "Bring more columns.")
        )
    if rows < (needed := max(FEWEST_ROWS, level + 2)):
        raise TruncOptError(
            f"Level {level} needs at least {needed} complete rows, and the table has {rows}. "
            "Bring more rows" + (" or lower `--level`." if rows >= FEWEST_ROWS else ".")
        )


class _Columns:
    """Between names and the searches' bit masks.

    Columns are numbered by their content, so neither their order nor their names move a result.
    """

    def __init__(self, table: Table, variables: Sequence[str]) -> None:
        self._position = {name: index for index, name in enumerate(variables)}
        sample = Sample.of_table(table, variables)
        ranks = sample.uniforms
        order = sorted(
            range(len(variables)), key=lambda i: hashlib.sha256(ranks[:, i].tobytes()).digest()
        )
        self._names = [variables[index] for index in order]
        self.sample = sample.select(order)

    def shape(self, levels: Levels) -> Shape:
        bit = {name: 1 << index for index, name in enumerate(self._names)}

        def mask(names: tuple[str, ...]) -> int:
            return sum(bit[name] for name in names)

        return [
            [(mask(c.parents[0]), mask(c.parents[1])) for c in level.clusters]
            for level in levels.values()
        ]

    def levels(self, vine: Vine) -> Levels:
        return Levels(list(self._position), (self._cluster(n) for tree in vine for n in tree))

    def warn_of_scarce(self, vine: Vine) -> None:
        nodes = (node for tree in vine for node in tree if self.sample.present is not None)
        if scarce := [self._cluster(n) for n in nodes if not self.sample.suffices(n.rows, n.mask)]:
            shown = "; ".join(f"{braces(c.variables)} has {c.rows}" for c in scarce[:5])
            warn(
                f"Too few complete rows for {len(scarce)} of the clusters that this vine needs "
                f"({shown}), so their pairs are taken as independent, on no evidence. "
                "Choose a lower `--level`, or `--exclude` a column."
            )

    def _cluster(self, node: Node) -> Cluster:
        first, second = (self._names[column] for column in own_columns(node))
        copula = node.copula
        if self._position[first] > self._position[second]:
            first, second, copula = second, first, copula and copula.flipped()
        members = tuple(self._names[column] for column in columns_of(node.mask))
        cluster = Cluster(members, (first, second), node.information, node.gain, copula)
        if self.sample.present is None:
            return cluster
        worth = None if self.sample.weights is None else node.effective_rows
        return replace(cluster, rows=node.rows, effective_rows=worth)
