import socket
import subprocess
import sys

import pytest

from tests.support.neo4j_server import IMAGE
from tests.support.samples import ROOT, quick_fit

QUICK = ("--method", "greedy", "--estimator", "gaussian")
RUN_KEYS = {"id", "name", "variables", "rows", "level", "trees", "method", "estimator", "weight"}


def test_fit_then_read_without_the_data(cli, location, csv_file):
    run = cli.json("fit", csv_file, "--trees", 3, "--name", "one", *QUICK)
    csv_file.unlink()
    expected = quick_fit()
    assert run.keys() >= RUN_KEYS and run["weight"] == expected.weight
    assert cli.json("runs") == [run]
    levels = cli.json("show", "one")["levels"]
    assert [level["weight"] for level in levels] == [v.weight for v in expected.levels.values()]
    assert levels[0]["clusters"][0].keys() >= {"variables", "information"}
    assert levels[0]["separators"][0].keys() >= {"variables", "information", "multiplicity"}
    assert cli.json("show", "one", "--level", 3)["levels"][-1] == levels[1]
    for convention in ("r", "vinecopulib"):
        answer = cli.json("matrix", "latest", "--level", 3, "--for", convention)
        assert answer["matrix"] == expected.matrix(3, convention=convention).tolist()
        assert (answer["trees"], answer["convention"]) == (2, convention)
    for form in ("table", "csv"):
        assert "x6" in cli("show", "one", "--format", form).stdout
        assert "gaussian" in cli("runs", "--format", form).stdout


def test_mistakes_get_one_line(cli, location, csv_file):
    cli("fit", csv_file, "--level", 3, "--name", "river", *QUICK)
    assert "2 to 3" in cli.refuses("show", "river", "--level", 4)
    assert "2 to 3" in cli.refuses("matrix", "river", "--level", 1)
    assert "2 to 6" in cli.refuses("fit", csv_file, "--level", 7, *QUICK)
    assert "'river'" in cli.refuses("show", "rivr")
    assert "absent.csv" in cli.refuses("fit", "absent.csv", "--level", 3)
    # The name is refused before the file is even read.
    assert "already" in cli.refuses("fit", "absent.csv", "--name", "river")


@pytest.mark.parametrize("command", [["runs"], ["show", "a"], ["matrix", "a"]])
def test_reading_creates_no_store(cli, tmp_path, neo4j, command):
    for store in ("truncopt.db", neo4j.address):
        result = cli(*command, "--store", store, code=int(command != ["runs"]))
        assert "truncopt fit" in result.stderr
    assert not list(tmp_path.iterdir())
    assert not neo4j.driver.execute_query("MATCH (n) RETURN n").records


def test_a_dead_server_is_named(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"bolt://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"No Neo4j answers at {address}" in cli.refuses("runs", "--store", address)


def test_a_wrong_password_is_named_but_not_shown(cli, neo4j, monkeypatch):
    monkeypatch.setenv("NEO4J_PASSWORD", "not-the-password")
    line = cli.refuses("runs", "--store", neo4j.address)
    assert "NEO4J_PASSWORD" in line and "not-the-password" not in line


def test_a_query_loads_no_heavy_library(cli, csv_file):
    cli("fit", csv_file, "--level", 3, *QUICK)
    code = (
        "import sys, graphstore, truncopt_cli.app as cli; cli.make_app();"
        "graphstore.open().load('latest');"
        "heavy = {'numpy', 'scipy', 'pandas', 'matplotlib', 'pyvinecopulib', 'numba'};"
        "print(sys.modules.keys() & heavy)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_compose_pins_the_server_that_tests_use():
    assert f"image: &image {IMAGE}\n" in (ROOT / "docker-compose.yml").read_text()
