"""A statement of conditional independence, checked as the user gives it."""

from collections.abc import Collection, Iterable
from itertools import product
from typing import Annotated, NamedTuple

from .._support.keywords import Option
from ..errors import TruncOptError, quoted, unknown
from ..structure import Names
from .factorisation import mask_of, members
from .implications import CherryTree
from .numbered import NumberedVine

Side = str | Iterable[str]
Unconditional = Annotated[bool, Option("Ask about independence with nothing given.", default=False)]
StructureOnly = Annotated[
    bool,
    Option(
        "Use the cherry tree alone, and not the edges that have the independence copula.",
        default=False,
        flag="--structure-only",
    ),
]


class Answer(NamedTuple):
    """Whether a statement is implied, given which set, and whether by the cherry tree alone."""

    implied: bool
    given: Names | None
    by_structure: bool


class Statement(NamedTuple):
    """`a` is independent of `b` given `given` or, where that is None, given some set."""

    a: Names
    b: Names
    given: Names | None

    @property
    def variables(self) -> Names:
        return (*self.a, *self.b, *(self.given or ()))

    def answer(self, model: CherryTree) -> Answer:
        """What the model says. Where no set was given, a smallest one is sought."""
        if self.given is None:
            given = model.smallest_separator(self.a, self.b)
            if given is None:
                return Answer(implied=False, given=None, by_structure=False)
            return Answer(True, given, model.is_by_structure(self.a, self.b, given))
        if not model.separates(self.a, self.b, self.given):
            return Answer(implied=False, given=self.given, by_structure=False)
        return Answer(True, self.given, model.is_by_structure(self.a, self.b, self.given))


class NumberedStatement:
    """A statement to put to many numbered vines on the same `variables`.

    Attributes
    ----------
    pairs : set of tuple
        The pairs with one variable from each side, in both orders.
    """

    def __init__(self, statement: Statement, variables: Iterable[str]) -> None:
        self._names, self._given = sorted(variables), statement.given
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._near, self._far = map(self.mask, sorted((statement.a, statement.b)))
        self._given_mask = self.mask(statement.given or ())
        near, far = members(self._near), members(self._far)
        self.pairs = {*product(near, far), *product(far, near)}

    def mask(self, names: Iterable[str]) -> int:
        """The set of these variables as a bit mask."""
        return mask_of(self._numbers[name] for name in names)

    def answer(self, vine: NumberedVine) -> Answer:
        """The answer that `Statement.answer` gives for the same vine."""
        sides = self._near, self._far
        if self._given is not None:
            if vine.separates_by_structure(*sides, self._given_mask):
                return Answer(implied=True, given=self._given, by_structure=True)
            implied = vine.separates_by_factors(*sides, self._given_mask)
            return Answer(implied, self._given, by_structure=False)
        cut = vine.smallest_separator(*sides)
        if cut is None:
            return Answer(implied=False, given=None, by_structure=False)
        by_structure = not vine.is_sparse or vine.separates_by_structure(*sides, cut)
        return Answer(True, tuple([self._names[number] for number in members(cut)]), by_structure)


def given_or_nothing(given: Side | None, *, unconditional: bool) -> Side | None:
    """The conditioning set that `given` and `unconditional` mean together."""
    if unconditional and given is not None and list(given):
        raise TruncOptError(
            "`--unconditional` asks given nothing. Leave out either it or `--given`."
        )
    return () if unconditional else given


def checked_statement(a: Side, b: Side, given: Side | None, known: Collection[str]) -> Statement:
    """The statement with its names sorted. Its three sets must be known and disjoint."""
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
    """The names in sorted order, each once. All must be known."""
    given = listed(names)
    for name in given:
        if not isinstance(name, str) or name not in known:
            raise unknown("variable", name, known)
    return tuple(sorted(set(given)))


def listed(names: Side) -> list[str]:
    """One name or several, as a list."""
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
