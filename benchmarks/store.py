"""How saving, loading and asking grow with the store: `python -m benchmarks.store --runs 10000`.

Each engine gets a new temporary store. It is filled many runs a transaction, as `import` does, and
measured at each size through `save`, `load`, `track` and the command line.
"""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import graphstore
from benchmarks.measure import heading, measured, row
from graphstore.records import new_record
from tests.support import neo4j_server
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.stored import add
from truncopt.structure import Levels

REPEATS = 5
STRUCTURES = 20


@contextmanager
def empty_store(engine):
    """A location, and the folder that holds its data if that is on this machine."""
    if engine == "ladybug":
        with tempfile.TemporaryDirectory() as folder:
            yield f"{folder}/runs.db", Path(folder)
        return
    with neo4j_server.temporary_server() as server:
        os.environ.update(NEO4J_USERNAME="neo4j", NEO4J_PASSWORD=server.password, NEO4J_DATABASE="")
        yield server.address, server.home and server.home / "data"


def median_seconds(function, *arguments):
    return statistics.median(measured(function, *arguments).seconds for _ in range(REPEATS))


def command(location, *arguments):
    line = [sys.executable, "-m", "truncopt_cli", *arguments, "--store", location]
    subprocess.run(line, check=True, stdout=subprocess.DEVNULL)


def megabytes(folder):
    if folder is None:
        return "-"
    return f"{sum(file.stat().st_size for file in folder.rglob('*') if file.is_file()) / 1e6:.0f}"


def wide_fit(like):
    """500 variables at level 5. The figures are made up, which costs a store the same."""
    levels = random_levels(500, 5)
    clusters = [
        replace(cluster, information=index / 7, gain=index / 11)
        for index, cluster in enumerate(levels.clusters())
    ]
    return replace(like, levels=Levels(levels.variables, clusters))


def grow(engine, sizes, fits):
    supply, wide = itertools.cycle(fits), wide_fit(fits[0])
    with empty_store(engine) as (location, folder), graphstore.open(location) as store:
        print(f"\n{engine}: runs of 30 variables at level 5; seconds, median of {REPEATS}")
        creation = measured(store.save, next(supply), "first").seconds
        ratios = "save / first save", "save / first row"
        others = "load", "track", "`show`", "`matrix`", "replace", "save 500 variables (once)"
        heading("runs", "save", *ratios, *others, "MB", "fill")
        count, early = 1, None
        for size in sizes:
            missing = max(0, size - REPEATS - count)
            fill = measured(add, store, [new_record(next(supply)) for _ in range(missing)])
            save = median_seconds(lambda: store.save(next(supply)))
            count, early = count + missing + REPEATS, early or save
            times = (
                median_seconds(store.load, "first"),
                median_seconds(store.track, "x1", "x2"),
                median_seconds(command, location, "show", "first"),
                median_seconds(command, location, "matrix", "first"),
                median_seconds(lambda: store.save(fits[0], "first", replace=True)),
                measured(store.save, wide, "wide").seconds,
            )
            store.delete("wide")
            cells = (f"{value:.3f}" for value in (save, save / creation, save / early, *times))
            row(count, *cells, megabytes(folder), f"{fill.seconds:.0f}")
        print(f"\nThe first save, which also creates the store: {creation:.3f} s.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000, help="the largest store")
    parser.add_argument("--engine", choices=["ladybug", "neo4j"], help="default: both")
    options = parser.parse_args()
    sizes = [1, *(size for size in (100, 1000) if size < options.runs), options.runs]
    fits = [quick_fit(sample_frame(30, seed=seed), level=5) for seed in range(STRUCTURES)]
    for engine in [options.engine] if options.engine else ["ladybug", "neo4j"]:
        if engine == "neo4j" and (reason := neo4j_server.why_unavailable()):
            sys.exit(f"Neo4j cannot start: {reason}.")
        grow(engine, sizes, fits)


if __name__ == "__main__":
    main()
