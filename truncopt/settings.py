"""What a fit is asked to do, checked before any work starts."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, TypedDict

from ._support.keywords import Option, picked
from .bicop.families import checked_families
from .errors import TruncOptError, unknown

METHODS = ("anneal", "greedy", "dissmann")
ESTIMATORS = ("copula", "gaussian", "knn", "grid")
CRITERIA = ("auto", "aic", "bic")
TIES = ("auto", "average")

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


def silent(stage: str, done: int, total: int) -> None:
    """Show no progress."""


class RowOptions(TypedDict, total=False):
    """How a table's values and rows count."""

    ties: Annotated[
        str | None,
        Option(
            "Model heavily tied columns as discrete, or take average ranks. Default: auto.",
            choices=TIES,
        ),
    ]
    discrete: Annotated[Sequence[str] | None, Option("Model this column as discrete.", "C")]
    continuous: Annotated[Sequence[str] | None, Option("Take this column's average ranks.", "C")]
    weights: Annotated[str | None, Option("The column of observation weights.", "C")]


class EstimationOptions(RowOptions, total=False):
    """What decides a structure's weight, beside the estimator."""

    families: Annotated[
        str | Sequence[str],
        Option(
            "Pair copulas to allow: all, parametric (without tll), r (what VineCopula holds), "
            "or names such as indep,gaussian,student.",
            "F",
            "all",
        ),
    ]
    criterion: Annotated[
        str, Option("The charge for parameters; auto follows the data.", None, "auto", CRITERIA)
    ]
    seed: Annotated[int, Option("Fixes every random choice.", "S", 0)]


class SearchOptions(TypedDict, total=False):
    level: Annotated[
        int | None, Option("The size of the top clusters. Default: from the data.", "T")
    ]
    trees: Annotated[int | None, Option("The number of trees: the level less one.", "K")]
    method: Annotated[str | None, Option("How to search. Default: anneal.", choices=METHODS)]
    estimator: Annotated[
        str | None, Option("How to measure information. Default: copula.", choices=ESTIMATORS)
    ]
    paper: Annotated[bool, Option("The paper's recipe: greedy with grid.", default=False)]
    effort: Annotated[float, Option("Scales anneal's budget.", "X", 1.0)]
    jobs: Annotated[int, Option("Cores to use.", "J", 1)]


@dataclass(frozen=True)
class Settings:
    """All that decides a result, beside the data and the level. Absent where it did not apply.

    A store keeps each field, and `compare` shows it. An older pickle gets a new field's default.
    """

    method: str
    estimator: str | None = None
    families: str | None = None
    seed: int | None = None
    effort: float | None = None
    ties: str | None = None
    discrete: tuple[str, ...] = ()  # as asked for or as found
    weights: str | None = None
    missing: str | None = None  # "pairwise", or else the rows are complete
    criterion: str | None = None
    pivot: str | None = None
    transform: str | None = None

    def __post_init__(self) -> None:
        if self.estimator and not self.ties:  # a run of format 1
            object.__setattr__(self, "ties", "average")

    def __setstate__(self, state: dict[str, Any]) -> None:
        Settings.__init__(self, **state)


@dataclass(frozen=True)
class Ties:
    mode: str = "auto"
    discrete: tuple[str, ...] = ()
    continuous: tuple[str, ...] = ()


@dataclass(frozen=True)
class Request:
    level: int | None
    settings: Settings
    jobs: int
    ties: Ties


def checked_request(options: Mapping[str, Any]) -> Request:
    asked = picked(options, SearchOptions) | picked(options, EstimationOptions)
    asked["missing"] = "pairwise" if options.get("missing") == "pairwise" else None
    asked["pivot"] = None if options.get("pivot") is None else str(options["pivot"])
    asked["transform"] = None if options.get("transform") == "none" else options.get("transform")
    level, settings = _level(asked["level"], asked["trees"]), _settings(asked)
    jobs = whole("`--jobs`", asked["jobs"], least=1)
    return Request(level, settings, jobs, checked_ties(asked, settings.ties))


def checked_ties(options: Mapping[str, Any], usual: str | None) -> Ties:
    mode = _choice("way with ties", options.get("ties") or usual or "auto", TIES)
    return Ties(mode, texts(options.get("discrete")), texts(options.get("continuous")))


def checked_weights(name: object) -> str | None:
    if not isinstance(name, str | None):
        raise TruncOptError("`--weights` is the name of a column. Add the weights to the table.")
    return name


def texts(value: Any) -> tuple[str, ...]:
    """One name or several, each once."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return () if value is None else tuple(dict.fromkeys(map(str, value if several else [value])))


def _settings(asked: Mapping[str, Any]) -> Settings:
    method, estimator, effort = asked["method"], asked["estimator"], asked["effort"]
    if asked["paper"]:
        if method not in (None, "greedy") or estimator not in (None, "grid"):
            raise TruncOptError(
                "`--paper` means `--method greedy` with `--estimator grid`. "
                "Leave out one or the other."
            )
        method, estimator = "greedy", "grid"
    method = _choice("method", METHODS[0] if method is None else method, METHODS)
    estimator = _choice("estimator", ESTIMATORS[0] if estimator is None else estimator, ESTIMATORS)
    families = checked_families(asked["families"])
    criterion = _choice("criterion", asked["criterion"], CRITERIA)
    if not isinstance(effort, Real) or not math.isfinite(effort) or effort <= 0:
        raise TruncOptError(f"`--effort` must be a positive number, not {effort!r}.")
    if asked["weights"] is not None and estimator in ("knn", "grid"):
        raise TruncOptError("`--weights` needs `--estimator copula` or `--estimator gaussian`.")
    if estimator == "grid" and (asked["ties"] == "auto" or asked["discrete"] or asked["missing"]):
        raise TruncOptError(
            "The paper's grid estimator takes complete rows at their average ranks. Choose another "
            "`--estimator` for `--ties auto`, `--discrete` or `--missing pairwise`."
        )
    return Settings(
        method=method,
        estimator=estimator,
        families=families if estimator == "copula" else None,
        seed=whole("`--seed`", asked["seed"], least=0),
        effort=float(effort) if method == "anneal" else None,
        ties=checked_ties(asked, "average" if estimator == "grid" else "auto").mode,
        weights=checked_weights(asked["weights"]),
        missing=asked["missing"],
        criterion=criterion if estimator == "copula" else None,
        pivot=asked["pivot"],
        transform=asked["transform"],
    )


def _level(level: int | None, trees: int | None) -> int | None:
    if level is not None and trees is not None:
        raise TruncOptError("Give `--level` or `--trees`, not both: level t has t − 1 trees.")
    if trees is not None:
        return whole("`--trees`", trees, least=1) + 1
    return None if level is None else whole("`--level`", level, least=2)


def whole(name: str, value: object, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise TruncOptError(f"{name} must be a whole number from {least} up, not {value!r}.")
    if int(value) >= 2**63:
        raise TruncOptError(f"{name} must be below 2^63, not {value!r}.")
    return int(value)


def _choice(kind: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise unknown(kind, value, choices)
    return value
