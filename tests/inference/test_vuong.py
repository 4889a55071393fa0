"""`compare --test`: Vuong's test against pyvinecopulib's densities, and what the verdict says."""

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.stats import binom

import truncopt
from tests.support import significance_trials as chance
from tests.support.series import ROWS, chain, framed, gaussian, zero_inflated
from tests.support.simulation import random_vinecop, simulate
from truncopt import TruncOptError, TruncOptWarning
from truncopt.inference.influence import row_influences
from truncopt.margins.pseudo_observations import Sample
from truncopt.tables.table import Table

TRUTH = random_vinecop(5, 3, seed=3, taus=(0.4, 0.6))


@pytest.fixture(scope="module")
def tables():
    return simulate(TRUTH, 400, 1), simulate(TRUTH, 600, 2)


@pytest.fixture
def runs(store, tables):
    train, test = tables
    train.to_csv("train.csv", index=False)
    test.to_csv("test.csv", index=False)
    store.save(truncopt.read_vine(TRUTH, names=list(train)), "truth")
    for name in ("tree", "twin"):
        store.fit("train.csv", name, level=2, **chance.QUICK)
    return store


def test_a_real_lead_is_found_and_is_the_difference_in_loglik(runs, tables, cli):
    found = cli.json("compare", "tree", "truth", "--test", "test.csv")
    uniforms = pv.to_pseudo_obs(tables[1].to_numpy())
    exact = TRUTH.loglik(uniforms) - runs.load("tree").to_vinecopulib().loglik(uniforms)
    (test,) = found["tests"]
    assert (test["a"], test["b"], test["difference"]) == ("truth", "tree", pytest.approx(exact))
    assert 0 < test["low"] < exact < test["high"] and test["p_value"] < 1e-6
    assert found["distinguishable"] is True and found["best"] == ["truth"]
    assert "'truth' fits better than 'tree'" in found["verdict"]
    scored = runs.score("truth", data="test.csv", estimator="gaussian")
    assert scored[0].held_out_loglik == pytest.approx(TRUTH.loglik(uniforms))


def test_equal_runs_cannot_be_told_apart_and_more_runs_widen_the_interval(runs):
    same = runs.compare("tree", "twin", test="test.csv")
    assert same.distinguishable is False and set(same.best) == {"tree", "twin"}
    assert same.tests[0].p_value == 1 and "cannot be told from" in same.verdict
    two = runs.compare("truth", "tree", test="test.csv").tests[0]
    three = runs.compare("truth", "tree", "twin", test="test.csv").tests
    assert len(three) == 3 and three[0].low < two.low
    assert three[0].p_value == pytest.approx(3 * two.p_value, abs=0)


@pytest.mark.slow
def test_its_own_rows_are_penalised_even_when_shuffled(runs, tables):
    runs.fit("train.csv", "cherry", level=3, **chance.QUICK)
    found = runs.compare("cherry", "tree", test=tables[0].sample(frac=1, random_state=0))
    gain = runs.load("cherry").loglik(tables[0]) - runs.load("tree").loglik(tables[0])
    assert (
        found.tests[0].difference == pytest.approx(gain - 3) and "biased in favour" in found.verdict
    )
    assert "biased in favour" not in runs.compare("cherry", "tree", test="test.csv").verdict
    assert "biased in favour" in runs.compare("cherry", "tree", test="train.csv", rows=200).verdict


@pytest.mark.slow
def test_an_untested_lead_says_so(runs, cli):
    runs.fit("train.csv", "cherry", level=3, **chance.QUICK)
    found = cli.json("compare", "cherry", "tree")
    assert (found["winner"], found["distinguishable"], found["tests"]) == ("cherry", None, [])
    assert "untested" in found["verdict"] and "--test DATA" in found["verdict"]


@pytest.mark.slow
def test_what_cannot_take_part_is_named(runs, tables, cli):
    runs.fit("train.csv", "bare", level=2, method="greedy", estimator="knn")
    runs.fit(tables[0].iloc[:, :3], "narrow", level=2, **chance.QUICK)
    with pytest.warns(TruncOptWarning, match="no pair copulas in 'bare'"):
        assert len(runs.compare("bare", "tree", "truth", test="test.csv").tests) == 1
    assert "needs two runs" in cli.refuses("compare", "bare", "tree", "--test", "test.csv")
    assert "different variables" in cli.refuses("compare", "narrow", "tree", "--test", "test.csv")
    assert "Add --test DATA" in cli.refuses("compare", "twin", "tree", "--skip", 1)
    with pytest.raises(TruncOptError, match="at least 30"):
        runs.compare("truth", "tree", test=tables[1][:20])


def test_an_imported_discrete_model_keeps_its_likelihood(store):
    rng = np.random.default_rng(0)
    frame, new = (framed(zero_inflated(rng, 300, chain(3))) for _ in range(2))
    with pytest.warns(TruncOptWarning, match="discrete"):
        fit = truncopt.fit(frame, level=3, **chance.QUICK)
        store.save(truncopt.read_vine(fit.to_vinecopulib(discrete=True), names=list(frame)), "in")
        assert store.load("in").loglik(new) == pytest.approx(fit.loglik(new))
    assert store.load("in").discrete == list(frame) and not store.check()


@pytest.mark.filterwarnings("ignore::truncopt.TruncOptWarning")
@pytest.mark.parametrize("draw", [gaussian, zero_inflated])
def test_a_rows_influence_is_what_leaving_it_out_does(draw):
    rng = np.random.default_rng(0)
    fit = truncopt.fit(framed(draw(rng, 300, chain(3))), level=3, families="clayton")
    values, model = draw(rng, 400, chain(3)), fit.to_vinecopulib(discrete=True)

    def mean_loglik(rows):
        ranks = [[(rows <= row).sum(axis=0), (rows < row).sum(axis=0)] for row in rows]
        ends = np.reshape(ranks, (len(rows), -1)) / (len(rows) + 1)
        return model.loglik(ends if fit.discrete else ends[:, :3]) / len(rows)

    jackknife = [-400 * mean_loglik(np.delete(values, row, axis=0)) for row in range(60)]
    table = Table(fit.variables, values, discrete=tuple(fit.discrete))
    own, whole = row_influences(fit.levels, Sample.of_table(table, fit.variables))
    assert np.std(whole[:60] - jackknife) < 0.5 * np.std(own[:60] - jackknife)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::truncopt.TruncOptWarning")
@pytest.mark.parametrize("case", ["heavy-tailed", "AR(0.5)"])
def test_it_holds_its_level(case):
    rejected = sum(
        chance.equal_models(np.random.default_rng(seed), chance.Simulated(ROWS[case]), 250)
        for seed in range(60)
    )
    assert rejected <= binom.ppf(0.999, 60, 0.05)
