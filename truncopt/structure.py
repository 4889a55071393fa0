"""Cherry trees: clusters, separators and levels, and the rules that make them a vine."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import itemgetter
from typing import Generic, TypeVar

from .dependence_measures import kendalls_tau, tail_dependence
from .errors import TruncOptError

Item = TypeVar("Item", bound=Hashable)
Names = tuple[str, ...]
Parents = Sequence[tuple[Names, Names]]


@dataclass(frozen=True)
class PairCopula:
    """A pair copula in pyvinecopulib's terms. `tll` keeps its density grid, column by column."""

    family: str
    rotation: int
    parameters: tuple[float, ...]
    parameter_count: float

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return kendalls_tau(self.family, self.parameters) * (-1 if self.rotation % 180 else 1)

    @property
    def lower_tail(self) -> float | None:
        """The coefficient of lower tail dependence. `tll` estimates none."""
        return self._tail(upper=False)

    @property
    def upper_tail(self) -> float | None:
        return self._tail(upper=True)

    def _tail(self, *, upper: bool) -> float | None:
        if self.family == "tll":
            return None
        both = tail_dependence(self.family, self.parameters)
        return 0.0 if self.rotation % 180 else both[upper != (self.rotation == 180)]

    def flipped(self) -> "PairCopula":
        """The same copula with its arguments swapped."""
        values, side = self.parameters, math.isqrt(len(self.parameters))
        if self.family == "tll":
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
    """A set of variables that links `pair`, given the rest. Figures are in bits, or absent."""

    variables: tuple[str, ...]
    pair: tuple[str, str]
    information: float | None = None
    gain: float | None = None
    copula: PairCopula | None = None
    rows: int | None = None  # that are complete for it, where the table has gaps
    effective_rows: float | None = None  # of those, under observation weights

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


@dataclass(frozen=True)
class Level:
    """One regular cherry tree, whose clusters have `level` variables each."""

    level: int
    clusters: tuple[Cluster, ...]
    separators: tuple[Separator, ...]
    weight: float | None = field(init=False)

    def __post_init__(self) -> None:
        if not self.clusters or any(len(c.variables) != self.level for c in self.clusters):
            raise TruncOptError(f"Level {self.level} needs clusters of {self.level} variables.")
        parents = [cluster.parents for cluster in self.clusters]
        _check_no_cycle(self.level, self.clusters, parents)
        joined, covered = set(chain(*parents)), set(chain(*(c.variables for c in self.clusters)))
        if not len(joined) == len(self.clusters) + 1 == len(covered) - self.level + 2:
            raise TruncOptError(f"The clusters of level {self.level} do not form one cherry tree.")
        stated = [(s.variables, s.multiplicity) for s in self.separators]
        if sorted(stated) != sorted(shared_parents(self.clusters).items()):
            raise TruncOptError(f"Level {self.level}'s separators do not match its clusters.")
        object.__setattr__(self, "weight", _weight(self.clusters, self.separators))

    @property
    def trees(self) -> int:
        """R's `trunclevel` and vinecopulib's `trunc_lvl`."""
        return self.level - 1


def _weight(clusters: Sequence[Cluster], separators: Sequence[Separator]) -> float | None:
    terms = [(1, cluster.information) for cluster in clusters]
    terms += [(1 - s.multiplicity, s.information) for s in separators]
    known = [times * bits for times, bits in terms if bits is not None]
    return math.fsum(known) if len(known) == len(terms) else None


def _checked_level(
    level: int, clusters: tuple[Cluster, ...], separators: tuple[Separator, ...]
) -> Level:
    """`Levels` checks more than `Level` can, and a large import should not do it twice."""
    made, weight = object.__new__(Level), _weight(clusters, separators)
    vars(made).update(level=level, clusters=clusters, separators=separators, weight=weight)
    return made


class Levels(Mapping[int, Level]):
    """The levels 2 to t of one truncated vine, derived from its clusters and checked."""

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
        weighed = any(c.information is not None for _, c in by_size.get(2, []))
        below: dict[tuple[str, ...], float | None] = {
            (name,): 0.0 if weighed else None for name in variables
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

    def clusters(self, level: int | None = None) -> list[Cluster]:
        """Every cluster of the levels up to `level`, lowest first."""
        return [c for size in range(2, self.resolve(level) + 1) for c in self[size].clusters]

    @property
    def has_copulas(self) -> bool:
        return self[2].clusters[0].copula is not None

    def resolve(self, level: int | None) -> int:
        """The level meant: the top one by default."""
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
    """Each copula's arguments are in the order of its key."""
    clusters = (
        replace(c, copula=copulas.get(c.pair) or copulas[c.pair[::-1]].flipped())
        for c in levels.clusters()
    )
    return Levels(levels.variables, clusters)


def _check_spans(
    level: int, clusters: Sequence[Cluster], parents: Parents, below: Mapping[Names, object]
) -> None:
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
    counts = Counter(parent for cluster in clusters for parent in cluster.parents)
    return {parent: count for parent, count in counts.items() if count > 1}


def braces(names: Iterable[str]) -> str:
    return "{" + ", ".join(names) + "}"


class Forest(Generic[Item]):
    """Disjoint sets. SciPy has them too, but a query must start without loading it."""

    def __init__(self) -> None:
        self._above: dict[Item, Item] = {}

    def root(self, item: Item) -> Item:
        above = self._above
        while item in above:
            above[item] = item = above.get(above[item], above[item])
        return item

    def connect(self, one: Item, other: Item) -> bool:
        """Join two items, and say whether they were apart."""
        one, other = self.root(one), self.root(other)
        if one == other:
            return False
        self._above[one] = other
        return True
