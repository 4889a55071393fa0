"""Steps that are shared by the formats that other libraries parse for us."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...errors import TruncOptError, quoted, unknown, warn


@contextmanager
def refuse_on_failure(message: str) -> Iterator[None]:
    """Turn any failure of a parsing library into an error with this message.

    None of the libraries has a single error type for a damaged file. Their warnings are silenced,
    since they concern parts of the file that are not read.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except TruncOptError:
        raise
    except Exception as error:
        raise TruncOptError(message) from error


def chosen(kind: str, titles: Sequence[str], asked: str | None) -> str:
    """The sheet that was asked for, by name or from 1, or else the first."""
    if asked is None:
        if others := quoted(titles[1:]):
            warn(f"Read the {kind} {titles[0]!r}, not {others}. `--sheet` chooses another.")
        return titles[0]
    by_name = {str(place): title for place, title in enumerate(titles, 1)} | {t: t for t in titles}
    if asked not in by_name:
        raise unknown(kind, asked, titles)
    return by_name[asked]
