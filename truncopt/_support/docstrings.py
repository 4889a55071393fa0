"""The section Parameters of a NumPy-style docstring, put together from entries written once.

This runs on every import, so it keeps to cached string operations.
"""

import functools
import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

HEADING = "Parameters\n----------\n"
NEXT_HEADING = "Returns\n-------\n"
# As many whole words as fit a line of a description. `textwrap` would slow the start.
LINE = re.compile(r"\S.{0,71}(?=\s|$)|\S+")

VARIABLES = "str or collection of str"
RUN_NAMES = 'by name, by id, by a unique prefix of the id, as "latest" or as a `Run`'

# The type and the description of parameters that mean the same in many calls.
COMMON_PARAMETERS = {
    "data": ("DataFrame, array or path", "The table, with one column for each variable."),
    "run": ("str or Run", f"A stored run, {RUN_NAMES}."),
    "runs": ("str, Run or list of these", f"Stored runs, each {RUN_NAMES}."),
    "batch": ("str, optional", "Take every run of the batch with this name."),
    "tags": ("dict of str, optional", "Keys and values to store with a run, to find it by later."),
    "level": ("int, optional", "Truncate the vine at this level. Default: its top level."),
    "a": (VARIABLES, "A variable, or a set of variables."),
    "b": (VARIABLES, "Another variable, or another set."),
    "variable": ("str, optional", "List only the pairs that include this variable."),
    "draws": ("int, default 1000", "The number of rows to draw."),
    "given": (
        "dict, optional",
        'The conditions. Each maps a variable to a value, to a quantile such as "q0.99", or to '
        "an open interval (low, high), of which one end may be None.",
    ),
    "target": ("str", "The variable to predict. Its own column is not read, and may be absent."),
    "quantiles": ("list of float, default (0.05, 0.5, 0.95)", "The quantiles' probabilities."),
    "explain": ("bool, default True", "Find the most surprising variable, which takes longer."),
    "to": ("path or open text file, optional", "Write the rows there, and return nothing."),
    "format": (
        "{'csv', 'json', 'latex'}, optional",
        "The format of `to`. Default: CSV, unless the name ends in .json or .tex.",
    ),
    "event": ("dict", "The events, written like the conditions in `given`."),
    "total": ("dict", "The coefficient of each variable in the sum."),
    "quantile": (
        "float",
        "The probability of the total's quantile: 0.01 for a lower tail, or 0.99 for an upper one.",
    ),
    "any": ("bool, default False", "Ask for at least one of the events, and not for all of them."),
    "convention": ("{'r', 'vinecopulib'}, default 'r'", "The library whose layout to use."),
    "complete": (
        "bool, optional",
        "Whether to fill the trees above the truncation, or to leave zeros there. Default: "
        "fill them for R, where zeros crash VineCopula, and leave zeros for vinecopulib.",
    ),
    "graph": (
        "{'junction', 'chordal'}, default 'junction'",
        "Which graph to give: the junction tree of clusters and separators, or the chordal graph "
        "of the variables.",
    ),
    "around": ("str, optional", "Draw only the part of a large vine that is near this variable."),
    "layout": (
        "{'r', 'vinecopulib', 'clusters'}, optional",
        "How the vine is written. Default: inferred from its shape.",
    ),
    "trees": ("int, optional", "Keep only this many trees, as R's `trunclevel` does."),
    "names": ("list of str, optional", "The names of the variables labelled 1, 2 and so on."),
    "model": (
        "str or int, optional",
        "Which vine to take from an R file that holds several: its name, or its number from 1.",
    ),
    "progress": (
        "callable, optional",
        "Called during long work with the name of a stage, the steps done and the steps in all.",
    ),
}


def with_parameters(docstring: str, names: Sequence[str], declared: Mapping[str, str]) -> str:
    """The docstring with an entry for each of the `names`, in their order.

    An entry is the docstring's own if it has one, else the `declared` one, else a common one.
    """
    start, heading, end = inspect.cleandoc(docstring).partition(NEXT_HEADING)
    summary, _, section = start.partition(HEADING)
    written = re.findall(r"^\*?(\w+)( : .*(?:\n .*)+)", section, re.MULTILINE)
    entries = {**declared, **{name: name + rest for name, rest in written}}
    for name in names:
        if name not in entries and name in COMMON_PARAMETERS:
            entries[name] = parameter_entry(name, *COMMON_PARAMETERS[name])
    listed = "\n".join(entries[name] for name in names if name in entries)
    return f"{summary}{HEADING}{listed}\n\n{heading}{end}"


@functools.cache
def parameter_entry(name: str, kind: str, description: str) -> str:
    return "\n    ".join([f"{name} : {kind}", *LINE.findall(description)])


@functools.cache
def type_in_words(hint: Any) -> str:
    """A type as NumPy's docstrings write it. An option of any type is a table.

    >>> type_in_words(str | Sequence[str] | None)
    'str or list of str'
    """
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return " or ".join(type_in_words(kind) for kind in arguments if kind is not NoneType)
    if origin in (Sequence, Iterable):
        return f"list of {type_in_words(arguments[0])}"
    if origin is tuple:
        return f"({', '.join(map(type_in_words, arguments))})"
    if origin is Mapping:
        return "dict"
    return "DataFrame, array or path" if hint is Any else str(hint.__name__)
