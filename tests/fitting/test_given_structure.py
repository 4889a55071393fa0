"""Pair copulas on a structure that the user brings."""

from itertools import pairwise
from pathlib import Path

import pytest
import pyvinecopulib as pv

import truncopt
from tests.support.samples import cluster_sets, quick_fit
from tests.support.simulation import random_vinecop, simulate, true_levels
from truncopt import TruncOptError

FRAME = simulate(random_vinecop(5, 4), 400)


def links(levels):
    return {(frozenset(c.variables), frozenset(c.pair)) for c in levels.clusters()}


@pytest.mark.parametrize("form", ["vinecop", "structure", "matrix"])
def test_it_fits_as_pyvinecopulib_does_on_the_same_structure(form):
    vinecop = random_vinecop(5, 4)
    fit = truncopt.fit(
        FRAME, structure=getattr(vinecop, form, vinecop), families="parametric", criterion="aic"
    )
    theirs = pv.Vinecop.from_data(
        pv.to_pseudo_obs(FRAME.to_numpy()),
        structure=vinecop.structure,
        controls=pv.FitControlsVinecop(family_set=pv.families.parametric, trunc_lvl=3),
    )
    assert links(fit.levels) == links(true_levels(vinecop)) and fit.method == "given"
    assert fit.summary()[-1].loglik == pytest.approx(theirs.loglik(), rel=0.01)


def test_a_path_is_enough_for_a_d_vine():
    order = ["x3", "x1", "x5", "x2"]
    fit = truncopt.fit(FRAME, structure=list(pairwise(order)), level=4)
    assert fit.variables == ("x1", "x2", "x3", "x5")
    assert cluster_sets(fit.levels[3]) == {frozenset(order[:3]), frozenset(order[1:])}
    assert set(fit.levels[4].clusters[0].pair) == {"x3", "x2"}
    assert fit.to_vinecopulib().loglik(pv.to_pseudo_obs(FRAME[list(fit.variables)].to_numpy())) == (
        pytest.approx(fit.summary()[-1].loglik)
    )


def test_a_run_or_a_file_gives_a_full_run(cli, store):
    FRAME.assign(extra=FRAME["x1"].mask(FRAME["x2"] > 0.5) ** 2).to_csv("t.csv", index=False)
    source = quick_fit(FRAME, level=4)
    store.save(source, "quick")
    source.export("m.csv", "r")
    for name, structure in ("a", "quick"), ("b", "m.csv"):
        cli("fit", "t.csv", "--structure", structure, "--level", 3, "--name", name)
        fit = store.load(name)
        assert (fit.origin.structure, fit.rows, fit.estimator) == (structure, 400, "copula")
        assert links(fit.levels) < links(source.levels) and fit.level == 3
    assert store.load("a") == store.load("b") and not store.check()
    assert len(store.runs(method="given")) == 2


def test_refusals(cli):
    FRAME.to_csv("t.csv", index=False)
    cli("fit", "t.csv", "--level", 2, "--name", "both")
    Path("both").write_text("x1,x2\nx1,x3\nx1,x4\n")
    assert "both a run and a file" in cli.refuses("fit", "t.csv", "--structure", "both")
    assert "names no file" in cli.refuses("fit", "t.csv", "--structure", "neither")
    for options, message in [
        ({"structure": "both", "level": 5}, "too few for level 5"),
        ({"structure": "both", "method": "greedy"}, "no search"),
        ({"structure": [["x1", "y"]]}, "'y'"),
        ({"structure": pv.DVineStructure([1, 2, 3])}, "3 variables without names"),
    ]:
        with pytest.raises(TruncOptError, match=message):
            truncopt.fit(FRAME, **options)
