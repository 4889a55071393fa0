"""Filter and sort the stored runs. Every question across runs takes these filters."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from pathlib import PurePath
from typing import Annotated, Any, NamedTuple, TypedDict

from truncopt import TruncOptError
from truncopt._support.keywords import Option, check_known
from truncopt.errors import quoted, unknown
from truncopt.markov.statements import checked_names, listed
from truncopt.settings import ESTIMATORS, METHODS, whole

from ..backends.contract import Query
from ..backends.hints import has_key, hint, seek
from ..records import UNSTORABLE, Run, check_tags, in_utc
from ..schema import KEY
from .catalogue import batch_named, has_runs, values_of
from .writing import present_keys

SORTS = ("created", "name", "level", "rows", "weight")
# A `data` filter of at least this many hexadecimal digits may be the start of a fingerprint.
SHORTEST_FINGERPRINT = 6
# A database may reserve memory for a whole LIMIT, so a larger one is applied in Python.
LARGEST_LIMIT = 10**6


class Filters(TypedDict, total=False):
    """The filters and the order of a list of runs. A run must pass every filter that is given."""

    data: Annotated[
        str | PurePath | None,
        Option("Take only runs on the file of this name, or with this fingerprint.", "DATA"),
    ]
    method: Annotated[str | None, Option("Take only runs of this search method.", "M")]
    estimator: Annotated[str | None, Option("Take only runs with this estimator.", "E")]
    level: Annotated[int | None, Option("Take only runs with this top level.", "T")]
    tags: Annotated[
        Mapping[str, str] | None, Option("Take only runs with this tag.", "K=V", flag="--tag")
    ]
    since: Annotated[
        str | date | None, Option("Take only runs made on or after this date (UTC).", "DATE")
    ]
    until: Annotated[
        str | date | None, Option("Take only runs made on or before this date (UTC).", "DATE")
    ]
    variables: Annotated[
        Sequence[str] | None, Option("Take only runs with this variable.", "V", flag="--variable")
    ]
    cluster: Annotated[
        Sequence[str] | None,
        Option("Take only runs in which exactly these variables form a cluster.", "C"),
    ]
    separator: Annotated[
        Sequence[str] | None,
        Option("Take only runs in which exactly these variables form a separator.", "C"),
    ]
    batch: Annotated[str | None, Option("Take only the runs of this batch.", "B")]
    sort: Annotated[
        str | None,
        Option(
            "Sort by this, lowest first. Default: a batch's own order, else created.", choices=SORTS
        ),
    ]
    reverse: Annotated[bool, Option("Reverse the order.", default=False)]
    limit: Annotated[int | None, Option("Take at most this many runs, from the top.", "N")]


class Chosen(NamedTuple):
    """The few properties of a run that the filtering query returns."""

    id: str
    name: str
    created: str
    level: int


def by_age(run: Chosen | Run) -> tuple[str, str]:
    """Return the key that sorts runs from the oldest to the newest."""
    return run.created or "", run.id  # a damaged run must still be found, to be deleted


def choose(query: Query, filters: Filters) -> list[Chosen]:
    """Return the runs that pass the filters, in order. The database does the work.

    Runs that have no value to sort by come last, oldest first.
    """
    check_known(filters, Filters, "filter")
    match = _Match(query, filters)
    sort, limit = filters.get("sort"), filters.get("limit")
    if sort not in (None, *SORTS):
        raise unknown("sort key", sort, SORTS)
    if sort:
        key = f"r.{sort}"
    elif filters.get("batch") is None:
        key = "r.created"
    else:
        key = "m.position"
    maximum = None if limit is None else whole("`--limit`", limit, least=0)
    if sort == "rows":
        key, data = "d.rows", "(r)-[:FITTED_ON]->(d:Dataset)"
        known = match.clause(has_key("d"), data)
        without_key = match.clause(f"NOT EXISTS {{ MATCH {data} WHERE {has_key('d')} }}")
    else:
        known = match.clause(f"{key} IS NOT NULL")
        without_key = match.clause(f"{key} IS NULL")
    order = dict.fromkeys((key, "r.created", f"r.{KEY}"))
    found = match.ask(
        known, (f"{by} DESC" if filters.get("reverse") else by for by in order), maximum
    )
    if sort in ("rows", "weight"):
        remaining = None if maximum is None else maximum - len(found)
        found += match.ask(without_key, ("r.created", f"r.{KEY}"), remaining)
    return found


def known_variables(query: Query, wanted: Iterable[object]) -> list[str]:
    """Return the wanted variables if the store has them all.

    Otherwise return every variable in the store, from which an error can suggest the right name.
    """
    given = list(wanted)
    names = [name for name in given if isinstance(name, str) and not UNSTORABLE.search(name)]
    if len(names) == len(given) and present_keys(query, "Variable", names) == set(names):
        return names
    return values_of(query, "Variable", "name")


class _Match:
    """The filters as a Cypher MATCH clause. Users' values are passed as parameters."""

    def __init__(self, query: Query, filters: Filters) -> None:
        self._query = query
        self._searches: list[str] = []  # clauses that narrow down `r` before the main MATCH
        self._patterns = ["(r:Run)"]
        self._conditions = [f"r.{KEY} IS NOT NULL"]
        self._values: dict[str, Any] = {}
        for kind, usual in (("method", METHODS), ("estimator", ESTIMATORS)):
            if (wanted := filters.get(kind)) is not None:
                held = [] if wanted in usual else values_of(query, "Run", kind)
                if wanted not in (*usual, *held):
                    raise unknown(kind, wanted, sorted({*usual, *held}))
                self._conditions.append(f"r.{kind} = {self._value(wanted)}")
        if (batch := filters.get("batch")) is not None:
            if not batch_named(query, batch):
                raise no_batch(query, batch)
            members = f"(r:Run)-[m:IN_BATCH]->(b:Batch {{{KEY}: {self._value(batch)}}})"
            # The hint makes Neo4j start at the batch, and not at the index of another filter.
            self._patterns = [f"{members} {seek('b:Batch')} {hint('WITH DISTINCT r, m MATCH (r)')}"]
        if (level := filters.get("level")) is not None:
            self._conditions.append(f"r.level = {whole('`--level`', level, least=2)}")
        if (data := filters.get("data")) is not None:
            self._fitted_on(data)
        if tags := filters.get("tags"):
            self._tagged(tags, indexed=batch is None)
        if (since := filters.get("since")) is not None:
            first = _timestamp("`--since`", since, time.min).removesuffix(".000000+00:00")
            self._conditions.append(f"r.created >= {self._value(first)}")
        if (until := filters.get("until")) is not None:
            last = _timestamp("`--until`", until, time.max)
            self._conditions.append(f"r.created <= {self._value(last)}")
        if (variables := filters.get("variables")) and has_runs(query):
            names = listed(variables)
            for name in checked_names(names, known_variables(query, names)):
                used = f"(r)-[:USES]->(v:Variable {{{KEY}: {self._value(name)}}})"
                self._conditions.append(f"EXISTS {{ MATCH {used} {seek('v:Variable')} }}")
        if (cluster := filters.get("cluster")) is not None:
            self._holding("Cluster", listed(cluster))
        if (separator := filters.get("separator")) is not None:
            self._holding("Separator", listed(separator))

    def clause(self, condition: str, *patterns: str) -> str:
        """Return the MATCH clause with one more condition and any further patterns."""
        where = " AND ".join([*self._conditions, condition])
        match = f"MATCH {', '.join([*self._patterns, *patterns])} WHERE {where}"
        return " ".join([*self._searches, match])

    def ask(self, match: str, order: Iterable[str], maximum: int | None) -> list[Chosen]:
        """Run a clause from `clause`, and return at most `maximum` runs in this order."""
        if maximum == 0:
            return []
        values = f"r.{KEY} AS id, r.name AS name, r.created AS created, r.level AS level"
        cut = "" if maximum is None or maximum > LARGEST_LIMIT else f"LIMIT {maximum}"
        cypher = f"{match} RETURN {values} ORDER BY {', '.join(order)} {cut}"
        return [Chosen(**row) for row in self._query(cypher, **self._values)[:maximum]]

    def _value(self, text: Any) -> str:
        """Register a user's text as a parameter, and return its placeholder."""
        name = f"p{len(self._values)}"
        self._values[name] = UNSTORABLE.sub("\ufffd", text)
        return f"${name}"

    def _fitted_on(self, data: object) -> None:
        if not isinstance(data, str | PurePath):
            raise TruncOptError("Filter by a file's name or a run's fingerprint, not by a table.")
        condition, text = f"r.source = {self._value(PurePath(data).name)}", str(data)
        if len(text) >= SHORTEST_FINGERPRINT and set(text) <= set("0123456789abcdef"):
            data = f"(r)-[:FITTED_ON]->(f:Dataset) WHERE f.{KEY} STARTS WITH {self._value(text)}"
            condition = f"({condition} OR EXISTS {{ MATCH {data} }})"
        self._conditions.append(condition)

    def _holding(self, label: str, wanted: list[str]) -> None:
        """Search from the variables for the Cluster or Separator nodes that hold exactly them.

        Level t has clusters of t variables and separators of t − 1. So at the level that suits the
        size of the set, a node that contains all its variables contains no others.
        """
        if not wanted or not has_runs(self._query):
            return
        names = checked_names(wanted, known_variables(self._query, wanted))
        if label == "Cluster" and len(names) == 1:
            raise TruncOptError(
                "A cluster has at least two variables. Name all of them with `--cluster`, "
                "or use `--variable` for the runs that have this one."
            )
        level = len(names) if label == "Cluster" else len(names) + 1
        keys = ", ".join(map(self._value, names))
        self._searches.append(
            f"MATCH (v:Variable)<-[:CONTAINS]-(s:{label})<-[:HAS_{label.upper()}]-(l:Level)"
            f"<-[:HAS_LEVEL]-(r:Run) {seek('v:Variable')} "
            f"WHERE v.{KEY} IN [{keys}] AND l.level = {level} AND {has_key('s')} "
            f"WITH r, s.{KEY} AS part, count(DISTINCT v.{KEY}) AS held WHERE held = {len(names)} "
            "WITH DISTINCT r"
        )

    def _tagged(self, tags: Mapping[str, str], *, indexed: bool) -> None:
        if not isinstance(tags, Mapping):
            raise TruncOptError(f"Give tags as a mapping like {{'site': 'north'}}, not {tags!r}.")
        check_tags(tags)
        for at, (name, value) in enumerate(tags.items()):
            values = f"name: {self._value(name)}, value: {self._value(value)}"
            self._patterns.append(f"(r)-[:TAGGED]->(t{at}:Tag {{{values}}})")
            self._conditions.append(f"t{at}.{KEY} IS NOT NULL" if indexed else has_key(f"t{at}"))


def no_batch(query: Query, name: str) -> TruncOptError:
    if known := values_of(query, "Batch", "name"):
        return unknown("batch", name, known)
    return TruncOptError(f"There is no batch {name!r}: this store holds no batches.")


def _timestamp(option: str, value: Any, time_of_day: time) -> str:
    """Write a date or time in the form of `created`, so that the two compare as texts."""
    try:
        moment = datetime.combine(date.fromisoformat(str(value)), time_of_day)
    except ValueError:
        try:
            moment = datetime.fromisoformat(str(value))
        except ValueError:
            raise TruncOptError(
                f"{option} needs a date like 2025-03-31 or 2025-03-31T14:00, not {quoted([value])}."
            ) from None
    return in_utc(moment)
