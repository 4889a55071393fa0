"""Margins, conditions, files and batches, as a user meets them."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import truncopt
from tests.support.series import chain, gaussian
from tests.support.significance_trials import QUICK
from truncopt import TruncOptError, TruncOptWarning


def river(seed=0, rows=400):
    rain, flow, gates, tide = gaussian(np.random.default_rng(seed), rows, chain(4)).T
    columns = 10 * np.maximum(rain, 0), np.exp(flow + 5), np.digitize(gates, [0, 1]) * 2, tide
    return pd.DataFrame(dict(zip(("rain", "flow", "gates", "=tide>0"), columns, strict=True)))


@pytest.fixture(scope="module")
def fit():
    return truncopt.fit(river(), level=3, **QUICK)


@pytest.fixture
def saved(store, fit):
    river().to_csv("river.csv", index=False)
    store.save(fit, "r")
    return store


def test_draws_are_values_that_occur_and_follow_the_seed(fit):
    draws = fit.simulate(500, margins=river(), seed=1)
    assert all(draws[name].isin(river()[name]).all() for name in draws)
    assert list(draws) == list(fit.variables) and draws["gates"].dtype == np.int64
    assert draws.equals(fit.simulate(500, margins=river(), seed=1))
    assert not draws.equals(fit.simulate(500, margins=river(), seed=2))


def test_conditions_hold_in_every_draw(fit):
    with pytest.warns(TruncOptWarning, match="effective sample size of about"):
        draws = fit.simulate(margins=river(), given=["rain=7.77", "gates>=2", "=tide>0<q0.25"])
    assert (draws["rain"] == 7.77).all() and set(draws["gates"]) == {2, 4}
    assert draws["=tide>0"].max() <= river()["=tide>0"].quantile(0.25)


@pytest.mark.parametrize("event", ["rain>0", "rain<=0", "gates<2", "gates>=2", "flow>200"])
def test_one_event_has_its_share_of_the_table(fit, event):
    found = fit.probability(event, margins=river())
    assert (found.probability, found.standard_error) == (
        pytest.approx(river().eval(event).mean()),
        0,
    )


def test_an_event_that_the_conditions_settle(fit):
    for event, chance in ("flow>100", 1), ("flow<100", 0):
        assert fit.probability(event, given="flow=200", margins=river()).probability == chance


def test_distributions_reach_beyond_the_data(fit):
    margins = {**river(), "flow": stats.lognorm(1, scale=150), "gates": stats.poisson(2)}
    draws = fit.simulate(2000, margins=margins, given={"flow": (1e5, None)})
    assert draws["flow"].min() > 1e5 and draws["gates"].mean() > 6
    for event, exact in ("flow>1e5", margins["flow"].sf(1e5)), ("gates=3", stats.poisson(2).pmf(3)):
        assert fit.probability(event, margins=margins).probability == pytest.approx(exact)
    with pytest.warns(TruncOptWarning, match="no margin for 'flow'"):
        fit.simulate(5, margins=dict(river().drop(columns="flow")))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("flow=1e6", "outside its margin"),
        ("flow<1e6", "outside its margin"),
        ("flow>q0.9999", "outside its margin"),
        ("rain<0", "No value in the margin"),
        ("gates=1", "No value in the margin"),
        (["flow>200", "flow<100"], "meets all its conditions"),
        (["gates=0", "gates=2"], "meets all its conditions"),
        ("flow=1,5", "decimal point"),
        ("flow>q99", "between 0 and 1"),
        ("flow", "NAME=3.2"),
        ("flw=3", "flow"),
        ({"flow": (None, None)}, "one None at most"),
        ({"flow": float("nan")}, "needs a number"),
    ],
)
def test_a_bad_condition_is_refused(fit, given, words):
    with pytest.raises(TruncOptError, match=words):
        fit.simulate(5, margins=river(), given=given)


def test_the_command_writes_what_python_draws(saved, fit, cli, monkeypatch):
    monkeypatch.setattr("truncopt.simulation.draws.MOST_ROWS", 40)
    asked = "simulate", "r", "--draws", 100, "--margins", "river.csv", "--given", "flow>q0.9"
    expected = fit.simulate(100, margins="river.csv", given={"flow": ("q0.9", None)})
    printed = pd.read_csv(io.StringIO(cli(*asked).stdout))
    assert printed.columns[-1] == "'=tide>0"
    assert printed.to_numpy() == pytest.approx(expected.to_numpy())
    cli(*asked, "--to", "draws.json")
    assert json.loads(Path("draws.json").read_text()) == expected.to_dict("records")
    found = cli.json("probability", "r", "--event", "flow>0.9", "--event", "rain>0.9", "--any")
    assert 0.1 < found["probability"] < 0.2 and found["standard_error"] > 0


def test_an_interrupted_file_is_not_left_half_written(saved, monkeypatch):
    def interrupt(stage, done, total):
        if stage == "Drawing" and done:
            raise KeyboardInterrupt

    monkeypatch.setattr("truncopt.simulation.draws.MOST_ROWS", 40)
    Path("draws.csv").write_text("before")
    with pytest.raises(KeyboardInterrupt):
        saved.simulate("r", 100, to="draws.csv", progress=interrupt)
    assert [path.read_text() for path in Path().glob("*draws*")] == ["before"]


@pytest.mark.slow
def test_refusals_name_a_way_out_that_works(saved, cli):
    assert "--margins DATA" in cli.refuses("simulate", "r", "--given", "flow=200")
    assert "Ask for a range" in cli.refuses("probability", "r", "--event", "flow=0.5")
    saved.fit("river.csv", "bare", level=2, method="greedy", estimator="knn")
    advice = cli.refuses("simulate", "bare").partition(": truncopt ")[2]
    cli(*advice.replace("DATA", "river.csv").split())
    assert len(cli("simulate", "latest", "--draws", 3).stdout.splitlines()) == 4


def test_a_batch_is_one_model(saved, cli):
    saved.batch("river.csv", "s", subsamples=3, level=2, **QUICK)
    river(1).to_csv("new.csv", index=False)
    *members, mixture = cli.json("score", "--batch", "s", "--data", "new.csv")
    assert mixture["held_out_loglik"] == pytest.approx(saved.ensemble("s").loglik("new.csv"))
    assert mixture["held_out_loglik"] > np.mean([run["held_out_loglik"] for run in members])
    own = saved.score(batch="s", data="river.csv", estimator="gaussian")
    assert [line.held_out_loglik for line in own] == [None] * 4
    found = cli.json("probability", "--batch", "s", "--event", "flow>0.9", "--given", "rain=0.9")
    assert found["lowest"] < found["probability"] < found["highest"]
    assert len(cli.json("simulate", "--batch", "s", "--draws", 7)) == 7
    saved.batch("river.csv", "w", window=200, level=2, **QUICK)
    assert "not one model" in cli.refuses("simulate", "--batch", "w")


def test_the_check_picture_puts_the_bad_pair_first(saved, fit, cli):
    bent = river().assign(flow=lambda frame: frame["=tide>0"] ** 2)
    first = fit.plot("check", data=bent).axes[0]
    assert (first.get_xlabel(), first.get_ylabel()) == ("flow", "=tide>0")
    gaps = [float(axes.get_title("right").split()[1]) for axes in first.figure.axes[1::2]]
    assert gaps == sorted(gaps, reverse=True) and gaps[0] > 1
    good = saved.plot("r", kind="check", data="river.csv", around="rain")
    assert len(good.axes) == 6 and float(good.axes[1].get_title("right").split()[1]) < 0.15
    assert "--data DATA" in cli.refuses("plot", "r", "--kind", "check", "--to", "c.png")
