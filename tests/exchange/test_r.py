"""Whole models to and from R, against VineCopula's own log-densities."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import truncopt
from tests.support.samples import data_file
from tests.support.simulation import random_vinecop, simulate
from tests.support.tables import needs_r, run_r
from truncopt import PairCopula, TruncOptError, TruncOptWarning
from truncopt.exchange.r_text import parse_r
from truncopt.structure import with_copulas

NAMES = ['a, "b"', "=1+1", "<x>&\\#", "Größe 水 😀", "42"]
MATRIX = "matrix(c(3, 1, 2, 0, 2, 1, 0, 0, 1), 3)"


def model(fit):
    return fit.variables, [(c.variables, c.pair, c.copula) for c in fit.levels.clusters()]


def written(text):
    Path("vine.R").write_text(text)
    return "vine.R"


@pytest.fixture(scope="module")
def fit():
    frame = simulate(random_vinecop(5, 4), 400).set_axis(NAMES, axis=1)
    return truncopt.fit(frame, level=4, families="r")


def with_copula(fit, copula):
    copulas = {cluster.pair: cluster.copula for cluster in fit.levels.clusters()}
    return replace(fit, levels=with_copulas(fit.levels, copulas | {next(iter(copulas)): copula}))


@pytest.mark.parametrize("number", range(5))
@pytest.mark.parametrize("form", ["rds", "dput.R"])
def test_models_give_vinecopulas_log_densities_and_travel_back(cli, number, form):
    golden = json.loads(data_file("r/golden.json").read_text())["models"][number]
    cli("import", data_file(f"r/model{number + 1}.{form}"), "--name", "m")
    cli("export", "m", "--as", "r", "--to", "vine.R")
    first, again = map(truncopt.read_vine, (data_file(f"r/model{number + 1}.{form}"), "vine.R"))
    assert list(first.variables) == (golden["names"] or ["V1", "V2", "V3", "V4", "V5"])
    assert first.trees == golden["trees"]
    densities = np.log(first.to_vinecopulib().pdf(np.array(golden["uniforms"])))
    assert densities == pytest.approx(golden["log_density"], abs=1e-6)
    assert model(again) == model(first)


@pytest.mark.parametrize(
    "name", ["print.txt", "print-prompt.txt", "dputM.R", "writetable-nocol.txt"]
)
def test_a_matrix_as_r_shows_it(cli, name):
    said = cli("import", data_file(f"r/ur.{name}"), "--trees", 2).stdout
    assert "First tree: V1 - V2; V1 - V5; V3 - V6; V4 - V5; V5 - V7; V6 - V7" in said


@pytest.mark.parametrize(
    "copula",
    [
        PairCopula("gumbel", 90, (30.0,), 1.0),
        PairCopula("tawn", 270, (1.0, 0.25, 2.0), 2.0),
        PairCopula("indep", 0, (), 0.0),
    ],
)
def test_export_then_import_changes_nothing(fit, copula):
    changed = with_copula(fit, copula)
    changed.export("vine.R", "r")
    assert model(truncopt.read_vine("vine.R")) == model(changed)
    changed.export("vine.R", "r", level=2)
    assert model(truncopt.read_vine("vine.R"))[1] == model(changed)[1][:4]


@pytest.mark.parametrize(
    "copula", [PairCopula("tawn", 0, (0.5, 0.9, 2.0), 3.0), PairCopula("tll", 0, (1.0,) * 900, 5.0)]
)
def test_what_r_cannot_hold_is_not_approximated(fit, copula):
    with pytest.warns(TruncOptWarning, match=rf"\({copula.family}\).*families='r'.*structure"):
        with_copula(fit, copula).export("vine.R", "r")
    back = truncopt.read_vine("vine.R")
    assert back.level == fit.level and not back.levels.has_copulas


def test_what_pyvinecopulib_cannot_hold_is_not_approximated():
    def one_pair(family, par, par2):
        cells = (f"matrix(c(0, 0, {value}, 0, 0, 0, 0, 0, 0), 3)" for value in (family, par, par2))
        return written("list(Matrix = {}, family = {}, par = {}, par2 = {})".format(MATRIX, *cells))

    assert truncopt.read_vine(one_pair(2, 0.5, 30)).levels.has_copulas
    with pytest.warns(TruncOptWarning, match="student with 0.5, 300.*only the structure"):
        assert not truncopt.read_vine(one_pair(2, 0.5, 300)).levels.has_copulas
    for bad in (15, 1, 0), (3, "NA", 0), (41, 1, 0):
        with pytest.raises(TruncOptError, match="no copula of VineCopula"):
            truncopt.read_vine(one_pair(*bad))


@needs_r
def test_every_way_in_which_r_writes_a_model(fit):
    fit.export("vine.R", "r")
    run_r(
        """v <- dget("vine.R"); v$trunclevel <- NULL; class(v) <- "RVineMatrix"
        v$call <- quote(RVineStructureSelect(u[, 1:5], familyset = c(1, NA), f = x$y == "(,"))
        v$empty <- list(numeric(0), NULL, -Inf); other <- 1:3
        saveRDS(v, "a.rds"); save(other, v, file = "b.rda"); dput(v, "c.txt", control = "exact")
        dump("v", "d.R", control = c("all", "digits17")); dput(v, "e.txt")
        options(width = 20); writeLines(capture.output(v$Matrix), "wrapped.txt")"""
    )
    for name in "a.rds", "b.rda", "c.txt", "d.R":
        assert model(truncopt.read_vine(name)) == model(fit), name
    assert truncopt.read_vine("e.txt").level == 4
    wrapped = truncopt.read_vine("wrapped.txt", trees=3, names=NAMES)
    assert [line[:2] for line in model(wrapped)[1]] == [line[:2] for line in model(fit)[1]]


@pytest.mark.parametrize(
    "text",
    [
        'list(Matrix = system("touch ran"))',
        f"list(Matrix = {MATRIX} + 1)",
        f'list(Matrix = {MATRIX}); system("touch ran")',
        f"list(Matrix = {MATRIX}",
        "matrix(1:1e9, 3)",
        "structure()",
        "list(" * 5000,
    ],
    ids=range(7),
)
def test_r_text_is_never_run(cli, text):
    assert "saveRDS or dput" in cli.refuses("import", written(text))
    assert not Path("ran").exists()


def test_r_escapes():
    assert parse_r(r'list("\303\251\xe2\x82\xac\u00e9\U{1f600}\"\n")')[""].items[0].items == [
        'é€é😀"\n'
    ]


def test_a_matrix_names_its_layout_and_the_other_is_hinted(cli):
    cli("import", written(MATRIX), "--name", "m", "--trees", 2)
    assert "R's VineCopula" in cli("matrix", "m").stdout
    Path("m.csv").write_text(cli("matrix", "m", "--for", "vinecopulib", "--format", "csv").stdout)
    assert "use --from vinecopulib" in cli.refuses("import", "m.csv", "--from", "r")
