"""Build the sentences, tables and pictures of a report, for its template to lay out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from truncopt import Fit, Independences
from truncopt._support.rows import cell, shown_parameters
from truncopt.inference.significance import ALPHA
from truncopt.markov.separation import links_of
from truncopt.plots.kinds import plot_levels
from truncopt.plots.labels import printable
from truncopt.plots.lines import MOST_PANELS
from truncopt.vine.matrix import vine_matrix

from ...analysis.batch_change import changed_pairs
from ...analysis.comparison import MOVED, TESTS, Comparison
from ...analysis.stability import MOST_SHOWN, Stability, independence_lines
from ...records import Record, Run
from ..pictures import draw_stability, draw_weights
from .images import image

Section = dict[str, Any]
# The most rows in one of the long tables. It limits the size of the page.
MOST_LISTED = 2000
# The headings of the table of levels, in the order of the fields of `Fit.summary`.
WEIGHTS = ("level", "trees", "weight (bits)", "log-likelihood", "parameters", "mBICV")


def comparison_overview(comparison: Comparison) -> Section:
    weighed = {row.name for row in comparison.weights if row.weight is not None}
    drawable = comparison.comparable or 0 < len(weighed) <= MOST_PANELS
    return {
        "pictures": [image(draw_weights(comparison))] if drawable else [],
        "parts": _parts(comparison.parts()),
        "lists": _lists(
            {
                TESTS: list(map(vars, comparison.tests)),
                "Clusters in every run": [{"cluster": c} for c in comparison.common_clusters],
                "Pairs that only some runs link, with the level in each": [
                    {"a": pair.a, "b": pair.b, "linked at": pair.linked_at}
                    for pair in comparison.disputed_pairs
                ],
                MOVED: [
                    {"a": pair.a, "b": pair.b, "linked at": pair.linked_at}
                    for pair in comparison.moved_pairs
                ],
            }
        ),
    }


def batch_overview(
    stability: Stability, comparison: Comparison | None, runs: Sequence[Run]
) -> Section:
    pictures = [image(draw_stability(stability))]
    if comparison:
        pictures += comparison_overview(comparison)["pictures"]
    lines = [
        {"run": r.name, "label": r.label, "rows": r.rows, "level": r.level, "weight": r.weight}
        for r in runs
    ]
    parts = stability.parts()
    if comparison:
        parts.append(comparison.verdict)
    lists = {
        "Runs" if comparison else "Runs (weights on different rows do not compare)": lines,
        TESTS: list(map(vars, comparison.tests if comparison else ())),
        "Pairs that changed": list(map(vars, changed_pairs(stability.pairs))),
        "Boundaries": list(map(vars, stability.changes if stability.verdict else ())),
        "Pairs": [vars(pair) for pair in stability.pairs if pair.share],
        "Clusters": list(map(vars, stability.clusters)),
        "Independences that most runs imply, not tested": independence_lines(
            stability.independences
        ),
    }
    return {"pictures": pictures, "parts": _parts(parts), "lists": _lists(lists)}


def independence_tests_overview(tested: Independences) -> Section:
    """Summarise the tests, on data, of the independences that a run implies."""
    lines = list(map(vars, tested))
    rejected = [line for line in lines if line["p_adjusted"] < ALPHA]
    parts: list[Any] = ["The top level implies no independence that this table can test."]
    if tested.caveat:
        count = f"{len(rejected)} of the {len(lines)} independences that the top level implies"
        parts = [f"The data contradict {count}, at adjusted p < {ALPHA}.", tested.caveat]
    if rejected:
        parts.append(rejected[:MOST_SHOWN])
    return {"pictures": [], "parts": _parts(parts), "lists": _lists({"Tested statements": lines})}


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
    kinds = ("pairs",) if fit.weight is None or fit.level == 2 else ("weights", "pairs")
    return {
        "name": record.name,
        "facts": {key: value for key, value in facts.items() if value is not None},
        "weights": _table(dict(zip(WEIGHTS, vars(s).values(), strict=True)) for s in fit.summary()),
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
        "clusters": _table(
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


def graph_data(fit: Fit, *, structure_only: bool) -> Section:
    """Return a run's links for the page's script, which answers questions of independence.

    Variables are numbered in the order of their names, since that order breaks ties.
    """
    number = {name: index for index, name in enumerate(sorted(fit.variables))}
    links = [
        (
            number[link.first],
            number[link.second],
            link.level,
            None if link.gain is None else cell(link.gain),
            int(link.independent and not structure_only),
        )
        for link in links_of(fit.levels)
    ]
    return {
        "names": list(map(printable, number)),
        "top": fit.level,
        "links": links,
        "discrete": [number[name] for name in fit.discrete],
        "structure_only": bool(structure_only),
    }


def _parts(parts: Iterable[str | Iterable[Mapping[str, Any]]]) -> list[str | Section]:
    return [part if isinstance(part, str) else _table(part) for part in parts]


def _lists(lists: Mapping[str, Sequence[Mapping[str, Any]]]) -> dict[str, Section]:
    """Build the long, collapsible tables, of which an overview shows only the start."""
    tables = {}
    for title, rows in lists.items():
        if rows:
            cut = f", the first {MOST_LISTED}" if len(rows) > MOST_LISTED else ""
            tables[f"{title}: {len(rows)}{cut}"] = _table(rows[:MOST_LISTED])
    return tables


def _table(rows: Iterable[Mapping[str, Any]]) -> Section:
    """Build a table for the template, without the columns that are None throughout."""
    lines = list(rows)
    keys = dict.fromkeys(key for line in lines for key in line)
    known = [key for key in keys if any(line[key] is not None for line in lines)]
    numeric = [key for key in known if any(type(line[key]) in (int, float) for line in lines)]
    return {"columns": known, "numeric": numeric, "lines": lines}
