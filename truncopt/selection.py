"""Selects a vine for a clean table, or weighs a given one on it."""

import hashlib
import time
from collections.abc import Sequence

from .errors import TruncOptError
from .estimators.base import Floats, Node, SetEstimator, Vine, columns_of, pseudo_observations
from .estimators.factory import make_estimator
from .model import Fit
from .provenance import Origin
from .search.methods import Search
from .search.trees import Shape, built
from .settings import Progress, Settings, silent
from .structure import Cluster, Levels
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
        search = Search(columns.uniforms, settings, jobs, spread, progress)
        if level is None:
            vine = search.at_best_level()
        else:
            vine = search.at(level, columns.shape(below) if below else [])
    origin = Origin(
        source=table.source,
        rows_left_out=table.rows_left_out,
        columns_left_out=table.columns_left_out,
        level_chosen=level is None,
        jobs=jobs,
        seconds=time.perf_counter() - started,
    )
    return Fit(columns.levels(vine), settings, table.dataset, origin)


def weigh_levels(
    levels: Levels, table: Table, settings: Settings, *, progress: Progress = silent
) -> Fit:
    """The same structure, weighed on a table that holds its variables."""
    level = levels.resolve(None)
    check_size(table, level)
    columns = _Columns(table, levels.variables)
    with one_blas_thread():
        estimator = make_estimator(columns.uniforms, level, settings)
        vine = built(estimator, columns.shape(levels), progress)
    return Fit(columns.levels(vine), settings, table.dataset, Origin(table.source))


def table_information(table: Table, settings: Settings) -> float:
    size = len(table.variables)
    check_size(table, size)
    if settings.estimator == "copula":
        return fit_table(table, size, settings).weight or 0.0
    estimator = make_estimator(_Columns(table, table.variables).uniforms, size, settings)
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
        ranks = pseudo_observations(table.values[:, list(map(table.variables.index, variables))])
        order = sorted(
            range(len(variables)), key=lambda i: hashlib.sha256(ranks[:, i].tobytes()).digest()
        )
        self._names = [variables[index] for index in order]
        self.uniforms: Floats = ranks[:, order]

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

    def _cluster(self, node: Node) -> Cluster:
        second, first = (self._names[(node.mask ^ p.mask).bit_length() - 1] for p in node.parents)
        copula = node.copula
        if self._position[first] > self._position[second]:
            first, second, copula = second, first, copula and copula.flipped()
        members = tuple(self._names[column] for column in columns_of(node.mask))
        return Cluster(members, (first, second), node.information, node.gain, copula)
