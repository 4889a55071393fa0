"""The error and the warning that users meet, and helpers for their messages."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from .wording import first_few, worded


class TruncOptError(Exception):
    """An expected failure. Its message names the cause and the way out."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(worded(arg) if isinstance(arg, str) else arg for arg in args))
        self._unworded = " ".join(map(str, args))


class TruncOptWarning(UserWarning):
    """A warning that something was guessed, was left out or looks suspect."""


def unworded(error: TruncOptError) -> str:
    """The message before its advice was put as flags or keywords.

    A worker hands this back, since only the caller's process knows who will read it.
    """
    return error._unworded


def warn(message: str) -> None:
    """Issue a `TruncOptWarning`, with its advice in the reader's terms."""
    warnings.warn(worded(message), TruncOptWarning, stacklevel=_frames_to_caller())


def _frames_to_caller() -> int:
    """The stack level that points a warning at the user's line, and not at ours."""
    import inspect

    here = Path(__file__).parent
    ours = tuple(str(here.with_name(package)) for package in ("truncopt", "graphstore"))
    frame = inspect.currentframe()
    depth = 0
    while frame and frame.f_code.co_filename.startswith(ours):
        frame = frame.f_back
        depth += 1
    return depth


def quoted(names: Iterable[object], most: int = 8) -> str:
    """List names for a message.

    >>> quoted("abc", most=2)
    "'a', 'b' and 1 more"
    """
    return first_few([repr(name) for name in names], most)


def unknown(kind: str, name: object, known: Iterable[str]) -> TruncOptError:
    """The error for a name that does not exist, with the nearest ones that do."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    near = [by_folded[match] for match in get_close_matches(str(name).casefold(), by_folded)]
    way_out = f"Did you mean {quoted(near)}?" if near else f"Choose from {quoted(choices)}."
    return TruncOptError(f"There is no {kind} {name!r}. {way_out}")
