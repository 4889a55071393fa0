"""What the ranks of a table allow. A copula sees nothing else."""

from collections.abc import Iterator

import numpy as np

from ...errors import TruncOptError, quoted, warn
from ..sheet import Floats
from ..table import Table

NEAR_DUPLICATE = 0.9997  # Spearman's rho; a radius and an area, measured apart, stay below it
FEW_VALUES = 10
COMMONEST_SHARE = 0.6
FEW_ROWS = 30
ENOUGH_TO_COMPARE = 10  # in fewer rows ranks agree by chance, and no level can be fitted


def check_fittable(table: Table) -> None:
    """Refuse a constant column, or two with identical or reversed ranks. Never warns."""
    _refuse_constant(table)
    list(_near_duplicates(table))


def review(table: Table) -> None:
    """Refuse what `check_fittable` refuses, and warn of what makes weights unreliable."""
    rows = len(table.values)
    if rows < ENOUGH_TO_COMPARE:
        return
    _refuse_constant(table)
    if pairs := [f"{a!r} and {b!r}" for a, b in _near_duplicates(table)]:
        more = f" and {len(pairs) - 5} more pairs" if pairs[5:] else ""
        warn(
            f"Near-duplicates, whose ranks almost agree: {'; '.join(pairs[:5])}{more}. "
            "Such a pair dominates the weight; consider `--exclude` for one of the two."
        )
    columns = zip(table.variables, table.values.T, strict=True)
    if tied := [name for name, values in columns if _is_heavily_tied(values)]:
        warn(
            f"Heavily tied, with few distinct values or mostly one: {quoted(tied, 20)}. A copula "
            "assumes continuous variables, so their weights are rough; consider `--exclude`."
        )
    if rows < FEW_ROWS:
        warn(f"With only {rows} rows, the structure and its weights are unreliable.")


def _refuse_constant(table: Table) -> None:
    same = np.all(table.values == table.values[:1], axis=0)
    if constant := [table.variables[index] for index in np.flatnonzero(same)]:
        raise TruncOptError(
            f"In these {len(table.values)} rows, nothing varies in {quoted(constant)}. "
            "Use more rows, or `--exclude`."
        )


def _near_duplicates(table: Table) -> Iterator[tuple[str, str]]:
    """Pairs whose ranks almost agree. Full agreement is refused: its information is infinite."""
    ranks = np.array([_centred_ranks(values) for values in table.values.T])
    products = ranks @ ranks.T
    lengths = np.sqrt(np.diag(products))
    close = np.triu(np.abs(products) > NEAR_DUPLICATE * np.outer(lengths, lengths), 1)
    seen: dict[bytes, int] = {}
    for index in np.flatnonzero(close.any(axis=0) | close.any(axis=1)):
        for sign, how in ((1, "identical"), (-1, "exactly reversed")):
            if (twin := seen.get((sign * ranks[index] + 0.0).tobytes())) is not None:
                raise TruncOptError(
                    f"Columns {table.variables[twin]!r} and {table.variables[index]!r} have {how} "
                    "ranks, so one determines the other. Leave one out with `--exclude`."
                )
        seen[ranks[index].tobytes()] = int(index)
    for a, b in np.argwhere(close):
        yield table.variables[a], table.variables[b]


def _centred_ranks(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - counts / 2 - len(values) / 2)[which]
    return ranks


def _is_heavily_tied(values: Floats) -> bool:
    counts = np.unique(values, return_counts=True)[1]
    few = len(counts) <= min(FEW_VALUES, len(values) / 3)
    return few or bool(counts.max() > COMMONEST_SHARE * len(values))
