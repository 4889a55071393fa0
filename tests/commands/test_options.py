"""One declaration serves Python, the command line, the store and the messages."""

import ast
import inspect
import json
import re
from dataclasses import fields, replace
from pathlib import Path

import pytest
from typer.main import get_command

import graphstore
import truncopt
from graphstore.records import new_record
from tests.support.samples import ROOT, quick_fit, sample_frame
from tests.support.stored import add
from truncopt import TruncOptError, TruncOptWarning
from truncopt._support.rows import plain
from truncopt.settings import Settings
from truncopt.wording import ADVICE, in_flags, worded
from truncopt_cli.app import make_app

COMMANDS = get_command(make_app()).commands


def flags(command):
    return {
        flag for option in COMMANDS[command].params for flag in option.opts + option.secondary_opts
    }


@pytest.mark.parametrize("name", [field.name for field in fields(Settings)])
def test_a_setting_reaches_everywhere(name):
    # These two concern a given structure, which a batch does not take.
    option = {"given_level": "structure", "keep_families": "keep_families"}.get(name)
    for command in ("fit",) if option else ("fit", "batch"):
        assert f"--{option or name}".replace("_", "-") in flags(command)
        for function in (truncopt.fit, getattr(graphstore.Store, command)):
            assert (option or name) in inspect.signature(function).parameters
    store, fit = graphstore.open(), quick_fit(level=2)
    pairs = (("x1", "x2"), ("x1", "x3"))
    values = {"seed": 7, "effort": 7, "discrete": ("x1",), "require": pairs, "forbid": pairs}
    value = (values | {"given_level": 7, "keep_families": True}).get(name, "other")
    changed = replace(fit, settings=replace(fit.settings, **{name: value}))
    add(store, [new_record(fit, "usual"), new_record(changed, "changed")])  # one write, not two
    run = store.runs()[1]
    assert getattr(store.load(run).settings, name) == value
    value = list(value) if name == "discrete" else value
    assert (run.name, getattr(run, name)) == ("changed", value)
    assert {"v": json.dumps(value) if value == pairs else value} in store.cypher(
        f"MATCH (r:Run) RETURN r.`{name}` AS v"
    )
    assert store.compare("usual", "changed").settings[1][name] == value
    store.export(run, to="a.json")
    assert json.loads(Path("a.json").read_text())["runs"][0]["settings"][name] == plain(value)


def test_python_is_told_keywords_and_the_command_line_flags(cli):
    frame = sample_frame().assign(twin=lambda table: 2 * table["x1"])
    frame.to_csv("twins.csv", index=False)
    assert "Leave one out with --exclude." in cli.refuses("fit", "twins.csv")
    with pytest.raises(TruncOptError, match=r"Leave one out with `exclude`\."):
        truncopt.fit(frame)


def test_advice_to_python_runs_as_it_is_given():
    frame = sample_frame()
    frame.loc[:150, "x2"] = frame.loc[20:, "x3"] = None
    frame = frame.rename(columns={"x2": "it's `--level`", "x3": "a b"})
    with pytest.raises(TruncOptError, match='"it\'s `--level`" 151') as caught:
        quick_fit(frame)
    advice = re.search(r"Use `(.*)` to keep", str(caught.value))[1]
    assert quick_fit(frame, **eval(f"dict({advice})")).variables == ("x1", "x4", "x5", "x6")


def test_a_worker_speaks_as_its_caller_does(cli):
    frame = sample_frame(3).assign(site=["north", "flat"] * 100)
    frame.loc[1::2, "x2"] = 1.0
    frame.to_csv("t.csv", index=False)
    line = "batch t.csv --name b --by site --level 2 --estimator gaussian --jobs 2"
    assert "or --exclude 'x2'." in cli(*line.split()).stderr
    with pytest.warns(TruncOptWarning, match="or `exclude="):
        runs = graphstore.open().batch(frame, "c", by="site", level=2, estimator="gaussian")
    assert "or `exclude=['x2']`" in runs.failed[0].reason


def messages():
    for path in (p for room in ("truncopt", "graphstore") for p in (ROOT / room).rglob("*.py")):
        tree = ast.parse(path.read_text())
        strings = [n for n in ast.walk(tree) if isinstance(n, ast.JoinedStr | ast.Constant)]
        pieces = {piece for node in strings for piece in getattr(node, "values", ())}
        for node in (node for node in strings if node not in pieces and path.name != "wording.py"):
            parts = [getattr(part, "value", "") for part in getattr(node, "values", [node])]
            yield "".join(part if isinstance(part, str) else "0" for part in parts)


def test_every_flag_in_a_message_exists_and_has_a_keyword():
    known = set().union(*map(flags, COMMANDS))
    methods = [m for name, m in vars(graphstore.Store).items() if inspect.isfunction(m)]
    keywords = {k for f in (*methods, graphstore.open) for k in inspect.signature(f).parameters}
    # These are joined to others, and then put in backticks.
    pieces = "--exclude 0", "--na 0", "--missing drop", "--missing pairwise"
    sentences = [text for text in messages() if " " in text.strip() and text not in pieces]
    assert sum("`--" in text for text in sentences) > 80
    for text in sentences:
        assert not re.search(r"--[a-z]|'truncopt [a-z]", worded(text)), text
        with in_flags():
            assert set(re.findall(r"--[a-z][a-z-]*", worded(text))) <= known, text
        for flag in re.findall(r"--[a-z][a-z-]*", text):
            if ADVICE.search(text) and "truncopt " not in text:
                assert re.match(r"`(\w+)", worded(f"`{flag}`"))[1] in keywords, text
