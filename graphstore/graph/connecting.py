"""Choose the back end for a location, and import only that back end's library."""

import os

from ..backends.contract import Backend
from .migration import prepare_migration


def connect(location: str | os.PathLike[str]) -> Backend:
    if isinstance(location, str) and "://" in location:
        from ..backends.server import Neo4j

        return Neo4j(location, prepare_migration)
    from ..backends.embedded import Ladybug

    return Ladybug(location, prepare_migration)
