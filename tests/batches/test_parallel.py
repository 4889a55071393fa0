"""Real processes and a real Dask cluster."""

import os
import signal
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

import graphstore
from tests.support.samples import sample_frame
from tests.support.stored import QUICK, finish, hears_ctrl_c, start
from truncopt import TruncOptError

OPTIONS = {"subsamples": 6, "level": 3, "effort": 0.2, "families": "parametric"}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}
LOOPBACK["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


@pytest.mark.slow
def test_cores_and_a_cluster_that_loses_a_worker_give_the_same_runs():
    frame, killed = sample_frame(5, 160), []
    with (
        graphstore.open("runs.db") as store,
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):

        def kill_a_worker(stage, done, total):
            if done == 1 and not killed:
                killed.append(next(iter(client.run(os.getpid).values())))
                os.kill(killed[0], signal.SIGKILL)

        batches = [
            store.batch(frame, "one", **OPTIONS),
            store.batch(frame, "two", jobs=2, **OPTIONS),
            store.batch(
                frame,
                "dask",
                scheduler=cluster.scheduler_address,
                progress=kill_a_worker,
                **OPTIONS,
            ),
        ]
        one, two, dask = (list(map(store.load, runs)) for runs in batches)
        assert store.runs() == [run for runs in batches for run in runs]
    assert killed and len(one) == 6
    assert one == two == dask


def test_a_cluster_gives_the_runs_that_one_core_gives():
    frame, options = sample_frame(4), {"subsamples": 3, "level": 3, "estimator": "gaussian"}
    with (
        graphstore.open("runs.db") as store,
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
    ):
        here = store.batch(frame, "here", **options)
        there = store.batch(frame, "there", scheduler=cluster.scheduler_address, **options)
        assert len(here) == 3 and list(map(store.load, here)) == list(map(store.load, there))


@pytest.fixture
def last_fit_ends_first(monkeypatch):
    def backwards(function, tasks, **_):
        return map(function, reversed(tasks))

    monkeypatch.setattr("truncopt.batches.refitting.on_cores", backwards)


WINDOWS = {"window": 40, "level": 2, "estimator": "gaussian", "jobs": 2}


def test_runs_are_listed_in_the_batchs_order_whichever_ends_first(last_fit_ends_first):
    store, counts = graphstore.open(), []
    runs = store.batch(
        sample_frame(3, 160), "b", progress=lambda _, done, total: counts.append(done), **WINDOWS
    )
    assert [run.name for run in store.runs()] == ["b/1", "b/2", "b/3", "b/4"]
    assert store.load("latest") == store.load(runs[-1])
    assert counts == [0, 1, 2, 3, 4]


def test_an_interrupted_batch_keeps_the_fits_that_ended_early(last_fit_ends_first):
    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    store, frame = graphstore.open(), sample_frame(3, 160)
    with pytest.raises(KeyboardInterrupt):
        store.batch(frame, "b", progress=interrupt, **WINDOWS)
    assert [run.name for run in store.runs()] == ["b/3", "b/4"]
    resumed = store.batch(frame, "b", **WINDOWS)
    assert resumed.resumed == 2 and [run.position for run in resumed] == [0, 1, 2, 3]


def test_a_dead_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("truncopt.batches.cluster.CONNECT_WAIT", 0.3)
    with socket.socket() as deaf, pytest.raises(TruncOptError, match="No Dask scheduler"):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        graphstore.open().batch(sample_frame(), "b", scheduler=address, **OPTIONS)


@pytest.mark.slow
def test_a_cluster_without_workers_says_so_and_a_lost_scheduler_is_named(csv_file):
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        options = "--name", "b", "--subsamples", 3, "--scheduler", cluster.scheduler_address
        process = start("-m", "truncopt_cli", "batch", csv_file, *options, *QUICK)
        waiting = process.stderr.readline()
    _, errors = finish(process, 1)
    assert "has no workers" in waiting
    assert len(errors.splitlines()) == 1 and "is gone" in errors


def test_quick_fits_share_a_transaction_and_slow_ones_do_not(monkeypatch):
    store, writes = graphstore.open(), []
    write = store._backend.write
    monkeypatch.setattr(store._backend, "write", lambda work: writes.append(write(work)))
    for name, seconds, due in ("quick", 1e9, 1), ("slow", 0, 3):
        monkeypatch.setattr("graphstore.persistence.batching.UNSAVED_SECONDS", seconds)
        monkeypatch.setattr(
            "graphstore.persistence.batching.time", SimpleNamespace(monotonic=float)
        )
        writes.clear()
        runs = store.batch(sample_frame(), name, subsamples=3, level=2, estimator="gaussian")
        assert len(writes) == due and runs == store.runs(batch=name)


@pytest.mark.slow
def test_ctrl_c_stops_all_workers_and_keeps_what_is_done(csv_file):
    command = [
        sys.executable,
        "-m",
        "truncopt_cli",
        "batch",
        csv_file,
        "--name",
        "b",
        "--jobs",
        "2",
    ]
    command += ["--subsamples", "5000", "--level", "4", "--estimator", "gaussian"]
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=hears_ctrl_c
    )
    try:
        while process.poll() is None and len(graphstore.open().runs()) < 2:
            time.sleep(0.3)
        os.killpg(process.pid, signal.SIGINT)
        # This returns only once every worker has let go of the pipe.
        errors = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
    assert graphstore.open().stability("b").runs >= 2
