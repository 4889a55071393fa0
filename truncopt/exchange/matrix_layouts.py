"""Tell where a vine matrix has its triangle, and whether its labels count from 0 or from 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

from ..errors import TruncOptError, warn
from ..structure import Levels
from ..vine.matrix import levels_from_matrix

# A square of labels, with None for a blank cell.
Cells = list[list[int | None]]


@dataclass(frozen=True)
class Layout:
    """`cell` takes a row and a column of R's lower triangle, and the index of the last row.

    It gives the row and the column where this layout has that cell.
    """

    cell: Callable[[int, int, int], tuple[int, int]]
    assumption: str = ""

    def to_r(self, cells: Cells) -> Cells:
        size = len(cells)
        places = ([self.cell(row, at, size - 1) for at in range(size)] for row in range(size))
        return [[cells[row][column] for row, column in line] for line in places]


R = Layout(lambda row, column, last: (row, column))
VINECOPULIB = Layout(lambda row, column, last: (last - row, column))
JOE = Layout(
    lambda row, column, last: (last - row, last - column),
    "The matrix is upper triangular, so it was read as Joe's vine array, as VineCopula reads it: "
    "the first tree joins the first row to the diagonal.",
)
# If only spaces stand for its empty cells, each row of Joe's array starts with its diagonal.
JOE_WITHOUT_BLANKS = Layout(
    lambda row, column, last: (last - row, row - column if column <= row else column),
    JOE.assumption,
)
TRANSPOSED = Layout(
    lambda row, column, last: (column, row),
    "The matrix is upper triangular, but is not valid as Joe's vine array. It was read as the "
    "transpose of VineCopula's matrix: the first tree joins the last column to the diagonal.",
)


def levels_from_cells(
    cells: Cells, layout: str | None, names: Sequence[str], trees: int | None
) -> Levels:
    """Read the matrix in the named layout, or in the one that its shape suggests."""
    candidates = _layouts_of(cells, layout)
    faults = []
    for candidate in candidates:
        try:
            levels, assumptions = _read(cells, candidate, names, trees)
        except TruncOptError as error:
            faults.append(error)
            continue
        for assumption in assumptions:
            warn(assumption)
        # R's matrix is always complete, so it does not show where a model was truncated.
        if candidate is not VINECOPULIB and trees is None and len(levels) == len(cells) - 1 > 1:
            warn(f"Took all {len(levels)} trees. If the model is truncated, give its `--trees`.")
        return levels
    other = "r" if VINECOPULIB in candidates else "vinecopulib"
    try:
        _read(cells, _layouts_of(cells, other)[0], names, trees)
    except TruncOptError:
        raise faults[0] from None
    raise TruncOptError(f"{faults[0]} It is valid in the other layout: use `--from {other}`.")


def _layouts_of(cells: Cells, named: str | None) -> list[Layout]:
    """The layouts to try. Each has an empty triangle in another corner of the square."""
    if named == "vinecopulib":
        return [VINECOPULIB]
    possible = (R, JOE) if named else (R, VINECOPULIB, JOE)
    misfits = {layout: _misfits(layout.to_r(cells)) for layout in possible}
    best = [layout for layout in possible if misfits[layout] == min(misfits.values())]
    if JOE in best:
        best.append(TRANSPOSED)
    if VINECOPULIB in best and cells[-1][-1] is None:
        best.append(JOE_WITHOUT_BLANKS)
    return best


def _misfits(lower: Cells) -> int:
    """Count the labels outside R's triangle, and the cells of its diagonal with no new label."""
    outside = sum(bool(cell) for row, line in enumerate(lower) for cell in line[row + 1 :])
    on_diagonal = {line[row] for row, line in enumerate(lower)} - {None}
    return outside + len(lower) - len(on_diagonal)


def _read(
    cells: Cells, layout: Layout, names: Sequence[str], trees: int | None
) -> tuple[Levels, list[str]]:
    """Return the vine, and what was assumed about the matrix."""
    lower, size = layout.to_r(cells), len(cells)
    assumptions = [layout.assumption] if layout.assumption else []
    first_label = 0 if _counts_from_zero(lower) else 1
    if first_label == 0:
        assumptions.append(
            f"The matrix's labels count from 0, so label 0 was taken as the first variable, "
            f"{names[0]!r}."
        )

    def describe(row: int, column: int) -> str:
        row, column = layout.cell(row, column, size - 1)
        return f"Row {row + 1}, column {column + 1} of the matrix is {cells[row][column] or 0}"

    matrix = [[cell or 0 for cell in line] for line in lower]
    if first_label == 0:
        for row, line in enumerate(lower):
            matrix[row][: row + 1] = [0 if cell is None else cell + 1 for cell in line[: row + 1]]
        if trees is None and (trees := _trees_before_zeros(lower)):
            assumptions.append(
                f"The zeros after tree {trees} were taken as a truncation, and not as label 0. "
                "`--trees` says otherwise."
            )
    return levels_from_matrix(matrix, names, trees=trees, describe=describe), assumptions


def _counts_from_zero(lower: Cells) -> bool:
    """Whether the diagonal holds each of the labels 0 to d − 1, and no cell holds another."""
    labels = set(range(len(lower)))
    used = {cell for line in lower for cell in line} - {None}
    return {line[row] for row, line in enumerate(lower)} == used == labels


def _trees_before_zeros(lower: Cells) -> int | None:
    """The truncation of a matrix that has 0 both as a label and in its empty cells, if any.

    In a whole vine, the first column holds each label once. A lone 0 in the top tree is thus a
    label if that column has no other.
    """
    size = len(lower)
    if lower[0][-1] is None:
        return None
    rows = range(1, size - 1)  # the trees after the first, from the top one down
    zeros = list(takewhile(lambda row: set(lower[row][:row]) == {0}, rows))
    top_edge_has_label_0 = lower[0][0] != 0 and all(line[0] != 0 for line in lower[2:])
    if not zeros or top_edge_has_label_0:
        return None
    return size - 1 - len(zeros)
