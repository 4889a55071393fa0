"""Complete the names of runs, batches and variables when the user presses Tab.

A parameter's name says what it takes, so a new command is completed without any code of its own.
"""

import os
import re
import warnings
from typing import TYPE_CHECKING, Any

from typer.core import TyperCommand

from .opening import open_store

if TYPE_CHECKING:
    from graphstore.analysis.names import Kind

TAKE_RUNS = {"run", "runs", "before", "after", "like", "structure"}
TAKE_BATCHES = {"batch", "batches"}
TAKE_VARIABLES = {"a", "b", "given", "event", "variable", "variables", "around", "pair"}
TAKE_VARIABLES |= {"cluster", "separator", "target"}
# These commands take the name of a batch in place of runs.
RUNS_OR_BATCH = {"plot", "report"}


class CompletesNames(TyperCommand):
    def __init__(self, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        for parameter in self.params:
            if parameter.name in TAKE_RUNS | TAKE_BATCHES | TAKE_VARIABLES:
                # Typer's public `autocompletion` would drop each name that had to be quoted.
                parameter._custom_shell_complete = _complete  # noqa: SLF001


def _complete(ctx: Any, parameter: Any, typed: str) -> list[str]:
    try:
        with warnings.catch_warnings(action="ignore"):
            names = _names(ctx, parameter.name)
    except Exception:  # any message would land in the middle of the user's line
        return []
    matches = (name for name in names if name.startswith(typed) and name.isprintable())
    return [word for name in dict.fromkeys(matches) if (word := _for_shell(name))]


def _names(ctx: Any, parameter: str) -> list[str]:
    from graphstore.store import names_in

    run = None
    kinds: list[Kind]
    if parameter in TAKE_VARIABLES:
        kinds, run = ["Variable"], _run_on_the_line(ctx)
    elif parameter in TAKE_BATCHES:
        kinds = ["Batch"]
    else:
        kinds = ["Run", "Batch"] if ctx.command.name in RUNS_OR_BATCH else ["Run"]
    with open_store(ctx.params.get("store")) as store:
        names = names_in(store, kinds, run)
    return [*names, "latest"] if names and "Run" in kinds else names


def _run_on_the_line(ctx: Any) -> str | None:
    """The run that the command is about, if it has been typed."""
    if "run" not in ctx.params:
        return None
    # After a flag that still lacks its value, the parser leaves the arguments unassigned.
    run: str | None = ctx.params["run"] or next(iter(ctx.args), None)
    return run


def _for_shell(name: str) -> str | None:
    """A name as the shell needs it in order to insert one word of plain text, if it can."""
    shell = os.environ.get("_TRUNCOPT_COMPLETE", "").removeprefix("complete_")
    if shell == "bash":
        return _for_bash(name)
    if shell == "zsh":  # Typer's script evaluates the names, and does not escape these signs
        return None if re.search(r"""['"\\]""", name) else name
    if shell in ("powershell", "pwsh") and not re.fullmatch(r"\w[\w./-]*", name):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", name) + "'"
    return name  # fish quotes it


def _for_bash(name: str) -> str:
    """Bash inserts a completion as it stands, after any quotation mark that began the word."""
    words = os.environ.get("COMP_WORDS", "").split("\n")
    position = int(os.environ.get("COMP_CWORD", 0))
    opening = words[position][:1] if position < len(words) else ""
    if opening == "'":
        inside = name.replace("'", "'\\''")
    elif opening == '"':
        inside = re.sub(r'["$`\\]', r"\\\g<0>", name).replace("!", '"\\!"')
    else:
        return re.sub(r"[^\w./+,%-]", r"\\\g<0>", name)
    # Bash closes the quotation itself, unless the completion ends in that very mark.
    return inside + opening if inside.endswith(opening) else inside
