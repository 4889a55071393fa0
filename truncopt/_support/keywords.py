"""An option is declared once, in a TypedDict. Its keyword, default, help and flag follow."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar, get_args

from ..errors import unknown

Function = TypeVar("Function", bound=Callable[..., Any])


class Option(NamedTuple):
    help: str
    metavar: str | None = None
    default: Any = None
    choices: tuple[str, ...] = ()
    flag: str | None = None  # where it is not the keyword's own name

    def __repr__(self) -> str:
        return repr(self.help)


def defaults(group: type) -> dict[str, Any]:
    return {name: hint.__metadata__[0].default for name, hint in group.__annotations__.items()}


def picked(options: Mapping[str, Any], group: type) -> Any:
    """Those of the group, each as given or else at its default."""
    return {name: options.get(name, default) for name, default in defaults(group).items()}


def check_known(options: Mapping[str, Any], group: type, kind: str = "option") -> None:
    for name in options:
        if name not in group.__annotations__:
            raise unknown(kind, name, group.__annotations__)


def spelled_out(function: Function) -> Function:
    """Show each of a function's `**options` in its signature, for `help` and the command line."""
    signature = inspect.signature(function)
    *parameters, rest = signature.parameters.values()
    (group,) = get_args(rest.annotation)
    for name, default in defaults(group).items():
        hint = group.__annotations__[name]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint
            )
        )
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return function
