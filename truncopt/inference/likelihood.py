"""The pseudo-log-likelihood of a table under a vine's pair copulas, on the table's own ranks."""

from collections.abc import Mapping, Sequence
from typing import Any

from scipy.special import logsumexp

from ..bicop.pair_sample import total_loglik
from ..errors import TruncOptError, warn
from ..margins.pseudo_observations import Sample
from ..settings import Settings
from ..structure import Levels
from ..tables.as_fitted import read_for_likelihood
from ..tables.table import Table
from ..vine.evaluator import VineEvaluator


def data_loglik(
    levels: Levels, settings: Settings, level: int | None, data: Any, options: Mapping[str, Any]
) -> float:
    """Read a table as the run did, and give its log-likelihood under the vine cut at `level`."""
    if not levels.has_copulas:
        raise TruncOptError(
            "This run has no pair copulas, and so no likelihood of its own. "
            "`truncopt score` fits them to its structure."
        )
    level = levels.resolve(level)
    table = read_for_likelihood(data, levels.variables, [settings], options)
    return table_loglik(levels, level, table)


def table_loglik(levels: Levels, level: int, table: Table) -> float:
    """The log-likelihood in nats. Each edge counts the rows that are complete for its cluster."""
    sample = Sample.of_table(table, levels.variables)
    vine = VineEvaluator.of(Levels(levels.variables, levels.clusters(level)))
    terms = vine.edge_log_densities(sample.score_columns(levels.variables))
    return sum(total_loglik(term, sample.weights) for term in terms)


def mixture_loglik(vines: Sequence[Levels], table: Table) -> float:
    """The log-likelihood of a mixture of vines in equal shares.

    A row with gaps is left out, since each vine would see another part of it.
    """
    variables = vines[0].variables
    sample = Sample.of_table(table, variables).complete(range(len(variables)))
    if gaps := len(table.values) - len(sample.uniforms):
        warn(f"A mixture's likelihood takes whole rows, and leaves out {gaps} that have gaps.")
    if not len(sample.uniforms):
        return 0.0
    columns = sample.score_columns(variables)
    log_densities = [VineEvaluator.of(levels).logpdf(columns) for levels in vines]
    return total_loglik(logsumexp(log_densities, axis=0, b=1 / len(vines)), sample.weights)
