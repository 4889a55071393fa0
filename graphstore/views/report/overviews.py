"""What a report says of its subject as a whole: a comparison, a batch, or tests on a table."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from truncopt import Fit, Independences, TruncOptError
from truncopt.inference.significance import ALPHA
from truncopt.markov.difference import NOT_A_TEST, NamedVine, difference
from truncopt.plots.lines import MOST_PANELS
from truncopt.settings import Progress
from truncopt.wording import counted

from ...analysis.batch_change import METHOD, changed_pairs
from ...analysis.comparison import MOVED, TESTS, Comparison
from ...analysis.data_for_tests import DataToTest
from ...analysis.stability import Stability, independence_lines
from ...records import Record, Run
from ..pictures import draw_stability, draw_weights
from .findings import Finding
from .images import image
from .tables import Section, titled_tables


class Overview(NamedTuple):
    """A section of the report, and the findings that it adds to the report's opening."""

    key: str
    title: str
    findings: list[Finding]
    notes: list[str]
    pictures: list[dict[str, str]]
    tables: list[Section]
    is_of_one_run: bool = False


def comparison_overview(comparison: Comparison, records: Sequence[Record]) -> Overview:
    """Compare runs by their weights, their tests and their structures."""
    findings = [Finding("Comparison", [comparison.verdict])]
    if len(records) == 2:
        findings.append(Finding("Differences", [_differences(*records)]))
    weighed = {row.name for row in comparison.weights if row.weight is not None}
    drawable = comparison.comparable or 0 < len(weighed) <= MOST_PANELS
    tables = {
        "Settings that differ": comparison.settings if len(comparison.settings[0]) > 1 else (),
        f"Weights in bits: {comparison.basis or 'not comparable'}": comparison.weights,
        "Penalised criterion (lower mBICV is better)": comparison.criteria,
        TESTS: comparison.tests,
        "Clusters in every run": [{"cluster": names} for names in comparison.common_clusters],
        "Pairs that only some runs link, with the level in each": comparison.disputed_pairs,
        MOVED: comparison.moved_pairs,
    }
    pictures = [image(draw_weights(comparison))] if drawable else []
    return Overview("comparison", "Comparison", findings, [], pictures, titled_tables(tables))


def _differences(before: Record, after: Record) -> str:
    vines = (NamedVine(record.name, record.fit.levels) for record in (before, after))
    pairs = difference(next(vines), next(vines)).pairs
    if not pairs:
        return "No edge differs between the two runs."
    counts = Counter(change for pair in pairs for change in pair.changes)
    families = ""
    if before.fit.levels.has_copulas and after.fit.levels.has_copulas:
        families = f" Of the edges that stay, {counts['family'] or 'none'} changed family."
    gained, moved = counted(counts["gained"], "pair"), counts["tree"] + counts["given"]
    return (
        f"From {before.name!r} to {after.name!r}, the vine gains {gained}, loses {counts['lost']}, "
        f"and links {moved} given other variables.{families} {NOT_A_TEST}"
    )


def batch_overview(stability: Stability, runs: Sequence[Run]) -> Overview:
    """Say what the runs of a batch agree on, and where they change."""
    shares = [pair.share for pair in stability.pairs if pair.share]
    agreement = (
        f"The runs link {counted(len(shares), 'pair')} in all: {shares.count(1)} in every run, "
        f"and {sum(share < 0.5 for share in shares)} in fewer than half of them. The run most "
        f"like all the others is {stability.typical!r}."
    )
    if stability.runs < stability.planned:
        agreement += f" Only {stability.runs} of the {stability.planned} planned runs are included."
    findings = [Finding("Stability", [agreement])]
    if stability.verdict:
        findings.append(Finding("Change", [stability.verdict]))
    elif change := stability.largest_change:
        untested = (
            f"The structure changes most between {change.before!r} and {change.after!r}. Some "
            "boundary always scores highest, so this is not a test."
        )
        findings.append(Finding("Change", [untested]))
    lines = [
        {"run": r.name, "label": r.label, "rows": r.rows, "level": r.level, "weight": r.weight}
        for r in runs
    ]
    caveat = "" if stability.kind == "levels" else " (weights on different rows do not compare)"
    implied = f"Independences that {stability.threshold:.0%} of the runs or more imply, not tested"
    tables: dict[str, Sequence[Any]] = {
        f"Runs{caveat}": lines,
        "Pairs that changed": changed_pairs(stability.pairs),
        "Boundaries": stability.changes,
        "Pairs that share a cluster": [pair for pair in stability.pairs if pair.share],
        "Clusters": stability.clusters,
        implied: independence_lines(stability.independences),
    }
    notes = [METHOD] if stability.verdict else []
    pictures = [image(draw_stability(stability))]
    return Overview("stability", "Stability", findings, notes, pictures, titled_tables(tables))


def diagnosis_overview(fit: Fit, test_data: DataToTest, progress: Progress) -> Overview:
    """Say whether a run can be believed on the table, or why that cannot be told."""
    try:
        diagnosis = fit.diagnose(test_data.data, progress=progress, **test_data.reading)
    except TruncOptError as error:
        # The table has served the report's other tests, which are still worth having.
        findings = [Finding("Diagnosis", [f"None was made. {error}"])]
        return Overview("diagnosis", "Diagnosis", findings, [], [], [], is_of_one_run=True)
    tables = {
        str(title).removesuffix(":") or "Tests of fit": list(rows)
        for title, rows in pairwise(diagnosis.parts())
        if not isinstance(rows, str)
    }
    overall, *details = diagnosis.findings
    findings = [Finding("Diagnosis", [" ".join(details)], headline=overall)]
    pictures = [image(diagnosis.plot())] if diagnosis.pairs else []
    return Overview(
        "diagnosis", "Diagnosis", findings, [], pictures, titled_tables(tables), is_of_one_run=True
    )


def independence_tests_overview(tested: Independences) -> Overview:
    """Summarise the tests, on data, of the independences that a run implies."""
    sentence, notes = "The top level implies no independence that this table can test.", []
    if tested.caveat:
        rejected = sum(vars(row)["p_adjusted"] < ALPHA for row in tested)
        sentence = (
            f"The data contradict {rejected} of the {len(tested)} independences that the top "
            f"level implies, at adjusted p < {ALPHA}."
        )
        notes = [tested.caveat]
    tables = titled_tables({"Tested statements, the most contradicted first": tested})
    findings = [Finding("Tests", [sentence])]
    return Overview(
        "tests", "Tests of the independences", findings, notes, [], tables, is_of_one_run=True
    )
