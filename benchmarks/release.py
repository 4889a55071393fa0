"""The working tree beside an earlier commit: `python -m benchmarks.release 324efa9 speed`.

Each side is a process of its own, which runs `release_tasks.py` on that side's packages. The two
take turns, so that a change in the machine's speed falls on both.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pyvinecopulib as pv

from tests.support.samples import DATA, ROOT

from .measure import heading, row
from .peer import held_out_ratio
from .release_tasks import TIMED
from .student import cases


@contextmanager
def checkout(commit):
    """Give a folder with the packages of a commit."""
    packed = subprocess.check_output(["git", "archive", commit, "truncopt", "graphstore"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed)) as files:
        files.extractall(folder, filter="data")
        yield folder


@contextmanager
def side(folder):
    """Give a function that runs a task on the packages in a folder, and returns its result."""
    command = [sys.executable, "-P", Path(__file__).with_name("release_tasks.py"), DATA.resolve()]
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    if folder != ROOT:  # Its compiled code is of no use afterwards.
        environment["XDG_CACHE_HOME"] = str(Path(folder, "cache"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:

        def run(task, *arguments):
            print(json.dumps([task, *arguments]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield run


def speed(now, before, arguments):
    """The ratio is the median over the turns, and the range is that of their middle half."""
    heading("Task", "CPU seconds: now / before", "Ratio", "Range")
    for task in arguments.only or TIMED:
        turns = []
        for seed in range(arguments.repeats):
            first, second = (before, now) if seed % 2 else (now, before)
            seconds = {run: run("seconds", task, seed) for run in (first, second)}
            turns.append((seconds[now], seconds[before]))
        new, old = np.transpose(turns)
        low, ratio, high = np.quantile(new / old, [0.25, 0.5, 0.75])
        means = f"{new.mean():.2f} / {old.mean():.2f}"
        row(task, means, f"{ratio:.2f}", f"{low:.2f} to {high:.2f}")


def held_out(now, before, arguments):
    """The default fit with no level given, on the splits of the benchmark `student`."""
    heading("Table", "Held-out ratio", "Each split", "CPU seconds: now / before")
    for name, splits in cases().items():
        if name not in (arguments.only or [name]):
            continue
        ratios, seconds = [], []
        for seed, train, test in splits:
            new, old = (run("default_fit", train.to_dict("list"), seed) for run in (now, before))
            models = (pv.Vinecop.from_json(fit["model"]) for fit in (new, old))
            ratios.append(held_out_ratio(*models, test, new["discrete"]))
            seconds.append((new["seconds"], old["seconds"]))
        each = ", ".join(f"{ratio:.3f}" for ratio in ratios)
        row(name, f"{np.mean(ratios):.3f}", each, "{:.1f} / {:.1f}".format(*np.mean(seconds, 0)))


PARTS = {part.__name__: part for part in (speed, held_out)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--only", nargs="+", help="these tasks or tables")
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--now", metavar="COMMIT", help="instead of the working tree")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        present = stack.enter_context(checkout(arguments.now)) if arguments.now else ROOT
        earlier = stack.enter_context(checkout(arguments.commit))
        now, before = (stack.enter_context(side(folder)) for folder in (present, earlier))
        PARTS[arguments.part](now, before, arguments)


if __name__ == "__main__":
    main()
