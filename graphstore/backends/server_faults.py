"""Translate the Neo4j driver's exceptions into errors that give the cause and a remedy."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from neo4j import exceptions
from neo4j.exceptions import DriverError, Neo4jError

from truncopt import TruncOptError

UNREACHABLE = (
    exceptions.ServiceUnavailable,
    exceptions.SessionExpired,
    exceptions.ConnectionAcquisitionTimeoutError,
    exceptions.UnsupportedServerProduct,  # also for a port that speaks no Bolt at all
    OSError,
)
TOO_LARGE = "use a file as `--store`. In place of `--replace`, delete the old run first."
# Advice to add to the server's own message, by the last part of its error code.
REMEDIES = {
    "DatabaseNotFound": " Check NEO4J_DATABASE.",
    "MemoryPoolOutOfMemoryError": f" Give the server a larger heap, or {TOO_LARGE}",
}
# The starts of the error codes of a transaction that timed out or was stopped.
ENDED = ("LockClientStopped", "TransactionTimedOut", "Terminated")


@contextmanager
def translated(address: str) -> Iterator[None]:
    """Raise any failure of the server at `address` as a `TruncOptError`."""
    try:
        yield
    except exceptions.AuthError:
        raise TruncOptError(
            f"Neo4j at {address} refused the login. Check NEO4J_USERNAME and NEO4J_PASSWORD."
        ) from None
    except exceptions.IncompleteCommit:
        raise TruncOptError(
            f"Neo4j at {address} went silent during a commit. "
            "See with `truncopt runs` whether the change was made."
        ) from None
    except UNREACHABLE as error:
        if untrusted := _certificate_error(error):
            raise TruncOptError(
                f"A server answers at {address}, but its certificate is not trusted "
                f"({untrusted.verify_message.rstrip('.')}). Name its authority's certificate in "
                "SSL_CERT_FILE, or write +ssc for +s to accept it unchecked."
            ) from None
        raise TruncOptError(
            f"No Neo4j answers at {address}. Start the server, or check the address, "
            "its Bolt port and whether it needs +s for TLS."
        ) from None
    except (Neo4jError, DriverError) as error:
        code = getattr(error, "code", "").rpartition(".")[2]
        if code.startswith(ENDED):
            raise TruncOptError(
                f"Neo4j at {address} ended a transaction, which ran out of time or was stopped. "
                f"If the server was busy, try again. With very large runs, {TOO_LARGE}"
            ) from error
        remedy = REMEDIES.get(code, "")
        reason = one_line(error).rstrip(".") + "." if remedy else one_line(error)
        raise TruncOptError(f"Neo4j at {address} failed: {reason}{remedy}") from error


def one_line(error: Exception) -> str:
    """Return an error's text on one line. Only the server's errors have a useful `message`."""
    return " ".join((error.message if isinstance(error, Neo4jError) else str(error)).split())


def _certificate_error(error: BaseException | None) -> ssl.SSLCertVerificationError | None:
    """Find a failed certificate check among the errors of the addresses that were tried."""
    if error is None or isinstance(error, ssl.SSLCertVerificationError):
        return error
    beneath = (*getattr(error, "exceptions", ()), error.__cause__ or error.__context__)
    return next(filter(None, map(_certificate_error, beneath)), None)
