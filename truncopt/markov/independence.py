"""Answer questions about conditional independence, and test the answers on a table if asked.

What a vine implies is derived in `implications`. The test is the generalised covariance measure of
`inference.gcm`, which is loaded only when there is a table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._support.rows import Part, Printable, Rows, cell
from ..errors import warn
from ..settings import Progress, Settings
from ..structure import Levels, Names, braces
from ..tables.options import ReadOptions, checked_options
from .implications import CherryTree, implications
from .separation import first_link, links_of
from .statements import Side, checked_names, checked_statement

TEST = "generalised covariance measure"
CAVEAT = (
    "The test allows for a time series only in its own order of rows, and a large p-value does "
    "not prove independence. "
    "On the rows that chose the structure, p-values are only a guide."
)
SMALLEST_PRINTED_P = 1e-300


@dataclass(frozen=True)
class Evidence:
    """What a table says about a conditional independence.

    Attributes
    ----------
    given : tuple of str
        The variables that the test conditioned on.
    rows : int
        The number of rows that are complete for the statement.
    information : float
        An estimate of the conditional mutual information, in bits.
    p_value : float
        The p-value for the hypothesis of independence.
    test : str
        The name of the test.
    """

    given: Names
    rows: int
    information: float
    p_value: float
    test: str = TEST


@dataclass(frozen=True, repr=False)
class Independence(Printable):
    """Whether a model implies a conditional independence. It counts as true if it does.

    Attributes
    ----------
    a, b : tuple of str
        The two sides of the statement.
    given : tuple of str or None
        The conditioning set that was asked about, or else a smallest one that was found.
    level : int
        The level at which the vine was cut.
    implied : bool
        Whether the independence follows from the model.
    path : tuple of str or None
        If it does not, a chain of variables along which dependence can pass.
    cluster, linked_at, gain
        If an edge makes the two depend directly: its cluster, its level and its gain in bits.
    evidence : Evidence or None
        The test on a table, if one was given.
    by_structure : bool
        Whether the cherry tree alone implies it, whatever the pair copulas are.
    structure_only : bool
        Whether the question left the independence copulas out of account.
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
    by_structure: bool = False
    structure_only: bool = False

    def __bool__(self) -> bool:
        return self.implied

    def parts(self) -> Sequence[Part]:
        """The sentences in which the answer prints."""
        model = f"the model at level {self.level} (trees: {self.level - 1})"
        given = "any set" if self.given is None else braces(self.given)
        claim = f"{_side(self.a)} and {_side(self.b)} are independent"
        claim += " unconditionally" if self.given == () else f" given {given}"
        if self.implied:
            return [f"Yes: {model} implies that {claim}.", *self._grounds(), *self._test()]
        if self.structure_only:
            verdict = f"No: the cherry tree of {model} does not imply that {claim}."
        else:
            verdict = (
                f"No: we cannot derive from the cherry tree and the independence copulas of "
                f"{model} that {claim}."
            )
        return [verdict, *self._obstacle(), *self._test()]

    def _grounds(self) -> list[str]:
        if self.by_structure:
            lines = ["The cherry tree alone implies it, whatever the pair copulas are."]
        else:
            lines = [
                "It rests on edges with the independence copula, not on the cherry tree alone."
            ]
        if not self.evidence:
            lines.append("This is an assumption of the model; no data were tested.")
        return lines

    def _obstacle(self) -> list[str]:
        lines = []
        if self.cluster:
            gain = "" if self.gain is None else f", with a gain of {cell(self.gain)} bits"
            lines.append(
                f"The cluster {braces(self.cluster)} links them at level {self.linked_at}{gain}."
            )
        elif self.path:
            lines.append(f"This path connects them: {' - '.join(self.path)}")
        return [*lines, "That alone does not show that they are dependent."]

    def _test(self) -> list[str]:
        if not (found := self.evidence):
            return []
        too_small = found.p_value <= SMALLEST_PRINTED_P
        p_value = f"< {SMALLEST_PRINTED_P}" if too_small else f"= {found.p_value:.3g}"
        return [
            f"In {found.rows} rows, given {braces(found.given)}: conditional mutual "
            f"information about {cell(found.information)} bits, p {p_value} ({found.test}).",
            CAVEAT,
        ]


@dataclass(frozen=True)
class Implied:
    """A pair that the model makes independent, with a smallest set given which it does.

    `by_structure` says whether the cherry tree alone implies that.
    """

    a: str
    b: str
    given: Names
    by_structure: bool


@dataclass(frozen=True)
class Checked:
    """An `Implied` statement with its test on a table.

    `information` is the estimated conditional mutual information in bits. `p_adjusted` is the
    p-value after Holm's correction for the whole list.
    """

    a: str
    b: str
    given: Names
    information: float
    p_value: float
    p_adjusted: float
    by_structure: bool


class Independences(Rows[Implied | Checked]):
    """The pairs that a model makes independent, each given a smallest set."""

    @property
    def caveat(self) -> str | None:
        """How the statements were tested, or None if they were not."""
        tested = self and isinstance(self[0], Checked)
        return f"Test: {TEST}, with Holm's correction. {CAVEAT}" if tested else None


@dataclass(frozen=True)
class Questioned:
    """A run's vine, cut at a level, as questions about independence see it."""

    levels: Levels
    settings: Settings
    level: int | None
    structure_only: bool

    def independent(
        self, a: Side, b: Side, given: Side | None, data: Any, reading: ReadOptions
    ) -> Independence:
        """Answer one statement, and test it if there are `data`."""
        checked_options(reading)  # A misspelt keyword arrives among these.
        statement = checked_statement(a, b, given, self.levels.variables)
        model, level = self._implications(), self.levels.resolve(self.level)
        found = statement.answer(model)
        answer = Independence(
            statement.a,
            statement.b,
            found.given,
            level,
            found.implied,
            path=model.connecting_path(statement.a, statement.b, found.given or ()),
            by_structure=found.by_structure,
            structure_only=self.structure_only,
        )
        if link := first_link(model.dependent_links, statement.a, statement.b):
            cluster = next(c for c in self.levels[link.level].clusters if c.pair == link[:2])
            answer = replace(
                answer, cluster=cluster.variables, linked_at=link.level, gain=link.gain
            )
        if data is None:
            return answer
        return replace(answer, evidence=_evidence(answer, data, reading, self.settings))

    def independences(
        self, variable: str | None, data: Any, reading: ReadOptions, progress: Progress
    ) -> Independences:
        """List the separable pairs, or those with `variable`, and test them if there are `data`."""
        checked_options(reading)
        if variable is not None:
            checked_names([variable], self.levels.variables)
        model, found = self._implications(), []
        for a, b, given in model.separated_pairs(variable, progress):
            first, second = (b, a) if b == variable else (a, b)
            found.append(Implied(first, second, given, model.is_by_structure((a,), (b,), given)))
        if data is None or not found:
            return Independences(found)
        return Independences(_tested(found, data, reading, self.settings, progress))

    def blanket(self, variable: str) -> Names:
        """The Markov blanket of a variable, in the order of the names."""
        (name,) = checked_names([variable], self.levels.variables)
        return self._implications().blanket(name)

    def _implications(self) -> CherryTree:
        links = links_of(self.levels, self.level)
        return implications(links, self.settings.discrete, structure_only=self.structure_only)


def _evidence(
    answer: Independence, data: Any, reading: Mapping[str, Any], settings: Settings
) -> Evidence:
    """A linked pair without a given set is tested given the rest of the cluster that links it."""
    from ..inference.gcm import measure
    from ..tables.as_fitted import read_as_fitted

    sides, given = answer.a + answer.b, answer.given
    if given is None:
        given = tuple(sorted(name for name in answer.cluster or () if name not in sides))
    table = read_as_fitted(data, sides + given, [settings], reading).complete(sides + given)
    return Evidence(given, len(table.values), *measure(table, answer.a, answer.b, given))


def _tested(
    implied: list[Implied], data: Any, reading: ReadOptions, settings: Settings, progress: Progress
) -> list[Checked]:
    """The statements with their tests, those that the table contradicts most coming first."""
    from ..inference.gcm import measure_pairs
    from ..tables.as_fitted import read_as_fitted

    statements = [(row.a, row.b, row.given) for row in implied]
    needed = sorted({name for a, b, given in statements for name in (a, b, *given)})
    results = measure_pairs(read_as_fitted(data, needed, [settings], reading), statements, progress)
    rows = []
    for row, result in zip(implied, results, strict=True):
        if result:
            information, p_value, p_adjusted = result
            rows.append(
                Checked(row.a, row.b, row.given, information, p_value, p_adjusted, row.by_structure)
            )
    if untested := len(statements) - len(rows):
        warn(f"Left out {untested} of {len(statements)} statements, for too few complete rows.")
    return sorted(rows, key=lambda row: (row.p_value, -row.information))


def _side(names: Names) -> str:
    return names[0] if len(names) == 1 else braces(names)
