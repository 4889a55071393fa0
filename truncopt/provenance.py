"""Which table a fit was made on, and how it came about."""

from dataclasses import dataclass

from ._support.version import VERSION


@dataclass(frozen=True)
class Dataset:
    """Identifies a table by its names and values, without holding them."""

    fingerprint: str
    rows: int
    effective_rows: float | None = None  # under observation weights


@dataclass(frozen=True)
class Origin:
    """How a fit came about. It takes no part in equality."""

    source: str | None = None
    rows_left_out: int = 0
    columns_left_out: tuple[tuple[str, str], ...] = ()  # (name, reason)
    level_chosen: bool = False
    jobs: int = 1
    seconds: float | None = None
    version: str = VERSION
    charge: float | None = None  # nats for each parameter of a parametric pair copula
    structure: str | None = None  # where it came from, if it was given
