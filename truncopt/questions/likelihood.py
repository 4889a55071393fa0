"""The likelihood of a table under a vine's own pair copulas, on the table's own ranks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..errors import TruncOptError, warn
from ..estimators.pair_data import Pair
from ..estimators.sample import Floats, Sample
from ..keywords import picked
from ..settings import Settings, Ties, checked_ties, checked_weights
from ..structure import Cluster, Levels
from ..tables.columns.ties import announce, with_discrete
from ..tables.options import ReadOptions
from ..tables.reading import read_variables
from ..tables.table import Table
from ..vinecopulib import to_bicop

Key = tuple[tuple[str, ...], str]  # a set of variables, and the one that is given the others


def data_loglik(
    levels: Levels, settings: Settings, level: int | None, data: Any, options: Mapping[str, Any]
) -> float:
    if not levels.has_copulas:
        raise TruncOptError(
            "This run has no pair copulas, and so no likelihood of its own. "
            "`truncopt score` fits them to its structure."
        )
    level = levels.resolve(level)
    return table_loglik(levels, level, table_as_fitted(data, levels.variables, settings, options))


def table_as_fitted(
    data: Any, names: Sequence[str], settings: Settings, options: Mapping[str, Any]
) -> Table:
    """What `options` leave open is as in the fit."""
    reading = picked(options, ReadOptions)
    reading["missing"] = reading["missing"] or settings.missing
    weights = checked_weights(options.get("weights"))
    table = read_variables(data, names, reading, weights, settings.weights, like=[settings])
    ties = checked_ties(options, "average")
    if not options.get("ties"):
        own = (name for name in settings.discrete if name not in ties.continuous)
        ties = Ties(ties.mode, (*own, *ties.discrete), ties.continuous)
    table = with_discrete(table, ties, settings.discrete)
    announce(table, ties)
    return table


def mixture_loglik(vines: Sequence[Levels], table: Table) -> float:
    """Of equal shares. A row with gaps is left out, since each vine would see another part."""
    sample = Sample.of_table(table, vines[0].variables).complete(range(len(table.variables)))
    if gaps := len(table.values) - len(sample.uniforms):
        warn(f"A mixture's likelihood takes whole rows, and leaves out {gaps} that have gaps.")
    densities = [
        sum(
            Pair(first, second).log_densities(to_bicop(cluster.copula))
            for cluster, first, second in arguments_of(levels, levels.resolve(None), sample)
            if cluster.copula
        )
        for levels in vines
    ]
    terms = logsumexp(densities, axis=0, b=1 / len(vines))
    return (
        float(np.average(terms, weights=sample.weights) * sample.effective_rows)
        if terms.size
        else 0.0
    )


def table_loglik(levels: Levels, level: int, table: Table) -> float:
    """In nats. Each cluster counts the rows that are complete for it."""
    sample = Sample.of_table(table, levels.variables)
    return sum(
        Pair(first, second, sample.weights).loglik(to_bicop(cluster.copula))
        for cluster, first, second in arguments_of(levels, level, sample)
        if cluster.copula
    )


def arguments_of(
    levels: Levels, level: int, sample: Sample
) -> Iterator[tuple[Cluster, Floats, Floats]]:
    """Each cluster, lowest first, with its pair's two columns given the rest of it."""
    given: dict[Key, Floats] = {
        ((name,), name): sample.column(index) for index, name in enumerate(levels.variables)
    }
    for size in range(2, level + 1):
        below, given = given, {}
        for cluster in levels[size].clusters:
            assert cluster.copula
            first, second = (below[key] for key in zip(cluster.parents, cluster.pair, strict=True))
            yield cluster, first, second
            if size < level:
                made = Pair(first, second).conditioned(to_bicop(cluster.copula))
                for name, column in zip(cluster.pair, made, strict=True):
                    given[cluster.variables, name] = column
