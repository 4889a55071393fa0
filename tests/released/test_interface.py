"""What a release promised. If these fail, mend the product, not the program or its answers."""

import json
import math
import pickle
import re

import numpy as np
import pytest
import pyvinecopulib as pv

import graphstore
from tests.released import program
from tests.support.samples import ROOT

FROZEN = ROOT / "tests" / "frozen"
PROMISED = json.loads((FROZEN / "interface-1.json").read_text())


@pytest.mark.parametrize("part", program.PARTS)
def test_the_released_program_gets_all_its_answers(part):
    assert sorted(set(PROMISED[part]) - set(program.PARTS[part]())) == []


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
