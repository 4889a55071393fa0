"""The options of a fit: their declarations, their checks, and the `Settings` that a fit keeps."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, TypedDict

from ._support.keywords import Option, picked
from .bicop.families import checked_families
from .errors import TruncOptError, unknown
from .provenance import Origin, recorded_options

METHODS = ("anneal", "greedy", "dissmann")
ESTIMATORS = ("copula", "gaussian", "student", "knn", "grid")
CRITERIA = ("auto", "aic", "bic")
TIES = ("auto", "average")
SHAPES = ("cvine", "dvine")

Pair = tuple[str, str]

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


class _Silent:
    """The `Progress` that shows nothing. A function would show its address in every signature."""

    def __call__(self, stage: str, done: int, total: int) -> None:
        pass

    def __repr__(self) -> str:
        return "silent"


silent: Progress = _Silent()


class RowOptions(TypedDict, total=False):
    """How ties and observation weights are treated."""

    ties: Annotated[
        str | None,
        Option(
            "With auto, heavily tied columns are modelled as discrete. With average, all ties get "
            "their average rank. Default: auto.",
            choices=TIES,
        ),
    ]
    discrete: Annotated[
        Sequence[str] | None,
        Option(
            "Model this column as discrete.", "C", python_help="Model these columns as discrete."
        ),
    ]
    continuous: Annotated[
        Sequence[str] | None,
        Option(
            "Model this column as continuous, with average ranks for its ties.",
            "C",
            python_help="Model these columns as continuous, with average ranks for their ties.",
        ),
    ]
    weights: Annotated[str | None, Option("The name of the column of observation weights.", "C")]


class PairCopulaOptions(TypedDict, total=False):
    """How pair copulas are selected."""

    families: Annotated[
        str | Sequence[str],
        Option(
            "The candidate families of pair copulas: all, parametric (all but tll), r (those that "
            "VineCopula has), or names such as indep,gaussian,student.",
            "F",
            "all",
        ),
    ]
    criterion: Annotated[
        str,
        Option(
            "The penalty per parameter when a family is selected. With auto, it is chosen from "
            "the data.",
            None,
            "auto",
            CRITERIA,
        ),
    ]
    seed: Annotated[int, Option("The seed of every random choice.", "S", 0)]


class EstimationOptions(PairCopulaOptions, RowOptions, total=False):
    """What decides the weight of a structure, apart from the estimator."""


class MarginOptions(TypedDict, total=False):
    """Whether and how each variable's own distribution is fitted."""

    margins: Annotated[
        str | Mapping[str, Any] | None,
        Option(
            "Also fit and keep each column's distribution: auto (smooth, with Pareto tails), "
            "empirical, or a SciPy family such as gamma. Default: none.",
            "KIND",
            python_help="Also fit and keep each column's distribution: 'auto' (smooth, with "
            "Pareto tails), 'empirical', or the name of a SciPy family. A dict gives single "
            "variables a kind or a distribution object, and the others get 'auto'.",
        ),
    ]
    margin: Annotated[
        Mapping[str, Any] | None,
        Option(
            "Give one column this kind of margin, as in flow=genextreme. The others get auto, "
            "unless `--margins` names another kind.",
            "C=KIND",
            python_help="Kinds or distributions for single variables, beside a kind in `margins`.",
        ),
    ]


class SearchOptions(TypedDict, total=False):
    """What to search for, and how."""

    level: Annotated[
        int | None,
        Option(
            "The truncation level, which is the size of the largest clusters. Default: chosen "
            "from the data.",
            "T",
        ),
    ]
    trees: Annotated[
        int | None,
        Option("The number of trees, which is the level less one. Give this or the level.", "K"),
    ]
    method: Annotated[
        str | None,
        Option(
            "Search by simulated annealing, by the paper's greedy algorithm, or by Dissmann's "
            "algorithm. Default: anneal.",
            choices=METHODS,
        ),
    ]
    estimator: Annotated[
        str | None,
        Option("How to estimate information content. Default: copula.", choices=ESTIMATORS),
    ]
    paper: Annotated[
        bool,
        Option("Use the paper's method: the greedy search with the grid estimator.", default=False),
    ]
    effort: Annotated[
        float, Option("Multiply the length of the annealing by this factor.", "X", 1.0)
    ]
    require: Annotated[
        Sequence[Pair] | None,
        Option(
            "Make these two variables an edge of the first tree.",
            "A B",
            python_help="These pairs of variables are edges of the first tree.",
        ),
    ]
    forbid: Annotated[
        Sequence[Pair] | None,
        Option(
            "Let these two variables share no cluster.",
            "A B",
            python_help="These pairs of variables share no cluster.",
        ),
    ]
    shape: Annotated[
        str | None,
        Option(
            "Search only C-vines, whose trees are stars, or only D-vines, whose trees are paths.",
            choices=SHAPES,
        ),
    ]
    jobs: Annotated[int, Option("The number of cores to use.", "J", 1, affects_result=False)]


@dataclass(frozen=True)
class Settings:
    """The options that decided a result, apart from the data and the level.

    An option that did not apply is None. A store keeps each field, and `compare` shows those that
    differ. A pickle of an earlier release gets the default of any field that it lacks.
    """

    method: str
    estimator: str | None = None
    families: str | None = None
    seed: int | None = None
    effort: float | None = None
    ties: str | None = None
    discrete: tuple[str, ...] = ()  # the variables that were named or found to be discrete
    weights: str | None = None
    missing: str | None = None  # "pairwise", or else the rows are complete
    criterion: str | None = None
    pivot: str | None = None
    transform: str | None = None
    require: tuple[Pair, ...] = ()  # sorted, as are the two names in each pair
    forbid: tuple[Pair, ...] = ()
    shape: str | None = None
    given_level: int | None = None  # the top level of a given structure that a search extended
    keep_families: bool | None = None
    margins: str | None = None  # the kinds that were asked for, such as "auto, flow=gamma"

    def __post_init__(self) -> None:
        if self.estimator and not self.ties:  # the first release knew only average ranks
            object.__setattr__(self, "ties", "average")

    def __setstate__(self, state: dict[str, Any]) -> None:
        Settings.__init__(self, **state)


@dataclass(frozen=True)
class ReadingSettings(Settings):
    """A fit's settings and its codes for missing values: all that reading a table for it needs."""

    na: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        ReadingSettings.__init__(self, **state)


def reading_settings(settings: Settings, *origins: Origin) -> ReadingSettings:
    """Add to the settings each code for missing values that one of these origins recorded."""
    codes = (code for origin in origins for code in (recorded_options(origin) or {}).get("na", ()))
    return ReadingSettings(**vars(settings), na=texts(codes))


def missing_codes(settings: Settings) -> tuple[str, ...]:
    return settings.na if isinstance(settings, ReadingSettings) else ()


@dataclass(frozen=True)
class Ties:
    """How ties are treated, with the columns that the user named as discrete or continuous."""

    mode: str = "auto"
    discrete: tuple[str, ...] = ()
    continuous: tuple[str, ...] = ()


@dataclass(frozen=True)
class MarginChoices:
    """The kind of margin to fit, and the kinds or the given margins of single variables."""

    default: str
    named: Mapping[str, Any]


@dataclass(frozen=True)
class Request:
    """The checked options of one fit. A `level` of None is to be chosen from the data."""

    level: int | None
    settings: Settings
    jobs: int
    ties: Ties
    margins: MarginChoices | None = None


def checked_request(options: Mapping[str, Any]) -> Request:
    """Check the keywords of a fit, before any work starts."""
    asked = picked(options, SearchOptions) | picked(options, EstimationOptions)
    asked["missing"] = "pairwise" if options.get("missing") == "pairwise" else None
    asked["pivot"] = None if options.get("pivot") is None else str(options["pivot"])
    asked["transform"] = None if options.get("transform") == "none" else options.get("transform")
    level = _level(asked["level"], asked["trees"])
    settings = _settings(asked)
    jobs = whole("`--jobs`", asked["jobs"], least=1)
    return Request(level, settings, jobs, checked_ties(asked, settings.ties))


def checked_ties(options: Mapping[str, Any], usual: str | None) -> Ties:
    """Check the options about ties. `usual` is the mode to take if none was given."""
    mode = _choice("treatment of ties", options.get("ties") or usual or "auto", TIES)
    return Ties(mode, texts(options.get("discrete")), texts(options.get("continuous")))


def checked_weights(name: object) -> str | None:
    if not isinstance(name, str | None):
        raise TruncOptError("`--weights` is the name of a column. Add the weights to the table.")
    return name


def texts(value: Any) -> tuple[str, ...]:
    """Take one name or several as a tuple of texts, without repeats."""
    if value is None:
        return ()
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(dict.fromkeys(map(str, value)))


def _pairs(flag: str, value: Any) -> tuple[Pair, ...]:
    """Check a list of pairs of names, and put it in the one order that each such set has."""
    pairs = set()
    for pair in _items(value) if value is not None else ():
        names = sorted(map(str, _items(pair)))
        if len(names) != 2:
            raise TruncOptError(
                f"{flag} takes a list of pairs of names, such as [('a', 'b')], "
                f"and {pair!r} is not a pair."
            )
        if names[0] == names[1]:
            raise TruncOptError(f"{flag} needs two different variables, not {names[0]!r} twice.")
        pairs.add((names[0], names[1]))
    return tuple(sorted(pairs))


def _items(value: Any) -> Iterable[Any]:
    """The items of a collection. A text is one item, and not a collection of letters."""
    return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]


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
        raise TruncOptError("`--weights` needs `--estimator copula`, gaussian or student.")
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
        require=_pairs("`--require`", asked["require"]),
        forbid=_pairs("`--forbid`", asked["forbid"]),
        shape=None if asked["shape"] is None else _choice("shape", asked["shape"], SHAPES),
    )


def _level(level: int | None, trees: int | None) -> int | None:
    if level is not None and trees is not None:
        raise TruncOptError("Give `--level` or `--trees`, not both: level t has t − 1 trees.")
    if trees is not None:
        return whole("`--trees`", trees, least=1) + 1
    return None if level is None else whole("`--level`", level, least=2)


def whole(name: str, value: object, *, least: int) -> int:
    """Check that the option `name` is a whole number that a database can hold."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise TruncOptError(f"{name} must be a whole number from {least} up, not {value!r}.")
    if int(value) >= 2**63:
        raise TruncOptError(f"{name} must be below 2^63, not {value!r}.")
    return int(value)


def _choice(kind: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise unknown(kind, value, choices)
    return value
