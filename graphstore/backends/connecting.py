"""Choose the back end for a location, and import only that back end's library."""

import os

from .contract import Backend


def connect(location: str | os.PathLike[str]) -> Backend:
    if isinstance(location, str) and "://" in location:
        from .server import Neo4j

        return Neo4j(location)
    from .embedded import Ladybug

    return Ladybug(location)
