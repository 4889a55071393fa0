"""Completion of names, asked for as the scripts that Typer installs ask for it."""

import lzma
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from typer.testing import CliRunner

import graphstore
from tests.support.samples import ROOT, quick_fit, sample_frame

ODD = """it's "$(touch made)" a:b!"""


def complete(cli, *words, shell="bash"):
    """What is offered for the last word. Bash passes the words as they were typed."""
    environment = {
        "_TRUNCOPT_COMPLETE": f"complete_{shell}",
        "COMP_WORDS": "\n".join(["truncopt", *words]),
        "COMP_CWORD": str(len(words)),
        "_TYPER_COMPLETE_ARGS": " ".join(["truncopt", *words]),
        "_TYPER_COMPLETE_FISH_ACTION": "get-args",
    }
    result = CliRunner().invoke(cli.app, env=environment, prog_name="truncopt")
    assert (result.exit_code, result.stderr) == (0, "")
    return result.stdout.strip("\n").splitlines()


def fill(store):
    frame = sample_frame(3).set_axis(["citric acid", "rain", ODD], axis=1)
    store.save(quick_fit(frame, 2), "first run")
    store.batch(sample_frame(2), "halves", subsamples=2, level=2, estimator="gaussian")


def test_names_are_completed(cli, store):
    fill(store)
    assert complete(cli, "show", "") == [r"first\ run", "halves/1", "halves/2", "latest"]
    assert complete(cli, "compare", "halves/1", "f") == [r"first\ run"]
    assert complete(cli, "fit", "data.csv", "--like", r"first\ r") == [r"first\ run"]
    assert complete(cli, "stability", "") == complete(cli, "runs", "--batch", "") == ["halves"]
    assert complete(cli, "plot", "h") == ["halves/1", "halves/2", "halves"]
    assert complete(cli, "independent", "halves/1", "") == ["x1", "x2"]
    assert complete(cli, "independent", "halves/1", "x1", "x2", "--given", "") == ["x1", "x2"]
    assert complete(cli, "track", "'cit") == ["citric acid"]
    assert complete(cli, "show", "--store", "absent.db", "") == []


def test_names_stay_text(cli):
    fill(graphstore.open())
    assert shlex.split(*complete(cli, "track", "it")) == [ODD]
    assert shlex.split("'" + complete(cli, "track", "'it")[0] + "'") == [ODD]
    assert complete(cli, "track", "it", shell="fish") == [ODD]
    assert complete(cli, "track", "it", shell="zsh") == ["_files"]
    assert '"citric acid"' in complete(cli, "track", "c", shell="zsh")[0]


def test_completion_changes_nothing_and_fails_silently(cli):
    assert complete(cli, "show", "") == [] == list(Path().iterdir())
    Path("truncopt.db").write_text("not a store")
    assert complete(cli, "show", "") == []
    old = lzma.decompress((ROOT / "tests" / "frozen" / "store-1.db.xz").read_bytes())
    Path("truncopt.db").write_bytes(old)
    assert "latest" in complete(cli, "show", "")
    with FileLock("truncopt.db.lock"):
        assert complete(cli, "show", "") == []
    Path("truncopt.db.wal").write_text("the log of a write that was cut off")
    assert complete(cli, "show", "") == []
    assert Path("truncopt.db").read_bytes() == old and Path("truncopt.db.wal").exists()


@pytest.mark.skipif(not shutil.which("bash"), reason="Bash is not installed")
def test_the_installed_script_gives_bash_one_word(monkeypatch):
    fill(graphstore.open())
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    script = """
        eval "$(_TRUNCOPT_COMPLETE=source_bash truncopt)"
        COMP_WORDS=(truncopt track it); COMP_CWORD=2; _truncopt_completion truncopt
        eval "printf '%s|' ${COMPREPLY[0]}"
    """
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == f"{ODD}|" and not Path("made").exists()
