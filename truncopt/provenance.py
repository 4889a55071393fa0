"""The provenance of a fit: which table it was made on, and how it came about."""

import json
from dataclasses import dataclass
from typing import Any

from ._support.version import VERSION


@dataclass(frozen=True)
class Dataset:
    """Identifies a table without holding it.

    The `fingerprint` is a digest of its names and values. Under observation weights,
    `effective_rows` is Kish's effective sample size.
    """

    fingerprint: str
    rows: int
    effective_rows: float | None = None


@dataclass(frozen=True)
class Origin:
    """How a fit came about. It is ignored when fits are compared with `==`.

    Attributes
    ----------
    source : str or None
        The name of the file that was read.
    rows_left_out : int
        The number of rows that were not used.
    columns_left_out : tuple of (str, str)
        The name of each column that was not used, with the reason.
    level_chosen : bool
        Whether the truncation level was chosen from the data.
    jobs, seconds, version
        The cores used, the time taken, and the version of TruncOpt.
    charge : float or None
        The penalty per parameter of a parametric pair copula, in nats.
    structure : str or None
        Where the structure came from, if it was given and not searched for.
    options : str or None
        The options that shaped the table and the fit, as JSON text. It is None if they were not
        recorded, as in a run of an earlier release.
    shared_edges : int or None
        The number of edges whose Student copulas share their degrees of freedom, if any do.
    """

    source: str | None = None
    rows_left_out: int = 0
    columns_left_out: tuple[tuple[str, str], ...] = ()
    level_chosen: bool = False
    jobs: int = 1
    seconds: float | None = None
    version: str = VERSION
    charge: float | None = None
    structure: str | None = None
    options: str | None = None
    shared_edges: int | None = None


def recorded_options(origin: Origin) -> dict[str, Any] | None:
    """The options that a fit recorded, by keyword, or None if it recorded none."""
    try:
        options = json.loads(origin.options or "null")
    except ValueError:  # the text was changed in an archive or a database
        return None
    return options if isinstance(options, dict) else None
