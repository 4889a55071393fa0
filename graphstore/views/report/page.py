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

from ...analysis.batch_change import changed_pairs
from ...analysis.compare import compare_runs
from ...analysis.data_for_tests import DataToTest, batch_rows
from ...analysis.stability import batch_stability
from ...backends.contract import Backend
from ...graph.fetching import Runs, records_of
from ..pictures import draw_track
from ..subject import Subject, find_subject
from .content import (
    batch_overview,
    comparison_overview,
    graph_data,
    independence_tests_overview,
    level_section,
    run_section,
)
from .images import image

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
    title = records[0].name
    overview = None
    illustrated = records[:MOST_ILLUSTRATED]
    if subject.batch is not None:
        typical, overview = _of_batch(
            backend, subject, test_data, progress, structure_only=structure_only
        )
        title = f"Batch {subject.batch}"
        illustrated = [r for r in records if r.name == typical]
    elif len(records) > 1:
        title = f"Comparison of {len(records)} runs"
        overview = comparison_overview(
            compare_runs(backend, subject.runs, None, test_data, progress)
        )
    elif test_data:
        tested = records[0].fit.independences(
            data=test_data.data,
            structure_only=structure_only,
            progress=progress,
            **test_data.reading,
        )
        overview = independence_tests_overview(tested)

    levels: dict[str, list[dict[str, Any]]] = {record.id: [] for record in illustrated}
    steps = [(record, level) for record in illustrated for level in record.fit.levels]
    for done, (record, level) in enumerate(steps):
        progress("Drawing", done, len(steps))
        levels[record.id].append(level_section(record.fit, level))
    script = "\n".join(['"use strict";', _asset("sparse_vine.js"), _asset("report.js")])
    return _template().render(
        title=title,
        overview=overview,
        runs=[run_section(record, levels.get(record.id, [])) for record in records],
        first=records.index(illustrated[0]),
        graphs=[graph_data(record.fit, structure_only=structure_only) for record in records],
        structure_only=structure_only,
        style=Markup(_asset("report.css")),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _of_batch(
    backend: Backend,
    subject: Subject,
    test_data: DataToTest | None,
    progress: Progress,
    *,
    structure_only: bool,
) -> tuple[str, dict[str, Any]]:
    """Return the name of a batch's typical run, and the batch's overview.

    A batch of levels gets Vuong tests, and one of windows or groups gets a test of change.
    """
    assert subject.batch
    rows = comparison = None
    if subject.kind == "levels" and len(subject.runs) > 1:
        comparison = compare_runs(backend, subject.runs, None, test_data, progress)
    else:
        rows = batch_rows(backend, subject.batch, test_data, progress)
    stability = batch_stability(
        backend, subject.batch, progress=progress, rows=rows, structure_only=structure_only
    )
    overview = batch_overview(stability, comparison, subject.runs)
    overview["pictures"] += [
        image(draw_track(backend, subject, (pair.a, pair.b), rows))
        for pair in changed_pairs(stability.pairs)[:MOST_ILLUSTRATED]
    ]
    return stability.typical, overview


def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = lambda value, heading="": printable(cell(value, heading))
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("report.html"))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
