"""The list of commands, and how their warnings and errors reach the user."""

import functools
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import truncopt
from truncopt.wording import in_flags

from .completion import CompletesNames
from .output import note
from .repeats import WarnsOfRepeats

# The headings of `truncopt --help`. Each command is a function of that name in one of the modules.
PURPOSES = {
    "Fit a model": {"fit": ["fit"]},
    "Look at it": {"runs": ["runs"], "show": ["show", "matrix"], "plot": ["plot", "report"]},
    "Check and compare models": {
        "diagnose": ["diagnose"],
        "compare": ["compare", "diff", "score"],
    },
    "Ask about independence": {
        "independence": ["independent", "independences", "blanket", "track"],
    },
    "Refit on subsamples, windows or groups": {"batch": ["batch", "stability"]},
    "Simulate and predict": {
        "simulation": ["simulate", "probability", "risk"],
        "prediction": ["density", "predict", "impute"],
    },
    "Keep and exchange runs": {
        "transfer": ["export", "import", "copy"],
        "housekeeping": ["tag", "rename", "delete", "check"],
        "cypher": ["cypher"],
    },
}
COMMANDS = {
    name: module
    for modules in PURPOSES.values()
    for module, names in modules.items()
    for name in names
}
# New objects between two garbage collections. More saves time and costs memory.
OBJECTS_PER_COLLECTION = 50_000
WHOLE_SENTENCE = 200  # characters, so that a command's summary is wrapped and not cut short


class Command(WarnsOfRepeats, CompletesNames):
    """A command whose help lists the options for reading a table last, under their own heading."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                heading = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


class Program(TyperGroup):
    """The program, whose help lists the commands by their purpose."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for heading, modules in PURPOSES.items():
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(WHOLE_SENTENCE))
                for name in chain(*modules.values())
                if name in self.commands
            ]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def make_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """Build the Typer application with these commands, importing only their modules."""
    app = typer.Typer(
        cls=Program, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for name in names:
        module = importlib.import_module(f".commands.{COMMANDS[name]}", __package__)
        command = getattr(module, "import_" if name == "import" else name)
        app.command(name, cls=Command)(_guarded(command))
    return app


def run() -> None:
    """Load only the command that was asked for, and run it."""
    # A file or a pipe gets UTF-8. Windows would use its ANSI code page, which lacks most letters.
    encoding = None if sys.stdout.isatty() else "utf-8"
    sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]
    asked = [name for name in sys.argv[1:2] if name in COMMANDS]
    app = make_app(asked or COMMANDS)
    # The garbage collector need not look at what the imports made, nor run often.
    gc.freeze()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    gc.enable()
    try:
        # Typer would expand * and $name on Windows, even in a quoted query or a column's name.
        app(prog_name="truncopt", windows_expand_args=False)
    finally:
        gc.freeze()  # or Python would visit every object once more as it exits
        try:
            sys.stdout.flush()
        except BrokenPipeError:  # as after `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _print_version(asked: bool) -> None:
    if asked:
        print(f"truncopt {truncopt.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find, keep and question the dependence structure of a table.

    \b
    Example:
      truncopt fit data.csv --level 4 --name first
      truncopt show first
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Print a command's warnings, and turn an expected failure into one line and an exit code."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        with warnings.catch_warnings(), in_flags():
            warnings.simplefilter("always", truncopt.TruncOptWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            try:
                command(**arguments)
            except truncopt.TruncOptError as error:
                note(f"Error: {error}")
                raise typer.Exit(1) from None
            except MemoryError:
                note("Error: Memory ran out. Use fewer rows or columns, or a lower --level.")
                raise typer.Exit(1) from None
            except EOFError as error:  # which Typer would take for Ctrl-D, and print as "Aborted!"
                note(f"Error: {_unexpected_end(error)}")
                raise typer.Exit(1) from None
            except KeyboardInterrupt:
                note("Interrupted.")
                raise typer.Exit(130) from None

    return guarded


def _unexpected_end(error: EOFError) -> str:
    import traceback

    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"A file or a connection ended too early ({error!r} in {place.filename}, line "
        f"{place.lineno}). Check that your files are whole, and repeat the command."
    )
