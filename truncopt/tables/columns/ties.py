"""Which variables are discrete, or have an atom such as the zero of a dry day."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...errors import TruncOptError, quoted, unknown, warn
from ...settings import Ties
from ..sheet import Floats, clean_name
from ..table import Table

# Lighter ties do no harm, and their average ranks fit new rows at least as well.
HEAVY_SHARE, FEWEST_TIED = 0.12, 5
FEW_VALUES, ROWS_A_VALUE = 20, 3


def with_discrete(table: Table, ties: Ties, also: Collection[str] = ()) -> Table:
    """The table with its discrete variables marked: those named, and those heavily tied."""
    discrete, continuous = (_variables(table, names) for names in (ties.discrete, ties.continuous))
    if both := discrete & continuous:
        raise TruncOptError(
            f"{quoted(sorted(both))} cannot be in both `--discrete` and `--continuous`. Choose one."
        )
    if ties.mode == "auto":
        discrete |= {*heavily_tied(table), *also} - continuous
    return replace(table, discrete=tuple(name for name in table.variables if name in discrete))


def announce(table: Table, ties: Ties) -> None:
    """Say what was guessed, and what the user's choice costs."""
    tied, named = heavily_tied(table), _variables(table, (*ties.discrete, *ties.continuous))
    found = [f"{name!r} ({how})" for name, how in tied.items() if name not in named]
    listed = ", ".join(found[:20]) + f" and {len(found) - 20} more" * (len(found) > 20)
    if found and ties.mode == "auto":
        warn(
            f"Modelled as discrete, for their heavy ties: {listed}. `--continuous` overrides this."
        )
    elif found:
        warn(
            f"Heavily tied, yet taken at their average ranks, which inflates weights: {listed}. "
            "A fit with `--ties auto` models them as discrete."
        )


def heavily_tied(table: Table) -> dict[str, str]:
    """Each such variable, and what makes it so."""
    found = zip(table.variables, map(_ties, table.values.T), strict=True)
    return {name: how for name, how in found if how}


def _ties(values: Floats) -> str | None:
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not len(distinct):
        return None
    if len(distinct) <= min(FEW_VALUES, counts.sum() / ROWS_A_VALUE):
        return f"{len(distinct)} values"
    if counts.max() >= max(HEAVY_SHARE * counts.sum(), FEWEST_TIED):
        return f"{counts.max() / counts.sum():.0%} at {distinct[counts.argmax()]:g}"
    return None


def _variables(table: Table, names: Collection[str]) -> set[str]:
    """A column that was left out may be named too, to no effect."""
    known = [*table.variables, *dict(table.columns_left_out)]
    spelled = {clean_name(name): name for name in known}
    for name in names:
        if clean_name(name) not in spelled:
            raise unknown("variable", name, table.variables)
    return {spelled[clean_name(name)] for name in names}
