"""Print results on stdout, and notes and progress on stderr.

A terminal never gets to obey a control character in the user's text.
"""

import csv
import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from truncopt._support import latex
from truncopt._support.rows import Printable, as_latex, guarded
from truncopt._support.rows import cell as cell
from truncopt._support.rows import plain as plain
from truncopt._support.rows import shown_parameters as shown_parameters
from truncopt._support.rows import without_empty_columns as without_empty_columns
from truncopt.errors import quoted as quoted
from truncopt.provenance import recorded_options as recorded_options
from truncopt.settings import Progress, silent
from truncopt.wording import and_more as and_more
from truncopt.wording import counted as counted
from truncopt.wording import first_few as first_few

from .arguments import ROWS_ONLY, Format
from .text_table import laid_out, laid_out_with_titles

# Control characters, marks that change the direction of text, and halves of surrogate pairs.
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def answer(form: Format, value: Any, show: Callable[[], None], rows: Any = None) -> None:
    """Print `value` as JSON, or `rows` (by default `value`) as CSV or LaTeX, or call `show`."""
    if form == "json":
        print(json.dumps(plain(value), indent=2, default=str))
    elif form in ROWS_ONLY:
        found = plain(value if rows is None else rows)
        records = found if isinstance(found, list) else [found]
        if form == "csv":
            _print_csv(records)
        else:
            print(as_latex(records), end="")
    else:
        show()


def print_matrix(form: Format, cells: Sequence[Sequence[int]]) -> None:
    """Print a square matrix without headings, as CSV or LaTeX."""
    if form == "csv":
        print("\n".join(",".join(map(str, row)) for row in cells))
    else:
        lines = "".join(latex.row(map(str, row)) for row in cells)
        print(latex.start([True] * len(cells)) + lines + latex.END, end="")


def say(text: str = "") -> None:
    """Print a line of the result."""
    print(_wrapped(text, sys.stdout))


def note(text: str) -> None:
    """Print a remark that is not part of the result."""
    print(_wrapped(text, sys.stderr), file=sys.stderr)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, titles: bool = False) -> None:
    """Print a table that fits the terminal. Through a pipe each row stays one line, for grep.

    With `titles`, a first column that does not fit is printed above the rest of its row.
    """
    values = list(rows)
    numeric = [any(type(row[i]) in (int, float) for row in values) for i in range(len(headings))]
    lines = [list(map(visible, map(cell, row, headings))) for row in (headings, *values)]
    layout = laid_out_with_titles if titles else laid_out
    print("\n".join(layout(lines, numeric, _room(sys.stdout))))


def table_of(records: Sequence[dict[str, Any]], *, titles: bool = False) -> None:
    """Print records as a table, with their keys as the headings."""
    table(list(records[0]), (list(record.values()) for record in records), titles=titles)


def show_parts(result: Printable) -> None:
    """Print the sentences and tables of a result."""
    for part in result.parts():
        if isinstance(part, str):
            say(part)
        else:
            table_of(part)
            say()


@contextmanager
def progress_bar(*, shown: bool = True) -> Iterator[Progress]:
    """Give a `Progress` that draws a bar on stderr, if that is a terminal."""
    if not shown or not sys.stderr.isatty():
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn()
    clock = bars.TaskProgressColumn(), bars.TimeElapsedColumn()
    console = Console(stderr=True)
    with bars.Progress(
        *columns, *clock, console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=visible(stage), completed=done, total=total + 1
        )


def visible(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def _room(stream: TextIO) -> int | None:
    """The width to fit: the terminal's, or COLUMNS for piped results. None means no limit."""
    width_is_set = stream is sys.stdout and os.environ.get("COLUMNS", "").isdigit()
    return shutil.get_terminal_size().columns if stream.isatty() or width_is_set else None


def _wrapped(text: str, stream: TextIO) -> str:
    if (room := _room(stream)) is None:
        return visible(text)
    return textwrap.fill(visible(text), room, break_long_words=False, break_on_hyphens=False)


def _print_csv(records: list[dict[str, Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    if records:
        writer.writerow(map(_csv_cell, records[0]))
        writer.writerows(map(_csv_cell, record.values()) for record in records)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return guarded(value) if isinstance(value, str) else value
