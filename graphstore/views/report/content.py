"""Build what a report says of each run: its settings, its trees, its clusters and its matrix."""

from truncopt import Fit
from truncopt._support.rows import shown_parameters
from truncopt.plots.kinds import plot_levels
from truncopt.vine.matrix import vine_matrix

from ...records import Record
from .images import image
from .tables import Section, table

# The headings of the table of levels, in the order of the fields of `Fit.summary`.
WEIGHTS = ("level", "trees", "weight (bits)", "log-likelihood", "parameters", "mBICV")
# The weights of fewer levels say all that they can in their table.
FEWEST_LEVELS_CHARTED = 3


def run_section(record: Record, levels: list[Section]) -> Section:
    """Describe one run. It gets pictures only if the sections of its `levels` are given."""
    fit = record.fit
    origin = fit.origin
    chosen = ", chosen from the data" if origin.level_chosen else ""
    facts = {
        "id": record.id,
        "made": f"{record.created[:16].replace('T', ' ')} UTC, by TruncOpt {origin.version}",
        "source": origin.source,
        "rows": fit.rows,
        "variables": len(fit.variables),
        "fingerprint": fit.dataset.fingerprint[:16] if fit.dataset else None,
        "level": f"{fit.level} (trees: {fit.trees}){chosen}",
        **{key: str(value) for key, value in vars(fit.settings).items() if value is not None},
        "discrete": fit.discrete or None,
        "require": fit.settings.require or None,
        "forbid": fit.settings.forbid or None,
        "penalty per parameter (nats)": origin.charge,
        "edges with shared degrees of freedom": origin.shared_edges,
        "structure": origin.structure,
        "effective rows": fit.dataset.effective_rows if fit.dataset else None,
        "rows left out": origin.rows_left_out or None,
        "columns left out": [f"{name} ({why})" for name, why in origin.columns_left_out] or None,
        "tags": record.tags or None,
    }
    has_chart = fit.weight is not None and len(fit.levels) >= FEWEST_LEVELS_CHARTED
    kinds = ("weights", "pairs") if has_chart else ("pairs",)
    return {
        "name": record.name,
        "facts": {key: value for key, value in facts.items() if value is not None},
        "weights": table(dict(zip(WEIGHTS, vars(s).values(), strict=True)) for s in fit.summary()),
        "pictures": [
            image(plot_levels(fit.levels, fit.estimator, k, name=record.name))
            for k in kinds
            if levels
        ],
        "labels": fit.variables,
        "levels": levels,
    }


def level_section(fit: Fit, level: int) -> Section:
    """Describe one level: its pictures, its table of clusters and its vine matrix."""
    clusters = fit.levels[level].clusters
    width = len(str(len(fit.variables)))
    kinds = ("junction", "vine") if any(c.copula for c in clusters) else ("junction",)
    matrix = vine_matrix(fit.levels, level)
    return {
        "level": level,
        "pictures": [image(plot_levels(fit.levels, None, kind, level=level)) for kind in kinds],
        "clusters": table(
            {
                "pair": c.pair,
                "given": c.given or None,
                "information (bits)": c.information,
                "gain (bits)": c.gain,
                "copula": c.copula,
                "parameters": shown_parameters(c.copula),
                "tau": c.copula.tau if c.copula else None,
                "lower tail": c.copula.lower_tail if c.copula else None,
                "upper tail": c.copula.upper_tail if c.copula else None,
                "rows": c.rows,
            }
            for c in clusters
        ),
        "matrix": "\n".join(" ".join(f"{label:>{width}}" for label in row) for row in matrix),
    }
