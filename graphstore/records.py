"""The values that a store takes and returns, such as runs, scores and batches."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, ClassVar

from truncopt import Dataset, Fit, FittedMargin, TruncOptError

from .schema import ID_LENGTH

# The most characters in a name, or in a tag's key or value.
LONGEST_TEXT = 1000
# Digits of the id in a default name. With 6, two of 5,000 unnamed runs would have the same name
# about half of the time.
NAME_DIGITS = 10
# This many pair-copula parameters count as one unit of a run's size (see `size_of`). That matters
# only for `tll`, which has 900 parameters a pair.
NUMBERS_PER_MEMBER = 20
# NUL and lone surrogates, which the databases cannot store.
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Run:
    """A stored run as `Store.runs` lists it: its description, without its cherry trees.

    `Store.load` gives the fitted model. A field that does not apply to a run is None.

    Attributes
    ----------
    id
        Sixteen hexadecimal digits that never change, even in another store.
    name
        The run's name, which is unique in its store.
    created
        When the run was first saved, as an ISO 8601 time in UTC.
    variables
        The names of the variables, in the order of the table's columns.
    rows
        The number of rows that were fitted.
    level
        The top level, which is the number of variables in each of its clusters.
    trees
        The truncation level of the vine, which is `level - 1`.
    method
        How the structure was found.
    estimator
        How the information content of a cluster was estimated.
    weight
        The weight of the top cherry tree in bits: the information content of its clusters less that
        of its separators. Higher is better.
    families
        The candidate pair-copula families.
    seed
        The seed of the random numbers.
    effort
        The effort that was asked of the search.
    source
        The name of the file that was read.
    fingerprint
        A digest that identifies the fitted data.
    tags
        The user's own keys and values.
    batch, position, label
        The name of the run's batch, the run's place in it, and the window, group, subsample or
        level that it stands for.
    ties
        How tied values were treated.
    discrete
        The variables that were treated as discrete.
    weights
        The column of observation weights.
    missing
        How rows with missing values were treated.
    criterion
        The information criterion that selected the pair-copula families.
    pivot
        How a long table was reshaped to have one column for each variable.
    transform
        The transform, such as log-returns, that was applied before the fit.
    require, forbid
        The pairs that had to be edges of the first tree, and those that could share no cluster.
    shape
        The shape to which the search was confined: "cvine" or "dvine".
    given_level
        The top level of a given structure, if the search added trees above it.
    keep_families
        True if the pair copulas kept the families of the given structure.
    margins
        The kinds of margin that were fitted, such as "auto, flow=genextreme".
    """

    id: str
    name: str
    created: str
    variables: tuple[str, ...]
    rows: int | None
    level: int
    trees: int
    method: str
    estimator: str | None
    weight: float | None
    families: str | None
    seed: int | None
    effort: float | None
    source: str | None
    fingerprint: str | None
    tags: Mapping[str, str] = field(hash=False)
    batch: str | None = None
    position: int | None = None
    label: str | None = None
    ties: str | None = None
    discrete: list[str] = field(default_factory=list, hash=False)
    weights: str | None = None
    missing: str | None = None
    criterion: str | None = None
    pivot: str | None = None
    transform: str | None = None
    require: tuple[tuple[str, str], ...] = ()
    forbid: tuple[tuple[str, str], ...] = ()
    shape: str | None = None
    given_level: int | None = None
    keep_families: bool | None = None
    margins: str | None = None

    _shown: ClassVar = ("name", "rows", "level", "trees", "method", "estimator", "weight")


@dataclass(frozen=True)
class Score:
    """The evaluation of a run's structure on a table, as it is stored beside the run.

    Attributes
    ----------
    dataset
        The fingerprint and the number of rows of the table.
    created
        When the score was computed, as an ISO 8601 time in UTC.
    source
        The name of the table's file.
    estimator, families, seed, discrete, missing, criterion
        The settings of the evaluation, with the meanings that they have in `Run`.
    weights
        The weights of the cherry trees of levels 2 and up, in bits.
    parameters
        The number of parameters of the pair copulas that were fitted to the table.
    mbicv
        The modified Bayesian information criterion for vines. Lower is better.
    held_out_loglik
        The log-likelihood of the run's own pair copulas on the table, in nats.
    weighted_by
        The column of observation weights.
    """

    dataset: Dataset
    created: str
    source: str | None
    estimator: str
    families: str | None
    seed: int | None
    weights: tuple[float, ...]
    parameters: float | None = None
    mbicv: float | None = None
    held_out_loglik: float | None = None
    discrete: tuple[str, ...] = ()
    weighted_by: str | None = None
    missing: str | None = None
    criterion: str | None = None

    @property
    def id(self) -> str:
        """Eight hexadecimal digits, shared by all scores on this table with these settings."""
        settings = self.estimator, self.families, self.seed, sorted(self.discrete)
        text = json.dumps([self.dataset.fingerprint, *settings])
        return hashlib.sha256(text.encode()).hexdigest()[:8]


@dataclass(frozen=True)
class Batch:
    """A named set of `size` planned runs on one table.

    `recipe` is a digest of the data, the plan and the settings. An interrupted batch is resumed
    only by a call with the same digest.
    """

    name: str
    kind: str  # levels, subsamples, windows or groups
    recipe: str
    size: int


@dataclass(frozen=True)
class Membership:
    """A run's place in a batch, and the label of the window, group, subsample or level."""

    batch: Batch
    position: int
    label: str


@dataclass(frozen=True)
class Record:
    """All that a store holds of one run."""

    id: str
    name: str
    created: str
    fit: Fit
    tags: Mapping[str, str] = field(default_factory=dict, hash=False)
    scores: tuple[Score, ...] = ()
    membership: Membership | None = None

    def __post_init__(self) -> None:
        check_name(self.name)
        check_tags(self.tags)

    @property
    def size(self) -> int:
        """The cost of storing this run, in the units of `size_of`, with its parameters."""
        copulas = (cluster.copula for cluster in self.fit.levels.clusters())
        numbers = sum(len(copula.parameters) for copula in copulas if copula)
        margins = (self.fit.margins or {}).values()
        numbers += sum((margin.parameters or "").count(",") for margin in margins)
        return size_of(len(self.fit.variables), self.fit.level) + numbers // NUMBERS_PER_MEMBER

    @property
    def run(self) -> Run:
        """The run as `Store.runs` lists it."""
        fit, member = self.fit, self.membership
        settings: dict[str, Any] = vars(fit.settings) | {"discrete": fit.discrete}
        return Run(
            id=self.id,
            name=self.name,
            created=self.created,
            variables=fit.variables,
            rows=fit.rows,
            level=fit.level,
            trees=fit.trees,
            weight=fit.weight,
            **settings,
            source=fit.origin.source,
            fingerprint=fit.dataset.fingerprint if fit.dataset else None,
            tags=dict(sorted(self.tags.items())),
            batch=member.batch.name if member else None,
            position=member.position if member else None,
            label=member.label if member else None,
        )


def size_of(variables: int, level: int) -> int:
    """Count the members of all the clusters of a run.

    The number of edges in its graph, and so the cost of storing it, grows in proportion.
    """
    return sum(size * (variables - size + 1) for size in range(2, level + 1))


def new_record(
    fit: Fit,
    name: str | None = None,
    tags: Mapping[str, str] | None = None,
    membership: Membership | None = None,
) -> Record:
    """Give a fit a new id and a time. A run without a name is named after its file and its id."""
    if not isinstance(fit, Fit):
        raise TruncOptError(f"Only a result of truncopt.fit can be saved, not {type(fit)}.")
    _check_storable(fit)
    # A file's name need not be valid Unicode.
    source = _storable(fit.origin.source)
    structure = _storable(fit.origin.structure)
    fit = replace(fit, origin=replace(fit.origin, source=source, structure=structure))
    check_tags(tags or {})
    run_id = secrets.token_hex(ID_LENGTH // 2)
    if name is None:
        stem = (fit.origin.source or "").partition(".")[0].replace(" ", "-")
        name = f"{stem or 'run'}-{run_id[:NAME_DIGITS]}"
    return Record(run_id, name, now(), fit, dict(tags or {}), (), membership)


def margins_by_variable(
    margins: Iterable[FittedMargin], variables: Sequence[str]
) -> dict[str, FittedMargin] | None:
    """Arrange stored margins as a `Fit` holds them. A run has one for each variable, or none."""
    found = {margin.variable: margin for margin in margins}
    if found and found.keys() != set(variables):
        raise TruncOptError("Its margins are not those of its variables.")
    return {name: found[name] for name in variables} if found else None


def _check_storable(fit: Fit) -> None:
    for margin in (fit.margins or {}).values():
        if margin.parameters is None:
            raise TruncOptError(
                f"The margin of {margin.variable!r} is a {margin.kind}, which cannot be stored as "
                "numbers and names. Fit it as auto or as a SciPy family, or leave it out of the "
                "fit and give it to each question."
            )


def _storable(text: str | None) -> str | None:
    return None if text is None else UNSTORABLE.sub("\ufffd", text)


def now() -> str:
    return in_utc(datetime.now(UTC))


def in_utc(moment: datetime) -> str:
    """Write a time in ISO 8601 and UTC, so that the texts sort in the order of time."""
    with suppress(OverflowError):  # in the year 1 or 9999
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return moment.replace(tzinfo=UTC).isoformat(timespec="microseconds")


def check_name(name: str) -> None:
    _check_text("A name", name)
    if not name.strip() or name == "latest":
        raise TruncOptError(f"A name cannot be blank or 'latest'. Choose another than {name!r}.")


def check_tags(tags: Mapping[str, str]) -> None:
    if not isinstance(tags, Mapping):
        raise TruncOptError(f"Give tags as a dict, such as {{'site': 'north'}}, not {tags!r}.")
    for key, value in tags.items():
        _check_text("A tag's key", key)
        _check_text(f"The value of tag {key!r}", value)
        if not key:
            raise TruncOptError("A tag needs a key, as in site=north.")


def _check_text(what: str, text: object) -> None:
    if not isinstance(text, str):
        raise TruncOptError(f"{what} must be text, not {text!r}.")
    if len(text) > LONGEST_TEXT:
        raise TruncOptError(f"{what} can have {LONGEST_TEXT} characters at most. Shorten it.")
    if UNSTORABLE.search(text):
        raise TruncOptError(f"{what} must be valid Unicode text without NUL, unlike {text!r}.")
