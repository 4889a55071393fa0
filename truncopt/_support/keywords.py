"""Options that are declared once, in a TypedDict, and the public calls that take them.

A declaration gives the Python keyword, its default, its entry in the docstring and the flag of
the command line.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin

from ..errors import unknown
from .docstrings import parameter_entry, type_in_words, with_parameters

Function = TypeVar("Function", bound=Callable[..., Any])


class Option(NamedTuple):
    """What the type of an option is annotated with."""

    help: str
    metavar: str | None = None  # stands for the value in `--help`
    default: Any = None
    choices: tuple[str, ...] = ()
    flag: str | None = None  # if it is not the keyword's own name
    python_help: str | None = None  # if `help` suits only the command line
    for_reading: bool = False  # options for reading a table are listed last
    affects_result: bool = True  # if so, a run records the option


class Declaration(NamedTuple):
    hint: Any
    option: Option


def declarations_of(group: type) -> dict[str, Declaration]:
    """The type and the `Option` of each keyword of a TypedDict."""
    return {name: Declaration(*get_args(hint)) for name, hint in group.__annotations__.items()}


def flag_of(name: str, option: Option) -> str:
    """The flag of the command line for this keyword."""
    return option.flag or f"--{name.replace('_', '-')}"


def defaults(group: type) -> dict[str, Any]:
    """The default of each option of a TypedDict."""
    return {name: hint.__metadata__[0].default for name, hint in group.__annotations__.items()}


def picked(options: Mapping[str, Any], group: type) -> Any:
    """The options of one TypedDict, each as it was given or else at its default."""
    return {name: options.get(name, default) for name, default in defaults(group).items()}


def check_known(options: Mapping[str, Any], group: type, kind: str = "option") -> None:
    """Refuse a keyword that the TypedDict does not declare."""
    for name in options:
        if name not in group.__annotations__:
            raise unknown(kind, name, group.__annotations__)


def public_call(function: Function) -> Function:
    """Complete the signature and the docstring of a public function or method.

    The signature shows each of the `**options` as a keyword with its default, and those for
    reading a table last. It shows no types, which would bury the names. The docstring's section
    Parameters gets an entry, with the type, for each parameter that it does not describe itself.
    """
    parameters = _with_options_listed(inspect.signature(function))
    declared = {
        parameter.name: Declaration(*get_args(parameter.annotation))
        for parameter in parameters
        if get_origin(parameter.annotation) is Annotated
    }

    def place(parameter: inspect.Parameter) -> tuple[bool, bool]:
        for_reading = parameter.name in declared and declared[parameter.name].option.for_reading
        return for_reading, parameter.name == "progress"

    parameters.sort(key=place)
    if function.__doc__:  # `python -OO` removes docstrings
        names = [parameter.name for parameter in parameters if parameter.name != "self"]
        entries = {name: _entry(name, declaration) for name, declaration in declared.items()}
        function.__doc__ = with_parameters(function.__doc__, names, entries)
    untyped = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    vars(function).update(__signature__=inspect.Signature(untyped), declarations=declared)
    return function


def declarations(function: Callable[..., Any]) -> Mapping[str, Declaration]:
    """The declared options of a `public_call`, by keyword."""
    declared: Mapping[str, Declaration] = vars(function)["declarations"]
    return declared


def _with_options_listed(signature: inspect.Signature) -> list[inspect.Parameter]:
    """The parameters, with `**options: Unpack[Group]` replaced by the keywords of the group."""
    parameters = []
    for parameter in signature.parameters.values():
        if parameter.kind != parameter.VAR_KEYWORD:
            parameters.append(parameter)
            continue
        (group,) = get_args(parameter.annotation)
        for name, default in defaults(group).items():
            hint = group.__annotations__[name]
            parameters.append(
                inspect.Parameter(name, parameter.KEYWORD_ONLY, default=default, annotation=hint)
            )
    return parameters


def _entry(name: str, declaration: Declaration) -> str:
    hint, option = declaration
    if option.choices:
        kind = "{" + ", ".join(map(repr, option.choices)) + "}"
    else:
        kind = type_in_words(hint)
    default = "optional" if option.default is None else f"default {option.default!r}"
    return parameter_entry(name, f"{kind}, {default}", option.python_help or option.help)
