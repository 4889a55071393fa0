"""The back end that a location names. Only that one's library is ever loaded."""

import os

from .contract import Backend


def connect(location: str | os.PathLike[str]) -> Backend:
    if isinstance(location, str) and "://" in location:
        from .server import Neo4j

        return Neo4j(location)
    from .embedded import Ladybug

    return Ladybug(location)
