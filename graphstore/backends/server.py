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

from ..schema import FORMAT, KEY, LINKS, MARKER, NODES
from .contract import Query, Result, nothing, stored_format
from .migration import upgrade_values

ADDRESS = re.compile(r"(bolt|neo4j)(\+s|\+ssc)?://([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?/?")
CONNECT_WAIT = 4
RETRY_WAIT = 10
CONNECTION_LIFE = 60  # during a long fit, a firewall may drop an idle connection in silence
TRANSACTION_WAIT = 300  # so that a client that fell asleep cannot hold the lock for ever

# Writing to the marker takes its lock. `writes` counts the changes, and `settled` catches up once
# a change is wholly visible. SET locks before it reads only the property that it sets, so SETTLE
# takes the lock in a step of its own.
MATCH_MARKER = f"MATCH (m:{MARKER} {{{KEY}: 'store'}})"
BEGIN_CHANGE = f"{MATCH_MARKER} SET m.writes = m.writes + 1"
SETTLE = f"{MATCH_MARKER} SET m.settled = -1 WITH m SET m.settled = m.writes"
STATE = f"{MATCH_MARKER} RETURN m.writes AS writes, m.settled AS settled"

logging.getLogger("neo4j").addHandler(logging.NullHandler())


class Overlap(Exception):
    """A read met a write."""


class Neo4j:
    def __init__(self, address: str) -> None:
        if not ADDRESS.fullmatch(address):  # not echoed, since it may hold a password
            raise TruncOptError(
                "A server's address must be bolt://HOST:PORT or neo4j://HOST:PORT, and no more. "
                "Put the rest in NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE."
            )
        self.location = address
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
        with self._translated(), ExitStack() as on_failure:
            try:
                self._driver = on_failure.enter_context(self._new_driver())
                # Without this, a transaction against a dead address retries for a long time.
                self._driver.verify_connectivity()
            except (ValueError, OverflowError) as error:  # a bad host or port
                raise exceptions.ServiceUnavailable(address) from error
            on_failure.pop_all()

    def read(self, work: Callable[[Query], Result]) -> Result:
        """Neo4j shows a reader each commit as it lands, so a read that met one is done again."""

        def checked(query: Query) -> Result:
            return work(query if stored_format(query, self.location) else nothing)

        def hopeful(query: Query) -> Result:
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
                return session.execute_read(_unit(hopeful))
            except Overlap:
                pass
            except Neo4jError as error:
                if not error.code.endswith(".EntityNotFound"):  # deleted as it was read
                    raise
            return session.execute_write(_unit(locked))

    def write(self, work: Callable[[Query], Result]) -> Result:
        def alone(query: Query) -> Result:
            query(BEGIN_CHANGE)
            if stored_format(query, self.location) < FORMAT:
                upgrade_values(query)
            return work(query)

        with self._session() as session:
            if not session.execute_read(_unit(lambda query: stored_format(query, self.location))):
                for statement in _declarations():
                    _declare(session, statement)
            result = session.execute_write(_unit(alone))
            with suppress(Neo4jError, DriverError):  # the next reader does it otherwise
                session.run(neo4j.Query(SETTLE, timeout=CONNECT_WAIT)).consume()
            return result

    def ask(self, cypher: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        with self._session() as session:
            try:
                rows = session.execute_read(_unit(lambda query: query(cypher, **parameters)))
            except (exceptions.ClientError, ValueError, TypeError, OverflowError) as error:
                raise TruncOptError(f"The query failed: {_line(error)}") from error
        return [{name: _plain(value) for name, value in row.items()} for row in rows]

    def check_writable(self) -> None:
        with self._session() as session, session.begin_transaction() as trial:
            trial.run(f"CREATE (:{MARKER})").consume()
            trial.rollback()

    def foreign_edges(self, query: Query, label: str, keys: list[str]) -> dict[str, str]:
        rows = query(
            f"UNWIND $keys AS k MATCH (:{label} {{{KEY}: k}})-[e]-(other) "
            f"WHERE other.{KEY} IS NULL OR none(link IN $links WHERE link[1] = type(e) "
            "AND link[0] IN labels(startNode(e)) AND link[2] IN labels(endNode(e))) "
            "RETURN k, type(e) AS kind",
            keys=keys,
            links=LINKS,
        )
        return {row["k"]: row["kind"] for row in rows}

    def close(self) -> None:
        self._driver.close()

    @contextmanager
    def _session(self) -> Iterator[neo4j.Session]:
        with (
            self._translated(),
            self._driver.session(database=self._database, bookmark_manager=self._bookmarks) as one,
        ):
            try:
                yield one
            except KeyboardInterrupt:
                # A rollback would wait for the statement in flight. Hanging up also rolls back.
                self._driver.close()
                self._driver = self._new_driver()
                raise

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except exceptions.AuthError:
            raise TruncOptError(
                f"Neo4j at {self.location} refused the login. "
                "Check NEO4J_USERNAME and NEO4J_PASSWORD."
            ) from None
        except exceptions.IncompleteCommit:
            raise TruncOptError(
                f"Neo4j at {self.location} went silent during a commit. "
                "See with `truncopt runs` whether the change was made."
            ) from None
        except (
            exceptions.ServiceUnavailable,
            exceptions.SessionExpired,
            exceptions.ConnectionAcquisitionTimeoutError,
            exceptions.UnsupportedServerProduct,  # also for a port that speaks no Bolt at all
            OSError,
        ):
            raise TruncOptError(
                f"No Neo4j answers at {self.location}. Start the server, or check the address, "
                "its Bolt port and whether it needs +s for TLS."
            ) from None
        except (Neo4jError, DriverError) as error:
            absent = getattr(error, "code", "").endswith(".DatabaseNotFound")
            way_out = " Check NEO4J_DATABASE." if absent else ""
            raise TruncOptError(
                f"Neo4j at {self.location} failed: {_line(error)}{way_out}"
            ) from error


def _unit(work: Callable[[Query], Result]) -> Callable[[neo4j.ManagedTransaction], Result]:
    @neo4j.unit_of_work(timeout=TRANSACTION_WAIT)
    def run(transaction: neo4j.ManagedTransaction) -> Result:
        def query(cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
            result = transaction.run(cypher, parameters)
            names = result.keys()
            return [dict(zip(names, record, strict=True)) for record in result]

        return work(query)

    return run


def _line(error: Exception) -> str:
    """The driver's own errors have a `message` too, but it is only a stock phrase."""
    return " ".join((error.message if isinstance(error, Neo4jError) else str(error)).split())


def _plain(value: Any) -> Any:
    """Nodes and edges become their properties, and a path its nodes, as on Ladybug."""
    if isinstance(value, graph.Path):
        value = list(value.nodes)
    if isinstance(value, graph.Entity):
        value = dict(sorted(value.items()))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def _declare(session: neo4j.Session, statement: str) -> None:
    try:
        session.execute_write(_unit(lambda query: query(statement)))
    except Neo4jError as error:
        # IF NOT EXISTS can lose a race.
        if not error.code.endswith(".EquivalentSchemaRuleAlreadyExists"):
            raise


def _declarations() -> Iterator[str]:
    for label in NODES:
        yield (
            f"CREATE CONSTRAINT truncopt_{label.lower()} IF NOT EXISTS "
            f"FOR (n:{label}) REQUIRE n.{KEY} IS UNIQUE"
        )
    # The marker comes last: where it stands, the rest is there.
    yield (
        f"MERGE (m:{MARKER} {{{KEY}: 'store'}}) "
        f"ON CREATE SET m.format = {FORMAT}, m.writes = 0, m.settled = 0"
    )
