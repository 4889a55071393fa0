"""Check the options `margins` and `margin` of a fit, and put them in the form that is recorded."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import TruncOptError
from ..margins.fitted import FittedMargin
from ..settings import MarginChoices, Request
from ..tables.table import Table

NO_MARGINS = "none"


def with_margins_apart(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with one kind in `margins`, and the choices for single variables in `margin`."""
    apart = dict(options)
    default, named = options.get("margins"), _by_name(options.get("margin"))
    if isinstance(default, Mapping):
        apart["margins"], named = "auto", _by_name(default) | named
    elif not isinstance(default, str | None):
        raise TruncOptError(
            "In a fit, `margins` is auto, empirical, the name of a SciPy family, or a dict from "
            f"variables to those or to distributions. It cannot be a {type(default).__name__}."
        )
    if named or "margin" in options:
        apart["margin"] = named or None
    return apart


def with_margin_choices(asked: Request, options: Mapping[str, Any]) -> tuple[Request, Any]:
    """Add the checked choices to a request. Also return the options as a run records them."""
    default, named = options.get("margins"), options.get("margin") or {}
    if default == NO_MARGINS and named:
        raise TruncOptError("`--margin` cannot go with `--margins none`. Leave out one of them.")
    if default == NO_MARGINS or (default is None and not named):
        return asked, {**options, "margins": None}
    from ..margins.estimation import checked_choice

    default = "auto" if default is None else default
    if not isinstance(checked_choice("every variable", default), str):
        raise TruncOptError(f"{default!r} suits one variable. Give it with `--margin`.")
    choices = {name: checked_choice(name, choice) for name, choice in named.items()}
    texts = {name: _text(choice) for name, choice in choices.items()}
    summary = ", ".join([default, *(f"{name}={texts[name]}" for name in sorted(texts))])
    settings = replace(asked.settings, margins=summary)
    asked = replace(asked, settings=settings, margins=MarginChoices(default, choices))
    return asked, {**options, "margins": default, "margin": texts}


def check_margin_names(table: Table, asked: Request) -> None:
    """Refuse a margin for a variable that the table does not have."""
    if asked.margins:
        from ..margins.estimation import named_choices

        named_choices(table, asked.margins)


def _by_name(choices: Any) -> dict[str, Any]:
    """Take a mapping or texts such as "flow=gamma". A name may itself hold an equals sign."""
    if choices is None:
        return {}
    if isinstance(choices, Mapping):
        items = [
            f"{name}={choice}" if isinstance(choice, str) else (str(name), choice)
            for name, choice in choices.items()
        ]
    else:
        items = list(choices) if isinstance(choices, list | tuple) else [choices]
    named = {}
    for item in items:
        if isinstance(item, str) and "=" in item:
            item = item.rpartition("=")[::2]
        if not isinstance(item, tuple) or len(item) != 2:
            raise TruncOptError(f"Write `--margin` as NAME=KIND, such as flow=gamma, not {item!r}.")
        named[item[0]] = item[1]
    return named


def _text(choice: str | FittedMargin) -> str:
    """A choice as the command line takes it. One that it cannot take is in angle brackets."""
    if isinstance(choice, str):
        return choice
    parameters = json.loads(choice.parameters or "{}")
    if "given" not in parameters:
        return f"<{choice.kind}>"
    return f"{choice.kind}({', '.join(map(repr, parameters['arguments']))})"
