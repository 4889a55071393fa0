"""A run records its options, and `show --command` and `like` make it again."""

import json
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, TypedDict

import numpy as np
import pandas as pd
import pytest

import graphstore
import truncopt
from tests.support.samples import quick_fit, sample_frame
from truncopt import TruncOptError, TruncOptWarning
from truncopt._support.keywords import Option
from truncopt._support.recording import as_flags, recorded, shell_line

pytestmark = pytest.mark.filterwarnings("ignore::truncopt.TruncOptWarning")
QUICK = "--estimator gaussian --method greedy"


def awkward_frame():
    """A table with a code for missing values, ties, gaps and observation weights."""
    frame = sample_frame(4, 240).rename(columns={"x1": "citric acid"})
    frame.loc[::17, "citric acid"] = 0
    frame.loc[5::31, "x2"] = np.nan
    frame["x3"] = frame["x3"].round()
    return frame.assign(w=np.tile([1.0, 2.5, 4.0], 80))


@pytest.fixture
def folder():
    Path("private").mkdir()
    frame = awkward_frame()
    frame.to_csv("private/my wine.csv", index=False)
    frame.to_csv("private/tabs.txt", index=False, sep="\t", header=False)
    days = pd.date_range("2020-01-01", periods=240)
    long = sample_frame(3, 240).cumsum().assign(day=days).melt("day", var_name="site")
    long.loc[7::50, "value"] = -999
    long.to_csv("private/long.csv", index=False)
    Path("private/vine.txt").write_text("citric acid,x2\nx2,x3\nx3,x4\n")
    return Path("private").resolve()


def options_of(fit):
    return json.loads(fit.origin.options)


def outcome(run):
    return run["fingerprint"], run["weight"], run["level"], run["discrete"]


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        ("my wine.csv", "--rows 200 --na 'citric acid=0' --exclude w --families r --trees 1"),
        ("my wine.csv", f"--weights w --missing pairwise --discrete x3 --seed 4 {QUICK}"),
        ("long.csv", f"--pivot site --transform differences --na value=-999 --level 2 {QUICK}"),
        ("tabs.txt", "--delimiter '\t' --no-header --paper --level 3"),
        ("my wine.csv", "--structure FOLDER/vine.txt --level 3 --families gaussian"),
    ],
)
def test_a_run_is_made_again(cli, folder, monkeypatch, data, flags):
    monkeypatch.setenv("TRUNCOPT_STORE", str(folder.parent / "runs.db"))
    words = [word.replace("FOLDER", str(folder)) for word in shlex.split(flags)]
    first = cli.json("fit", folder / data, "--name", "first", "--jobs", 2, *words)
    command = cli("show", "first", "--command").stdout
    cli("export", "--to", "all.json")
    assert "private" not in command + Path("all.json").read_text() and "jobs" not in command
    monkeypatch.chdir(folder)
    assert outcome(cli.json(*shlex.split(command)[1:])) == outcome(first)
    Path("vine.txt").unlink()
    assert outcome(cli.json("fit", data, "--like", "first")) == outcome(first)
    assert cli("show", "latest", "--command").stdout == command


def test_a_flag_wins_even_at_its_default(cli, csv_file, store):
    cli("fit", csv_file, "--name", "a", "--rows", 90, "--seed", 3, "--trees", 2, *QUICK.split())
    cli("fit", csv_file, "--name", "b", "--like", "a", "--seed", 0, "--level", 2)
    shown = cli.json("show", "b")
    assert shown["options"] == {"level": 2, "method": "greedy", "estimator": "gaussian", "rows": 90}
    assert shown["command"] == store.details("b").command
    assert store.fit(csv_file, like=store.runs()[0], rows=None).rows == 200
    day = shown["created"][:10]
    assert day in cli("runs").stdout and day in cli("show", "b").stdout


def test_python_values_are_recorded_as_the_reader_takes_them():
    frame = awkward_frame()
    first = quick_fit(frame, np.int64(2), columns=iter(frame.columns[:3]), na=np.float32(0.1))
    assert options_of(first)["columns"] == ["citric acid", "x2", "x3"]
    assert options_of(first)["na"] == ["0.1"]
    assert truncopt.fit(frame, like=first) == first
    with graphstore.open() as store:
        assert store.details(store.save(first)).command.startswith("truncopt fit DATA --level 2")


def test_a_keyword_replaces_what_would_contradict_it(csv_file):
    frame = sample_frame()
    paper = truncopt.fit(csv_file, paper=True, level=2, exclude="x1", delimiter=",")
    other = truncopt.fit(frame, like=paper, estimator="gaussian", columns=["x1", "x2", "x3"])
    assert (other.method, other.variables) == ("greedy", ("x1", "x2", "x3"))
    given = truncopt.fit(frame, like=other, structure=other)
    assert given.method == "given" == truncopt.fit(frame, like=given).method
    assert truncopt.fit(frame, like=given, method="dissmann").method == "dissmann"
    with graphstore.open() as store:
        assert store.details(store.save(given, "own")).command.endswith("--structure own")
    with pytest.raises(TruncOptError, match=r"no column 'x1'.*`like` supplied.*exclude"):
        truncopt.fit(frame.drop(columns="x1"), like=paper)
    with pytest.raises(TruncOptError, match="takes a Fit"):
        truncopt.fit(frame, like="first")
    with pytest.raises(TruncOptError, match="imported"):
        truncopt.fit(frame, like=truncopt.read_vine(["12", "23"]))


def test_an_old_run_gives_what_its_settings_hold(cli):
    frame = awkward_frame()
    fit = quick_fit(frame, 3, weights="w", missing="pairwise", discrete="x3", exclude="x4")
    old = replace(fit, origin=replace(fit.origin, options=None))
    with pytest.warns(TruncOptWarning, match="were not recorded"):
        assert truncopt.fit(frame, like=old) == fit
    with graphstore.open() as store:
        assert store.details(store.save(old, "old")).command is None
    assert "were not recorded" in cli("show", "old").stdout
    assert cli("show", "old", "--command").stdout.startswith("# The options of this run were not")


@pytest.mark.parametrize("plan", [{"levels": (2, 4)}, {"by": "w", "level": 2}])
def test_a_batch_is_made_again_by_the_command_of_any_member(cli, folder, monkeypatch, plan):
    monkeypatch.chdir(folder)
    with graphstore.open() as store:
        runs = store.batch("my wine.csv", "b", rows=210, estimator="gaussian", effort=0.1, **plan)
        with pytest.warns(TruncOptWarning, match="belongs to a batch"):
            single = store.fit("my wine.csv", like=runs[1])
    assert (single.level, single.variables) == (runs[1].level, runs[1].variables)
    shown = cli("show", runs[1].name, "--command")
    assert "whole batch" in shown.stderr
    again = cli.json(*shlex.split(shown.stdout)[1:], "--store", "other.db")
    assert [outcome(run) for run in again] == [outcome(vars(run)) for run in runs]


def test_a_new_option_is_recorded_by_its_declaration_alone():
    class Later(TypedDict, total=False):
        require: Annotated[Sequence[tuple[str, str]] | None, Option("")]
        keep_families: Annotated[bool, Option("", default=False)]
        margins: Annotated[Mapping[str, str] | None, Option("", flag="--margin")]

    given = {"require": [("a", "b c")], "keep_families": True, "margins": {"a": "norm"}}
    flags = as_flags(json.loads(json.dumps(recorded(given, Later))), Later)
    assert shell_line(flags) == "--require a 'b c' --keep-families --margin a=norm"


@pytest.mark.skipif(not shutil.which("bash"), reason="Bash is not installed")
def test_a_shell_reads_the_command_as_text():
    words = ["$(touch made)", "it's", 'a "b" \\', "line\nbreak\x1b'\\é", "*", ""]
    line = shell_line(["printf", "%s\\0", *words])
    done = subprocess.run(["bash", "-c", line], capture_output=True, check=True)
    assert line.isprintable() and done.stdout.decode().split("\0")[:-1] == words


@pytest.mark.slow
def test_a_table_for_a_run_takes_its_codes_for_missing_values():
    clean = sample_frame(4)
    clean.loc[::9, "x1"] = np.nan
    coded = clean.fillna(-999)
    options = {"na": ["-999", "x4=77"], "exclude": "x4", "families": "gaussian", "level": 2}
    with graphstore.open() as store:
        fit = store.load(store.fit(coded, "a", **options))
        store.save(truncopt.fit(coded, like=fit, level=3), "b")
        store.batch(coded, "halves", window=80, **options)
        questions = [
            fit.loglik,
            lambda data: fit.independent("x1", "x2", data=data).evidence,
            lambda data: fit.simulate(50, margins=data)["x1"].min(),
            lambda data: fit.simulate(50, margins=dict(data))["x1"].min(),
            lambda data: store.simulate("a", 50, margins=data)["x1"].min(),
            lambda data: store.score("a", data=data)[0].weight,
            lambda data: store.compare("a", "b", test=data).tests,
            lambda data: store.stability("halves", test=data).verdict,
        ]
        for ask in questions:
            with pytest.warns(TruncOptWarning, match="Took '-999' as missing"):
                assert ask(coded.drop(columns="x4")) == ask(clean)
    assert fit.loglik(coded, na=[55]) == fit.loglik(clean) != fit.loglik(coded, na=[""])


def test_the_codes_of_a_long_table_apply_before_its_pivot(folder):
    fit = quick_fit(folder / "long.csv", 2, pivot="site", na="value=-999")
    assert fit.rows < 240
    assert fit.loglik(folder / "long.csv") == fit.loglik(folder / "long.csv", na="value=-999")
    assert fit.loglik(folder / "long.csv") != fit.loglik(folder / "long.csv", na="")
