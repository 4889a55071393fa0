"""A run with margins answers in the table's units, and keeps them wherever it goes."""

import json
import pickle
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyvinecopulib.core import Kde1d
from scipy import stats

import graphstore
import truncopt
from tests.frozen.stores import FORMATS, restore
from truncopt import TruncOptError
from truncopt.ensemble import mixture_of

pytestmark = pytest.mark.filterwarnings("ignore::truncopt.TruncOptWarning")
QUICK = {"level": 2, "estimator": "gaussian", "method": "greedy"}
GRADES = ["low", "mid", "high"]


def river(rows=300):
    rng = np.random.default_rng(0)
    u = stats.norm.cdf((rng.normal(size=(rows, 4)) + rng.normal(size=(rows, 1))) / np.sqrt(2))
    return pd.DataFrame(
        {
            "rain": stats.gamma(0.8, 0, 5).ppf(np.maximum(2 * u[:, 0] - 1, 0)),
            "flow": stats.genextreme(-0.1, 900, 200).ppf(u[:, 1]),
            "a=b": stats.norm(0, 3).ppf(u[:, 2]),
            "alert": pd.Categorical.from_codes((3 * u[:, 3]).astype(int), GRADES, ordered=True),
        }
    )


@pytest.fixture(scope="module")
def fit():
    return truncopt.fit(river(), margins={"flow": "genextreme"}, **QUICK)


class Homemade:
    cdf, ppf = staticmethod(stats.norm(0, 3).cdf), staticmethod(stats.norm(0, 3).ppf)


def test_a_run_answers_in_its_own_units(fit):
    frame, draws = river(), fit.simulate(20_000)
    assert (draws["rain"] == 0).mean() == pytest.approx((frame["rain"] == 0).mean(), abs=0.015)
    assert draws["rain"].min() == 0 and draws["rain"].max() > frame["rain"].max()
    assert list(draws["alert"].cat.categories) == GRADES
    law = stats.genextreme(*json.loads(fit.margins["flow"].parameters)["arguments"])
    assert float(fit.probability("flow>4000")) == pytest.approx(law.sf(4000))
    assert float(fit.probability("alert=high", given="flow>1500")) > 0.5


def test_margins_change_nothing_else(fit):
    bare = truncopt.fit(river(), **QUICK)
    assert (bare.levels, bare.margins, bare.settings.margins) == (fit.levels, None, None)
    assert fit.simulate(50, copula_scale=True).equals(bare.simulate(50))
    assert fit.simulate(50, margins=river()).equals(bare.simulate(50, margins=river()))
    assert fit.simulate(50).equals(bare.simulate(50, margins=fit.margins))
    assert pickle.loads(pickle.dumps(fit)) == fit
    mixed = fit.simulate(50, margins={"flow": stats.uniform(-2, 1)})
    assert mixed["flow"].max() < -1 and mixed["rain"].equals(fit.simulate(50)["rain"])


def test_empirical_margins_stand_for_the_table_with_its_weights_and_gaps():
    frame = river().assign(w=np.linspace(1, 5, 300))
    frame.loc[::7, "flow"] = np.nan
    fit = truncopt.fit(frame, margins="empirical", weights="w", missing="pairwise", **QUICK)
    given = {"a=b": 1.0, "rain": 0}
    assert fit.simulate(99, given=given).equals(fit.simulate(99, given=given, margins=frame))
    smooth = fit._model.read_margins({}, smooth=True)
    assert smooth["flow"].ends[1] == np.inf and list(smooth["alert"].labels) == GRADES


def test_under_a_transform_the_margins_are_those_of_the_returns():
    prices = pd.DataFrame(np.exp(np.random.default_rng(0).normal(0, 0.01, (500, 2)).cumsum(0)))
    fit = truncopt.fit(prices, margins="norm", transform="log-returns", **QUICK)
    returns = np.diff(np.log(prices[0]))
    arguments = json.loads(fit.margins[fit.variables[0]].parameters)["arguments"]
    assert arguments == pytest.approx([returns.mean(), returns.std()], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"margins": "gama"}, "gamma"),
        ({"margins": {"flow": "vonmises"}}, "circle"),
        ({"margins": {"flo": "gamma"}}, "flow"),
        ({"margins": river()}, "cannot be a DataFrame"),
        ({"margins": {"flow": 3}}, "'flow' must be"),
        ({"margins": {"alert": "norm"}}, "Choose auto"),
        ({"margins": {"alert": stats.poisson(1)}}, "categories"),
        ({"margins": {"rain": stats.norm()}}, "discrete"),
        ({"margins": {"flow": "norm(0, -1)"}}, "not usable"),
        ({"margins": {"flow": "gamma()"}}, "parameters"),
        ({"margins": "none", "margin": ["flow=gamma"]}, "Leave out"),
        ({"margin": ["flow"]}, "NAME=KIND"),
    ],
)
def test_a_bad_choice_is_refused(options, message):
    with pytest.raises(TruncOptError, match=message):
        truncopt.fit(river(), **options, **QUICK)


def test_margins_travel_through_the_store_and_an_archive(store, fit, tmp_path):
    store.save(fit, "whole")
    assert store.load("whole") == fit
    store.export(to=tmp_path / "runs.json")
    store.delete("whole")
    store.import_(tmp_path / "runs.json")
    assert store.simulate("whole", 20).equals(fit.simulate(20))
    assert not store.check()


@pytest.mark.slow
def test_a_copy_has_given_margins_and_a_changed_margin_is_found(store, tmp_path):
    frame = river()
    margins = {"a=b": Kde1d().fit(frame["a=b"].to_numpy().copy()), "flow": stats.norm(900, scale=9)}
    fit = truncopt.fit(frame, margins=margins, **QUICK)
    store.save(fit, "whole")
    assert truncopt.fit(frame, like=store.load("whole")) == fit
    store.copy(to=str(tmp_path / "other.db"))
    with graphstore.open(tmp_path / "other.db") as other:
        assert other.load("whole") == fit
    store._backend.write(lambda query: query("MATCH (m:Margin) SET m.kind = 'gamma'"))
    assert "margins are not those" in str(store.check())
    store.delete("whole")
    assert store.cypher("MATCH (m:Margin) RETURN count(m) AS n")[0]["n"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("version", FORMATS)
def test_an_older_store_takes_a_run_with_margins(store, fit, version):
    store.save(fit, "first")
    restore(store, version)
    assert store.load("latest").margins is None
    store.save(fit, "whole")
    assert store.load("whole") == fit
    assert not store.check()


@pytest.mark.slow
def test_an_object_works_in_memory_and_is_refused_by_name_at_the_save(store):
    options = {"margins": {"a=b": Homemade()}, **QUICK}
    fit = truncopt.fit(river(), **options)
    assert float(fit.probability({"a=b": (3, None)})) == pytest.approx(stats.norm.sf(1))
    for save in (
        lambda: store.save(fit),
        lambda: store.fit(river(), **options),
        lambda: store.batch(river(), "b", subsamples=2, **options),
    ):
        with pytest.raises(TruncOptError, match="'a=b' is a Homemade"):
            save()
    assert not store.runs()


def test_damaged_parameters_give_a_clear_error(fit):
    margins = {**fit.margins, "flow": replace(fit.margins["flow"], parameters='{"family": "t"}')}
    with pytest.raises(TruncOptError, match="'flow' is damaged"):
        replace(fit, margins=margins).simulate()


def test_a_mixture_averages_margins_that_differ():
    fits = [truncopt.fit(river()[start::2], margins="auto", **QUICK) for start in (0, 1)]
    each = [float(fit.probability("flow>1600")) for fit in fits]
    assert each[0] != each[1]
    assert float(truncopt.Ensemble(fits).probability("flow>1600")) == pytest.approx(np.mean(each))


@pytest.mark.slow
def test_windows_have_their_own_margins_and_subsamples_those_of_the_table(store):
    store.batch(river(), "w", window=150, margins="auto", **QUICK)
    assert store.load("w/2").margins == truncopt.fit(river()[150:], margins="auto", **QUICK).margins
    runs = store.batch(river(), "b", subsamples=3, margins="auto", **QUICK)
    mixture, rows = store.ensemble("b"), river()[:5]
    assert runs[0].margins == "auto"
    assert mixture.fits[1].margins == truncopt.fit(river(), margins="auto", **QUICK).margins
    each = np.exp([fit.logpdf(rows) for fit in mixture.fits])
    assert mixture.logpdf(rows).to_numpy() == pytest.approx(np.log(each.mean(axis=0)))
    assert list(mixture.simulate(50)["alert"].cat.categories) == GRADES
    with pytest.raises(TruncOptError, match="other data or settings"):
        store.batch(river(), "b", subsamples=3, margins="empirical", **QUICK)


def test_a_mixture_uses_no_margins_unless_all_runs_have_them(fit):
    with pytest.warns(truncopt.TruncOptWarning, match="Only some runs"):
        margins = mixture_of([fit, replace(fit, margins=None)]).read_margins({})
    assert margins["flow"].ends == (0, 1)


@pytest.mark.slow
def test_the_commands_fit_show_and_repeat_margins(store, cli):
    river().drop(columns="alert").to_csv("river.csv", index=False)
    flags = "--level 2 --estimator gaussian --margin flow=gumbel_r --margin 'a=b=norm(0,3)'"
    cli("fit", "river.csv", "--name", "one", *shlex.split(flags))
    fit = store.load("one")
    assert [margin.kind for margin in fit.margins.values()] == ["auto", "gumbel_r", "norm"]
    assert "given as loc 0, scale 3" in cli("show", "one").stdout
    cli(*shlex.split(store.details("one").command)[1:], "--name", "two")
    cli("fit", "river.csv", "--like", "one", "--name", "three")
    cli("fit", "river.csv", "--like", "one", "--name", "bare", "--margins", "none")
    assert store.load("two") == store.load("three") == fit
    assert store.load("bare").margins is None


@pytest.mark.slow
def test_the_check_picture_leads_with_the_margin_that_fits_worst():
    frame, wrong = river(), stats.norm(5, 3)
    figure = truncopt.fit(frame, margins={"a=b": wrong}, **QUICK).plot("check", data=frame)
    first, *others = (axes for axes in figure.axes if "distance" in axes.get_title("right"))
    distance = stats.kstest(frame["a=b"], wrong.cdf).statistic
    assert (first.get_xlabel(), first.get_title("right")) == ("a=b", f"distance {distance:.3f}")
    assert len(others) == 3


def test_a_family_that_fits_poorly_draws_a_warning():
    frame = river().assign(skewed=np.random.default_rng(1).lognormal(0, 2, 300))
    with pytest.warns(truncopt.TruncOptWarning) as caught:
        truncopt.fit(frame, margins={"skewed": "norm", "flow": "gumbel_r"}, **QUICK)
    (message,) = (str(w.message) for w in caught if "poorly" in str(w.message))
    law = stats.norm(*stats.norm.fit(frame["skewed"]))
    distance = stats.kstest(frame["skewed"], law.cdf).statistic
    assert "'skewed'" in message and f"{distance:.2f}" in message
