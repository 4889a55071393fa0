"""Fit pair copulas on a structure that the user gives, without a search."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import TruncOptError, quoted
from ..exchange.importing import imported_levels
from ..exchange.matrix_text import default_names
from ..model import Fit
from ..settings import Progress, Request
from ..structure import Cluster, Levels
from ..tables.table import Table
from .selection import prepare_table, weigh_levels


@dataclass(frozen=True)
class NamedStructure:
    """A structure, and the name under which the new run records where it came from."""

    levels: Levels
    name: str | None


def fit_given(
    data: Any,
    asked: Request,
    options: Mapping[str, Any],
    progress: Progress,
    check: Callable[[Table, Request], None],
) -> Fit:
    """Fit `options["structure"]` to the data. `check` may refuse the table beforehand."""
    if options.get("method") or options.get("paper") or options.get("effort", 1) != 1:
        raise TruncOptError(
            "With `--structure` there is no search. Leave out `--method`, `--paper` and `--effort`."
        )
    given = _as_named_structure(options["structure"])
    levels = _at_level(given.levels, asked.level)
    names = list(levels.variables)
    # A structure whose variables are only numbered takes the table's columns in their order.
    numbered = names in (default_names(len(names)), [str(n + 1) for n in range(len(names))])
    table = prepare_table(data, asked, options, None if numbered else names)
    if not set(names) <= set(table.variables):
        if len(names) != len(table.variables):
            raise TruncOptError(
                f"The structure has {len(names)} variables without names, and the table has "
                f"{len(table.variables)}: {quoted(table.variables)}. Choose with `--columns`."
            )
        levels = _renamed(levels, dict(zip(names, table.variables, strict=True)))
    table = table.without([n for n in table.variables if n not in levels.variables], "not chosen")
    settings = replace(asked.settings, method="given", effort=None)
    check(table, replace(asked, settings=settings))
    in_order = Levels(table.variables, levels.clusters())
    fit = weigh_levels(in_order, table, settings, jobs=asked.jobs, progress=progress)
    return replace(fit, origin=replace(fit.origin, structure=given.name))


def _as_named_structure(structure: Any) -> NamedStructure:
    if isinstance(structure, NamedStructure):
        return structure
    if isinstance(structure, Fit):
        return NamedStructure(structure.levels, None)
    return NamedStructure(*imported_levels(structure, None, None, None)[:2])


def _at_level(levels: Levels, level: int | None) -> Levels:
    """Truncate a structure at `level`, or extend it to that level where it has only one extension.

    A tree that is a path has only one tree above it, so the first tree of a D-vine fixes them all.
    """
    top = levels.resolve(None)
    if level is None or level <= top:
        return Levels(levels.variables, levels.clusters(level))
    if level > len(levels.variables) or any(s.multiplicity > 2 for s in levels[top].separators):
        raise TruncOptError(
            f"The structure ends at level {top}, and does not fix level {level}. "
            "Lower `--level`, or leave it out."
        )
    above = []
    for separator in levels[top].separators:
        both = [c.variables for c in levels[top].clusters if separator.variables in c.parents]
        (first,) = set(both[0]).difference(separator.variables)
        (second,) = set(both[1]).difference(separator.variables)
        above.append(Cluster((*separator.variables, first, second), (first, second)))
    bare = (Cluster(cluster.variables, cluster.pair) for cluster in levels.clusters())
    return _at_level(Levels(levels.variables, [*bare, *above]), level)


def _renamed(levels: Levels, names: Mapping[str, str]) -> Levels:
    """The same structure on other names, without its figures and pair copulas."""
    clusters = (
        Cluster(tuple(names[name] for name in c.variables), (names[c.pair[0]], names[c.pair[1]]))
        for c in levels.clusters()
    )
    return Levels(list(names.values()), clusters)
