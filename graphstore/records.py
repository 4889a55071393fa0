"""The values that a store takes and gives."""

import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, ClassVar

from truncopt import Fit, TruncOptError
from truncopt.provenance import Dataset

from .schema import ID_LENGTH

LONGEST_TEXT = 1000
NAME_DIGITS = 10  # with 6, a store of 5,000 unnamed runs has even odds of a clash
NUMBERS_PER_MEMBER = 20  # `tll` has 900
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Run:
    """One line of the catalogue: a stored run without its levels."""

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

    _shown: ClassVar = ("name", "rows", "level", "trees", "method", "estimator", "weight")


@dataclass(frozen=True)
class Score:
    """A run's structure, weighed on some table. `weights` are those of levels 2 and up."""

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


@dataclass(frozen=True)
class Batch:
    """`size` planned runs. `recipe` is a digest of the data, the plan and the settings."""

    name: str
    kind: str  # levels, subsamples, windows or groups
    recipe: str
    size: int


@dataclass(frozen=True)
class Membership:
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
        copulas = (cluster.copula for cluster in self.fit.levels.clusters())
        numbers = sum(len(copula.parameters) for copula in copulas if copula)
        return size_of(len(self.fit.variables), self.fit.level) + numbers // NUMBERS_PER_MEMBER

    @property
    def run(self) -> Run:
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
    """How many members a run's clusters have in all. Its edges and its cost follow that."""
    return sum(size * (variables - size + 1) for size in range(2, level + 1))


def new_record(
    fit: Fit,
    name: str | None = None,
    tags: Mapping[str, str] | None = None,
    membership: Membership | None = None,
) -> Record:
    """A run without a name is called after its file and its id."""
    if not isinstance(fit, Fit):
        raise TruncOptError(f"Only a result of truncopt.fit can be saved, not {type(fit)}.")
    source, structure = (  # a file's name need not be valid Unicode
        text and UNSTORABLE.sub("\ufffd", text)
        for text in (fit.origin.source, fit.origin.structure)
    )
    fit = replace(fit, origin=replace(fit.origin, source=source, structure=structure))
    check_tags(tags or {})
    run_id = secrets.token_hex(ID_LENGTH // 2)
    if name is None:
        stem = (fit.origin.source or "").partition(".")[0].replace(" ", "-")
        name = f"{stem or 'run'}-{run_id[:NAME_DIGITS]}"
    return Record(run_id, name, now(), fit, dict(tags or {}), (), membership)


def now() -> str:
    return in_utc(datetime.now(UTC))


def in_utc(moment: datetime) -> str:
    """Such texts sort as their times do."""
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
