"""Gather the content of a report, and write it as one HTML file."""

import os
from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from truncopt import TruncOptError, __version__
from truncopt._support.files import write_whole
from truncopt._support.rows import cell
from truncopt.plots.labels import printable
from truncopt.settings import Progress
from truncopt.tables.sources.files import each_source_read_once
from truncopt.wording import counted

from ...analysis.batch_change import changed_pairs
from ...analysis.compare import compare_runs
from ...analysis.data_for_tests import DataToTest, batch_rows
from ...analysis.stability import batch_stability
from ...backends.contract import Backend
from ...graph.fetching import Runs, records_of
from ...records import Record
from ..pictures import draw_track
from ..subject import Subject, find_subject
from .content import level_section, run_section
from .explorer import explorer_data, variable_labels, variable_numbers
from .findings import findings_on
from .images import image
from .overviews import (
    Overview,
    batch_overview,
    comparison_overview,
    diagnosis_overview,
    independence_tests_overview,
)
from .script import page_script

# The most runs, and the most changed pairs, that get pictures. It limits the time and the page's
# size.
MOST_ILLUSTRATED = 4


def write_report(
    backend: Backend,
    runs: Sequence[Runs],
    batch: str | None,
    to: str | os.PathLike[str],
    test_data: DataToTest | None,
    progress: Progress,
    *,
    structure_only: bool,
) -> Path:
    path = Path(to).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise TruncOptError(f"A report is a web page. End {os.fspath(to)!r} in .html.")
    subject = find_subject(backend, runs, batch)
    with each_source_read_once():
        page = _render(backend, subject, test_data, progress, structure_only=structure_only)
    write_whole(path, page.encode())
    return path


def _render(
    backend: Backend,
    subject: Subject,
    test_data: DataToTest | None,
    progress: Progress,
    *,
    structure_only: bool,
) -> str:
    records = records_of(backend, subject.runs)
    opening, overviews = _overviews(
        backend, subject, records, test_data, progress, structure_only=structure_only
    )
    illustrated = [opening]
    if subject.batch is None:
        illustrated += [other for other in records if other is not opening][: MOST_ILLUSTRATED - 1]
    levels: dict[str, list[dict[str, Any]]] = {record.id: [] for record in illustrated}
    steps = [(record, level) for record in illustrated for level in record.fit.levels]
    for done, (record, level) in enumerate(steps):
        progress("Drawing", done, len(steps))
        levels[record.id].append(level_section(record.fit, level))
    data = explorer_data(records, opening, progress, structure_only=structure_only)
    data |= {"opening": records.index(opening), "batchKind": subject.kind}
    labels, script = variable_labels(records), page_script()
    return _template().render(
        title=_title(subject),
        subtitle=_subtitle(subject, opening),
        shared_findings=[f for own in overviews if not own.is_of_one_run for f in own.findings],
        findings=findings_on(opening.fit, structure_only=structure_only)
        + [f for own in overviews if own.is_of_one_run for f in own.findings],
        overviews=overviews,
        runs=[run_section(record, levels.get(record.id, [])) for record in records],
        data=data,
        numbers=variable_numbers(records),
        key=labels.key(labels),
        style=Markup(_asset("report.css")),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _title(subject: Subject) -> str:
    if subject.batch is not None:
        return f"Batch {subject.batch}"
    if len(subject.runs) > 2:
        return f"Comparison of {len(subject.runs)} runs"
    return " and ".join(run.name for run in subject.runs)


def _subtitle(subject: Subject, opening: Record) -> str:
    fit = opening.fit
    if len(subject.runs) > 1:
        count = len({name for run in subject.runs for name in run.variables})
        return f"Vine copulas on {count} variables, in {len(subject.runs)} {subject.kind or 'runs'}"
    rows = f" and {counted(fit.rows, 'row')}" if fit.rows else ""
    return (
        f"A vine copula on {len(fit.variables)} variables{rows}, truncated at level {fit.level} "
        f"({counted(fit.trees, 'tree')})"
    )


def _overviews(
    backend: Backend,
    subject: Subject,
    records: Sequence[Record],
    test_data: DataToTest | None,
    progress: Progress,
    *,
    structure_only: bool,
) -> tuple[Record, list[Overview]]:
    """Return the run on which the report opens, and the sections on its subject as a whole.

    Runs and a batch of levels get Vuong tests, and windows or groups get a test of change.
    """
    by_name = {record.name: record for record in records}
    opening, overviews = records[-1], []
    is_comparison = len(records) > 1 and subject.kind in (None, "levels")
    if is_comparison:
        comparison = compare_runs(backend, subject.runs, None, test_data, progress)
        overviews.append(comparison_overview(comparison, records))
        if len(records) > 2 and comparison.winner:
            opening = by_name[comparison.winner]
    if subject.batch is not None:
        rows = None if is_comparison else batch_rows(backend, subject.batch, test_data, progress)
        stability = batch_stability(
            backend, subject.batch, progress=progress, rows=rows, structure_only=structure_only
        )
        opening = by_name[stability.typical]
        overviews.append(batch_overview(stability, subject.runs))
        overviews[-1].pictures.extend(
            image(draw_track(backend, subject, (pair.a, pair.b), rows))
            for pair in changed_pairs(stability.pairs)[:MOST_ILLUSTRATED]
        )
    elif test_data and not is_comparison:
        tested = opening.fit.independences(
            data=test_data.data,
            structure_only=structure_only,
            progress=progress,
            **test_data.reading,
        )
        overviews.append(independence_tests_overview(tested))
    if test_data and subject.kind in (None, "levels"):
        overviews.insert(0, diagnosis_overview(opening.fit, test_data, progress))
    return opening, overviews


def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = lambda value, heading="": printable(cell(value, heading))
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("report.html"))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
