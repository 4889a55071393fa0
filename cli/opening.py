"""Opening the store for one command."""

import sys

import graphstore


def open_store(location: str | None) -> graphstore.Store:
    """Neo4j's driver would load these to accept their types, which takes most of a query's time.

    No command hands it an array or a frame, and this process has no other user.
    """
    hidden = {"numpy", "pandas", "pyarrow"} - sys.modules.keys()
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        return graphstore.open(location)
    finally:
        for name in hidden:
            del sys.modules[name]
