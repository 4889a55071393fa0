"""Opening the store for one command."""

import sys

import graphstore


def open_store(location: str | None) -> graphstore.Store:
    """Open the store, while hiding NumPy, pandas and PyArrow from Neo4j's driver.

    The driver would import them in order to accept their types, which takes most of a query's time.
    No command passes it an array or a frame, and no other code runs in this process.
    """
    hidden = {"numpy", "pandas", "pyarrow"} - sys.modules.keys()
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        return graphstore.open(location)
    finally:
        for name in hidden:
            del sys.modules[name]
