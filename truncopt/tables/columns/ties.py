"""Decide which variables are discrete, or have an atom such as the zero of a dry day.

Average ranks put all tied rows on one point, which a flexible copula then fits as if it were
dependence. Heavily tied variables are therefore modelled as discrete.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...errors import TruncOptError, quoted, unknown, warn
from ...settings import Ties
from ..sheet import Floats, and_more, clean_name
from ..table import Table

# A variable has an atom if one value takes this share of the rows, and at least this many.
# Lighter ties do no harm, and their average ranks fit new rows at least as well.
HEAVY_SHARE = 0.12
MIN_TIED_ROWS = 5
# A variable is discrete if it has at most this many values, with this many rows each on average.
FEW_VALUES = 20
MIN_ROWS_PER_VALUE = 3
# The most variables that a warning lists.
MAX_LISTED = 20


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
    """Warn of heavily tied variables that the user did not name, and say how they are treated."""
    tied = heavily_tied(table)
    named = _variables(table, (*ties.discrete, *ties.continuous))
    found = [f"{name!r} ({how})" for name, how in tied.items() if name not in named]
    listed = ", ".join(found[:MAX_LISTED]) + and_more(len(found), shown=MAX_LISTED)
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
    """The heavily tied variables, each with a description such as "70% at 0"."""
    found = zip(table.variables, map(_describe_heavy_ties, table.values.T), strict=True)
    return {name: how for name, how in found if how}


def _describe_heavy_ties(values: Floats) -> str | None:
    """A description of the column's ties if they are heavy, and otherwise None."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not len(distinct):
        return None
    if len(distinct) <= min(FEW_VALUES, counts.sum() / MIN_ROWS_PER_VALUE):
        return f"{len(distinct)} values"
    if counts.max() >= max(HEAVY_SHARE * counts.sum(), MIN_TIED_ROWS):
        return f"{counts.max() / counts.sum():.0%} at {distinct[counts.argmax()]:g}"
    return None


def _variables(table: Table, names: Collection[str]) -> set[str]:
    """The table's spelling of these names. A column that was left out is accepted too."""
    known = [*table.variables, *dict(table.columns_left_out)]
    spelled = {clean_name(name): name for name in known}
    for name in names:
        if clean_name(name) not in spelled:
            raise unknown("variable", name, table.variables)
    return {spelled[clean_name(name)] for name in names}
