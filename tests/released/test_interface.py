"""What a release promised. If these fail, mend the product, not the program or its answers."""

import inspect
import json
import math
import pickle
import re

import numpy as np
import pytest
import pyvinecopulib as pv

import graphstore
from tests.released import program, program_2
from tests.support.samples import ROOT

FROZEN = ROOT / "tests" / "frozen"
PROMISED = json.loads((FROZEN / "interface-1.json").read_text())
PROMISED_2 = json.loads((FROZEN / "interface-2.json").read_text())
SLOW_PARTS = {"command_line", "python", "store"}  # each writes to a store dozens of times
# These took one value when they were released. They still do, and may now be repeated as well.
NOW_REPEATABLE = {"compare --batch", "plot --batch"}


def missing(promised, answers):
    expected = {f"{line} repeatable" if line in NOW_REPEATABLE else line for line in promised}
    return sorted(expected - set(answers))


def parts_of(released):
    return [
        pytest.param(part, marks=pytest.mark.slow if part in SLOW_PARTS else ())
        for part in released.PARTS
    ]


@pytest.mark.parametrize("part", parts_of(program))
def test_the_released_program_gets_all_its_answers(part):
    assert missing(PROMISED[part], program.PARTS[part]()) == []


def test_the_program_uses_every_released_flag():
    used = {word for line in program.COMMANDS for word in line.split()}
    released = {line.split()[1] for line in PROMISED["flags"]}
    # The program adds the first two itself, and a cluster has tests of its own.
    assert released - used == {"--store", "--format", "--scheduler"}
    assert {line.split()[0] for line in PROMISED["flags"]} <= used


def test_the_program_uses_every_released_keyword():
    source = (ROOT / "tests" / "released" / "program.py").read_text()
    keywords = re.findall(r"\((\w+)\) keyword", " ".join(PROMISED["signatures"]))
    assert [name for name in keywords if not re.search(rf'\b{name}(=|":)', source)] == []


def test_a_fit_that_the_release_pickled_is_whole():
    kept = pickle.loads((FROZEN / "fit-1.pickle").read_bytes())
    fit, frame = kept["fit"], program.table().assign(e=lambda frame: np.sin(2 * frame["a"]))
    assert (fit.weight, fit.matrix().tolist()) == (kept["weight"], kept["matrix"])
    assert "tll" in {cluster.copula.family for cluster in fit.levels.clusters()}
    loglik = fit.to_vinecopulib().loglik(pv.to_pseudo_obs(frame[list(fit.variables)].to_numpy()))
    assert fit.summary()[-1].loglik == pytest.approx(loglik)
    assert loglik == pytest.approx(fit.weight * 200 * math.log(2))
    assert fit.origin.columns_left_out == (("site", "text"),) and "level 3" in repr(fit)
    with graphstore.open() as store:
        assert store.load(store.save(fit)) == fit == pickle.loads(pickle.dumps(fit))


@pytest.mark.parametrize("part", parts_of(program_2))
def test_the_second_program_gets_all_its_answers(part):
    assert missing(PROMISED_2[part], program_2.PARTS[part]()) == []


def test_the_programs_use_every_flag_of_the_second_release():
    lines = [line.split() for line in [*program.COMMANDS, *program_2.COMMANDS]]
    used = {(command, word) for command, *words in lines for word in words}
    released = {tuple(line.split()[:2]) for line in PROMISED_2["flags"]}
    assert {flag for _, flag in released} - {word for _, word in used} == {
        "--store",
        "--format",
        "--scheduler",
    }
    # The last three suit only some tables. Each command uses every other flag that it gained.
    exempt = {"--store", "--format", "--pivot", "--sheet", "--no-header"}
    new = released - {tuple(line.split()[:2]) for line in PROMISED["flags"]}
    assert sorted(pair for pair in new - used if pair[1] not in exempt) == []


def test_the_programs_use_every_keyword_of_the_second_release():
    source = inspect.getsource(program) + inspect.getsource(program_2)
    promised = " ".join(line for part in PROMISED_2.values() for line in part)
    keywords = set(re.findall(r"\((\w+)\) keyword", promised))
    assert {name for name in keywords if not re.search(rf'\b{name}(=|":)', source)} == set()


def holds(now, then):
    """Whether every released value is still there. A later release may add fields."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list | tuple):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_a_fit_that_the_second_release_pickled_is_whole():
    kept = pickle.loads((FROZEN / "fit-2.pickle").read_bytes())
    fit, frame = kept["fit"], program_2.curved_table()
    assert holds(program_2.contents(fit), kept["contents"])
    assert "tll" in {cluster.copula.family for cluster in fit.levels.clusters()}
    assert (fit.discrete, fit.settings.weights) == (["d"], "w")
    assert (fit.settings.missing, fit.settings.transform) == ("pairwise", "differences")
    # The fit still reads a table as it did: with its ties, weights, gaps and transform.
    assert fit.loglik(frame) == pytest.approx(fit.summary()[-1].loglik, rel=0.01)
    assert list(fit.simulate(5, margins=frame)) == list("abcde") and "level 3" in repr(fit)
    with graphstore.open() as store:
        assert store.load(store.save(fit)) == fit == pickle.loads(pickle.dumps(fit))
