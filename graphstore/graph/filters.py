"""Choosing and ordering runs. Every question across runs takes these filters."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, time
from pathlib import PurePath
from typing import Annotated, Any, TypedDict

from truncopt import TruncOptError
from truncopt.errors import quoted, unknown
from truncopt.keywords import Option, check_known
from truncopt.questions.independence import checked_names
from truncopt.settings import ESTIMATORS, METHODS, whole

from ..records import Run, check_tags

SORTS = ("created", "name", "level", "rows", "weight")
SHORTEST_FINGERPRINT = 6


class Filters(TypedDict, total=False):
    """A run must pass all that are given."""

    data: Annotated[
        str | PurePath | None, Option("Only runs on this file name, or this fingerprint.", "DATA")
    ]
    method: Annotated[str | None, Option("Only this method.", "M")]
    estimator: Annotated[str | None, Option("Only this estimator.", "E")]
    level: Annotated[int | None, Option("Only this top level.", "T")]
    tags: Annotated[
        Mapping[str, str] | None, Option("Only runs with this tag.", "K=V", flag="--tag")
    ]
    since: Annotated[str | date | None, Option("Only runs made on or after this (UTC).", "DATE")]
    until: Annotated[str | date | None, Option("Only runs made on or before this (UTC).", "DATE")]
    variables: Annotated[
        Sequence[str] | None, Option("Only runs with this variable.", "V", flag="--variable")
    ]
    batch: Annotated[str | None, Option("Only this batch.", "B")]
    sort: Annotated[
        str | None,
        Option("Lowest first. Default: a batch's own order, else created.", choices=SORTS),
    ]
    reverse: Annotated[bool, Option("Turn the order round.", default=False)]
    limit: Annotated[int | None, Option("Only the first N.", "N")]


def select(runs: Sequence[Run], filters: Filters) -> list[Run]:
    """Filter, sort and cut the whole catalogue, which comes oldest first."""
    check_known(filters, Filters, "filter")
    conditions = list(_conditions(runs, filters))
    chosen = [run for run in runs if all(passes(run) for passes in conditions)]
    sort, limit = filters.get("sort"), filters.get("limit")
    if sort not in (None, *SORTS):
        raise unknown("sort key", sort, SORTS)
    key = sort or ("created" if filters.get("batch") is None else "position")
    known = [run for run in chosen if getattr(run, key) is not None]
    known.sort(key=lambda run: getattr(run, key))
    if filters.get("reverse"):
        known.reverse()
    ordered = known + [run for run in chosen if getattr(run, key) is None]
    return ordered if limit is None else ordered[: whole("`--limit`", limit, least=0)]


def variables_of(runs: Sequence[Run]) -> list[str]:
    return sorted(set().union(*(run.variables for run in runs)))


def _conditions(runs: Sequence[Run], filters: Filters) -> Iterator[Callable[[Run], bool]]:
    for kind, usual in (("method", METHODS), ("estimator", ESTIMATORS), ("batch", ())):
        if (wanted := filters.get(kind)) is not None:
            known = sorted({*usual, *(getattr(run, kind) for run in runs)} - {None})
            if not known:
                raise TruncOptError(f"There is no batch {wanted!r}: this store holds no batches.")
            if wanted not in known:
                raise unknown(kind, wanted, known)
            yield _equal(kind, wanted)
    if (level := filters.get("level")) is not None:
        yield _equal("level", whole("`--level`", level, least=2))
    if (data := filters.get("data")) is not None:
        yield _fitted_on(data)
    if tags := filters.get("tags"):
        if not isinstance(tags, Mapping):
            raise TruncOptError(f"Give tags as a mapping like {{'site': 'north'}}, not {tags!r}.")
        check_tags(tags)
        yield lambda run: tags.items() <= run.tags.items()
    if (since := filters.get("since")) is not None:
        first = _moment("`--since`", since, time.min)
        yield lambda run: datetime.fromisoformat(run.created) >= first
    if (until := filters.get("until")) is not None:
        last = _moment("`--until`", until, time.max)
        yield lambda run: datetime.fromisoformat(run.created) <= last
    if runs and (variables := filters.get("variables")):
        needed = set(checked_names(variables, variables_of(runs)))
        yield lambda run: needed.issubset(run.variables)


def _equal(field: str, wanted: object) -> Callable[[Run], bool]:
    return lambda run: bool(getattr(run, field) == wanted)


def _fitted_on(data: object) -> Callable[[Run], bool]:
    if not isinstance(data, str | PurePath):
        raise TruncOptError("Filter by a file's name or a run's fingerprint, not by a table.")
    name, text = PurePath(data).name, str(data)
    long_enough = len(text) >= SHORTEST_FINGERPRINT
    return lambda run: (
        run.source == name or (long_enough and (run.fingerprint or "").startswith(text))
    )


def _moment(option: str, value: Any, time_of_day: time) -> datetime:
    try:
        moment = datetime.combine(date.fromisoformat(str(value)), time_of_day)
    except ValueError:
        try:
            moment = datetime.fromisoformat(str(value))
        except ValueError:
            raise TruncOptError(
                f"{option} needs a date like 2025-03-31 or 2025-03-31T14:00, not {quoted([value])}."
            ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
