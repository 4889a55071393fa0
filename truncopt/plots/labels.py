"""Turn users' names into labels that are printable and short, and that still tell them apart."""

from collections.abc import Collection, Sequence
from itertools import takewhile

# The most characters in a label, in a run's name in a title, and in a name in the notes.
LONGEST = 28
LONGEST_IN_TITLE = 60
LONGEST_IN_FULL = 160
# A label keeps this many characters free for its number, as in "[7] ".
NUMBER_WIDTH = 4
# A key with more entries is set as running text.
MOST_KEY_LINES = 12


def printable(text: str) -> str:
    """Spell out the characters that no font draws and that an SVG file may not hold."""
    return "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)


def shortened(text: str, most: int = LONGEST_IN_FULL) -> str:
    """Make a text printable, and cut out its middle if it has over `most` characters.

    >>> shortened("discharge at the weir", 10)
    'disch…weir'
    """
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def titled(name: str | None, title: str) -> str:
    """Put a run's name before a title, or capitalise the title if there is no name."""
    if name:
        return f"{shortened(name, LONGEST_IN_TITLE)}: {title}"
    return title[0].upper() + title[1:]


def _shared_start(one: str, other: str) -> int:
    """Count the characters at the start that two names have in common."""
    return sum(takewhile(bool, map(str.__eq__, one, other)))


class KeyLine(str):
    """A note that spells out abbreviated names. Even a bare picture needs it."""


class Labels(dict[str, str]):
    """A label for each name. A long name is abbreviated and numbered, and `key` spells it out.

    If `numbered`, every label is just a number.
    """

    def __init__(self, names: Sequence[str], *, numbered: bool = False) -> None:
        self._numbers = {name: number for number, name in enumerate(names, start=1)}
        self._abbreviated = [name for name in names if numbered or len(printable(name)) > LONGEST]
        super().__init__((name, printable(name)) for name in names)
        for name in self._abbreviated:
            number = self._numbers[name]
            self[name] = str(number) if numbered else f"[{number}] {self._distinctive_part(name)}"

    def _distinctive_part(self, name: str) -> str:
        """Abbreviate a name. Long names tend to start alike, so drop the words that most share."""
        shared = sorted(_shared_start(name, other) for other in self._abbreviated if other != name)
        median_shared = shared[len(shared) // 2] if shared else 0
        start = name.replace("_", " ").rfind(" ", 0, median_shared) + 1
        own = printable(f"…{name[start:]}" if start else name)
        room = LONGEST - NUMBER_WIDTH
        return own if len(own) <= room else own[: room - 1].rstrip() + "…"

    def key(self, shown: Collection[str]) -> list[str]:
        """Return the notes that spell out the abbreviated names among those shown."""
        abbreviated = [name for name in self._abbreviated if name in shown]
        entries = [f"[{self._numbers[name]}]\xa0{shortened(name)}" for name in abbreviated]
        lines = entries if len(entries) <= MOST_KEY_LINES else ["   ".join(entries)]
        return list(map(KeyLine, lines))
