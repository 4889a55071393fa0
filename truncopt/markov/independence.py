"""The conditional independences that a structure implies, with the data's evidence if asked."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

from .._support.keywords import Option
from .._support.rows import Part, Printable, Rows, cell
from ..errors import TruncOptError, quoted, unknown, warn
from ..settings import Progress, Settings
from ..structure import Levels, braces
from ..tables.options import ReadOptions, checked_options
from .separation import (
    Graph,
    Names,
    first_link,
    graph_of,
    links_of,
    open_path,
    smallest_separator,
    unlinked_pairs,
)

Side = str | Iterable[str]
Unconditional = Annotated[bool, Option("Ask about independence with nothing given.", default=False)]
TEST = "generalised covariance measure"
CAVEAT = (
    "The test allows for a time series only in its own order of rows, and a large p-value does "
    "not prove independence. "
    "On the rows that chose the structure, p-values are only a guide."
)


class Statement(NamedTuple):
    """`a` is independent of `b` given `given` or, where that is None, given some set."""

    a: Names
    b: Names
    given: Names | None

    @property
    def variables(self) -> Names:
        return (*self.a, *self.b, *(self.given or ()))

    def holds(self, graph: Graph) -> tuple[bool, Names | None]:
        """Whether the graph implies it, and the set that was given or found."""
        if self.given is not None:
            return open_path(graph, *self[:2], self.given) is None, self.given
        found = smallest_separator(graph, self.a, self.b)
        return found is not None, found


def given_or_nothing(given: Side | None, *, unconditional: bool) -> Side | None:
    if unconditional and given is not None and list(given):
        raise TruncOptError("`--unconditional` asks given nothing. Leave out it or `--given`.")
    return () if unconditional else given


def checked_statement(a: Side, b: Side, given: Side | None, known: Collection[str]) -> Statement:
    statement = Statement(
        checked_names(a, known),
        checked_names(b, known),
        None if given is None else checked_names(given, known),
    )
    if not statement.a or not statement.b:
        raise TruncOptError("Each side needs a variable. Name at least one for both.")
    if both := [name for name in statement.a if name in statement.b]:
        raise TruncOptError(f"{quoted(both)} cannot be on both sides. Name different variables.")
    if inside := [name for name in statement.given or () if name in statement.a + statement.b]:
        raise TruncOptError(
            f"{quoted(inside)} cannot be both asked about and given. Take it out of `--given`."
        )
    return statement


def checked_names(names: Side, known: Collection[str]) -> Names:
    given = listed(names)
    for name in given:
        if not isinstance(name, str) or name not in known:
            raise unknown("variable", name, known)
    return tuple(sorted(set(given)))


def listed(names: Side) -> list[str]:
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


@dataclass(frozen=True)
class Evidence:
    """What a table says: the estimated conditional mutual information in bits, and a test."""

    given: Names
    rows: int
    information: float
    p_value: float
    test: str = TEST


@dataclass(frozen=True, repr=False)
class Independence(Printable):
    """Whether a level implies that `a` and `b` are independent given `given`. True if it does.

    If not, `path` connects the two. If they are linked, `cluster` is the one that links them, at
    level `linked_at` with `gain` bits.
    """

    a: Names
    b: Names
    given: Names | None
    level: int
    implied: bool
    path: Names | None = None
    cluster: Names | None = None
    linked_at: int | None = None
    gain: float | None = None
    evidence: Evidence | None = None

    def __bool__(self) -> bool:
        return self.implied

    def parts(self) -> Sequence[Part]:
        model = f"the model at level {self.level} (trees: {self.level - 1})"
        given = "any set" if self.given is None else braces(self.given)
        claim = f"{_side(self.a)} and {_side(self.b)} are independent given {given}"
        if self.implied:
            lines = [f"Yes: {model} implies that {claim}."]
        else:
            lines = [f"No: {model} does not imply that {claim}."]
        if self.cluster:
            gain = "" if self.gain is None else f", with a gain of {cell(self.gain)} bits"
            lines.append(
                f"The cluster {braces(self.cluster)} links them at level {self.linked_at}{gain}."
            )
        elif self.path:
            lines.append(f"This path connects them: {' - '.join(self.path)}")
        if not self.implied:
            lines.append("That alone does not show that they are dependent.")
        elif not self.evidence:
            lines.append("This is an assumption of the model; no data were tested.")
        if found := self.evidence:
            p_value = f"= {found.p_value:.3g}" if found.p_value > 1e-300 else "< 1e-300"
            lines.append(
                f"In {found.rows} rows, given {braces(found.given)}: conditional mutual "
                f"information about {cell(found.information)} bits, p {p_value} ({found.test})."
            )
            lines.append(CAVEAT)
        return lines


@dataclass(frozen=True)
class Implied:
    """An unlinked pair, with a smallest set that separates it."""

    a: str
    b: str
    given: Names


@dataclass(frozen=True)
class Checked(Implied):
    """With the data's evidence. `p_adjusted` is corrected for the whole list, by Holm's method."""

    information: float
    p_value: float
    p_adjusted: float


class Independences(Rows[Implied]):
    @property
    def caveat(self) -> str | None:
        """How the statements were tested, if they were."""
        tested = self and isinstance(self[0], Checked)
        return f"Test: {TEST}, with Holm's correction. {CAVEAT}" if tested else None


def answer_statement(
    levels: Levels,
    sides: tuple[Side, Side, Side | None],
    level: int | None,
    data: Any,
    reading: ReadOptions,
    settings: Settings,
) -> Independence:
    checked_options(reading)  # a misspelt keyword lands there
    answer = independent(levels, checked_statement(*sides, levels.variables), level)
    return answer if data is None else _with_evidence(answer, data, reading, settings)


def list_statements(
    levels: Levels,
    level: int | None,
    variable: str | None,
    data: Any,
    reading: ReadOptions,
    settings: Settings,
    progress: Progress,
) -> Independences:
    checked_options(reading)
    found = independences(levels, level, variable)
    return Independences(
        found if data is None else _checked_against(found, data, reading, settings, progress)
    )


def independent(levels: Levels, statement: Statement, level: int | None) -> Independence:
    level, (a, b, _) = levels.resolve(level), statement
    links = links_of(levels, level)
    implied, given = statement.holds(graph_of(links))
    answer = Independence(a, b, given, level, implied)
    if link := first_link(links, a, b):
        cluster = next(c for c in levels[link.level].clusters if c.pair == link[:2])
        answer = replace(answer, cluster=cluster.variables, linked_at=link.level, gain=link.gain)
    return replace(answer, path=open_path(graph_of(links), a, b, given or ()))


def _with_evidence(
    answer: Independence, data: Any, reading: ReadOptions, settings: Settings
) -> Independence:
    """A linked pair without a given set is tested given the rest of the cluster that links it."""
    from ..inference.gcm import measure
    from ..tables.as_fitted import read_as_fitted

    sides = answer.a + answer.b
    given = answer.given
    if given is None:
        given = tuple(sorted(name for name in answer.cluster or () if name not in sides))
    table = read_as_fitted(data, sides + given, [settings], reading).complete(sides + given)
    found = measure(table, answer.a, answer.b, given)
    return replace(answer, evidence=Evidence(given, len(table.values), *found))


def independences(levels: Levels, level: int | None, variable: str | None) -> Rows[Implied]:
    pairs = unlinked_pairs(graph_of(links_of(levels, level)))
    if variable is None:
        return Rows(Implied(*pair) for pair in pairs)
    if variable not in levels.variables:
        raise unknown("variable", variable, levels.variables)
    return Rows(
        Implied(variable, b if a == variable else a, given)
        for a, b, given in pairs
        if variable in (a, b)
    )


def _checked_against(
    implied: list[Implied], data: Any, reading: ReadOptions, settings: Settings, progress: Progress
) -> Rows[Implied]:
    """The statements with their evidence, the most contradicted first."""
    from ..inference.gcm import measure_pairs
    from ..tables.as_fitted import read_as_fitted

    statements = [(row.a, row.b, row.given) for row in implied]
    if not statements:
        return Rows()
    needed = sorted({name for a, b, given in statements for name in (a, b, *given)})
    found = measure_pairs(read_as_fitted(data, needed, [settings], reading), statements, progress)
    rows = [
        Checked(*said, *figures) for said, figures in zip(statements, found, strict=True) if figures
    ]
    if untested := len(statements) - len(rows):
        warn(f"Left out {untested} of {len(statements)} statements, for too few complete rows.")
    return Rows(sorted(rows, key=lambda row: (row.p_value, -row.information)))


def _side(names: Names) -> str:
    return names[0] if len(names) == 1 else braces(names)
