"""Every example runs, page by page and in order, in a folder that holds only wdbc.csv."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from sklearn.datasets import load_breast_cancer

import graphstore
import truncopt
from tests.support.reference import reference
from tests.support.samples import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|r)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-eo", "pipefail", "-c"], "r": ["Rscript", "-e"]}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, monkeypatch, capsys):
    load_breast_cancer(as_frame=True).data.to_csv("wdbc.csv", index=False)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    scope = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), scope)
        elif not code.startswith("make ") and shutil.which(RUNNERS[language][0]):  # CI runs make
            done = subprocess.run([*RUNNERS[language], code], capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stderr}"
    printed = capsys.readouterr().out
    for quote in re.findall(r"(?:^> .*\n)+", page.read_text(), re.MULTILINE):
        assert " ".join(line[2:] for line in quote.splitlines()) in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_command_reference_is_current():
    assert (ROOT / "docs" / "commands.md").read_text() == reference(), "run 'make commands'"


def test_the_python_page_names_all_that_is_public():
    page = (ROOT / "docs" / "python.md").read_text()
    members = [name for kind in (truncopt.Fit, graphstore.Store) for name in dir(kind)]
    public = [name for name in (*truncopt.__all__, *graphstore.__all__, *members) if name[0] != "_"]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", page)] == []
