"""Selects a vine for a clean table, or weighs a given one on it."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import replace

from .errors import TruncOptError, warn
from .estimators.base import Node, SetEstimator, Vine, columns_of, own_columns
from .estimators.factory import make_estimator
from .estimators.sample import Sample
from .model import Fit
from .provenance import Origin
from .search.methods import Search
from .search.trees import Shape
from .settings import Progress, Settings, silent
from .structure import Cluster, Levels, braces
from .tables.table import Table
from .workers import one_blas_thread, threads

FEWEST_ROWS = 10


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
    started = time.perf_counter()
    check_size(table, level or 2)
    columns = _Columns(table, table.variables)
    with one_blas_thread(), threads(jobs) as spread:
        search = Search(columns.sample, settings, jobs, spread, progress)
        if level is None:
            vine = search.at_best_level()
        else:
            vine = search.at(level, columns.shape(below) if below else [])
    if settings.estimator not in ("copula", "gaussian"):
        for node in (node for tree in vine for node in tree):
            node.copula = None
    columns.warn_of_scarce(vine)
    origin = Origin(
        source=table.source,
        rows_left_out=table.rows_left_out,
        columns_left_out=table.columns_left_out,
        level_chosen=level is None,
        jobs=jobs,
        seconds=time.perf_counter() - started,
    )
    return _fit(columns.levels(vine), settings, table, origin)


def weigh_levels(
    levels: Levels, table: Table, settings: Settings, *, progress: Progress = silent
) -> Fit:
    """The same structure, weighed on a table that holds its variables."""
    level = levels.resolve(None)
    check_size(table, level)
    columns = _Columns(table, levels.variables)
    with one_blas_thread():
        vine = Search(columns.sample, settings, 1, map, progress).weighed(columns.shape(levels))
    return _fit(columns.levels(vine), settings, table, Origin(table.source))


def _fit(levels: Levels, settings: Settings, table: Table, origin: Origin) -> Fit:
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
    estimator = make_estimator(sample, size, settings)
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
