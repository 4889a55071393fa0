"""What is read off one run."""

from dataclasses import dataclass

from truncopt import Fit
from truncopt.vine.matrix import Matrix, vine_matrix

from ..backends.contract import Backend
from ..graph.fetching import records_of
from ..records import Run, Score


@dataclass(frozen=True)
class Details:
    run: Run
    fit: Fit
    scores: tuple[Score, ...]


@dataclass(frozen=True)
class VineMatrix:
    """Labels count from 1 in the order of `variables`."""

    variables: tuple[str, ...]
    convention: str
    level: int
    trees: int
    matrix: Matrix


def details_of(backend: Backend, run: str | Run) -> Details:
    (record,) = records_of(backend, [run])
    return Details(record.run, record.fit, record.scores)


def matrix_of(fit: Fit, level: int | None, convention: str, *, complete: bool | None) -> VineMatrix:
    top = fit.levels.resolve(level)
    cells = vine_matrix(fit.levels, top, convention=convention, complete=complete)
    return VineMatrix(fit.variables, convention, top, top - 1, cells)
