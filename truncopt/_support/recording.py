"""Write the options of a call as plain values, and those as the flags of a command.

Both follow from the options' declarations, so a new option needs no code here.
"""

import os
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from pathlib import PurePath
from types import UnionType
from typing import Any, Union, get_args, get_origin

from .keywords import Declaration, declarations_of, flag_of


def listed(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with each iterator made a list, so that it can be both used and recorded."""
    return {
        name: list(value) if isinstance(value, Iterator) and not hasattr(value, "read") else value
        for name, value in options.items()
    }


def recorded(options: Mapping[str, Any], group: type) -> dict[str, Any]:
    """Those of a TypedDict's options that affect the result and are not at their defaults."""
    values = {}
    for name, (hint, option) in declarations_of(group).items():
        if option.affects_result and options.get(name) is not None:
            value = _plain(options[name], takes_texts=_takes_texts(hint))
            if value not in (option.default, [], {}):
                values[name] = value
    return values


def as_flags(options: Mapping[str, Any], group: type) -> list[str]:
    """The words that give these recorded options on the command line."""
    declared = declarations_of(group)
    return [
        word
        for name, value in options.items()
        if name in declared
        for word in _words(name, value, declared[name])
    ]


def shell_line(words: Iterable[str]) -> str:
    r"""Join words, quoted for a POSIX shell. A character that does not print is spelled out.

    >>> print(shell_line(["plain", "citric acid=0", "a\nb"]))
    plain 'citric acid=0' $'a\x0ab'
    """
    return " ".join(shlex.quote(word) if word.isprintable() else _spelled(word) for word in words)


def _spelled(word: str) -> str:
    def spell(character: str) -> str:
        if character.isprintable() and character not in "'\\":
            return character
        return "".join(f"\\x{byte:02x}" for byte in character.encode(errors="replace"))

    return f"$'{''.join(map(spell, word))}'"


def _main_type(hint: Any) -> Any:
    """The first alternative of a type, which is the one that the command line takes."""
    return get_args(hint)[0] if get_origin(hint) in (Union, UnionType) else hint


def _takes_texts(hint: Any) -> bool:
    """Whether an option is a list of names or codes, each of which is used as its text."""
    kind = _main_type(hint)
    return get_origin(kind) is Sequence and _main_type(get_args(kind)[0]) is str


def _plain(value: Any, *, takes_texts: bool = False) -> Any:
    """A value as JSON holds it. Of a path only the file's name is kept, since stores are shared."""
    if takes_texts:
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return [str(item) for item in value] if several else [str(value)]
    if hasattr(value, "tolist"):  # a NumPy number or array
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, os.PathLike):
        return PurePath(value).name
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, Iterable) else str(value)


def _words(name: str, value: Any, declaration: Declaration) -> list[str]:
    flag, _, opposite = flag_of(name, declaration.option).partition("/")
    kind = get_origin(_main_type(declaration.hint))
    if isinstance(value, bool):
        return [flag] if value else opposite.split()
    if isinstance(value, dict):
        return [word for key, item in value.items() for word in (flag, f"{key}={item}")]
    if not isinstance(value, list):
        return [flag, str(value)]
    if kind is Sequence:  # the flag is repeated, and an item may be a pair
        items = (item if isinstance(item, list) else [item] for item in value)
        return [str(word) for item in items for word in (flag, *item)]
    if kind is Iterable and value == list(range(value[0], value[-1] + 1)):
        return [flag, f"{value[0]}-{value[-1]}"]
    return [flag, ",".join(map(str, value))]
