"""The commands as a newcomer meets them: in 80 columns, and through a pipe."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

import truncopt
from tests.support.reference import helps
from tests.support.samples import sample_frame
from truncopt_cli import output
from truncopt_cli.app import COMMANDS
from truncopt_cli.text_table import laid_out

COMMAND = Path(sys.executable).with_name("truncopt")


def test_every_help_fits_and_has_an_example():
    for name, text in helps():
        assert f"  truncopt {name}" in text.partition("Example")[2], name
        assert max(map(len, text.splitlines())) <= 80, name


def test_the_programs_help_lists_each_command_once_under_its_purpose(cli):
    text = cli("--help").stdout
    listed = re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE)
    assert sorted(listed) == sorted(COMMANDS)
    assert "Ask about independence:\n  independent " in text
    assert "Commands:" not in text and "...\n" not in text.partition("--version")[2]


def test_tables_fit_80_columns(cli, monkeypatch):
    names = [f"mean annual discharge at gauging station {number}" for number in range(5)]
    sample_frame(5).set_axis(names, axis=1).to_csv("rivers.csv", index=False)
    monkeypatch.setattr(output, "_room", lambda stream: 80)
    for command in [
        ["fit", "rivers.csv", "--level", 3, "--name", "a rather long name for one run"],
        ["batch", "rivers.csv", "--name", "b", "--window", 50, "--level", 3, "--paper"],
        ["runs"],
        ["show", "a rather long name for one run"],
        ["compare", "--batch", "b"],
        ["score", "latest", "--data", "rivers.csv"],
        ["independences", "latest", "--data", "rivers.csv"],
        ["track", *names[:2]],
        ["stability", "b"],
    ]:
        assert max(map(len, cli(*command).output.splitlines())) <= 80, command


def test_show_keeps_long_names_whole_at_80_columns(cli, monkeypatch):
    names = ["total sulfur dioxide", "free sulfur dioxide", "volatile acidity", "residual sugar"]
    sample_frame(4).set_axis(names, axis=1).to_csv("wine.csv", index=False)
    cli("fit", "wine.csv", "--level", 4, "--families", "student", "--method", "dissmann")
    piped = cli("show", "latest").stdout.partition("Pair copulas")[2]
    monkeypatch.setenv("COLUMNS", "80")
    shown = cli("show", "latest").stdout
    assert max(map(len, shown.splitlines())) <= 80 < max(map(len, piped.splitlines()))
    tables = shown.partition("Pair copulas")[2]
    assert [tables.count(name) for name in names] == [piped.count(name) for name in names]


def test_help_lists_the_options_for_reading_last():
    text = dict(helps())["fit"]
    order = ["  --name", "  --level", "  --structure", "  --store", "for reading", "  --columns"]
    assert sorted(order, key=text.index) == order


@given(st.lists(st.text("ab水_, ", max_size=60), min_size=3, max_size=3))
def test_folding_loses_nothing_and_fits(texts):
    lines = list(laid_out([["x", "y", "z"], texts], [False] * 3, 40))
    assert max(map(cell_len, lines)) <= 40
    assert sorted("".join(lines[2:]).replace(" ", "")) == sorted("".join(texts).replace(" ", ""))


def test_version():
    printed = subprocess.check_output([COMMAND, "--version"], text=True)
    assert printed == f"truncopt {truncopt.__version__}\n"


@pytest.mark.parametrize(
    ("words", "offer"), [("truncopt sta", "stability"), ("truncopt fit --est", "--estimator")]
)
def test_shell_completion(words, offer):
    asked = {"_TRUNCOPT_COMPLETE": "complete_bash", "COMP_WORDS": words}
    asked["COMP_CWORD"] = str(len(words.split()) - 1)
    assert offer in subprocess.check_output([COMMAND], env=os.environ | asked, text=True)


def test_a_closed_pipe_gives_no_traceback(cli, csv_file):
    cli("fit", csv_file, "--level", 3, "--estimator", "gaussian")
    process = subprocess.Popen([COMMAND, "show", "latest"], stdout=-1, stderr=-1)
    process.stdout.close()
    assert process.stderr.read() == b""
    process.wait()
