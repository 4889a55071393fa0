"""Save, replace and delete one very large run: `python -m benchmarks.large_run ladybug 30`."""

import argparse
import os
import tempfile
from contextlib import ExitStack, chdir

import graphstore
from tests.support import neo4j_server
from truncopt import Cluster, Fit, Levels, PairCopula, Settings, TruncOptError

from .measure import heading, measured, row

VARIABLES = 2000


def d_vine(level):
    names = tuple(f"x{number}" for number in range(VARIABLES))
    copula = PairCopula("gaussian", 0, (0.1,), 1.0)
    stretches = (
        names[start : start + size]
        for size in range(2, level + 1)
        for start in range(VARIABLES - size + 1)
    )
    clusters = [Cluster(some, (some[0], some[-1]), copula=copula) for some in stretches]
    return Fit(Levels(names, clusters), Settings("imported"))


def seconds(change, *arguments, **keywords):
    """A change that is too large for the server gives its error instead."""
    try:
        return f"{measured(change, *arguments, **keywords).seconds:.0f}"
    except TruncOptError as error:
        return str(error)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", choices=["ladybug", "neo4j"])
    parser.add_argument("levels", type=int, nargs="+")
    asked = parser.parse_args()
    heading("Seconds", "Save", "Replace", "Delete")
    for level in asked.levels:
        with ExitStack() as stack:
            # A failed save leaves its rescue archive in the current folder.
            stack.enter_context(chdir(stack.enter_context(tempfile.TemporaryDirectory())))
            location = "runs.db"
            if asked.engine == "neo4j":
                server = stack.enter_context(neo4j_server.temporary_server())
                os.environ.update(NEO4J_USERNAME="neo4j", NEO4J_PASSWORD=server.password)
                location = server.address
            store, fit = stack.enter_context(graphstore.open(location)), d_vine(level)
            row(
                f"{asked.engine}, level {level}",
                seconds(store.save, fit, name="large"),
                seconds(store.save, fit, name="large", replace=True),
                seconds(store.delete, "large"),
            )


if __name__ == "__main__":
    main()
