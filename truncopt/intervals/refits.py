"""Fit a model's vines again to other rows, as they were fitted, with structure and families."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..bicop.families import Families, checked_families
from ..selection.vines import Selected, fit_structure, select_vine
from ..simulation.query import History, Model
from ..structure import Levels
from ..tables.columns.ranks import check_fittable
from ..tables.table import Table
from .fitted_table import is_subsample

# A mixture of more subsamples is refitted with this many, which widens its interval a little.
MOST_SUBSAMPLES = 5


def refit(
    model: Model, table: Table, all_rows: int, level: int | None, rng: np.random.Generator
) -> Model:
    """Fit each vine to a table that is part of one with `all_rows`, and truncate it at `level`.

    A vine that saw a random share of all the rows gets the same share of these.
    """
    members = list(zip(model.vines, model.histories, strict=True))
    if all(is_subsample(history, model) for history in model.histories):
        members = members[:MOST_SUBSAMPLES]
    count, fits = len(table.values), []
    for levels, history in members:
        assert history.dataset
        size = history.dataset.rows * count // all_rows
        rows = table.take(np.sort(rng.choice(count, size, replace=False)))
        fits.append(_refit_vine(levels, history, rows))
    return _model_of(fits, model, level)


def fit_to_just(model: Model, table: Table, names: Collection[str], *, with_tll: bool) -> Model:
    """A full vine on just these variables, with the run's estimator and candidate families."""
    settings = model.histories[0].settings
    families = settings.families
    if families and not with_tll:
        others = set(Families.named(families).names) - {"tll"}
        families = checked_families(others if others - {"indep"} else "parametric")
    settings = replace(
        settings,
        method="anneal",
        families=families,
        require=(),
        forbid=(),
        shape=None,
        given_level=None,
        keep_families=None,
    )
    table = table.without([name for name in table.variables if name not in names], "not asked")
    table = replace(table, discrete=tuple(n for n in model.settings.discrete if n in names))
    return _model_of([select_vine(table, len(names), settings)], model, None)


def _refit_vine(levels: Levels, history: History, table: Table) -> Selected:
    """Whatever the user gave stays: a level, a structure, its families, or constraints."""
    settings = history.settings
    table = replace(table, discrete=settings.discrete)
    check_fittable(table)
    if settings.method == "given":
        return fit_structure(levels, table, settings)
    given = None
    if settings.given_level:
        given = Levels(levels.variables, levels.clusters(settings.given_level))
    level = None if history.origin.level_chosen else levels.resolve(None)
    return select_vine(table, level, settings, given=given)


def _model_of(fits: Sequence[Selected], original: Model, level: int | None) -> Model:
    vines = [
        Levels(fit.levels.variables, fit.levels.clusters(level if level in fit.levels else None))
        for fit in fits
    ]
    histories = [History(fit.settings, fit.dataset, fit.origin) for fit in fits]
    return Model(vines, original.settings, histories=histories)
