"""The command that makes a stored run again."""

from truncopt._support.recording import as_flags, shell_line
from truncopt.api import OneFitOptions
from truncopt.batches.plans import PlanOptions
from truncopt.provenance import recorded_options

from ..records import Record

STANDARD_INPUT = "standard input"  # what a run records as its source after `fit -`


def command_of(record: Record) -> str | None:
    """The command line of a run, or of its whole batch. None if its options were not recorded.

    A table that had no file is written as DATA.
    """
    options = recorded_options(record.fit.origin)
    if options is None:
        return None
    if options.get("delimiter") == "\t":
        options["delimiter"] = "tab"
    if "structure" in options:
        # A structure from Python has no name, but the run itself holds it.
        name = options["structure"]
        options["structure"] = "-" if name == STANDARD_INPUT else name or record.name
    data = _data_argument(record.fit.origin.source)
    if plan := as_flags(options, PlanOptions):
        # A member that was loaded and saved on its own no longer knows its batch.
        batch = record.membership.batch.name if record.membership else record.name
        start = ["batch", data, "--name", batch, *plan]
    else:
        start = ["fit", data]
    return shell_line(["truncopt", *start, *as_flags(options, OneFitOptions)])


def _data_argument(source: str | None) -> str:
    if source is None:
        return "DATA"
    if source == STANDARD_INPUT:
        return "-"
    return f"./{source}" if source.startswith(("-", "~")) else source
