"""Choose the kind of plot, and fetch what it shows from the store."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from truncopt import TruncOptError
from truncopt._support.keywords import check_known, picked
from truncopt.ensemble import mixture_of
from truncopt.errors import unknown
from truncopt.plots.check import plot_check
from truncopt.plots.contours import plot_contours
from truncopt.plots.difference import plot_difference
from truncopt.plots.heat import plot_shares
from truncopt.plots.kinds import plot_levels
from truncopt.plots.lines import plot_by_level, plot_weights
from truncopt.plots.tracks import Point, Step, plot_correlation, plot_track
from truncopt.settings import silent
from truncopt.tables.options import ReadOptions
from truncopt.wording import worded

from ..analysis.by_level import ByLevel, check_available, lines_of, verdict_on
from ..analysis.compare import compare_records
from ..analysis.comparison import Comparison
from ..analysis.data_for_tests import BatchRows, TestOptions, batch_rows, data_to_test
from ..analysis.diff import named_vine
from ..analysis.simulation import model_of
from ..analysis.stability import Stability, batch_stability
from ..analysis.track import Measured, track_pair
from ..backends.contract import Backend
from ..graph.fetching import fit_of, records_of
from .subject import Subject

# The options that each kind of plot accepts.
OPTIONS = {
    "junction": ("level", "around"),
    "vine": ("level", "around"),
    "pairs": ("level", "around"),
    "check": ("level", "around", "data"),
    "contour": ("level", "around", "pair", "data"),
    "weights": ("measure", "score"),
    "diff": ("level", "around"),
    "stability": ("around",),
    "track": ("pair", "test", "structure-only"),
}


def draw(
    backend: Backend,
    subject: Subject,
    kind: str | None,
    choices: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Figure:
    """Draw a plot. `choices` has the plot's own options, and `options` has `test` and reading."""
    runs, batch = subject.runs, subject.batch
    level, around, pair, data = (choices[key] for key in ("level", "around", "pair", "data"))
    if kind is None:
        kind = _default_kind(subject, choices)
    if kind not in OPTIONS:
        raise unknown("kind of picture", kind, OPTIONS)
    check_known(options, TestOptions)
    for option, value in {**choices, "test": options.get("test")}.items():
        if value is not None and option not in OPTIONS[kind]:
            raise TruncOptError(
                f"The {kind} picture takes no `--{option}`. "
                "Leave it out, or choose another `--kind`."
            )
    if subject.batches and kind != "weights":
        raise TruncOptError(
            f"The {kind} picture cannot show several batches. Name one, or choose `--kind weights`."
        )
    if kind == "check" and (batch or len(runs) == 1):
        model = mixture_of(model_of(backend, None if batch else runs[0], batch).fits).at(level)
        return plot_check(model, data, picked(options, ReadOptions), around, batch or runs[0].name)
    if kind == "contour" and len(runs) == 1:
        if data is None:
            data_to_test(options)  # This refuses options for reading a table.
        model = mixture_of(model_of(backend, runs[0], None).fits).at(level)
        reading = picked(options, ReadOptions)
        return plot_contours(
            model, pair=pair, around=around, data=data, reading=reading, name=runs[0].name
        )
    test_data = data_to_test(options)
    if kind == "track":
        rows = batch_rows(backend, batch, test_data, silent)
        structure_only = bool(choices["structure-only"])
        return draw_track(backend, subject, pair, rows, structure_only=structure_only)
    if kind == "stability":
        if batch is None:
            raise TruncOptError("The stability picture shows a batch. Name one with `--batch`.")
        # The picture shows no independences, and those of the cherry trees are quicker to find.
        return draw_stability(batch_stability(backend, batch, structure_only=True), around)
    if kind == "diff":
        if len(runs) != 2:
            raise TruncOptError(
                f"The diff picture shows two different runs, not {len(runs)}. Name the earlier "
                "and then the later."
            )
        before, after = (named_vine(backend, run) for run in runs)
        return plot_difference(before, after, level, around)
    measure, score = choices["measure"], choices["score"]
    if kind == "weights" and (len(runs) > 1 or measure is not None or score is not None):
        return draw_figures(backend, subject, measure, score)
    if len(runs) == 1:
        fit = fit_of(backend, runs[0])
        return plot_levels(
            fit.levels, fit.estimator, kind, level=level, around=around, name=runs[0].name
        )
    raise TruncOptError(
        f"The {kind} picture shows one run, not {len(runs)}. Name one, such as {runs[0].name!r}."
    )


def _default_kind(subject: Subject, choices: Mapping[str, Any]) -> str:
    if choices["pair"] is not None:
        return "track" if choices["data"] is None else "contour"
    if choices["data"] is not None:
        return "check"
    if choices["measure"] is not None or choices["score"] is not None:
        return "weights"
    if subject.batch:
        return "stability"
    return "weights" if len(subject.runs) > 1 else "junction"


def draw_figures(
    backend: Backend, subject: Subject, measure: str | None, score: str | None
) -> Figure:
    """Draw a line for each run, or for each batch of levels if several or a measure were named."""
    batches = [subject.batch] if subject.batch else subject.batches
    records = records_of(backend, subject.runs)
    comparison = compare_records(records, batches, measure=measure, score=score)
    if not comparison.measures:
        return draw_weights(comparison)
    measure = comparison.measures[0]
    table = ByLevel(comparison.by_level, dict(comparison.by_level_basis))
    check_available(table, measure)
    lines, basis = lines_of(table.rows, measure), table.bases[measure]
    sentences = [f"Figures: {basis}."] if basis else []
    if len(lines) > 1 or not basis:
        sentences.append(worded(verdict_on(table, measure)))
    return plot_by_level(lines, measure, " ".join(sentences), comparable=basis is not None)


def draw_weights(comparison: Comparison) -> Figure:
    weights: dict[str, list[float | None]] = {run.name: [] for run in comparison.runs}
    for row in comparison.weights:
        weights[row.name].append(row.weight)
    basis = f"Weights: {comparison.basis}. " if comparison.comparable else ""
    return plot_weights(weights, basis + comparison.verdict, comparable=comparison.comparable)


def draw_stability(stability: Stability, around: str | None = None) -> Figure:
    shares = [(pair.a, pair.b, pair.share) for pair in stability.pairs]
    runs = f"the {stability.runs} runs ({stability.kind})"
    return plot_shares(stability.variables, shares, around, stability.batch, runs)


def draw_track(
    backend: Backend,
    subject: Subject,
    pair: Sequence[str] | None,
    rows: BatchRows | None,
    *,
    structure_only: bool = False,
) -> Figure:
    """Plot a pair across runs: its partial correlation with `rows`, or else its link and gain."""
    runs, batch = subject.runs, subject.batch
    if not isinstance(pair, list | tuple) or [type(name) for name in pair] != [str, str]:
        raise TruncOptError("Name the two variables to track, as in `--pair rain flow`.")
    track = track_pair(
        backend, pair[0], pair[1], None, {"batch": batch}, rows, structure_only=structure_only
    )
    if track.verdict:
        points = [
            Point(row.label or row.name, row.correlation, row.low, row.high, row.p_change)
            for row in track
            if isinstance(row, Measured)
        ]
        return plot_correlation(pair[0], pair[1], points, batch, track.verdict)
    found = {row.name: row for row in track}
    # Gains from different estimators are not comparable, and are then left out.
    one_scale = len({run.estimator for run in runs} - {None}) == 1
    steps = []
    for run in runs:
        row = found[run.name]
        label = run.label if batch and run.label else run.name
        gain = row.gain if one_scale else None
        by_copulas = bool(row.implied and not row.by_structure)
        steps.append(Step(label, not row.lacks, row.linked_at, gain, by_copulas))
    return plot_track(pair[0], pair[1], steps, batch)
