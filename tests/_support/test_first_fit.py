"""A machine that has never fitted, with a home that cannot be written."""

import os
import signal
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.stored import finish, hears_ctrl_c, start
from truncopt._support import caching

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's folders and signals")


@pytest.fixture
def homeless(monkeypatch, tmp_path):
    """Nobody can make a folder under a file, not even root."""
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)


@pytest.mark.slow
def test_it_says_so_once_and_hears_ctrl_c(homeless, csv_file):
    command = "-m", "truncopt_cli", "fit", csv_file, "--level", 3
    first = start(*command, preexec_fn=hears_ctrl_c)
    assert first.stderr.readline().strip() == caching.PREPARING
    while not (children := psutil.Process(first.pid).children()):
        assert first.poll() is None
    first.send_signal(signal.SIGINT)
    assert (
        finish(first, 130)[1].strip() == "Interrupted." and not psutil.wait_procs(children, 60)[1]
    )

    assert finish(start(*command))[1].count(caching.PREPARING) == 1
    compiled = {path: path.stat().st_mtime_ns for path in Path().rglob("*.nb?")}
    assert caching.PREPARING not in finish(start(*command))[1]
    assert compiled == {path: path.stat().st_mtime_ns for path in Path().rglob("*.nb?")} != {}
    (ready,) = Path().rglob("ready")
    assert ready.stat().st_mtime_ns >= max(compiled.values()), "a kernel is missing in warming.py"


def test_a_temporary_folder_that_others_can_write_is_not_used(homeless, monkeypatch, tmp_path):
    monkeypatch.setattr(caching.tempfile, "tempdir", str(tmp_path))
    folder = tmp_path / f"truncopt-{os.getuid()}"
    assert caching.cache_folder.__wrapped__() == folder
    folder.chmod(0o777)
    assert caching.cache_folder.__wrapped__() is None
