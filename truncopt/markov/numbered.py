"""Separation in a vine whose variables are numbered, and whose sets of variables are bit masks.

This form is quick to build, so that one question can be put to thousands of stored runs.
`implications` asks the same questions by name.
"""

from collections.abc import Sequence

from .factorisation import Factorisation, MarkovGraph
from .vertex_cut import adjacent_to, bypassing, minimum_cut, reached_from

# The conditioned pairs of one of a vine's trees.
Tree = Sequence[tuple[int, int]]


class NumberedVine:
    """A vine by its `trees`, and by those edges of each tree that are `dependent`.

    The variables must be numbered in the order of their names, since that order breaks ties.

    >>> trees = [[(0, 1), (1, 2)], [(0, 2)]]
    >>> vine = NumberedVine(3, trees, dependent=[[(0, 1), (1, 2)], []])
    >>> bin(vine.smallest_separator(0b001, 0b100)), vine.separates(0b001, 0b100, given=0)
    ('0b10', False)
    """

    def __init__(
        self, size: int, trees: Sequence[Tree], dependent: Sequence[Tree], discrete: int = 0
    ) -> None:
        self._size, self._dependent, self._discrete = size, dependent, discrete
        self.is_sparse = sum(map(len, dependent)) < sum(map(len, trees))
        self._separator_size = len(trees)
        # For each tree, the chordal graph of the trees beneath it.
        self._graphs_beneath = []
        linked = [0] * size
        for tree in trees:
            self._graphs_beneath.append(linked.copy())
            for first, second in tree:
                linked[first] |= 1 << second
                linked[second] |= 1 << first
        self._chordal_graph = linked

    def separates_by_structure(self, a: int, b: int, given: int) -> bool:
        """Whether the cherry tree alone implies that `a` and `b` are independent given `given`."""
        # Fewer variables than a separator of the cherry tree holds separate nothing in it.
        if given.bit_count() < self._separator_size:
            return False
        return not reached_from(self._chordal_graph, a, given) & b

    def separates(self, a: int, b: int, given: int) -> bool:
        """Whether `a` and `b` are found to be independent given `given`."""
        return self.separates_by_structure(a, b, given) or self.separates_by_factors(a, b, given)

    def separates_by_factors(self, a: int, b: int, given: int) -> bool:
        """Whether the vine has independence copulas, and its factors imply the independence."""
        return self.is_sparse and _separates(self._factors_for(a | b | given), a, b, given)

    def smallest_separator(self, near: int, far: int) -> int | None:
        """A smallest set that separates the two, or None if none is found.

        It is the cherry tree's own set next to `near`, unless a smaller one is found.
        """
        graph = self._chordal_graph
        wall = adjacent_to(graph, near)
        if wall & far or (near | far).bit_count() > 2:
            cut = minimum_cut(graph, near, far)
            smaller = self._smaller_cut(near, far, self._size if cut is None else cut.bit_count())
            return cut if smaller is None else smaller
        # In a cherry tree, all minimal separators of two unlinked variables are equally small.
        if (smaller := self._smaller_cut(near, far, self._separator_size)) is not None:
            return smaller
        return wall & adjacent_to(graph, reached_from(graph, far, wall))

    def _smaller_cut(self, near: int, far: int, limit: int) -> int | None:
        """A smallest set of fewer than `limit` variables that independence copulas allow."""
        if not self.is_sparse:
            return None
        return _smallest_cut(self._factors_for(near | far), near, far, 0, 0, limit)

    def markov_graph(self, kept: int) -> MarkovGraph:
        """A Markov graph in which the `kept` variables stand for themselves."""
        return self._factors_for(kept).markov_graph(kept)

    def _factors_for(self, mentioned: int) -> Factorisation:
        """The factors that can matter to a statement about the `mentioned` variables."""
        needed = self._needed_for(mentioned)
        # An edge's conditioning set is the common neighbours of its pair, one level down.
        edges = [
            (first, second, beneath[first] & beneath[second])
            for tree, beneath in zip(self._dependent, self._graphs_beneath, strict=True)
            for first, second in tree
            if needed >> first & 1 and needed >> second & 1
        ]
        return Factorisation(self._size, edges, self._discrete)

    def _needed_for(self, mentioned: int) -> int:
        """The variables that are left when unmentioned leaves of the cherry tree are cut off.

        A variable in just one of several clusters is in the conditioning set of no edge. Its
        factors are its conditional density, so integrating it out leaves the rest of the vine.
        """
        graph, separator_size = self._chordal_graph, self._separator_size
        needed = (1 << self._size) - 1
        waiting = optional = needed & ~mentioned
        clusters = self._size - separator_size
        while waiting and clusters > 1:
            variable = waiting.bit_length() - 1
            waiting ^= 1 << variable
            around = graph[variable] & needed
            if around.bit_count() == separator_size:
                needed ^= 1 << variable
                waiting |= around & optional
                clusters -= 1
        return needed


def _separates(factors: Factorisation, a: int, b: int, given: int) -> bool:
    return not reached_from(factors.markov_graph(a | b | given).neighbours, a, given) & b


def _smallest_cut(
    factors: Factorisation, near: int, far: int, kept: int, barred: int, limit: int
) -> int | None:
    """A smallest separating set with fewer than `limit` variables, by branch and bound.

    A minimum cut may pass through a variable that stands for its residual, and to be given the
    variable itself is not the same. If such a cut fails, there are two cases: that variable is
    `kept` as it is, or it is `barred` from the cut.
    """
    graph = factors.markov_graph(near | far | kept)
    cut = minimum_cut(bypassing(graph.neighbours, barred), near, far, limit)
    if cut is None:
        return None
    doubtful = cut & graph.substituted
    if not doubtful or _separates(factors, near, far, cut):
        return cut
    variable = doubtful & -doubtful
    best = _smallest_cut(factors, near, far, kept | variable, barred, limit)
    if best is not None and best.bit_count() == cut.bit_count():
        return best
    limit = limit if best is None else best.bit_count()
    other = _smallest_cut(factors, near, far, kept, barred | variable, limit)
    return best if other is None else other
