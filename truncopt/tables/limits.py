"""Limits on a table's size, which turn a lack of memory into a clear error."""

from ..errors import TruncOptError

MOST_BYTES = 500_000_000
MOST_CELLS = 30_000_000
MOST_VARIABLES = 2_000


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise TruncOptError(
            f"The file holds more than the limit of {MOST_BYTES // 10**6} MB, once unpacked. "
            "Save fewer rows or columns."
        )


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise TruncOptError(
            f"The table has more than the limit of {MOST_CELLS:,} cells. "
            "Bring fewer rows or columns."
        )


def check_variables(count: int) -> None:
    if count > MOST_VARIABLES:
        raise TruncOptError(
            f"The table has {count:,} columns of numbers, and the limit is {MOST_VARIABLES:,}. "
            "Choose some with `--columns`, or transpose the table if its variables are in rows."
        )
