"""The details and the vine matrix of a single stored run."""

from dataclasses import dataclass

from truncopt import Fit
from truncopt.vine.matrix import Matrix, vine_matrix

from ..backends.contract import Backend
from ..graph.fetching import records_of
from ..records import Run, Score
from .command import command_of


@dataclass(frozen=True)
class Details:
    """Everything that is stored of one run.

    Attributes
    ----------
    run
        Its description, as `Store.runs` lists it.
    fit
        The fitted model, with all its levels.
    scores
        The results of `Store.score` for it, oldest first.
    command
        The command line that makes it again, or its whole batch, quoted for a POSIX shell. It is
        None for an imported vine, and for a run whose options were not recorded.
    """

    run: Run
    fit: Fit
    scores: tuple[Score, ...]
    command: str | None = None


@dataclass(frozen=True)
class VineMatrix:
    """A run's R-vine matrix, with what is needed to read it.

    Attributes
    ----------
    variables
        The names of the variables. The matrix numbers them from 1 in this order.
    convention
        The name of the layout that the matrix follows. See `Fit.matrix`.
    level
        The level of the cherry tree that the matrix describes.
    trees
        The truncation level of the vine, which is `level - 1`.
    matrix
        The rows of the matrix.
    """

    variables: tuple[str, ...]
    convention: str
    level: int
    trees: int
    matrix: Matrix


def details_of(backend: Backend, run: str | Run) -> Details:
    (record,) = records_of(backend, [run])
    return Details(record.run, record.fit, record.scores, command_of(record))


def matrix_of(fit: Fit, level: int | None, convention: str, *, complete: bool | None) -> VineMatrix:
    top = fit.levels.resolve(level)
    cells = vine_matrix(fit.levels, top, convention=convention, complete=complete)
    return VineMatrix(fit.variables, convention, top, top - 1, cells)
