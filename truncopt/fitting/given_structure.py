"""Fit pair copulas on a structure that the user gives, and search for any trees above it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..bicop.families import Families
from ..errors import TruncOptError, quoted, warn
from ..exchange.importing import imported_levels
from ..exchange.matrix_text import default_names
from ..exchange.r_objects import SeveralVinesError
from ..model import Fit
from ..selection.constraint_checks import NamedConstraints
from ..settings import Progress, Request, Settings
from ..structure import Cluster, Levels
from ..tables.table import Table
from .selection import fit_table, prepare_table, weigh_levels


@dataclass(frozen=True)
class NamedStructure:
    """A structure, and the name under which the new run records where it came from.

    `settings` are those of the fit that gave it, if one did.
    """

    levels: Levels
    name: str | None
    settings: Settings | None = None


def fit_given(
    data: Any,
    asked: Request,
    options: Mapping[str, Any],
    progress: Progress,
    check: Callable[[Table, Request], None],
) -> Fit:
    """Fit `options["structure"]` to the data. `check` may refuse the table beforehand."""
    given = _as_named_structure(options["structure"])
    top = given.levels.resolve(None)
    level = asked.level or top
    for_search = options.get("method") or options.get("paper") or options.get("effort", 1) != 1
    if for_search and level <= top:
        raise TruncOptError(
            f"With `--structure` there is no search, unless `--level` is above its level {top}. "
            "Leave out `--method`, `--paper` and `--effort`."
        )
    if level > len(given.levels.variables):
        raise TruncOptError(
            f"The structure has {len(given.levels.variables)} variables, too few for level "
            f"{level}. Lower `--level`, or leave it out."
        )
    levels = _at_level(given.levels, level)
    settings = asked.settings
    if options.get("keep_families"):
        _check_families_can_be_kept(levels, top, settings)
        _warn_of_shared_degrees(levels)
        settings = replace(settings, keep_families=True)
    names = list(levels.variables)
    # A structure whose variables are only numbered takes the table's columns in their order.
    numbered = names in (default_names(len(names)), [str(n + 1) for n in range(len(names))])
    _warn_of_other_reading(given.settings, options)
    table = prepare_table(data, asked, options, None if numbered else names)
    if not set(names) <= set(table.variables):
        if len(names) != len(table.variables):
            raise TruncOptError(
                f"The structure has {len(names)} variables without names, and the table has "
                f"{len(table.variables)}: {quoted(table.variables)}. Choose with `--columns`."
            )
        levels = _renamed(levels, dict(zip(names, table.variables, strict=True)))
    table = table.without([n for n in table.variables if n not in levels.variables], "not chosen")
    levels = Levels(table.variables, levels.clusters())
    subject = "The given structure" + (
        " with the trees that it fixes" if len(levels) >= top else ""
    )
    NamedConstraints.of(table.variables, settings).check_met_by(levels, subject)
    if level in levels:
        settings = replace(settings, method="given", effort=None)
    else:
        settings = replace(settings, given_level=top)
    check(table, replace(asked, settings=settings))
    if level in levels:
        fit = weigh_levels(levels, table, settings, jobs=asked.jobs, progress=progress)
    else:
        fit = fit_table(table, level, settings, jobs=asked.jobs, progress=progress, given=levels)
    return replace(fit, origin=replace(fit.origin, structure=given.name))


def _check_families_can_be_kept(levels: Levels, top: int, settings: Settings) -> None:
    """The clusters up to level `top` need pair copulas, of families that the settings allow."""
    if settings.estimator != "copula":
        raise TruncOptError(
            f"The {settings.estimator} estimator does not choose among families, so it cannot "
            "keep them. Leave out `--estimator` or `--keep-families`."
        )
    copulas = [c.copula for c in levels.clusters() if len(c.variables) <= top]
    if not all(copulas):
        raise TruncOptError(
            "The given structure has no pair copulas, and so no families to keep. "
            "Leave out `--keep-families`."
        )
    allowed = Families.named(settings.families or "all")
    # Gaps or a constant variable leave an independence copula under any set of families.
    kept = {copula.family for copula in copulas if copula} - {"indep"}
    if others := sorted(family for family in kept if family not in allowed):
        raise TruncOptError(
            f"The given structure has pair copulas that `--families` excludes: {quoted(others)}. "
            "Leave out `--families` or `--keep-families`."
        )


def _warn_of_other_reading(earlier: Settings | None, options: Mapping[str, Any]) -> None:
    """A structure brings no options with it, so prices could be fitted in place of returns."""
    dropped = [
        f"`--{name}` {value!r}"
        for name in ("transform", "weights", "pivot")
        if (value := getattr(earlier, name, None)) and options.get(name) is None
    ]
    if dropped:
        warn(
            f"The structure was fitted with {' and '.join(dropped)}, which this fit does not use. "
            "To read the table in the same way, name that run in `--like` too."
        )


def _warn_of_shared_degrees(levels: Levels) -> None:
    """A Student copula that counts as one parameter shares its degrees of freedom with others."""
    copulas = (cluster.copula for cluster in levels.clusters())
    if any(c and c.family == "student" and c.parameter_count == 1 for c in copulas):
        warn(
            "Student copulas of the given structure share their degrees of freedom, but "
            "`--keep-families` estimates them for each edge, so this model has more parameters. "
            "To let them be shared again, leave out `--keep-families`."
        )


def _as_named_structure(structure: Any) -> NamedStructure:
    if isinstance(structure, NamedStructure):
        return structure
    if isinstance(structure, Fit):
        return NamedStructure(structure.levels, None, structure.settings)
    try:
        return NamedStructure(*imported_levels(structure, None, None, None)[:2])
    except SeveralVinesError:
        raise TruncOptError(
            "The R file holds several vines. Take one with `truncopt import FILE`, and give that "
            "run as `--structure`."
        ) from None


def _at_level(levels: Levels, level: int) -> Levels:
    """Truncate a structure at `level`, or extend it towards that while it has only one extension.

    A tree that is a path has only one tree above it, so the first tree of a D-vine fixes them all.
    """
    top = levels.resolve(None)
    if level <= top:
        return Levels(levels.variables, levels.clusters(level))
    if any(separator.multiplicity > 2 for separator in levels[top].separators):
        return levels
    above = []
    for separator in levels[top].separators:
        both = [c.variables for c in levels[top].clusters if separator.variables in c.parents]
        (first,) = set(both[0]).difference(separator.variables)
        (second,) = set(both[1]).difference(separator.variables)
        above.append(Cluster((*separator.variables, first, second), (first, second)))
    bare = (
        Cluster(cluster.variables, cluster.pair, copula=cluster.copula)
        for cluster in levels.clusters()
    )
    return _at_level(Levels(levels.variables, [*bare, *above]), level)


def _renamed(levels: Levels, names: Mapping[str, str]) -> Levels:
    """The same structure on other names, with its pair copulas but not its figures."""
    clusters = (
        Cluster(
            tuple(names[name] for name in c.variables),
            (names[c.pair[0]], names[c.pair[1]]),
            copula=c.copula,
        )
        for c in levels.clusters()
    )
    return Levels(list(names.values()), clusters)
