"""Convert a sequence of cherry trees to a vine matrix (the paper's Algorithm 3), and back.

R's VineCopula is lower triangular; vinecopulib's matrix is the same with its rows reversed.

    3 0 0     tree 1:  3,2  and  2,1      (diagonal, last row)
    1 2 0     tree 2:  3,1 given 2        (diagonal, the row above, given those below)
    2 1 1
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

from ..errors import TruncOptError, unknown
from ..structure import Cluster, Forest, Levels

CONVENTIONS = ("r", "vinecopulib")

Matrix = list[list[int]]
# Sets of variables are bit masks here. A tree maps each cluster to its two parents.
Tree = dict[int, tuple[int, int]]
# Says what a cell of R's layout is in the user's file, if the matrix was rearranged on the way.
Describe = Callable[[int, int], str]


def vine_matrix(
    levels: Levels, level: int | None = None, *, convention: str = "r", complete: bool | None = None
) -> Matrix:
    """The matrix of the vine cut at `level`, with zeros for the higher trees unless completed."""
    _check_convention(convention)
    level, size = levels.resolve(level), len(levels.variables)
    if complete is None:
        complete = convention == "r"
    parents = _completed(levels, level)
    matrix = [[0] * size for _ in range(size)]
    remaining = (1 << size) - 1
    for column in range(size - 1):
        # A variable of the top cluster's pair lies in just one cluster of each level. These
        # clusters form a column, and without them a vine on the remaining variables is left.
        cluster = remaining
        remaining = min(parents[cluster])
        variable = cluster ^ remaining
        matrix[column][column] = variable.bit_length()
        for row in range(column + 1, size):
            lower = next(parent for parent in parents[cluster] if parent & variable)
            if complete or size - row < level:
                matrix[row][column] = (cluster ^ lower).bit_length()
            cluster = lower
    matrix[-1][-1] = remaining.bit_length()
    return matrix if convention == "r" else matrix[::-1]


def _completed(levels: Levels, level: int) -> Tree:
    """The parents of every cluster, with arbitrary but valid trees above `level`."""
    bit = {name: 1 << index for index, name in enumerate(levels.variables)}
    parents: Tree = {}
    tree: Tree = {}
    for size in range(2, len(bit) + 1):
        if size <= level:
            masks = ((sum(map(bit.__getitem__, c.variables)), c) for c in levels[size].clusters)
            tree = {mask: (mask ^ bit[c.pair[0]], mask ^ bit[c.pair[1]]) for mask, c in masks}
        else:
            tree = _any_next_tree(tree)
        parents |= tree
    return parents


def _any_next_tree(tree: Tree) -> Tree:
    """Build a valid next tree, by joining in a path the clusters that share a parent."""
    children: dict[int, list[int]] = {}
    for cluster, pair in tree.items():
        for parent in pair:
            children.setdefault(parent, []).append(cluster)
    return {a | b: (a, b) for siblings in children.values() for a, b in pairwise(siblings)}


def levels_from_matrix(
    matrix: Sequence[Sequence[int]],
    variables: Sequence[str],
    *,
    convention: str = "r",
    trees: int | None = None,
    describe: Describe | None = None,
) -> Levels:
    """Read a matrix, cut at `trees` or where its zeros begin. An error names the cell at fault.

    >>> levels = levels_from_matrix([[3, 0, 0], [1, 2, 0], [2, 1, 1]], "abc")
    >>> [cluster.variables for cluster in levels[2].clusters]
    [('a', 'b'), ('b', 'c')]
    """
    _check_convention(convention)
    size = len(matrix)
    if size < 2 or any(len(row) != size for row in matrix):
        raise TruncOptError("A vine matrix must be square, with two or more rows.")
    if len(variables) != size:
        raise TruncOptError(f"The matrix has {size} rows, but there are {len(variables)} names.")
    reader = _Reader(matrix, convention, describe)
    reader.check_labels()
    filled = reader.filled_trees()
    if trees is not None and not 1 <= trees <= filled:
        raise TruncOptError(
            f"The matrix holds {filled} trees. Choose `--trees` from 1 to {filled}."
        )
    return Levels(variables, reader.clusters(variables, trees or filled))


class _Reader:
    """Reads a matrix in R's layout, and reports faulty cells in the user's own layout."""

    def __init__(
        self, matrix: Sequence[Sequence[int]], convention: str, describe: Describe | None
    ) -> None:
        self.describe = describe or self.describe_cell
        self.reversed = convention != "r"
        self.cells = [[int(label) for label in row] for row in matrix]
        if self.reversed:
            self.cells.reverse()
        self.size = len(self.cells)

    def describe_cell(self, row: int, column: int) -> str:
        shown = self.size - row if self.reversed else row + 1
        return f"Row {shown}, column {column + 1} of the matrix is {self.cells[row][column]}"

    def fault(self, row: int, column: int, rule: str) -> TruncOptError:
        return TruncOptError(f"{self.describe(row, column)}: {rule}.")

    def check_labels(self) -> None:
        """Check that the matrix is triangular, with each label once on its diagonal."""
        diagonal: set[int] = set()
        for row, labels in enumerate(self.cells):
            for column, label in enumerate(labels):
                if column > row and label:
                    raise self.fault(row, column, "cells outside the triangle must be 0")
                smallest = 1 if column == row else 0
                if not smallest <= label <= self.size:
                    raise self.fault(row, column, f"labels run from 1 to {self.size}")
            if labels[row] in diagonal:
                raise self.fault(row, row, "the diagonal must hold each label once")
            diagonal.add(labels[row])

    def filled_trees(self) -> int:
        """Count the trees below the rows of zeros that mark a truncation."""
        used = [row for row in range(1, self.size) if any(self.cells[row][:row])]
        lowest = min(used, default=self.size - 1)
        for row in range(lowest, self.size):
            if 0 in self.cells[row][:row]:
                rule = "zeros may only stand for whole trees, from some tree after the first up"
                raise self.fault(row, self.cells[row].index(0), rule)
        return self.size - lowest

    def clusters(self, variables: Sequence[str], trees: int) -> list[Cluster]:
        """Read the edges of the first `trees` trees, and check that they form a vine."""
        found = []
        diagonal_column = {labels[row]: row for row, labels in enumerate(self.cells)}
        below = [frozenset([labels[row]]) for row, labels in enumerate(self.cells)]
        for row in range(self.size - 1, self.size - 1 - trees, -1):
            edges_below, tree = set(below), []
            forest: Forest[frozenset[int]] = Forest()
            for column in range(row):
                own, partner = self.cells[column][column], self.cells[row][column]
                if partner in below[column]:
                    raise self.fault(row, column, "a column must not repeat a label")
                if diagonal_column[partner] < column:
                    raise self.fault(row, column, "a label must not follow its own column")
                members = below[column] | {partner}
                other_end = members - {own}
                if other_end not in edges_below or not forest.connect(below[column], other_end):
                    rule = "its edge must join two edges of the tree below (proximity condition)"
                    raise self.fault(row, column, rule)
                names = tuple(variables[label - 1] for label in members)
                pair = variables[min(own, partner) - 1], variables[max(own, partner) - 1]
                found.append(Cluster(names, pair))
                tree.append(members)
            below = tree
        return found


def _check_convention(convention: str) -> None:
    if convention not in CONVENTIONS:
        raise unknown("matrix convention", convention, CONVENTIONS)
