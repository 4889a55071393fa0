"""Commands on a growing store, from process start: `python -m benchmarks.store ladybug 10000`.

Runs have 30 variables and level 5, and come in batches of 20. Each command takes turns on the large
store and on one of 20 runs, which on Neo4j is a second server. With `--sparse SHARE`, every run has
a structure of its own, and that share of its edges have the independence copula.
"""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path

import psutil

import graphstore
from graphstore.backends.contract import pages
from graphstore.persistence.archive import write_archive
from graphstore.persistence.saving import save_records
from graphstore.records import Batch, Membership, new_record
from tests.support import neo4j_server
from tests.support.samples import quick_fit, sample_frame
from tests.support.sparse_vines import sparse_vine
from truncopt import Fit
from truncopt.settings import Settings

from .measure import heading, in_new_process, row
from .preloading import preloaded_server

BATCH, STRUCTURES = 20, 50
IMPORTED_WHOLE, LAST_IMPORTED, FILLED_AT_ONCE = 10_000, 1000, 6000  # the last is for Ladybug
ABOUT_FEW = (
    "show run-0",
    "matrix run-0",
    "independent run-0 x1 x2",
    "runs --limit 10",
    "track x1 x2 --batch batch-0",
    "track x1 x2 --tag batch=0",
    "fit table.csv --level 5 --method greedy --estimator gaussian",
)


def command(line, location):
    """Wall seconds and peak MB."""
    arguments = [sys.executable, "-m", "truncopt_cli", *line.split(), "--store", location]
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as said:
        process = psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=said)
        while process.poll() is None:
            long = time.perf_counter() > started + 10  # listing workers would slow a short one
            with suppress(psutil.NoSuchProcess):
                family = [process, *(process.children(recursive=True) if long else ())]
                peak = max(peak, sum(one.memory_info().rss for one in family))
            time.sleep(0.1 if long else 0.005)
        if process.returncode:
            said.seek(0)
            sys.exit(f"{line} failed: {said.read().decode()}")
    return time.perf_counter() - started, peak / 1e6


def fitted_vine(number):
    return _fitted_vine(number % STRUCTURES)


@cache
def _fitted_vine(seed):
    return quick_fit(sample_frame(30, seed=seed), level=5)


def random_vine(share, number):
    return Fit(sparse_vine(30, 5, share, number), Settings("imported"))


def records(fit_of, numbers):
    for number in numbers:
        group, position = divmod(number, BATCH)
        member = Membership(Batch(f"batch-{group}", "windows", "r", BATCH), position, "w")
        yield new_record(fit_of(number), f"run-{number}", {"batch": str(group)}, member)


def fill(location, fit_of, numbers):
    """The runs that were imported, and that command's figures. Of many, only the last are."""
    timed = numbers if len(numbers) <= IMPORTED_WHOLE else numbers[-LAST_IMPORTED:]
    with graphstore.open(location) as store:
        for page in pages(range(numbers[0], timed[0]), FILLED_AT_ONCE):
            in_new_process(save_records, store._backend, list(records(fit_of, page)))
    write_archive("runs.json", records(fit_of, timed))
    return len(timed), command("import runs.json", location)


def report(large, small, count, repeats):
    heading(f"At {count} runs", f"Seconds at {BATCH}", "Seconds", "Ratio")
    for line in ABOUT_FEW:
        times = [[command(line, at)[0] for at in (small, large)] for _ in range(repeats + 1)]
        few, many = map(statistics.median, zip(*times[1:], strict=True))
        row(f"`{line}`", f"{few:.2f}", f"{many:.2f}", f"{many / few:.2f}")
    for line in ("track x1 x2", "track x1 x3 --given x2 --given x4"):
        seconds = statistics.median(command(line, large)[0] for _ in range(3))
        row(f"`{line}`", "", f"{seconds:.2f}", "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", choices=["ladybug", "neo4j"])
    parser.add_argument("sizes", type=int, nargs="+")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", help="work here, and keep the files")
    parser.add_argument("--brief", action="store_true", help="without check and export")
    parser.add_argument("--sparse", type=float, metavar="SHARE", help="of independence copulas")
    asked = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    fit_of = fitted_vine if asked.sparse is None else partial(random_vine, asked.sparse)
    with ExitStack() as stack:
        os.chdir(asked.folder or stack.enter_context(tempfile.TemporaryDirectory()))
        sample_frame(30).to_csv("table.csv", index=False)
        large, small, held = "large.db", "small.db", 0
        if asked.engine == "neo4j":
            held = max(asked.sizes[0] - LAST_IMPORTED, 0)
            one = stack.enter_context(preloaded_server(records(fit_of, range(held))))
            other = stack.enter_context(neo4j_server.temporary_server(one.password))
            os.environ.update(
                NEO4J_USERNAME="neo4j", NEO4J_PASSWORD=one.password, NEO4J_DATABASE=""
            )
            large, small = one.address, other.address
        fill(small, fit_of, range(BATCH))
        for start, end in itertools.pairwise([held, *asked.sizes]):
            whole = {"import": fill(large, fit_of, range(start, end))}
            report(large, small, end, asked.repeats)
            for line in () if asked.brief else ("check", "export --to runs.json"):
                whole[line] = end, command(line, large)
            whole["delete"] = 1, command(f"delete run-{end - 1} --yes", large)
            heading(f"At {end} runs", "Milliseconds a run", "Peak MB")
            for line, (count, (seconds, megabytes)) in whole.items():
                row(f"`{line.split()[0]}`", f"{1000 * seconds / count:.1f}", f"{megabytes:.0f}")
            if Path(large).exists():
                print(f"\nThe file has {Path(large).stat().st_size / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
