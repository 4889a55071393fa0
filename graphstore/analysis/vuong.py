"""Whether the best run's lead is more than chance, and how that is said."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from truncopt._support.rows import Rows
from truncopt.errors import quoted
from truncopt.inference.significance import ALPHA, Lead, stated
from truncopt.settings import Progress
from truncopt.tables.options import ReadOptions

from ..records import Record

UNTESTED = "The lead is untested, and may be chance: `--test DATA` tests it, best on new rows."
MOST_NAMED = 12


class Tested(NamedTuple):
    tests: Rows[Lead]
    best: tuple[str, ...]
    verdict: str


def tested_leads(
    records: Sequence[Record], data: Any, reading: ReadOptions, progress: Progress
) -> Tested:
    from truncopt.fitting.vuong_comparison import compare_fits

    found = compare_fits({record.name: record.fit for record in records}, data, reading, progress)
    own = [lead for lead in found.tests if lead.a == found.tests[0].a]
    close = [lead.b for lead in own if lead.p_value >= ALPHA]
    caveat = _caveat(found.chosen_here, found.same_file)
    words = f"On {found.rows} rows, {_outcome(own, close)} {caveat}"
    return Tested(Rows(found.tests), (own[0].a, *close), words)


def _outcome(leads: Sequence[Lead], close: Sequence[str]) -> str:
    best, p_value = leads[0].a, stated(max(lead.p_value for lead in leads))
    if not leads[1:] and close:
        return f"{close[0]!r} cannot be told from {best!r}, which fits best ({p_value})."
    if not leads[1:]:
        return f"{best!r} fits better than {leads[0].b!r} ({p_value})."
    if not close:
        return f"{best!r} fits better than every other run (the closest: {p_value})."
    rest = " The others fit worse." * (len(close) < len(leads))
    return f"{_few(close)} cannot be told from {best!r}, which fits best (p >= {ALPHA}).{rest}"


def _caveat(chosen_here: Sequence[str], same_file: Sequence[str]) -> str:
    if same_file and not chosen_here:
        return (
            f"A file of this name gave {_few(same_file)}. The test flatters a run that was fitted "
            "on any of these rows."
        )
    if not chosen_here:
        return "The test is fair only if no run was fitted on any of these rows."
    return (
        f"These rows chose {_few(chosen_here)}. A parameter is charged one nat, but the test "
        "still flatters whichever searched harder: only new rows are fair."
    )


def _few(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMED
    return quoted(names[:MOST_NAMED]) + f" and {more} more" * (more > 0)
