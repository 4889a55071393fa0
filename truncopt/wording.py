"""The wording of messages: counts, long lists, and advice in the reader's terms.

Every message is written with its flags and commands in backticks, as the command line spells them.
A Python caller is shown keywords and calls instead.
"""

import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# Quoted text outside the backticks is the user's, and is passed over.
ADVICE = re.compile(rf"(?<!\w)(?:{QUOTED})|`(?P<words>(?:--|truncopt )(?:{QUOTED}|[^`])+)`")
WORD = re.compile(rf"{QUOTED}|\S+")
# A word that stands for a value of the user's, as in `--exclude C`.
PLACEHOLDER = re.compile(r"(?:.*=)?(?:[A-Z]|DATA|RUN|COLUMN|WORD|VALUE|FILE|NAME)\.*")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
# The flags whose keyword takes a list.
LISTS = ("columns", "exclude", "keep", "na", "pair", "discrete", "continuous", "event")
# The flags whose keyword has another name, or needs a value.
KEYWORDS = {"as": "kind", "from": "layout", "param": "parameters", "store": "location"}
KEYWORDS |= {
    "per-year": "per_year",
    "variable": "names",
    "no-header": "header=False",
    "copula-scale": "copula_scale=True",
}
KEYWORDS |= {"structure-only": "structure_only=True", "keep-families": "keep_families=True"}
KEYWORDS |= {
    name: f"{name}=True" for name in ("header", "paper", "replace", "unconditional", "any")
}

_in_flags = False


@contextmanager
def in_flags() -> Iterator[None]:
    """Within this block, messages give their advice as flags and commands."""
    global _in_flags
    before = _in_flags
    _in_flags = True
    try:
        yield
    finally:
        _in_flags = before


def counted(count: int, noun: str) -> str:
    """Write a number with its noun.

    >>> counted(1, "pair"), counted(4950, "pair")
    ('1 pair', '4,950 pairs')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(phrases: Sequence[str], most: int, separator: str = ", ") -> str:
    """List so many of the phrases at most, and count the others.

    >>> first_few(["a", "b", "c"], 2), first_few(["a", "b"], 2, "; ")
    ('a, b and 1 more', 'a; b')
    """
    return separator.join(phrases[:most]) + and_more(len(phrases) - most)


def and_more(others: int) -> str:
    """The end of a list from which so many items were left out, if any were."""
    return f" and {others:,} more" if others > 0 else ""


def argument(text: str) -> str:
    """Write a user's text as the value of a flag in advice, quoted only if it has to be.

    >>> argument("ND"), argument("n d"), worded(f"`--na {argument('ND')}`")
    ('ND', "'n d'", "`na=['ND']`")
    """
    bare = re.fullmatch(r"[^\W\d][\w.]*", text) and not PLACEHOLDER.fullmatch(text)
    return text if bare else repr(text)


def worded(message: str) -> str:
    """Rewrite the advice in a message for whoever is reading it.

    >>> print(worded("Use `--exclude 'a' --exclude 'b' --skip 2`, or `truncopt check`."))
    Use `exclude=['a', 'b'], skip=2`, or `store.check()`.
    >>> with in_flags():
    ...     print(worded("Try `truncopt check`, or `truncopt batch --by 'Site name'`."))
    Try 'truncopt check', or "truncopt batch --by 'Site name'".
    """
    return ADVICE.sub(_reworded, message)


def _reworded(match: re.Match[str]) -> str:
    if not (words := match["words"]):
        return match[0]
    if _in_flags:  # a command after a colon is there to be copied
        bare = words.startswith("--") or match.string.endswith(": ", 0, match.start())
        mark = '"' if "'" in words else "'"
        return words if bare else f"{mark}{words}{mark}"
    return f"`{_as_keywords(words) if words.startswith('--') else _as_call(words)}`"


def _as_call(command: str) -> str:
    """Write a command as the call of the store's method."""
    if command.startswith("truncopt batch --"):
        return f"store.batch(..., {_as_keywords(command.removeprefix('truncopt batch '))})"
    _, name, *rest = shlex.split(command.rpartition(" --")[0] or command)
    paths = [repr(word) for word in rest if not PLACEHOLDER.fullmatch(word)]
    return f"store.{name.replace('import', 'import_')}({', '.join(paths)})"


def _as_keywords(flags: str) -> str:
    """Write flags and their values as keyword arguments."""
    values: dict[str, list[str]] = {}
    for word in WORD.findall(flags):
        if word.startswith("--"):
            current = values.setdefault(word[2:], [])
        elif not PLACEHOLDER.fullmatch(word):
            current.append(word if word[0] in "'\"" or NUMBER.fullmatch(word) else repr(word))
    return ", ".join(_keyword(flag, given) for flag, given in values.items())


def _keyword(flag: str, values: list[str]) -> str:
    name = KEYWORDS.get(flag, flag)
    if not values:
        return name
    listed = ", ".join(values)
    return f"{name}=[{listed}]" if flag in LISTS else f"{name}={listed}"
