"""Warn when a flag that takes one value is repeated, since only its last value is used."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

from .output import note


class WarnsOfRepeats(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:  # that is set when the shell asks for completions
            # Typer's own parser lists each use of an option, in whatever spelling.
            *_, uses = self.make_parser(ctx).parse_args(list(args))
            for option, count in Counter(uses).items():
                if count > 1 and isinstance(option, TyperOption) and _keeps_only_last(option):
                    # The values are not shown, since a store's address may hold a password.
                    flag = "/".join([*option.opts, *option.secondary_opts])
                    note(f"Warning: {flag} was given {count} times. Only the last is used.")
        return super().parse_args(ctx, args)


def _keeps_only_last(option: TyperOption) -> bool:
    """A repeated switch loses nothing, unless it has an opposite such as --no-header."""
    return not option.multiple and (not option.is_flag or bool(option.secondary_opts))
