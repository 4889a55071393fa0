"""Gives a command a flag for each declared option of the method that it calls."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from .arguments import key_values, level_range

Command = Callable[..., None]
# How a Python collection is typed on the command line, and how that is read.
COLLECTIONS: dict[Any, tuple[Any, Callable[[str, Any], Any] | None]] = {
    Sequence: (list[str], None),
    Mapping: (list[str], key_values),
    Iterable: (str, level_range),
}


def flags_of(method: Callable[..., Any]) -> Callable[[Command], Command]:
    """The command gets them as `**options`. In its help they come before its own flags."""
    declared, readers = [], {}
    for parameter in inspect.signature(method).parameters.values():
        if get_origin(parameter.annotation) is Annotated:
            hint, option = get_args(parameter.annotation)
            kind = str | None if hint is Any else (*get_args(hint), hint)[0]  # a table is a path
            kind, reader = COLLECTIONS.get(get_origin(kind), (kind, None))
            flag = option.flag or f"--{parameter.name}"
            if reader:
                readers[parameter.name] = functools.partial(reader, flag)
            words = option.help + " Repeatable." * (kind == list[str])
            kind = Literal[option.choices] if option.choices else kind
            typed = Annotated[kind, typer.Option(flag, metavar=option.metavar, help=words)]  # type: ignore[valid-type]
            declared.append(parameter.replace(annotation=typed))

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            command(**given | {name: read(given[name]) for name, read in readers.items()})

        *own, _ = inspect.signature(command).parameters.values()
        flat = sorted([*declared, *own], key=lambda p: p.default is not p.empty)
        run.__signature__ = inspect.Signature(p.replace(kind=p.KEYWORD_ONLY) for p in flat)  # type: ignore[attr-defined, arg-type]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
        return run

    return decorate
