"""`missing="pairwise"` and observation weights."""

import math

import numpy as np
import pytest
import pyvinecopulib as pv

import graphstore
import truncopt
from tests.support.samples import cluster_sets, quick_fit
from tests.support.simulation import random_vinecop, simulate, true_levels
from tests.support.tied import chain, chain_bits, gappy, tied
from truncopt import TruncOptError, TruncOptWarning

CHAIN = {frozenset((f"x{index}", f"x{index + 1}")) for index in range(1, 5)}


def weighted(frame, seed=0):
    return frame.assign(w=np.random.default_rng(seed).lognormal(size=len(frame)))


def test_scattered_gaps_keep_the_tree_and_the_weight():
    vinecop = random_vinecop(12, 2, taus=(0.4, 0.6))
    frame = simulate(vinecop, 2500)
    holed, settings = gappy(frame, 0.3), {"level": 3, "effort": 0.3}
    fit = truncopt.fit(holed, missing="pairwise", **settings)
    assert cluster_sets(fit.levels[2]) == cluster_sets(true_levels(vinecop)[2])
    assert fit.weight == pytest.approx(truncopt.fit(frame, **settings).weight, rel=0.08)
    for cluster in fit.levels.clusters():
        assert cluster.rows == len(holed[list(cluster.variables)].dropna())


@pytest.mark.parametrize("estimator", ["copula", "gaussian", "knn"])
@pytest.mark.parametrize("method", ["anneal", "greedy", "dissmann"])
def test_series_that_never_meet_are_not_linked(estimator, method):
    frame = chain(0.7, 1500)
    frame.loc[:700, "x2"] = frame.loc[710:, "x4"] = None
    fit = truncopt.fit(frame, level=2, missing="pairwise", estimator=estimator, method=method)
    assert cluster_sets(fit.levels[2]) == CHAIN and fit.rows == 1500
    assert fit.weight == pytest.approx(-2 * math.log2(1 - 0.7**2), rel=0.15)
    if method == "anneal" and estimator != "knn":
        fit = truncopt.fit(frame, level=3, missing="pairwise", estimator=estimator)
        assert {"x2", "x4"} not in [set(cluster.pair) for cluster in fit.levels.clusters()]


@pytest.mark.parametrize("estimator", ["copula", "gaussian", "knn"])
def test_a_link_that_no_vine_can_avoid_is_named_and_gains_nothing(estimator):
    frame = chain(0.7, 300, 3)
    frame.loc[:150, "x1"] = frame.loc[150:, "x3"] = None
    with pytest.warns(TruncOptWarning, match="x1, x2, x3} has 0.*on no evidence"):
        fit = truncopt.fit(frame, level=3, missing="pairwise", estimator=estimator)
    assert fit.levels[3].clusters[0].gain == 0
    store = graphstore.open()
    assert store.load(store.save(fit)) == fit and not store.check()


def test_the_likelihood_with_gaps_is_pyvinecopulibs_pair_by_pair():
    frame = gappy(chain(0.7, 500), 0.2)
    fit = truncopt.fit(frame, level=3, missing="pairwise")
    ranks = (frame.rank() / (frame.count() + 1)).to_numpy()
    model = fit.to_vinecopulib()
    expected = 0.0
    for cluster in fit.levels[2].clusters:
        copula = truncopt.vine.vinecopulib.to_bicop(cluster.copula)
        expected += copula.loglik(ranks[:, [fit.variables.index(name) for name in cluster.pair]])
    assert fit.summary()[0].loglik == pytest.approx(expected) == fit.loglik(frame, level=2)
    assert fit.loglik(frame) == pytest.approx(fit.summary()[-1].loglik)
    whole = pv.to_pseudo_obs(frame.dropna().to_numpy())
    assert fit.loglik(frame, missing="drop") == pytest.approx(model.loglik(whole), 1e-5)


@pytest.mark.parametrize("estimator", ["copula", "gaussian"])
def test_independent_columns_weigh_nothing_whatever_their_rows(estimator):
    frame = chain(0.0, 4000)
    for table, options in [
        (gappy(frame, 0.3), {"missing": "pairwise"}),
        (weighted(frame), {"weights": "w"}),
        (weighted(gappy(tied("70% zeros", frame), 0.1)), {"weights": "w", "missing": "pairwise"}),
    ]:
        assert (
            truncopt.fit(table, level=3, estimator=estimator, effort=0.3, **options).weight < 0.03
        )


@pytest.mark.slow
def test_dropping_many_rows_suggests_pairwise(cli):
    quick = ("--level", 2, "--estimator", "gaussian")
    for share, name in (0.005, "few"), (0.05, "many"), (0.3, "most"):
        gappy(chain(0.7, 400), share).to_csv(name, index=False)
    assert "pairwise" not in cli("fit", "few", *quick).stderr
    assert "--missing pairwise" in cli("fit", "many", *quick).stderr
    assert "--missing pairwise" in cli.refuses("fit", "most", *quick)
    assert "assumes" in cli("fit", "most", *quick, "--missing", "pairwise").stderr
    assert 150 < cli.json("show", "latest")["levels"][0]["clusters"][0]["rows"] < 250
    listed = cli.json("independences", "latest", "--data", "most", "--missing", "pairwise")
    assert len(listed) == 6 and min(row["p_adjusted"] for row in listed) > 0.01


def test_twins_are_refused_though_their_gaps_differ():
    frame = gappy(chain(0.5, 300).assign(twin=lambda table: -table["x1"]), 0.2)
    with pytest.raises(TruncOptError, match="'x1' and 'twin' have exactly reversed"):
        quick_fit(frame, missing="pairwise")


def test_gaps_that_follow_the_values_get_a_warning():
    frame = chain(0.7, 600)
    frame.loc[frame["x1"] < 0, "x2"] = None
    with pytest.warns(TruncOptWarning, match="'x1' differs between the rows that have 'x2'"):
        quick_fit(frame, 2, missing="pairwise")


@pytest.mark.parametrize("estimator", ["copula", "gaussian"])
@pytest.mark.parametrize("kind", [None, "Poisson(1)"])
def test_weights_undo_a_biased_sample(estimator, kind):
    """Rows are drawn from independence, and weighted by a Gaussian copula's density."""
    frame = chain(0.0, 4000, 2)
    x, y, rho = frame["x1"], frame["x2"], 0.4
    density = np.exp((2 * rho * x * y - rho**2 * (x**2 + y**2)) / (2 * (1 - rho**2)))
    table = (tied(kind, frame) if kind else frame).assign(w=density)
    fit = truncopt.fit(table, level=2, estimator=estimator, weights="w")
    true = (
        chain_bits(tied(kind, chain(rho, 20_000, 2)), rho) if kind else -math.log2(1 - rho**2) / 2
    )
    assert fit.variables == ("x1", "x2") and fit.weight == pytest.approx(true, rel=0.25)


@pytest.mark.parametrize("estimator", ["copula", "gaussian"])
def test_the_scale_of_weights_does_not_matter_and_penalties_use_their_size(estimator):
    frame, settings = weighted(chain(0.6, 500, 4)), {"level": 3, "estimator": estimator}
    fit = truncopt.fit(frame, weights="w", **settings)
    assert truncopt.fit(frame.assign(w=frame["w"] * 1e6 / 7), weights="w", **settings) == fit
    size = frame["w"].sum() ** 2 / (frame["w"] ** 2).sum()
    assert fit.effective_rows == pytest.approx(size) and fit.rows == 500
    line = fit.summary()[-1]
    assert line.loglik == pytest.approx(fit.weight * size * math.log(2))
    assert fit.loglik(frame) == pytest.approx(line.loglik, rel=0.01)
    plain = truncopt.fit(frame.drop(columns="w"), **settings)
    assert truncopt.fit(frame.assign(w=3), weights="w", **settings).levels == plain.levels
    if estimator == "gaussian":
        penalty, usual = (s.mbicv + 2 * s.loglik for s in (line, plain.summary()[-1]))
        assert penalty - usual == pytest.approx(5 * math.log(size / 500))


def test_whole_weights_are_repeated_rows():
    frame = chain(0.6, 500, 3).assign(w=np.arange(500) % 4)
    repeated = frame.loc[frame.index.repeat(frame["w"])].drop(columns="w")
    expected = truncopt.information(repeated, estimator="gaussian")
    assert truncopt.information(frame, estimator="gaussian", weights="w") == pytest.approx(
        expected, 0.01
    )


@pytest.mark.parametrize("bad", [-1, None, "heavy", math.inf])
def test_a_bad_weight_is_refused_by_line(cli, bad):
    frame = weighted(chain(0.5, 50)).astype({"w": object})
    frame.loc[20, "w"] = bad
    frame.to_csv("t.csv", index=False)
    assert "on line 22" in cli.refuses("fit", "t.csv", "--weights", "w")


def test_weights_need_a_column_and_a_likelihood():
    frame = weighted(chain(0.5, 50))
    for options, fault in [
        ({"weights": "w", "estimator": "knn"}, "estimator='copula'"),
        ({"weights": frame["w"]}, "name of a column"),
        ({"weights": "W"}, "Did you mean 'w'"),
    ]:
        with pytest.raises(TruncOptError, match=fault):
            truncopt.fit(frame, **options)


@pytest.mark.slow
def test_compare_says_why_and_score_and_batch_take_the_options(store):
    frame = weighted(gappy(chain(0.6, 400, 4), 0.05))
    quick = {"level": 2, "estimator": "gaussian"}
    store.fit(frame, "plain", exclude=["w"], **quick)
    store.fit(frame, "gaps", exclude=["w"], missing="pairwise", **quick)
    run = store.fit(frame, "weighted", weights="w", **quick)
    assert "observation weights" in store.compare("plain", "weighted").verdict
    assert "gaps differently" in store.compare("plain", "gaps").verdict
    _, again = store.score("gaps", "weighted", data=frame, weights="w", estimator="gaussian")
    assert again.weight == pytest.approx(run.weight)
    assert store.compare("gaps", "weighted").comparable
    options = {"weights": "w", "missing": "pairwise", **quick}
    first, _ = store.batch(frame, "b", window=200, **options)
    assert first.weight == pytest.approx(truncopt.fit(frame[:200], **options).weight, 1e-4)
    assert not store.check()
