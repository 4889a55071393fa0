"""Select a vine for a table that has been read, or fit a given structure to it."""

import hashlib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._support.workers import one_blas_thread, threads
from ..bicop.families import Penalty
from ..errors import TruncOptError, warn
from ..estimators.base import Node, SetEstimator, Vine, columns_of, conditioned_columns
from ..estimators.factory import make_estimator
from ..margins.canonical_order import canonical_order, has_ties
from ..margins.pseudo_observations import Sample
from ..provenance import Dataset, Origin
from ..search.constraints import UNCONSTRAINED, Constraints
from ..search.methods import Search
from ..search.trees import Shape
from ..settings import Progress, Settings, silent
from ..structure import Cluster, Levels, PairCopula, braces
from ..tables.table import Table
from .constraint_checks import NamedConstraints
from .sharing import Found, search_settings, with_sharing

FEWEST_ROWS = 10


class Selected(NamedTuple):
    """A fitted vine, with the same first fields as a `Fit`."""

    levels: Levels
    settings: Settings
    dataset: Dataset
    origin: Origin


def select_vine(
    table: Table,
    level: int | None,
    settings: Settings,
    *,
    jobs: int = 1,
    progress: Progress = silent,
    below: Levels | None = None,
    given: Levels | None = None,
) -> Selected:
    """Search for a vine of this level, or of a level chosen from the data if it is None.

    `below` is a lower vine on the same variables, from which annealing may start. A `given` one
    is kept as it is, and the search adds the trees above it.
    """
    check_size(table, level or 2)
    columns = _ColumnNumbering(table, table.variables, settings)
    constraints = NamedConstraints.of(columns.names, settings, given)
    constraints.check_feasible(level or 2)
    below = given or below
    kept = columns.copulas(given) if given and settings.keep_families else {}

    def find(search: Search) -> Found:
        if level is None:
            return with_sharing(search, settings, search.at_best_level(), free="level")
        vine = search.at(level, columns.shape(below) if below else [])
        return with_sharing(search, settings, vine, free="structure")

    fit = _fit(table, columns, find, settings, jobs, progress, kept, constraints.as_masks())
    constraints.check_met_by(fit.levels, "Through a fault in TruncOpt, the vine that was found")
    return fit._replace(origin=replace(fit.origin, level_chosen=level is None))


def check_constraints(table: Table, level: int, settings: Settings) -> None:
    """Refuse constraints that no vine of this level on the table's variables can meet."""
    NamedConstraints.of(table.variables, settings).check_feasible(level)


def fit_structure(
    levels: Levels, table: Table, settings: Settings, *, jobs: int = 1, progress: Progress = silent
) -> Selected:
    """Fit a given structure to a table that holds its variables."""
    check_size(table, levels.resolve(None))
    columns = _ColumnNumbering(table, levels.variables, settings)
    shape = columns.shape(levels)
    kept = columns.copulas(levels) if settings.keep_families else {}

    def find(search: Search) -> Found:
        return with_sharing(search, settings, search.evaluate_structure(shape), free="nothing")

    return _fit(table, columns, find, settings, jobs, progress, kept)


def _fit(
    table: Table,
    columns: "_ColumnNumbering",
    find: Callable[[Search], Found],
    settings: Settings,
    jobs: int,
    progress: Progress,
    kept: Mapping[int, PairCopula],
    constraints: Constraints = UNCONSTRAINED,
) -> Selected:
    """Get a vine by calling `find`, and record it with its settings and origin."""
    started = time.perf_counter()
    with one_blas_thread(), threads(jobs) as spread:
        search = Search(
            columns.sample, search_settings(settings), spread, progress, constraints, kept
        )
        vine, shared_edges = find(search)
    if settings.estimator in ("knn", "grid"):
        for node in (node for tree in vine for node in tree):
            node.copula = None
    columns.warn_of_too_few_rows(vine)
    origin = Origin(
        source=table.source,
        rows_left_out=table.rows_left_out,
        columns_left_out=table.columns_left_out,
        jobs=jobs,
        seconds=time.perf_counter() - started,
        charge=search.penalty.per_parameter if settings.criterion else None,
        shared_edges=shared_edges or None,
    )
    levels = columns.levels(vine)
    discrete = tuple(name for name in levels.variables if name in table.discrete)
    return Selected(levels, replace(settings, discrete=discrete), table.dataset, origin)


def table_information(table: Table, settings: Settings) -> float:
    """The information content of all the table's variables together, in bits."""
    size = len(table.variables)
    check_size(table, size)
    sample = _ColumnNumbering(table, table.variables, settings).sample
    needs_pair_copulas = settings.estimator in ("copula", "student") or (
        settings.estimator == "gaussian" and table.discrete
    )
    if needs_pair_copulas or sample.present is not None:
        return select_vine(table, size, settings).levels[size].weight or 0.0
    estimator = make_estimator(sample, size, settings, Penalty())
    assert isinstance(estimator, SetEstimator)
    return estimator.information(list(range(size)))


def check_size(table: Table, level: int) -> None:
    """Refuse a table that has too few columns or rows for the level."""
    rows, columns = table.values.shape
    if level > columns:
        raise TruncOptError(
            f"Level {level} needs {level} variables, and the table has {columns}. "
            + (f"Choose a level from 2 to {columns}." if columns > 1 else "Bring more columns.")
        )
    needed = max(FEWEST_ROWS, level + 2)
    if rows < needed:
        raise TruncOptError(
            f"Level {level} needs at least {needed} complete rows, and the table has {rows}. "
            "Bring more rows" + (" or lower `--level`." if rows >= FEWEST_ROWS else ".")
        )


class _ColumnNumbering:
    """Translates between the names of variables and the bit masks that searches use.

    Columns are numbered by a hash of their ranks, so that neither their order nor their names can
    change a result. Nor can the order of the rows decide how ties are broken. The paper's `grid`
    breaks no ties, and thins the rows as they stand, so it keeps their order.
    """

    def __init__(self, table: Table, variables: Sequence[str], settings: Settings) -> None:
        self._position = {name: index for index, name in enumerate(variables)}
        if settings.estimator != "grid" and has_ties(table.values):
            table = table.take(canonical_order(table.values, table.weights))
        sample = Sample.of_table(table, variables)
        ranks = sample.uniforms
        order = sorted(
            range(len(variables)), key=lambda i: hashlib.sha256(ranks[:, i].tobytes()).digest()
        )
        self.names = [variables[index] for index in order]
        self.sample = sample.select(order)

    def shape(self, levels: Levels) -> Shape:
        bit = {name: 1 << index for index, name in enumerate(self.names)}

        def mask(names: tuple[str, ...]) -> int:
            return sum(bit[name] for name in names)

        return [
            [(mask(c.parents[0]), mask(c.parents[1])) for c in level.clusters]
            for level in levels.values()
        ]

    def copulas(self, levels: Levels) -> dict[int, PairCopula]:
        """The pair copulas by their clusters' masks, with the arguments in the order of a node.

        A node's first parent has the lower mask, so its first argument is the lower column.
        """
        column = {name: index for index, name in enumerate(self.names)}
        copulas = {}
        for cluster in levels.clusters():
            if copula := cluster.copula:
                first, second = (column[name] for name in cluster.pair)
                mask = sum(1 << column[name] for name in cluster.variables)
                copulas[mask] = copula if first < second else copula.flipped()
        return copulas

    def levels(self, vine: Vine) -> Levels:
        return Levels(list(self._position), (self._cluster(n) for tree in vine for n in tree))

    def warn_of_too_few_rows(self, vine: Vine) -> None:
        """Warn of clusters whose gaps left too few rows to fit a pair copula."""
        if self.sample.present is None:
            return
        nodes = (node for tree in vine for node in tree)
        scarce = [self._cluster(n) for n in nodes if not self.sample.suffices(n.rows, n.mask)]
        if scarce:
            shown = "; ".join(f"{braces(c.variables)} has {c.rows}" for c in scarce[:5])
            warn(
                f"Too few complete rows for {len(scarce)} of the clusters that this vine needs "
                f"({shown}), so their pairs are taken as independent, on no evidence. "
                "Choose a lower `--level`, or `--exclude` a column."
            )

    def _cluster(self, node: Node) -> Cluster:
        first, second = (self.names[column] for column in conditioned_columns(node))
        copula = node.copula
        if self._position[first] > self._position[second]:
            first, second = second, first
            copula = copula.flipped() if copula else None
        members = tuple(self.names[column] for column in columns_of(node.mask))
        cluster = Cluster(members, (first, second), node.information, node.gain, copula)
        if self.sample.present is None:
            return cluster
        effective_rows = None if self.sample.weights is None else node.effective_rows
        return replace(cluster, rows=node.rows, effective_rows=effective_rows)
