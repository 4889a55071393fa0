import json
import shutil
import subprocess
from itertools import combinations

import networkx as nx
import pytest
import pyvinecopulib as pv

import truncopt
from tests.support.samples import quick_fit
from tests.support.simulation import random_vinecop, simulate

NAMES = ['a, "b"', "=1+1", "<x>&\\", "Größe 水 😀", "42"]


@pytest.fixture(scope="module")
def frame():
    return simulate(random_vinecop(5, 3), 300).set_axis(NAMES, axis=1)


@pytest.fixture(scope="module")
def fit(frame):
    return truncopt.fit(frame, level=3)


def links(fit):
    return [(c.variables, c.pair) for c in fit.levels.clusters()]


def test_pyvinecopulib_loads_the_same_model(fit, frame):
    fit.export("model.json", "vinecopulib")
    loglik = pv.Vinecop.from_file("model.json").loglik(pv.to_pseudo_obs(frame.to_numpy()))
    assert loglik == pytest.approx(fit.summary()[-1].loglik)
    back = truncopt.read_vine("model.json")
    assert links(back) == links(fit)
    assert [c.copula for c in back.levels.clusters()] == [c.copula for c in fit.levels.clusters()]


def test_a_structure_is_not_exported_as_a_model_of_independence():
    quick_fit(estimator="grid").export("structure.json", "vinecopulib")
    assert pv.Vinecop.from_file("structure.json").trunc_lvl == 3
    assert not any(c.copula for c in truncopt.read_vine("structure.json").levels.clusters())


def test_the_csv_for_r_comes_back(fit, tmp_path):
    fit.export("vine.csv", "r")
    assert '"=1+1"' not in (tmp_path / "vine.csv").read_text()
    assert links(truncopt.read_vine("vine.csv")) == links(fit)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_the_export_and_we_read_what_r_writes(fit):
    fit.export("vine.R", "r")
    script = (
        'v <- dget("vine.R"); write.csv(v$Matrix, "back.csv"); cat(v$trunclevel, "\\n");'
        'for (name in v$names) cat(utf8ToInt(name), "\\n")'
    )
    trees, *codes = subprocess.check_output(["Rscript", "-e", script], text=True).splitlines()
    names = ["".join(chr(int(code)) for code in line.split()) for line in codes]
    assert links(truncopt.read_vine("back.csv", trees=int(trees), names=names)) == links(fit)


def test_graphs_carry_the_level(fit):
    level, chordal, junction = fit.levels[3], fit.to_networkx(graph="chordal"), fit.to_networkx()
    cliques = nx.Graph(pair for c in level.clusters for pair in combinations(c.variables, 2))
    assert set(map(frozenset, chordal.edges)) == set(map(frozenset, cliques.edges))
    assert chordal.size("gain") == pytest.approx(fit.weight)
    assert nx.is_tree(junction)
    assert all(junction.degree[s.variables] == s.multiplicity for s in level.separators)
    fit.export("tree.graphml", "graphml")
    nodes = [node for _, node in nx.read_graphml("tree.graphml").nodes(data=True)]
    assert {tuple(json.loads(node["variables"])): node["information"] for node in nodes} == {
        part.variables: part.information for part in (*level.clusters, *level.separators)
    }
    fit.export("pairs.graphml", "graphml", level=2, graph="chordal")
    assert list(nx.read_graphml("pairs.graphml")) == NAMES


def test_an_unwritable_place_is_refused(fit):
    with pytest.raises(truncopt.TruncOptError, match="Cannot write"):
        fit.export("absent/vine.R", "r")


@pytest.mark.slow
def test_commands_put_an_old_model_beside_ours(cli, location, csv_file):
    ours = cli.json("fit", csv_file, "--level", 3, "--name", "ours", "--estimator", "gaussian")
    for kind, file in ("r", "vine.csv"), ("vinecopulib", "vine.json"):
        cli("export", "ours", "--as", kind, "--to", file)
        cli("import", file, "--name", kind)
        assert cli.json("show", kind)["weight"] is None
        assert cli.json("matrix", kind) == cli.json("matrix", "ours")
    (scored,) = cli.json("score", "r", "--data", csv_file, "--estimator", "gaussian")
    assert scored["weight"] == pytest.approx(ours["weight"])
    assert cli.json("compare", "ours", "r")["comparable"]
    assert "one run" in cli.refuses("export", "--as", "r", "--to", "all.R")
    cli("import", "-", "--name", "typed", input="12345, 23456, 23457, 34578")
    assert cli.json("show", "typed")["level"] == 5
    cli("check")


def test_an_export_never_overwrites_a_store(cli, csv_file):
    cli("fit", csv_file, "--level", 2, "--estimator", "gaussian")
    assert "is a store" in cli.refuses("export", "latest", "--as", "r", "--to", "truncopt.db")
