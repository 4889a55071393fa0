"""Skips are summed up by their reason, and CI can forbid them."""

import subprocess
import sys

import pytest

from tests.support.samples import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(("forbidden", "code"), [("", 0), ("1", 1)])
def test_skips_take_one_line_and_fail_a_run_that_forbids_them(monkeypatch, forbidden, code):
    monkeypatch.setenv("TRUNCOPT_DATA", "absent")
    monkeypatch.setenv("TRUNCOPT_FORBID_SKIPS", forbidden)
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)
    tests = "tests/engine/test_paper.py::test_published_weights"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-n", "1", tests]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == code, done.stdout
    [line] = [line for line in done.stdout.splitlines() if "public table" in line]
    assert line.startswith("Skipped 3: ")
