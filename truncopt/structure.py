"""Cherry trees and truncated vines: clusters, separators, levels, and the rules that bind them.

A cherry tree of level t is a junction tree whose clusters have t variables and whose separators
have t − 1. A vine truncated after t − 1 trees is a sequence of cherry trees of levels 2 to t, in
which each cluster is the union of two clusters of the level below (the proximity condition). A
cluster is thus an edge of the vine: its conditioned pair together with its conditioning set.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ._support.keywords import public_call
from ._support.rows import Part, Printable, without_empty_columns
from .dependence_measures import kendalls_tau, tail_dependence
from .errors import TruncOptError

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item", bound=Hashable)
Names = tuple[str, ...]
Parents = Sequence[tuple[Names, Names]]

COPULA_MEASURES = ("tau", "lower_tail", "upper_tail")
FRAME_COLUMNS = (
    *("kind", "variables", "pair", "given", "information", "gain", "multiplicity", "rows"),
    *("family", "rotation", "parameters", *COPULA_MEASURES),
)


@dataclass(frozen=True)
class PairCopula:
    """A bivariate copula, in the terms of pyvinecopulib.

    The `rotation` is in degrees. The `parameters` of the nonparametric family `tll` are its grid of
    densities, column by column, and its `parameter_count` is an effective number.
    """

    family: str
    rotation: int
    parameters: tuple[float, ...]
    parameter_count: float

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        unrotated = kendalls_tau(self.family, self.parameters)
        return -unrotated if self.rotation in (90, 270) else unrotated

    @property
    def lower_tail(self) -> float | None:
        """The coefficient of lower tail dependence, or None for `tll`."""
        return self._tail(upper=False)

    @property
    def upper_tail(self) -> float | None:
        """The coefficient of upper tail dependence, or None for `tll`."""
        return self._tail(upper=True)

    def _tail(self, *, upper: bool) -> float | None:
        if self.family == "tll":
            return None
        if self.rotation in (90, 270):
            return 0.0
        lower_tail, upper_tail = tail_dependence(self.family, self.parameters)
        if self.rotation == 180:
            lower_tail, upper_tail = upper_tail, lower_tail
        return upper_tail if upper else lower_tail

    def flipped(self) -> "PairCopula":
        """Swap the copula's two arguments.

        Returns
        -------
        PairCopula
            The copula of (V, U), if this is the copula of (U, V).

        Examples
        --------
        >>> truncopt.PairCopula("clayton", 90, (2.0,), 1).flipped().rotation
        270
        """
        values = self.parameters
        if self.family == "tll":  # transpose the grid
            side = math.isqrt(len(values))
            values = tuple(value for row in range(side) for value in values[row::side])
        elif self.family == "tawn":
            values = values[1], values[0], values[2]
        return PairCopula(self.family, -self.rotation % 360, values, self.parameter_count)

    def __str__(self) -> str:
        return f"{self.family} {self.rotation}°" if self.rotation else self.family

    def __repr__(self) -> str:
        shown = "grid" if self.family == "tll" else self.parameters
        return f"PairCopula({self.family!r}, rotation={self.rotation}, parameters={shown})"


@dataclass(frozen=True)
class Cluster:
    """A set of variables that links its `pair`, given the others: one edge of the vine.

    `information` is the information content of all its variables, and `gain` is the conditional
    mutual information of the pair. Both are in bits, or None if they were not estimated. The
    arguments of the `copula` are in the order of `pair`.
    """

    variables: tuple[str, ...]
    pair: tuple[str, str]
    information: float | None = None
    gain: float | None = None
    copula: PairCopula | None = None
    rows: int | None = None  # the complete rows of its variables, if the table has gaps
    effective_rows: float | None = None  # their effective sample size under observation weights

    def __post_init__(self) -> None:
        members = set(self.variables)
        if len(members) != len(self.variables):
            raise TruncOptError(f"Cluster {braces(self.variables)} repeats a variable.")
        if len(self.pair) != 2 or len(members.intersection(self.pair)) != 2:
            raise TruncOptError(f"Cluster {braces(self.variables)} must link two of its variables.")
        if not (math.isfinite(self.information or 0) and math.isfinite(self.gain or 0)):
            raise TruncOptError(f"Cluster {braces(self.variables)} has no finite information.")

    @property
    def given(self) -> tuple[str, ...]:
        """The conditioning set: the variables other than the pair."""
        return tuple([name for name in self.variables if name not in self.pair])

    @property
    def parents(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The two sets that it merges: the first holds `pair[0]`, the second `pair[1]`."""
        names = self.variables
        first, second = names.index(self.pair[0]), names.index(self.pair[1])
        return names[:second] + names[second + 1 :], names[:first] + names[first + 1 :]


@dataclass(frozen=True)
class Separator:
    """A set of variables that `multiplicity` clusters of one level share."""

    variables: tuple[str, ...]
    multiplicity: int
    information: float | None = None


@dataclass(frozen=True, repr=False)
class Level(Printable):
    """One regular cherry tree, whose clusters have `level` variables each.

    Its `weight` is the information of the clusters less that of the separators, each separator
    counted one time fewer than its multiplicity. It prints as a table of each.
    """

    level: int
    clusters: tuple[Cluster, ...]
    separators: tuple[Separator, ...]
    weight: float | None = field(init=False)

    def __post_init__(self) -> None:
        if not self.clusters or any(len(c.variables) != self.level for c in self.clusters):
            raise TruncOptError(f"Level {self.level} needs clusters of {self.level} variables.")
        parents = [cluster.parents for cluster in self.clusters]
        _check_no_cycle(self.level, self.clusters, parents)
        joined = set(chain(*parents))
        covered = set(chain(*(cluster.variables for cluster in self.clusters)))
        if not len(joined) == len(self.clusters) + 1 == len(covered) - self.level + 2:
            raise TruncOptError(f"The clusters of level {self.level} do not form one cherry tree.")
        stated = [(s.variables, s.multiplicity) for s in self.separators]
        if sorted(stated) != sorted(shared_parents(self.clusters).items()):
            raise TruncOptError(f"Level {self.level}'s separators do not match its clusters.")
        object.__setattr__(self, "weight", _weight(self.clusters, self.separators))

    @property
    def trees(self) -> int:
        """The number of trees, which R calls `trunclevel` and vinecopulib `trunc_lvl`."""
        return self.level - 1

    def parts(self) -> Sequence[Part]:
        weight = "" if self.weight is None else f" (weight {self.weight:.4f} bits)"
        clusters = [
            {
                "pair": cluster.pair,
                "given": cluster.given or None,
                "information": cluster.information,
                "gain": cluster.gain,
                "rows": cluster.rows,
            }
            for cluster in self.clusters
        ]
        parts: list[Part] = [
            f"Clusters of level {self.level}{weight}",
            without_empty_columns(clusters),
        ]
        if self.separators:
            separators = [
                {
                    "separator": separator.variables,
                    "multiplicity": separator.multiplicity,
                    "information": separator.information,
                }
                for separator in self.separators
            ]
            parts += [f"Separators of level {self.level}", without_empty_columns(separators)]
        return parts

    def to_frame(self) -> "pd.DataFrame":
        """Put the clusters and then the separators in one table.

        Returns
        -------
        DataFrame
            The column `kind` is "cluster" or "separator". Both have `variables` and
            `information`. A cluster also has its `pair`, `given`, `gain` and `rows`, and its
            pair copula's `family`, `rotation`, `parameters`, `tau`, `lower_tail` and
            `upper_tail`. A separator has its `multiplicity`.

        Examples
        --------
        >>> fit.levels[3].to_frame()["kind"].tolist()
        ['cluster', 'cluster', 'separator']
        """
        import pandas as pd

        records: list[dict[str, Any]] = []
        for cluster in self.clusters:
            copula = vars(cluster.copula) if cluster.copula else {}
            measures = {name: getattr(cluster.copula, name, None) for name in COPULA_MEASURES}
            records.append(
                {"kind": "cluster", "given": cluster.given, **vars(cluster), **copula, **measures}
            )
        records += [{"kind": "separator", **vars(separator)} for separator in self.separators]
        return pd.DataFrame(records, columns=FRAME_COLUMNS)


def _weight(clusters: Sequence[Cluster], separators: Sequence[Separator]) -> float | None:
    """The weight of a cherry tree in bits, or None if some information is unknown."""
    terms = [(1, cluster.information) for cluster in clusters]
    terms += [(1 - s.multiplicity, s.information) for s in separators]
    known = [times * bits for times, bits in terms if bits is not None]
    return math.fsum(known) if len(known) == len(terms) else None


def _checked_level(
    level: int, clusters: tuple[Cluster, ...], separators: tuple[Separator, ...]
) -> Level:
    """Make a `Level` without its checks, which `Levels` has made and which slow a large import."""
    made = object.__new__(Level)
    weight = _weight(clusters, separators)
    vars(made).update(level=level, clusters=clusters, separators=separators, weight=weight)
    return made


class Levels(Mapping[int, Level]):
    """The cherry trees of one truncated vine, as a mapping from 2, 3, ... to a `Level`.

    The separators are derived from the clusters, and clusters that form no vine are refused.
    """

    def __init__(self, variables: Sequence[str], clusters: Iterable[Cluster]) -> None:
        position = {name: index for index, name in enumerate(variables)}
        if len(position) != len(variables) or len(position) < 2:
            raise TruncOptError("A vine needs two or more variables, each with its own name.")

        by_size: dict[int, list[tuple[list[int], Cluster]]] = {}
        for cluster in clusters:
            try:
                places = [position[name] for name in cluster.variables]
            except KeyError:
                problem = f"Cluster {braces(cluster.variables)} has an unknown variable."
                raise TruncOptError(problem) from None
            if (in_order := sorted(places)) != places:
                cluster = replace(cluster, variables=tuple(variables[at] for at in in_order))
            by_size.setdefault(len(places), []).append((in_order, cluster))

        self.variables = tuple(variables)
        self._levels: dict[int, Level] = {}
        estimated = any(c.information is not None for _, c in by_size.get(2, []))
        below: dict[tuple[str, ...], float | None] = {
            (name,): 0.0 if estimated else None for name in variables
        }
        for size in range(2, max(by_size, default=2) + 1):
            found = tuple(c for _, c in sorted(by_size.get(size, []), key=itemgetter(0)))
            parents = [cluster.parents for cluster in found]
            _check_spans(size, found, parents, below)
            _check_no_cycle(size, found, parents)
            counts = Counter(chain(*parents))
            separators = (Separator(s, counts[s], below[s]) for s in below if counts[s] > 1)
            self._levels[size] = _checked_level(size, found, tuple(separators))
            below = {cluster.variables: cluster.information for cluster in found}

    @public_call
    def clusters(self, level: int | None = None) -> list[Cluster]:
        """List the clusters of all levels up to one, which are the edges of the vine.

        Returns
        -------
        list of Cluster
            The clusters, with the lowest level first.

        Examples
        --------
        >>> len(fit.levels.clusters())
        5
        """
        return [c for size in range(2, self.resolve(level) + 1) for c in self[size].clusters]

    @property
    def has_copulas(self) -> bool:
        """Whether the clusters have fitted pair copulas."""
        return self[2].clusters[0].copula is not None

    def resolve(self, level: int | None) -> int:
        """Check that a level exists, and take None for the top level.

        Parameters
        ----------
        level : int or None
            The level that was asked for.

        Returns
        -------
        int
            The level that is meant.

        Examples
        --------
        >>> fit.levels.resolve(None)
        3
        """
        top = len(self) + 1
        if level is not None and level not in self._levels:
            raise TruncOptError(f"This run has no level {level!r}. Choose one from 2 to {top}.")
        return top if level is None else level

    def __getitem__(self, level: int) -> Level:
        return self._levels[level]

    def __iter__(self) -> Iterator[int]:
        return iter(self._levels)

    def __len__(self) -> int:
        return len(self._levels)

    def __hash__(self) -> int:
        return hash(tuple(self.values()))

    def __repr__(self) -> str:
        return f"<levels 2 to {len(self) + 1} on {len(self.variables)} variables>"


def with_copulas(levels: Levels, copulas: Mapping[tuple[str, str], PairCopula]) -> Levels:
    """The same vine with these pair copulas, each with its arguments in the order of its key."""
    clusters = (
        replace(c, copula=copulas.get(c.pair) or copulas[c.pair[::-1]].flipped())
        for c in levels.clusters()
    )
    return Levels(levels.variables, clusters)


def _check_spans(
    level: int, clusters: Sequence[Cluster], parents: Parents, below: Mapping[Names, object]
) -> None:
    """Check the number of clusters and the proximity condition against the level below."""
    if len(clusters) != len(below) - 1:
        raise TruncOptError(f"Level {level} needs {len(below) - 1} clusters, not {len(clusters)}.")
    for cluster, both in zip(clusters, parents, strict=True):
        for parent in both:
            if parent not in below:
                raise TruncOptError(
                    f"Cluster {braces(cluster.variables)} needs {braces(parent)} "
                    f"as a cluster of level {level - 1} (the proximity condition)."
                )


def _check_no_cycle(level: int, clusters: Sequence[Cluster], parents: Parents) -> None:
    forest: Forest[Names] = Forest()
    for cluster, both in zip(clusters, parents, strict=True):
        if not forest.connect(*both):
            raise TruncOptError(
                f"Cluster {braces(cluster.variables)} closes a cycle at level {level}."
            )


def shared_parents(clusters: Iterable[Cluster]) -> dict[tuple[str, ...], int]:
    """The separators of these clusters, each with its multiplicity."""
    counts = Counter(parent for cluster in clusters for parent in cluster.parents)
    return {parent: count for parent, count in counts.items() if count > 1}


def braces(names: Iterable[str]) -> str:
    """Write names as a set, for a message."""
    return "{" + ", ".join(names) + "}"


class Forest(Generic[Item]):
    """Disjoint sets (union-find). SciPy has them too, but would slow the start of a query."""

    def __init__(self) -> None:
        self._above: dict[Item, Item] = {}

    def root(self, item: Item) -> Item:
        """The item that stands for this item's set. The path to it is halved on the way."""
        above = self._above
        while item in above:
            parent = above[item]
            grandparent = above.get(parent, parent)
            above[item] = grandparent
            item = grandparent
        return item

    def connect(self, one: Item, other: Item) -> bool:
        """Join two items, and say whether they were apart."""
        one, other = self.root(one), self.root(other)
        if one == other:
            return False
        self._above[one] = other
        return True
