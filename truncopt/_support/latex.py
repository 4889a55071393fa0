"""Tables for LaTeX. They need no package, and the user's text in them is never a command."""

import math
import re
from collections.abc import Iterable, Sequence

END = "\\hline\n\\end{tabular}\n"
ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # LaTeX's default font has other signs in the places of these.
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these would be taken as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
}
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def escaped(text: str) -> str:
    r"""Text that LaTeX prints as it stands. A control character becomes a space.

    >>> print(escaped("rain_mm & 5% <x>"))
    rain\_mm \& 5\% \textless{}x\textgreater{}
    """
    text = CONTROLS.sub(" ", text).translate(str.maketrans(ESCAPES))
    return re.sub(r"-(?=-)", "-{}", text)  # two hyphens would be joined to a dash


def number(text: str) -> str:
    r"""A formatted number, with a true minus sign and a power of ten where it needs them.

    >>> print(number("0.25"), number("-0.25"), number("1.50e-07"))
    0.25 $-0.25$ $1.50 \times 10^{-7}$
    """
    if math.isinf(float(text)):
        return "$" + text.replace("inf", r"\infty") + "$"
    mantissa, _, exponent = text.partition("e")
    if exponent:
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    return f"${text}$" if text.startswith("-") else text


def start(numeric: Iterable[bool], headings: Sequence[str] = ()) -> str:
    """The start of a table, in which the `numeric` columns are aligned on the right."""
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric)
    head = row(map(escaped, headings)) + "\\hline\n" if headings else ""
    return f"\\begin{{tabular}}{{{alignment}}}\n\\hline\n{head}"


def row(cells: Iterable[str]) -> str:
    """One line of a table, from cells that are LaTeX already."""
    return " & ".join(cells) + " \\\\\n"
