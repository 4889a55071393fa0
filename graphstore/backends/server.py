"""Neo4j, the server that a team shares. Its database may hold other people's nodes."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import neo4j
from neo4j import exceptions, graph
from neo4j.exceptions import DriverError, Neo4jError

from truncopt import TruncOptError

from ..schema import FORMAT, KEY, LINKS, MARKER
from . import constraints
from .contract import Migration, Parts, Query, Result, Row, empty_query, stored_format
from .hints import each_key, hinted
from .server_faults import one_line, translated
from .staging import STAGED, STAMP, add_by_staging

ADDRESS = re.compile(r"(bolt|neo4j)(\+s|\+ssc)?://([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?/?")
# Seconds to wait for a connection.
CONNECT_WAIT = 4
# Seconds for which the driver retries a transaction after a transient failure.
RETRY_WAIT = 10
# Seconds for which a connection is reused. A firewall may silently drop one that is idle during a
# long fit.
CONNECTION_LIFE = 60
# Seconds after which a transaction is ended, so that a suspended client cannot keep the lock.
TRANSACTION_WAIT = 300

# Writing to the marker takes its lock. `writes` counts the changes, and `settled` catches up once
# a change is wholly visible. SET locks before it reads only the property that it sets, so SETTLE
# takes the lock in a step of its own.
MATCH_MARKER = f"MATCH (m:{MARKER} {{{KEY}: 'store'}})"
BEGIN_CHANGE = f"{MATCH_MARKER} SET m.writes = m.writes + 1"
SETTLE = f"{MATCH_MARKER} SET m.settled = -1 WITH m SET m.settled = m.writes"
STATE = f"{MATCH_MARKER} RETURN m.writes AS writes, m.settled AS settled"

# One transaction cannot delete as much as one can create. So a deletion only gives the nodes this
# label in place of their own, and later transactions delete them in steps.
DISCARDED = "TruncOptDiscarded"
SWEPT_AT_ONCE = 20_000
# Staged nodes that exist when a writer gets the lock were left by an earlier writer. They are
# discarded by their stamps, since the lock may time out and pass to a writer that stages more.
ABANDONED = f"MATCH (n:{STAGED}) RETURN DISTINCT n.{STAMP} AS stamp"
DISCARD_STAGED = (
    f"MATCH (x:{STAGED}) WHERE x.{STAMP} = $stamp WITH x LIMIT $most "
    f"REMOVE x:{STAGED} SET x:{DISCARDED} RETURN count(*) AS n"
)
SWEEPS = (
    f"MATCH (:{DISCARDED})-[x]->() WITH x LIMIT $most DELETE x RETURN count(*) AS n",
    f"MATCH (x:{DISCARDED}) WITH x LIMIT $most DETACH DELETE x RETURN count(*) AS n",
)

logging.getLogger("neo4j").addHandler(logging.NullHandler())


class Overlap(Exception):
    """A write took place during a read, so the read may have seen an inconsistent state."""


class Neo4j:
    """A store on a Neo4j server. `Backend` describes the methods."""

    capacity = 40_000
    embedded = False
    seeks_ranges = True

    def __init__(self, address: str, migration: Migration) -> None:
        if not ADDRESS.fullmatch(address):  # not echoed, since it may hold a password
            raise TruncOptError(
                "A server's address must be bolt://HOST:PORT or neo4j://HOST:PORT, and no more. "
                "Put the rest in NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE."
            )
        self.location = address
        self._migration = migration
        self._database = os.environ.get("NEO4J_DATABASE") or None
        password = os.environ.get("NEO4J_PASSWORD")
        user = os.environ.get("NEO4J_USERNAME") or "neo4j"
        # Each transaction then sees the ones before it, also on another member of a cluster.
        self._bookmarks = neo4j.GraphDatabase.bookmark_manager()
        self._new_driver = partial(
            neo4j.GraphDatabase.driver,
            address,
            auth=(user, password) if password else None,
            connection_timeout=CONNECT_WAIT / 2,  # leaves time to try the host's next address
            connection_acquisition_timeout=CONNECT_WAIT,
            max_connection_lifetime=CONNECTION_LIFE,
            max_transaction_retry_time=RETRY_WAIT,
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )
        with translated(self.location), ExitStack() as on_failure:
            try:
                self._driver = on_failure.enter_context(self._new_driver())
                # Without this, a transaction against a dead address retries for a long time.
                self._driver.verify_connectivity()
            except (ValueError, OverflowError) as error:  # a bad host or port
                raise exceptions.ServiceUnavailable(address) from error
            on_failure.pop_all()

    def read(self, work: Callable[[Query], Result]) -> Result:
        """Read optimistically without a lock, and again under the writers' lock if a write
        overlapped.

        Neo4j shows a reader each commit as it happens, so an overlap can give an inconsistent
        result. The first attempt blocks nobody, and may take as long as a large store needs.
        """

        def checked(query: Query) -> Result:
            return work(hinted(query) if stored_format(query, self.location) else empty_query)

        def optimistic(query: Query) -> Result:
            before = query(STATE)
            if before and before[0]["writes"] != before[0]["settled"]:
                stored_format(query, self.location)
                raise Overlap
            try:
                result = checked(query)
            except (Neo4jError, DriverError):
                raise
            except Exception:
                if query(STATE) == before:
                    raise
                raise Overlap from None
            if query(STATE) != before:
                raise Overlap
            return result

        def locked(query: Query) -> Result:
            query(SETTLE)
            return checked(query)

        with self._session() as session:
            try:
                return session.execute_read(lambda untimed: optimistic(_query_on(untimed)))
            except Overlap:
                pass
            except Neo4jError as error:
                if not error.code.endswith(".EntityNotFound"):  # deleted as it was read
                    raise
            return session.execute_write(_transaction_function(locked))

    def write(self, work: Callable[[Query], Result]) -> Result:
        def alone(query: Query) -> Result:
            query(BEGIN_CHANGE)
            stored_format(query, self.location)  # a newer TruncOpt may have migrated it meanwhile
            for row in query(ABANDONED):  # in a separate session, to spare this one's memory
                with self._new_session() as aside:
                    _in_steps(aside, DISCARD_STAGED, stamp=row["stamp"])
            return work(hinted(query))

        with self._session() as session:
            read_format = _transaction_function(partial(stored_format, location=self.location))
            if session.execute_read(read_format) < FORMAT:
                for statement in constraints.declarations():
                    _declare(session, statement)
                if session.execute_read(read_format) < FORMAT:
                    with self._explaining_constraints(session):
                        self._migrate(session)
            with self._explaining_constraints(session):
                result = session.execute_write(_transaction_function(alone))
            with suppress(Neo4jError, DriverError):  # the next reader or writer does it otherwise
                session.run(neo4j.Query(SETTLE, timeout=CONNECT_WAIT)).consume()
                for sweep in SWEEPS:
                    _in_steps(session, sweep)
            return result

    def ask(self, cypher: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        with self._session() as session:
            try:
                rows = session.execute_read(
                    _transaction_function(lambda query: query(cypher, **parameters))
                )
            except (exceptions.ClientError, ValueError, TypeError, OverflowError) as error:
                raise TruncOptError(f"The query failed: {one_line(error)}") from error
        return [{name: _plain(value) for name, value in row.items()} for row in rows]

    def check_writable(self) -> None:
        with self._session() as session, session.begin_transaction() as trial:
            trial.run(f"CREATE (:{MARKER})").consume()
            trial.rollback()

    def rehearse(self, work: Callable[[Query], object]) -> None:
        with self._session() as session:
            if constraints.foreign(_constraints(session)):
                with self._explaining_constraints(session), session.begin_transaction() as trial:
                    trial.run(BEGIN_CHANGE).consume()
                    query = _query_on(trial)
                    work(hinted(query) if stored_format(query, self.location) else query)
                    trial.rollback()

    def add_in_bulk(self, query: Query, parts: Parts, *, alone: bool) -> Parts:
        # Errors stay the driver's, so that the transaction which waits can be tried again.
        with self._new_session() as aside:
            return add_by_staging(query, partial(_committed, aside), parts)

    def discard(self, query: Query, label: str, keys: list[str]) -> None:
        query(f"{each_key(label)} REMOVE n:{label} SET n:{DISCARDED}", keys=keys)

    def foreign_edges(self, query: Query, label: str, keys: list[str]) -> dict[str, str]:
        usual = ["false"]
        for start, kind, end in LINKS:
            if start == label:
                usual.append(f"e:{kind} AND other:{end} AND startNode(e) = n")
            if end == label:
                usual.append(f"e:{kind} AND other:{start} AND endNode(e) = n")
        rows = query(
            f"{each_key(label)} MATCH (n)-[e]-(other) "
            f"WHERE NOT other:{DISCARDED} AND (other.{KEY} IS NULL OR NOT ({' OR '.join(usual)})) "
            "RETURN k, type(e) AS kind",
            keys=keys,
        )
        return {row["k"]: row["kind"] for row in rows}

    def close(self) -> None:
        self._driver.close()

    def _migrate(self, session: neo4j.Session) -> None:
        """Prepare the migration without the writers' lock, which cannot be held for so long."""
        writes = self.read(lambda query: query(STATE))[0]["writes"]
        prepared = self._migration(self.read, hinted(partial(_committed, session)))

        def last_step(query: Query) -> None:
            query(BEGIN_CHANGE)
            if stored_format(query, self.location) == FORMAT:
                return  # someone else was quicker
            ours, finish = hinted(query), prepared
            if query(STATE)[0]["writes"] != writes + 1:  # an older TruncOpt wrote meanwhile
                finish = self._migration(lambda work: work(ours), ours)
            finish(ours)

        session.execute_write(_transaction_function(last_step))
        _committed(session, SETTLE)

    @contextmanager
    def _explaining_constraints(self, session: neo4j.Session) -> Iterator[None]:
        """Name the other program's constraint if one refuses a write."""
        try:
            yield
        except exceptions.ConstraintError as error:
            if KEY in error.message:
                raise
            shown = _constraints(session)
            raise constraints.refusal(self.location, shown, one_line(error)) from None

    def _new_session(self) -> neo4j.Session:
        return self._driver.session(database=self._database, bookmark_manager=self._bookmarks)

    @contextmanager
    def _session(self) -> Iterator[neo4j.Session]:
        with translated(self.location), self._new_session() as one:
            try:
                yield one
            except KeyboardInterrupt:
                # A rollback would wait for the statement in flight. Hanging up also rolls back.
                self._driver.close()
                self._driver = self._new_driver()
                raise


def _transaction_function(
    work: Callable[[Query], Result],
) -> Callable[[neo4j.ManagedTransaction], Result]:
    """Wrap `work` as a transaction function of the driver, with a time limit."""

    @neo4j.unit_of_work(timeout=TRANSACTION_WAIT)
    def run(transaction: neo4j.ManagedTransaction) -> Result:
        return work(_query_on(transaction))

    return run


def _query_on(transaction: neo4j.ManagedTransaction | neo4j.Transaction) -> Query:
    def query(cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
        result = transaction.run(cypher, parameters)
        names = result.keys()
        return [dict(zip(names, tuple.__iter__(record), strict=True)) for record in result]

    return query


def _declare(session: neo4j.Session, statement: str) -> None:
    try:
        _committed(session, statement)
    except Neo4jError as error:
        # IF NOT EXISTS can lose a race, and a user who may not make indexes can do without.
        optional = statement.startswith("CREATE INDEX") and error.code.endswith(".Forbidden")
        if not optional and not error.code.endswith(".EquivalentSchemaRuleAlreadyExists"):
            raise


def _constraints(session: neo4j.Session) -> list[Row]:
    try:
        return session.execute_read(_transaction_function(lambda query: query(constraints.SHOW)))
    except exceptions.Forbidden:
        return []


def _committed(session: neo4j.Session, cypher: str, /, **parameters: Any) -> list[Row]:
    """Run one statement in a transaction of its own."""
    return session.execute_write(_transaction_function(lambda query: query(cypher, **parameters)))


def _in_steps(session: neo4j.Session, cypher: str, /, **parameters: Any) -> None:
    """Repeat a statement that handles `$most` items at a time, until none are left."""
    while _committed(session, cypher, most=SWEPT_AT_ONCE, **parameters)[0]["n"] == SWEPT_AT_ONCE:
        pass


def _plain(value: Any) -> Any:
    """Convert nodes and edges to their properties, and a path to its nodes, as on Ladybug."""
    if isinstance(value, graph.Path):
        value = list(value.nodes)
    if isinstance(value, graph.Entity):
        value = dict(sorted(value.items()))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)
