"""Sets of families, and what is said of each pair copula."""

import json

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.special import ndtri
from scipy.stats import t

import truncopt
from tests.support.simulation import random_vinecop, simulate
from truncopt import PairCopula, TruncOptWarning
from truncopt.bicop.families import FAMILIES, ROTATIONLESS
from truncopt.bicop.lookup_catalogue import catalogue
from truncopt.bicop.pair_sample import PairSample
from truncopt.bicop.tll import smooth_test_rejects
from truncopt.bicop.vinecopulib import from_bicop, to_bicop


def copulas(fit):
    return [cluster.copula for cluster in fit.levels.clusters()]


@pytest.mark.parametrize("names", [*FAMILIES, "tll", "indep", "gaussian,student", "indep,joe,tll"])
def test_only_the_listed_families_occur(names):
    frame = simulate(random_vinecop(4, 3), 200)
    frame = frame.assign(x4=frame["x4"].round(1), x1=frame["x1"] / 500 - frame["x2"])
    fit = truncopt.fit(frame, level=3, families=names.split(","))
    assert {copula.family for copula in copulas(fit)} <= set(names.split(","))
    assert fit.settings.families == names and (fit.weight > 0) == (names != "indep")
    assert fit.loglik(frame) == pytest.approx(fit.summary()[-1].loglik)


@pytest.mark.parametrize(
    "true",
    [
        PairCopula("tawn", 90, (0.6, 0.8, 5), 3),
        PairCopula("tawn", 180, (0.9, 0.5, 4), 3),
        PairCopula("gumbel", 0, (30,), 1),
    ],
)
def test_r_keeps_to_what_vinecopula_holds(true):
    sample = to_bicop(true).sample(1500, seeds=[1])
    (ours,) = copulas(truncopt.fit(sample, families="r"))
    assert ours.family != "gumbel" or ours.parameters[0] <= 17
    if true.family == "tawn":
        assert (ours.family, max(ours.parameters[:2]), ours.parameter_count) == ("tawn", 1, 2)


@pytest.mark.parametrize("family", FAMILIES)
def test_tau_and_the_tails_are_pyvinecopulibs(family):
    entries = [values for name, values in catalogue() if name == family]
    for index, values in enumerate(entries[:: len(entries) // 12]):
        rotation = 0 if family in ROTATIONLESS else 90 * (index % 4)
        ours = PairCopula(family, rotation, values, len(values))
        theirs = to_bicop(ours)
        assert ours.tau == pytest.approx(theirs.tau, abs=2e-4), ours
        tails = np.diagonal(theirs.taildep)
        assert (ours.lower_tail, ours.upper_tail) == pytest.approx(tuple(tails), abs=1e-6), ours


def test_students_tail_and_the_tau_of_tll():
    student = PairCopula("student", 0, (0.5, 4), 2)
    assert student.upper_tail == pytest.approx(2 * t.cdf(-np.sqrt(5 / 3), 5))
    smooth = pv.Bicop(pv.BicopFamily.tll).fit(
        to_bicop(student).sample(500, seeds=[1]) * [1, -1] % 1
    )
    assert from_bicop(smooth).tau == pytest.approx(smooth.tau, abs=0.02)
    assert from_bicop(smooth).lower_tail is None


def test_show_and_the_report_describe_every_tree(cli, tmp_path):
    simulate(random_vinecop(4, 3), 400).to_csv("t.csv", index=False)
    cli("fit", "t.csv", "--level", 3, "--families", "gumbel,student")
    cli("report", "latest", "--to", "r.html")
    shown, levels = cli("show", "latest").stdout, cli.json("show", "latest")["levels"]
    for text in (shown, (tmp_path / "r.html").read_text()):
        for copula in (c["copula"] for level in levels for c in level["clusters"]):
            figures = *copula["parameters"], copula["tau"], copula["upper_tail"]
            assert all(f"{x:.4f}" in text or 0 < x < 1e-4 for x in figures), json.dumps(copula)
        assert f"{levels[-1]['parameters']:.4f}" not in text


def test_a_gaussian_run_simulates_its_own_correlations():
    frame = simulate(random_vinecop(4, 4), 500)
    draws = (
        truncopt.fit(frame, level=4, estimator="gaussian").to_vinecopulib().sample(5000, seeds=[1])
    )
    assert np.corrcoef(draws.T) == pytest.approx(frame.corr().to_numpy(), abs=0.1)


def test_a_run_without_pair_copulas_warns():
    fit = truncopt.fit(simulate(random_vinecop(4, 3), 100), level=3, estimator="knn")
    with pytest.warns(TruncOptWarning, match="no pair copulas"):
        fit.to_vinecopulib()


@pytest.mark.parametrize("weighted", [False, True])
def test_tll_is_spared_only_where_a_family_fits(weighted):
    rng, bicop = np.random.default_rng(0), to_bicop(PairCopula("clayton", 90, (2,), 1))
    weights = rng.exponential(size=500) if weighted else None
    pairs = (PairSample(*ndtri(bicop.sample(500, seeds=[seed]).T), weights) for seed in range(100))
    assert sum(smooth_test_rejects(pair, bicop) for pair in pairs) <= 15
    x = rng.random(500)
    for waves in (1, 2, 4):
        y = np.cos(2 * np.pi * waves * x) + rng.normal(size=500) / 2
        assert smooth_test_rejects(
            PairSample(*ndtri(pv.to_pseudo_obs(np.c_[x, y]).T), weights), pv.Bicop()
        )
        assert copulas(truncopt.fit(np.c_[x, y]))[0].family == "tll"
