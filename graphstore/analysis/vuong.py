"""Test the best run against the others by Vuong's (1989) test, and put the result into words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from truncopt import Rows
from truncopt.errors import quoted
from truncopt.inference.significance import ALPHA, Lead, stated
from truncopt.settings import Progress
from truncopt.tables.options import ReadOptions

from ..records import Record

UNTESTED = (
    "The difference is untested, and may be due to chance. "
    "Test it with `--test DATA`, preferably on new rows."
)
# The most runs that a verdict names in one list.
MOST_NAMED = 12


class VuongResult(NamedTuple):
    """The tests, the best run followed by those not significantly worse, and the verdict."""

    tests: Rows[Lead]
    best: tuple[str, ...]
    verdict: str


def vuong_tests(
    records: Sequence[Record], data: Any, reading: ReadOptions, progress: Progress
) -> VuongResult:
    """Run the Vuong tests between these runs on a table."""
    from truncopt.fitting.vuong_comparison import compare_fits

    found = compare_fits({record.name: record.fit for record in records}, data, reading, progress)
    own = [test for test in found.tests if test.a == found.tests[0].a]
    close = [test.b for test in own if test.p_value >= ALPHA]
    caveat = _caveat(found.chosen_here, found.same_file)
    words = f"On {found.rows} rows, {_outcome(own, close)} {caveat}"
    return VuongResult(Rows(found.tests), (own[0].a, *close), words)


def _outcome(tests: Sequence[Lead], close: Sequence[str]) -> str:
    """Describe the tests of the best run. `close` names the runs not significantly worse."""
    best = tests[0].a
    p_value = stated(max(test.p_value for test in tests))
    if len(tests) == 1 and close:
        return f"{close[0]!r} cannot be told from {best!r}, which fits best ({p_value})."
    if len(tests) == 1:
        return f"{best!r} fits better than {tests[0].b!r} ({p_value})."
    if not close:
        return f"{best!r} fits better than every other run (the closest: {p_value})."
    rest = " The others fit worse." if len(close) < len(tests) else ""
    return f"{_few(close)} cannot be told from {best!r}, which fits best (p >= {ALPHA}).{rest}"


def _caveat(chosen_here: Sequence[str], same_file: Sequence[str]) -> str:
    """Warn that the test favours runs that were fitted on the rows that it uses."""
    if same_file and not chosen_here:
        return (
            f"A file of this name was used to fit {_few(same_file)}. The test is biased in favour "
            "of a run that was fitted on any of these rows."
        )
    if not chosen_here:
        return "The test is fair only if no run was fitted on any of these rows."
    return (
        f"These rows were used to fit {_few(chosen_here)}. The test subtracts one nat for each "
        "parameter, but is still biased in favour of the run that searched more structures. "
        "Only new rows give a fair test."
    )


def _few(names: Sequence[str]) -> str:
    return quoted(names, MOST_NAMED)
