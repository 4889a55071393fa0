"""Real commands that are stopped by a scheduler, or whose output is redirected."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import graphstore
from tests.support.samples import quick_fit
from truncopt import read_vine

COMMAND = [sys.executable, "-m", "truncopt_cli"]


def shared_memory(process):
    return list(Path("/dev/shm").glob(f"*[-_]{process.pid}[-_]*"))


@contextmanager
def running(arguments, *, until):
    """Start a command in a group of its own, and give it once `until` holds."""
    process = psutil.Popen(
        COMMAND + arguments.split(), stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    try:
        while not until():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.2)
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number", "code"),
    [
        (os.kill, signal.SIGTERM, 143),
        (os.killpg, signal.SIGTERM, 143),
        (os.kill, signal.SIGKILL, -9),
    ],
    ids=["terminated", "group terminated", "killed"],
)
def test_a_stopped_batch_leaves_no_worker_and_no_shared_memory(send, number, code):
    # joblib shares an array of over a megabyte through /dev/shm.
    rows = np.random.default_rng(0).normal(size=(35_000, 4)).cumsum(axis=1)
    pd.DataFrame(rows, columns=list("abcd")).to_csv("t.csv", index=False)
    batch = "batch t.csv --name b --jobs 2 --subsamples 5000 --level 3 --method greedy"
    with running(f"{batch} --estimator gaussian", until=graphstore.open().runs) as process:
        assert len(process.children()) >= 2 and (shared_memory(process) or sys.platform != "linux")
        send(process.pid, number)
        # This returns only once every worker has let go of the pipe.
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == code and "Traceback" not in errors
    assert code < 0 or "Interrupted." in errors
    assert not shared_memory(process)
    assert not graphstore.open().check()


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_terminated_writer_leaves_the_old_file_and_no_draft(number):
    graphstore.open().save(quick_fit(), name="a")
    Path("draws.csv").write_text("old")

    def drafts():
        return list(Path().glob(".draws.csv.*"))

    usual = signal.signal(number, signal.SIG_DFL)  # The tests may be running under nohup.
    try:
        with running("simulate a --draws 20000000 --to draws.csv", until=drafts) as process:
            process.send_signal(number)
            process.send_signal(number)
            process.communicate(timeout=120)
    finally:
        signal.signal(number, usual)
    assert process.returncode == 128 + number
    assert not drafts() and Path("draws.csv").read_text() == "old"


def test_redirected_output_is_utf_8_whatever_the_code_page():
    graphstore.open().save(read_vine(["123"]), name="ρ")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "ρ".encode() in subprocess.check_output(
        [*COMMAND, "runs", "--format", "csv"], env=environment
    )


def test_arguments_are_not_expanded_on_windows():
    """Typer is shown an `os` that calls itself Windows."""
    graphstore.open().save(read_vine(["123"]), name="$HOME")
    script = """
import os, types, typer.core
typer.core.os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
from truncopt_cli.__main__ import main
main()
"""
    subprocess.run([sys.executable, "-c", script, "rename", "$HOME", "t*"], check=True)
    assert [run.name for run in graphstore.open().runs()] == ["t*"]
