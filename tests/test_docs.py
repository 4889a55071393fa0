"""Every example runs, page by page and in order, in a folder that holds only wdbc.csv."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from sklearn.datasets import load_breast_cancer

import graphstore
import truncopt
from tests.support.reference import reference
from tests.support.samples import ROOT
from tests.support.tables import needs_r

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|r)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-eo", "pipefail", "-c"], "r": ["Rscript", "-e"]}
# Each command on a page starts Python anew, so only `make test-all` runs the longer pages.
QUICK_PAGES = {"README.md", "concepts.md", "exchange.md", "graph.md", "python.md", "tables.md"}


def examples(page):
    """The language and the code of each block. Those that call make are left to .ci/newcomer."""
    blocks = BLOCK.findall(page.read_text())
    return [(language, code) for language, code in blocks if not code.startswith("make ")]


def pages_with(*languages):
    return [
        pytest.param(page, id=page.name, marks=() if page.name in QUICK_PAGES else pytest.mark.slow)
        for page in PAGES
        if any(language in languages for language, _ in examples(page))
    ]


@pytest.fixture
def run_examples(monkeypatch):
    load_breast_cancer(as_frame=True).data.to_csv("wdbc.csv", index=False)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def run(page, blocks):
        scope = {}
        for language, code in blocks:
            if language == "python":
                exec(compile(code, page.name, "exec"), scope)
            else:
                done = subprocess.run([*RUNNERS[language], code], capture_output=True, text=True)
                assert done.returncode == 0, f"{code}\n{done.stderr}"

    return run


@pytest.mark.parametrize("page", pages_with("sh", "python"))
def test_the_examples_run(page, run_examples, capsys):
    """The R blocks are left out even where R is installed, so that no example can depend on one."""
    run_examples(page, [(language, code) for language, code in examples(page) if language != "r"])
    printed = capsys.readouterr().out
    for quote in re.findall(r"(?:^> .*\n)+", page.read_text(), re.MULTILINE):
        assert " ".join(line[2:] for line in quote.splitlines()) in printed


@needs_r
@pytest.mark.parametrize("page", pages_with("r"))
def test_the_examples_in_r_run(page, run_examples):
    blocks = examples(page)
    last = max(index for index, (language, _) in enumerate(blocks) if language == "r")
    run_examples(page, blocks[: last + 1])


def test_ci_runs_the_examples_that_call_make():
    blocks = [code for page in PAGES for _, code in BLOCK.findall(page.read_text())]
    lines = [line for code in blocks if code.startswith("make ") for line in code.splitlines()]
    commands = [line.partition("#")[0].strip() for line in lines]
    script = (ROOT / ".ci" / "newcomer").read_text()
    assert commands == re.findall(r"^time (make .*)", script, re.MULTILINE) != []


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
