"""Skips are summed up by their reason, and CI can forbid them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.samples import ROOT

SKIPPING = """
from tests.support.samples import data_file

def test_one():
    data_file("one.csv")

def test_two():
    data_file("two.csv")
"""


@pytest.mark.slow
@pytest.mark.parametrize(("forbidden", "code"), [("", 0), ("1", 1)])
def test_skips_take_one_line_and_fail_a_run_that_forbids_them(monkeypatch, forbidden, code):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("TRUNCOPT_DATA", "absent")
    monkeypatch.setenv("TRUNCOPT_FORBID_SKIPS", forbidden)
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)
    Path("test_absent.py").write_text(SKIPPING)
    command = [sys.executable, "-m", "pytest", "-p", "tests.conftest", "-n", "1", "test_absent.py"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == code, done.stdout
    [line] = [line for line in done.stdout.splitlines() if "public table" in line]
    assert line.startswith("Skipped 2: ")
