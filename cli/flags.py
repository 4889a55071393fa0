"""Give a command one flag for each declared option of the method that it calls."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from truncopt._support.keywords import Declaration, declarations, flag_of

from .arguments import key_values, level_range

Command = Callable[..., None]
Parser = Callable[[str, Any], Any]

READING_HEADING = "Options for reading the table"
# Nearly every command has these parameters, so they follow those that are its own.
GENERAL = ("store", "form")
# For each kind of Python collection, its type on the command line and the parser of that.
COLLECTIONS: dict[Any, tuple[Any, Parser | None]] = {
    Sequence: (list[str], None),
    Mapping: (list[str], key_values),
    Iterable: (str, level_range),
}


def flags_of(method: Callable[..., Any]) -> Callable[[Command], Command]:
    """Decorate a command, which then gets the values of the method's options as `**options`."""
    declared = []
    parsers = {}
    for name, declaration in declarations(method).items():
        flag = flag_of(name, declaration.option)
        kind, parser = _command_line_type(declaration.hint)
        if parser:
            parsers[name] = functools.partial(parser, flag)
        declared.append(_parameter(name, flag, kind, declaration))

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            parsed = {name: parse(given[name]) for name, parse in parsers.items()}
            command(**given | parsed)

        own = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in inspect.signature(command).parameters.values()
            if parameter.kind != parameter.VAR_KEYWORD
        ]
        parameters = sorted([*own, *declared], key=lambda parameter: parameter.name in GENERAL)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def given_options(ctx: typer.Context, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that were on the command line, even if at their defaults."""
    sources = {name: ctx.get_parameter_source(name) for name in options}
    return {name: options[name] for name, by in sources.items() if by and by.name == "COMMANDLINE"}


def _command_line_type(hint: Any) -> tuple[Any, Parser | None]:
    """The type that Typer reads for a Python type, and what turns that into the Python value."""
    if hint is Any:  # a table, which the command line takes as a path
        return str | None, None
    alternatives = get_args(hint)
    kind = alternatives[0] if alternatives else hint
    return COLLECTIONS.get(get_origin(kind), (kind, None))


def _parameter(name: str, flag: str, kind: Any, declaration: Declaration) -> inspect.Parameter:
    option = declaration.option
    text = f"{option.help} May be repeated." if kind == list[str] else option.help
    # Typer has no annotation for a repeated flag with two values, but its parser takes this type.
    values: Any = (str, str) if declaration.hint == Sequence[tuple[str, str]] | None else None
    if option.choices:
        kind = Literal[option.choices]
    heading = READING_HEADING if option.for_reading else None
    details = typer.Option(
        flag, metavar=option.metavar, help=text, rich_help_panel=heading, click_type=values
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=option.default,
        annotation=Annotated[kind, details],
    )
