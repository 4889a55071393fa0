"""Every command that reads a table for a run reads it as the run read its own."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import graphstore
import truncopt
from tests.support.marks import slow_except
from tests.support.series import chain, gaussian
from truncopt import TruncOptError, TruncOptWarning
from truncopt.inference.gcm import measure
from truncopt.tables.table import Table

GAUSSIAN = {"level": 2, "method": "dissmann", "families": "gaussian"}


def markov_chain(seed=0, rows=300):
    return pd.DataFrame(gaussian(np.random.default_rng(seed), rows, chain(3)), columns=list("abc"))


def with_ignored_rows(frame):
    """Adds rows of weight 0, in which a and c are far from independent given b."""
    a, b, noise = np.random.default_rng(9).normal(size=(3, 500))
    ignored = pd.DataFrame({"a": a, "b": b, "c": a + 0.3 * noise, "w": 0.0})
    return pd.concat([frame.assign(w=1.0), ignored], ignore_index=True)


def as_prices(frame):
    days = pd.date_range("2020-01-01", periods=len(frame) + 1).strftime("%Y-%m-%d")
    prices = np.exp(np.vstack([np.zeros(3), frame.to_numpy()]).cumsum(axis=0) / 100)
    return pd.DataFrame(prices, columns=frame.columns).assign(date=days)


def as_long(frame):
    days = pd.date_range("2020-01-01", periods=len(frame)).strftime("%Y-%m-%d")
    return frame.assign(date=days).melt("date", var_name="station", value_name="flow")


# Each turns the plain table into one that gives the same ranks under the options beside it.
FORMS = {
    "weights": (with_ignored_rows, {"weights": "w"}),
    "transform": (as_prices, {"transform": "log-returns"}),
    "pivot": (as_long, {"pivot": "station"}),
}


def figures(cli, run, rival, own, new):
    """What each command that takes a table says of a run."""
    cli("report", run, "--test", own, "--to", "report.html")
    score = cli.json("score", run, "--data", new)[0]
    joint = "--event", "a>q0.8", "--event", "c>q0.8"
    with graphstore.open() as store:
        fit = store.load(run)
    return {
        "independent": cli.json("independent", run, "a", "c", "--data", own)["evidence"]["p_value"],
        "independences": cli.json("independences", run, "--data", own)[0]["p_value"],
        "report": int(re.search(r"contradict (\d+|none)", Path("report.html").read_text())[1]),
        "score": score["weight"],
        "score's rows": score["rows"],
        "held out": score["held_out_loglik"],
        "loglik": fit.loglik(new),
        "compare": cli.json("compare", run, rival, "--test", new)["tests"][0]["difference"],
        "probability": cli.json("probability", run, *joint, "--margins", own)["probability"],
    }


@pytest.mark.parametrize("form", slow_except(FORMS, "weights"))
def test_every_command_gives_the_figures_of_the_plain_table(cli, form):
    reshape, options = FORMS[form]
    found = []
    for name, change, how in (("plain", lambda frame: frame, {}), ("other", reshape, options)):
        change(markov_chain()).to_csv(own := f"{name}.csv", index=False)
        change(markov_chain(1)).to_csv(new := f"{name}-new.csv", index=False)
        with graphstore.open() as store:
            store.fit(own, name, **GAUSSIAN, **how)
            store.fit(own, f"{name} frank", **GAUSSIAN | {"families": "frank"}, **how)
        found.append(figures(cli, name, f"{name} frank", own, new))
    assert found[1] == pytest.approx(found[0], rel=1e-4)
    assert found[0]["independent"] > 0.05 and found[0]["report"] == 0


@pytest.mark.parametrize("options", [{}, {"ties": "average"}, {"continuous": ["a"]}])
def test_a_score_keeps_the_runs_weights_gaps_and_discrete_columns(options):
    def table(seed):
        frame = markov_chain(seed).assign(w=1 + np.arange(300) % 4)
        return frame.assign(a=frame["a"].clip(0), b=frame["b"].mask(frame.index % 7 == 0))

    with graphstore.open() as store:
        run = store.fit(table(0), weights="w", missing="pairwise", **GAUSSIAN, **options)
        (own,) = store.score(run, data=table(0), families="gaussian")
        assert (own.weight, own.rows, own.held_out_loglik) == (pytest.approx(run.weight), 300, None)
        (stored,) = store.details(run).scores
        assert (stored.weighted_by, stored.missing) == ("w", "pairwise")
        assert list(stored.discrete) == run.discrete == ([] if options else ["a"])
        (new,) = store.score(run, data=table(1), estimator="gaussian")
        assert new.held_out_loglik == pytest.approx(store.load(run).loglik(table(1)))


def test_a_score_says_where_it_cannot_keep_the_weights():
    frame = with_ignored_rows(markov_chain()).assign(v=1 + np.arange(800) % 3)
    with graphstore.open() as store:
        by_w = store.fit(frame, weights="w", exclude=["v"], **GAUSSIAN)
        by_v = store.fit(frame, weights="v", exclude=["w"], **GAUSSIAN)
        with pytest.warns(TruncOptWarning, match="knn estimator takes no observation weights"):
            assert store.score(by_w, data=frame, estimator="knn")[0].rows == 300
        with pytest.warns(TruncOptWarning, match="different columns, 'v', 'w'"):
            assert store.score(by_w, by_v, data=frame, estimator="gaussian")[0].rows == 800


def weighted_p_values(effect, spread, tables, rows=400):
    rng = np.random.default_rng(0)
    for _ in range(tables):
        c, a, b = rng.normal(size=(3, rows))
        weights = np.exp(spread * rng.normal(size=rows))
        values = np.c_[np.sin(c) + a, c**2 + b + effect(weights) * a, c]
        yield measure(Table(tuple("abc"), values, weights=weights), ("a",), ("b",), ("c",))[1]


@pytest.mark.parametrize("spread", [0.5, 1.0])
def test_the_weighted_test_holds_its_level(spread):
    rejected = sum(p < 0.05 for p in weighted_p_values(lambda weights: 0, spread, 150))
    assert rejected <= stats.binom.ppf(0.999, 150, 0.05)


def test_the_weighted_test_follows_the_heavy_rows():
    def opposed(weights):
        """The two halves cancel if the rows weigh the same."""
        return np.where(weights > 1, 0.6, -0.6)

    assert sum(p < 0.05 for p in weighted_p_values(opposed, 1.0, 20, rows=800)) >= 18


def test_whole_weights_give_the_information_of_repeated_rows():
    values, weights = markov_chain(rows=2000).to_numpy(), 1 + np.arange(2000) % 3
    weighted = Table(tuple("abc"), values, weights=weights * 1.0)
    repeated = Table(tuple("abc"), values.repeat(weights, axis=0))
    bits = [measure(table, ("a",), ("b",), ())[0] for table in (weighted, repeated)]
    assert bits[0] == pytest.approx(bits[1], rel=0.005)


def test_too_small_an_effective_sample_is_refused():
    frame = markov_chain().assign(w=np.where(np.arange(300) < 10, 1000, 1))
    fit = truncopt.fit(frame, weights="w", **GAUSSIAN)
    with pytest.raises(TruncOptError, match="effective size of 11"):
        fit.independent("a", "c", "b", data=frame)
