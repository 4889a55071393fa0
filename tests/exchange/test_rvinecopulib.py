"""Models of rvinecopulib. Base R builds them in that package's layout, from pyvinecopulib's."""

import json
from pathlib import Path

import numpy as np
import pytest
import pyvinecopulib as pv

import truncopt
from tests.support.samples import data_file
from tests.support.simulation import random_vinecop
from tests.support.tables import needs_r, refusal, run_r
from truncopt import TruncOptError, TruncOptWarning, read_vine

NAMES = ("rain", "flow", "Größe", "a b", "count")
ROWS = np.random.default_rng(0).uniform(0.1, 0.9, size=(8, 5))


def r_vector(values):
    return f"c({', '.join(map(json.dumps, values))})" if len(values) else "numeric(0)"


def r_list(kind, **members):
    listed = ", ".join(f"{name} = {value}" for name, value in members.items())
    return f"structure(list({listed}), class = {r_vector(kind.split())})"


def r_vinecop(vinecop, names=NAMES):
    """R source for what rvinecopulib's wrappers make of this model."""

    def bicop(copula):
        values = r_vector(copula.parameters.ravel(order="F").tolist())
        return r_list(
            "bicop bicop_dist",
            family=json.dumps(copula.family.name.replace("student", "t")),
            rotation=f"{copula.rotation}L",
            parameters=f"structure({values}, dim = {r_vector(copula.parameters.shape)})",
            npars=copula.npars,
        )

    stored = json.loads(vinecop.to_json())["structure"]
    trees = (f"list({', '.join(map(bicop, tree))})" for tree in vinecop.pair_copulas)
    array = f"list({', '.join(map(r_vector, stored['array']['data'] or ()))})"
    return r_list(
        "vinecop vinecop_dist",
        pair_copulas=f"list({', '.join(trees)})",
        structure=r_list(
            "rvine_structure list", order=r_vector(stored["order"]), struct_array=array
        ),
        var_types=r_vector(vinecop.var_types),
        loglik="NaN",
        names=r_vector(names),
    )


def written(text):
    Path("model.R").write_text(text)
    return "model.R"


@pytest.fixture(scope="module")
def vinecop():
    """Three of four trees, with rotations, a tll copula and a discrete variable."""
    random = random_vinecop(5, 4, seed=3)
    copulas = random.pair_copulas
    family = pv.BicopFamily
    copulas[0][0] = pv.Bicop(family.clayton, 90, np.array([[2.0]]))
    controls = pv.FitControlsBicop(family_set=[family.tll])
    copulas[0][1] = pv.Bicop.from_data(copulas[0][0].sample(200, seeds=[1]), controls=controls)
    copulas[0][2] = pv.Bicop(family.tawn, 270, np.array([[0.4], [0.9], [2.0]]))
    copulas[1][0] = pv.Bicop(family.student, 0, np.array([[0.5], [4.0]]))
    copulas[1][1] = pv.Bicop()
    return pv.Vinecop.from_structure(random.structure, pair_copulas=copulas, var_types=[*"ccccd"])


def assert_same(fit, vinecop):
    rows = np.column_stack([ROWS, ROWS[:, -1] - 0.05])
    ours = fit.to_vinecopulib(discrete=True)
    assert (fit.variables, fit.trees, fit.settings.discrete) == (NAMES, 3, ("count",))
    assert np.log(ours.pdf(rows)) == pytest.approx(np.log(vinecop.pdf(rows)), abs=1e-6)
    assert ours.npars == pytest.approx(vinecop.npars)


def test_a_model_keeps_all_that_it_has_through_the_store(cli, vinecop):
    # The data of a discrete model has a further column, for the left limits.
    cli("import", written(r_vinecop(vinecop, (*NAMES, "count"))), "--name", "m")
    assert_same(read_vine("model.R"), vinecop)
    assert "tll" in cli("show", "m").stdout
    assert read_vine("model.R", trees=1, names="abcde").settings.discrete == ("e",)


@needs_r
def test_every_place_in_which_r_keeps_a_model(vinecop):
    written(r_vinecop(vinecop))
    run_r(
        """m <- dget("model.R"); saveRDS(m, "bare.rds"); dput(m, "dput.txt", control = "exact")
        other <- glm(mpg ~ wt, data = mtcars); f <- function() system("touch ran"); s <- m$structure
        correlations <- cor(mtcars); save(other, f, correlations, s, m, file = "all.RData")
        saveRDS(list(1, results = list(list(fit = m, other = other))), "nested.rds")
        saveRDS(setClass("Holder", representation(fit = "ANY"))(fit = m), "s4.rds")
        v <- list(margins = list(list(distr = "norm")), copula = m, data = matrix(NA, 1, 5))
        saveRDS(structure(v, class = c("vine", "vine_dist")), "vine.rds")"""
    )
    for name in "bare.rds", "dput.txt", "all.RData", "nested.rds", "s4.rds":
        assert_same(read_vine(name), vinecop)
    with pytest.warns(TruncOptWarning, match="margins were left behind"):
        assert_same(read_vine("vine.rds"), vinecop)
    structure = read_vine("all.RData", model="s")
    assert structure.trees == 3 and not structure.levels.has_copulas
    assert "truncopt import" in refusal(Path("vine.rds")) and not Path("ran").exists()


def test_several_models_are_listed_and_one_is_chosen(cli, vinecop):
    small = r_vinecop(random_vinecop(3, 2), "abc")
    path = written(f"fits <- list(wet = {r_vinecop(vinecop)}, {small})\nlast <-\n{small}\n")
    said = cli.refuses("import", path)
    assert "1. 'fits$wet' (rvinecopulib), 2. 'fits[[2]]' (rvinecopulib), 3. 'last'" in said
    assert "First tree: a" in cli("import", path, "--model", 2).stdout
    assert_same(read_vine(path, model="fits$wet"), vinecop)
    assert read_vine(path, model=3).variables == ("a", "b", "c")
    assert "no vine 'dry'" in cli.refuses("import", path, "--model", "dry")
    with pytest.raises(TruncOptError, match=r"several vines.*structure"):
        truncopt.fit(np.random.default_rng(0).normal(size=(50, 3)), structure=path)
    with pytest.raises(TruncOptError, match="Leave out `model`"):
        read_vine(["123"], model=1)


def test_a_model_without_trees_is_independence():
    structure = pv.RVineStructure.sample(5, seeds=[1])
    empty = pv.Vinecop.from_structure(structure)
    empty.truncate(0)
    with pytest.warns(TruncOptWarning, match="independent"):
        fit = read_vine(written(r_vinecop(empty)))
    assert fit.levels.has_copulas and fit.to_vinecopulib().pdf(ROWS) == pytest.approx(1)


@pytest.mark.parametrize(
    ("sound", "broken"),
    [('"clayton"', '"husler"'), ("90L", "45L"), ("struct_array", "array"), ("c(2.0)", "NA")],
)
def test_a_broken_model_is_refused(vinecop, sound, broken):
    with pytest.raises(TruncOptError, match="not a whole model of rvinecopulib"):
        read_vine(written(r_vinecop(vinecop).replace(sound, broken)))


def test_the_invented_model_gives_its_log_densities():
    known = json.loads(data_file("r/rvinecopulib_model.json").read_text())
    fit = read_vine(data_file("r/rvinecopulib_model.rds"))
    assert (list(fit.variables), fit.trees) == (known["names"], known["trees"])
    densities = np.log(fit.to_vinecopulib().pdf(np.array(known["uniforms"])))
    assert densities == pytest.approx(known["log_density"], abs=1e-6)
