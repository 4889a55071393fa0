"""The likelihood of a table under a vine's own pair copulas, on the table's own ranks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..errors import TruncOptError, warn
from ..estimators.pair_data import Pair
from ..estimators.sample import Floats, Sample
from ..settings import Settings
from ..structure import Cluster, Levels
from ..tables.as_fitted import read_for_likelihood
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
    table = read_for_likelihood(data, levels.variables, [settings], options)
    return table_loglik(levels, level, table)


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
