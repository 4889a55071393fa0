"""The diagnosis as a user meets it: in Python, from the store and on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import graphstore
import truncopt
from tests.support import diagnosis_trials as trials
from truncopt_cli.app import make_app


@pytest.fixture(scope="module")
def frame():
    return trials.gumbel(np.random.default_rng(0), 800, tau=0.5).rename(columns={"x1": "<$a$>"})


@pytest.fixture(scope="module")
def frank(frame):
    return trials.fitted(frame, level=2, families="frank")


def test_the_verdict_names_the_misfit_and_a_way_out(frank, frame):
    found = frank.diagnose(frame)
    assert found.p_value < 0.001 and found.p_tails < 0.01 and found.same_rows
    assert found.verdict.startswith("The model does not fit the 800 rows on which it was fitted")
    assert "understates" in found.verdict and "families='all'" in found.verdict
    assert (len(found.pairs), len(found.edges), len(found.independences)) == (6, 3, 3)
    assert "<$a$>" in repr(found) and "<$a$>" not in found._repr_html_()
    assert found == frank.diagnose(frame[frame.columns[::-1]])


def test_the_command_prints_the_same_and_draws(frank, frame, tmp_path):
    frame.to_csv(table := tmp_path / "rows.csv", index=False)
    with graphstore.open(tmp_path / "runs.db") as store:
        store.save(frank, name="frank")
        found = store.diagnose("frank", table)

    def printed(*flags):
        line = ["diagnose", "frank", str(table), "--store", str(tmp_path / "runs.db"), *flags]
        done = CliRunner().invoke(make_app(["diagnose"]), line)
        assert done.exit_code == 0, done.output
        return done.stdout

    answer = json.loads(printed("--format", "json"))
    for key in ("p_value", "p_tails", "p_simplifying"):
        assert answer[key] == getattr(found, key)
    assert len(answer["pairs"]) == 6 and "--families all" in answer["verdict"]
    assert printed("--table", "edges", "--format", "csv").startswith("a,b,given,family")
    assert "±" in printed("--to", str(picture := tmp_path / "tails.svg"))
    assert "&lt;$a$&gt;" in Path(picture).read_text()


def test_what_cannot_be_diagnosed_is_refused(frank, frame):
    with pytest.raises(truncopt.TruncOptError, match="at least 30 rows"):
        frank.diagnose(frame[:20])
    with pytest.raises(truncopt.TruncOptError, match="no pair copulas"):
        truncopt.read_vine([["x2", "x3"], ["x3", "x4"]]).diagnose(frame)
    with pytest.raises(truncopt.TruncOptError, match="levle"):
        frank.diagnose(frame, levle=2)
