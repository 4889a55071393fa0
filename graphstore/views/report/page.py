"""Gathering a report's content, and writing its page."""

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
from truncopt.files import write_whole
from truncopt.plots.labels import printable
from truncopt.rows import cell
from truncopt.settings import Progress

from ...backends.contract import Backend
from ...graph.fetching import Runs, records_of
from ...questions.compare import compare_runs
from ...questions.stability import batch_stability
from ..subject import Subject, find_subject
from .content import batch_overview, comparison_overview, graph_data, level_section, run_section

MOST_ILLUSTRATED = 4


def write_report(
    backend: Backend,
    runs: Sequence[Runs],
    batch: str | None,
    to: str | os.PathLike[str],
    progress: Progress,
) -> Path:
    path = Path(to).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise TruncOptError(f"A report is a web page. End {os.fspath(to)!r} in .html.")
    write_whole(path, _render(backend, find_subject(backend, runs, batch), progress).encode())
    return path


def _render(backend: Backend, subject: Subject, progress: Progress) -> str:
    records = records_of(backend, subject.runs)
    title, overview, illustrated = records[0].name, None, records[:MOST_ILLUSTRATED]
    if subject.batch is not None:
        stability = batch_stability(backend, subject.batch)
        comparison = (
            compare_runs(backend, subject.runs, None)
            if stability.kind == "levels" and records[1:]
            else None
        )
        title, overview = (
            f"Batch {subject.batch}",
            batch_overview(stability, comparison, subject.runs),
        )
        illustrated = [record for record in records if record.name == stability.typical]
    elif len(records) > 1:
        title = f"Comparison of {len(records)} runs"
        overview = comparison_overview(compare_runs(backend, subject.runs, None))

    levels: dict[str, list[dict[str, Any]]] = {record.id: [] for record in illustrated}
    steps = [(record, level) for record in illustrated for level in record.fit.levels]
    for done, (record, level) in enumerate(steps):
        progress("Drawing", done, len(steps))
        levels[record.id].append(level_section(record.fit, level))
    script = _asset("report.js")
    return _template().render(
        title=title,
        overview=overview,
        runs=[run_section(record, levels.get(record.id, [])) for record in records],
        first=records.index(illustrated[0]),
        graphs=[graph_data(record.fit) for record in records],
        style=Markup(_asset("report.css")),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = lambda value, heading="": printable(cell(value, heading))
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("report.html"))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
