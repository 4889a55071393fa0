"""The conditional independences that a vine implies, by its cherry tree or with its pair copulas.

`CherryTree` knows only which pairs share a cluster. `SparseVine` also uses the edges whose pair
copula is the independence copula. Neither looks at the values of parameters, so whatever they find
holds for all values, and neither ever claims an independence that is false.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property

from ..settings import Progress, silent
from ..structure import Names
from .factorisation import MarkovGraph, mask_of, members
from .numbered import NumberedVine
from .separation import Graph, Link, graph_of, open_path, smallest_separator, unlinked_pairs


class CherryTree:
    """What a cherry tree alone implies: separation in its chordal graph."""

    def __init__(self, links: Sequence[Link]) -> None:
        self.links = self.dependent_links = links

    @cached_property
    def graph(self) -> Graph:
        """The chordal graph, which links every two variables that share a cluster."""
        return graph_of(self.links)

    def separates(self, a: Names, b: Names, given: Names) -> bool:
        """Whether `a` and `b` are found to be independent given `given`."""
        return open_path(self.graph, a, b, given) is None

    def is_by_structure(self, a: Names, b: Names, given: Names) -> bool:
        """Whether an independence that this model implies follows from the cherry tree alone."""
        return True

    def connecting_path(self, a: Names, b: Names, given: Names) -> Names | None:
        """A shortest path along which dependence can pass, or None if `given` blocks them all."""
        return open_path(self.graph, a, b, given)

    def smallest_separator(self, a: Names, b: Names) -> Names | None:
        """A smallest set given which `a` and `b` are independent, or None if none is found.

        Of several, it is the one next to the side whose names sort first.
        """
        return smallest_separator(self.graph, a, b)

    def separated_pairs(
        self, variable: str | None = None, progress: Progress = silent
    ) -> Iterator[tuple[str, str, Names]]:
        """Each pair that has a separator, or each with `variable`, in the order of their names."""
        return (found for found in unlinked_pairs(self.graph) if variable in (None, *found[:2]))

    def blanket(self, variable: str) -> Names:
        """The Markov blanket: the variables given which this one is independent of all others."""
        return tuple(sorted(self.graph[variable]))


class SparseVine(CherryTree):
    """What a vine with some independence copulas implies, as `factorisation` derives it."""

    def __init__(self, links: Sequence[Link], discrete: Collection[str] = ()) -> None:
        super().__init__(links)
        self.dependent_links = [link for link in links if not link.independent]
        self._discrete = discrete
        self._names = sorted({name for link in links if link.level == 2 for name in link[:2]})
        self._numbers = {name: number for number, name in enumerate(self._names)}

    def separates(self, a: Names, b: Names, given: Names) -> bool:
        return self._vine.separates(self._mask(a), self._mask(b), self._mask(given))

    def is_by_structure(self, a: Names, b: Names, given: Names) -> bool:
        return self._vine.separates_by_structure(self._mask(a), self._mask(b), self._mask(given))

    def connecting_path(self, a: Names, b: Names, given: Names) -> Names | None:
        neighbours = self._vine.markov_graph(self._mask((*a, *b, *given))).neighbours
        graph = dict(zip(self._names, (set(self._named(n)) for n in neighbours), strict=True))
        return open_path(graph, a, b, given)

    def smallest_separator(self, a: Names, b: Names) -> Names | None:
        near, far = map(self._mask, sorted((sorted(a), sorted(b))))
        cut = self._vine.smallest_separator(near, far)
        return None if cut is None else self._named(cut)

    def separated_pairs(
        self, variable: str | None = None, progress: Progress = silent
    ) -> Iterator[tuple[str, str, Names]]:
        linked = {frozenset(link[:2]) for link in self.dependent_links}
        for done, a in enumerate(self._names):
            progress("Separating", done, len(self._names))
            for b in self._names[done + 1 :]:
                if variable in (None, a, b) and frozenset((a, b)) not in linked:
                    given = self.smallest_separator((a,), (b,))
                    if given is not None:
                        yield a, b, given

    def blanket(self, variable: str) -> Names:
        return self._named(self._whole_graph.neighbours[self._numbers[variable]])

    @cached_property
    def _vine(self) -> NumberedVine:
        def by_tree(links: Iterable[Link]) -> list[list[tuple[int, int]]]:
            trees: list[list[tuple[int, int]]] = [[] for _ in range(self.links[-1].level - 1)]
            for first, second, level, *_ in links:
                trees[level - 2].append((self._numbers[first], self._numbers[second]))
            return trees

        trees, dependent = by_tree(self.links), by_tree(self.dependent_links)
        return NumberedVine(len(self._names), trees, dependent, self._mask(self._discrete))

    @cached_property
    def _whole_graph(self) -> MarkovGraph:
        return self._vine.markov_graph(kept=self._mask(self._names))

    def _mask(self, names: Iterable[str]) -> int:
        return mask_of(self._numbers[name] for name in names)

    def _named(self, mask: int) -> Names:
        return tuple(self._names[number] for number in members(mask))


def implications(
    links: Sequence[Link], discrete: Collection[str] = (), *, structure_only: bool = False
) -> CherryTree:
    """What a vine with these links, lowest level first, implies about independence."""
    if structure_only or not any(link.independent for link in links):
        return CherryTree(links)
    return SparseVine(links, discrete)
