import math

import numpy as np
import pytest
import pyvinecopulib as pv

import truncopt
from tests.support.oracles import all_cherry_trees, best_gaussian_weight
from tests.support.samples import cluster_sets, sample_frame
from tests.support.simulation import random_vinecop, simulate, true_levels
from truncopt import TruncOptError
from truncopt.margins.pseudo_observations import Sample
from truncopt.search.non_monotone import missed_non_monotone_pair
from truncopt.settings import ESTIMATORS, METHODS


def ranks(frame):
    return pv.to_pseudo_obs(frame.to_numpy())


@pytest.fixture(scope="module")
def curved():
    """A table that needs the nonparametric family."""
    frame = simulate(random_vinecop(6, 3), 500)
    return frame.assign(x3=np.sin(9 * frame["x1"]) + 0.5 * frame["x3"])


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("method", METHODS)
def test_any_method_runs_with_any_estimator_in_any_column_order(method, estimator):
    frame = sample_frame(7, 120)
    settings = {"method": method, "estimator": estimator, "effort": 0.3}
    fit = truncopt.fit(frame, level=4, **settings)
    turned = truncopt.fit(frame.iloc[:, ::-1], level=4, jobs=2, **settings)
    assert (fit.method, fit.estimator, list(fit.levels)) == (method, estimator, [2, 3, 4])
    assert (turned.weight, turned.dataset) == (fit.weight, fit.dataset)
    assert cluster_sets(turned.levels[4]) == cluster_sets(fit.levels[4])
    assert truncopt.fit(frame.iloc[:, :4], **settings).origin.level_chosen


def test_a_stored_copula_run_is_a_complete_model(store, curved):
    fit = truncopt.fit(curved, level=4)
    assert "tll" in {cluster.copula.family for cluster in fit.levels.clusters()}
    loaded = store.load(store.save(fit))
    assert loaded == fit
    for line in loaded.summary():
        model = loaded.to_vinecopulib(line.level)
        assert model.loglik(ranks(curved)) == pytest.approx(line.weight * 500 * math.log(2))
        assert model.npars == pytest.approx(line.parameters)
        assert model.mbicv(ranks(curved)) == pytest.approx(line.mbicv)
    assert model.sample(5, seeds=[1]).shape == (5, 6)


@pytest.mark.parametrize("level", [2, 4, None])
def test_a_dependence_that_rises_and_falls_is_linked(curved, level):
    alone = truncopt.fit(curved[["x1", "x3"]], level=2).weight
    first_tree = truncopt.fit(curved, level=level).levels[2].clusters
    assert max(c.gain for c in first_tree if set(c.pair) == {"x1", "x3"}) == pytest.approx(alone)


def test_only_such_a_dependence_is_called_non_monotone():
    generator = np.random.default_rng(0)
    values = simulate(random_vinecop(12, 4, decay=1), 600).to_numpy(copy=True)
    values[:, 1] = np.fmax(values[:, 1], 0.7)
    values[:, 2] = values[:, 2] > 0.5
    values[generator.random(values.shape) < 0.2] = np.nan
    weights = generator.exponential(size=600)
    star = [(0, other) for other in range(1, 12)]
    assert not missed_non_monotone_pair(Sample.of(values, [1, 2], weights), star)
    values[:, 4] = (values[:, 3] - 0.5) ** 2 + generator.normal(0, 0.03, 600)
    assert missed_non_monotone_pair(Sample.of(values, [1, 2], weights), star)


def test_the_weak_curves_that_a_parametric_vine_implies_start_no_further_search():
    vinecop = random_vinecop(100, 3)
    frame = simulate(vinecop, 1000)
    sample = Sample.of(frame.to_numpy(), (), None)
    pairs = (cluster.pair for cluster in true_levels(vinecop)[2].clusters)
    true_tree = [tuple(map(frame.columns.get_loc, pair)) for pair in pairs]
    assert not missed_non_monotone_pair(sample, true_tree)
    assert missed_non_monotone_pair(sample, [(0, other) for other in range(1, 100)])


def test_parametric_families_leave_out_tll(curved):
    fit = truncopt.fit(curved, level=3, families="parametric")
    assert "tll" not in {cluster.copula.family for cluster in fit.levels.clusters()}


def test_dissmann_is_pyvinecopulibs_selection_and_anneal_beats_it():
    frame = simulate(random_vinecop(6, 4, seed=5, decay=1), 400)
    controls = pv.FitControlsVinecop(family_set=pv.families.parametric, trunc_lvl=3)
    theirs = pv.Vinecop.from_data(ranks(frame), controls=controls)
    baseline, ours = (
        truncopt.fit(frame, level=4, families="parametric", method=method)
        for method in ("dissmann", "anneal")
    )
    assert cluster_sets(baseline.levels[4]) == cluster_sets(true_levels(theirs)[4])
    assert baseline.summary()[-1].loglik > 0.995 * theirs.loglik()
    assert ours.summary()[-1].loglik > 1.02 * theirs.loglik()


def test_brute_force_counts_the_known_number_of_trees():
    assert len(all_cherry_trees(5, 2)) == 5**3


@pytest.mark.parametrize(
    ("size", "level"), [(4, 3), (5, 2), (5, 3), (5, 4), (6, 3), (6, 4), (6, 5)]
)
def test_up_to_six_variables_the_optimum_is_found(size, level):
    frame = sample_frame(size, seed=size + level)
    weight = truncopt.fit(frame, level=level, estimator="gaussian").weight
    assert weight == pytest.approx(best_gaussian_weight(frame, level))


def test_a_planted_vine_is_found():
    vinecop = random_vinecop(10, 3, seed=3)
    fit = truncopt.fit(simulate(vinecop, 1500), level=3)
    assert cluster_sets(fit.levels[3]) == cluster_sets(true_levels(vinecop)[3])


def test_the_data_choose_the_planted_level_and_the_command_says_so(cli):
    simulate(random_vinecop(7, 3, seed=2), 800).to_csv("planted.csv", index=False)
    assert "the data chose level 3" in cli("fit", "planted.csv").stderr
    low, high = cli.json("show", "latest")["levels"]
    assert high["mbicv"] < low["mbicv"] and high["loglik"] > low["loglik"] > low["parameters"]


def test_a_wide_table_is_screened_without_losing_its_tree():
    frame = simulate(random_vinecop(50, 2), 300)
    screened, full = (
        truncopt.fit(frame, level=2, estimator="gaussian", method=m) for m in ("anneal", "greedy")
    )
    assert screened.levels == full.levels


def test_a_long_table_is_searched_on_a_sample_and_fitted_on_all_rows(monkeypatch):
    monkeypatch.setattr("truncopt.search.chains.CHOICE_ROWS", 500)
    vinecop = random_vinecop(6, 3, seed=3)
    fit = truncopt.fit(frame := simulate(vinecop, 1500), level=3)
    assert cluster_sets(fit.levels[3]) == cluster_sets(true_levels(vinecop)[3])
    assert fit.to_vinecopulib().loglik(ranks(frame)) == pytest.approx(fit.summary()[-1].loglik)


def test_threads_change_nothing(curved):
    assert truncopt.fit(curved, level=4, jobs=2) == truncopt.fit(curved, level=4)


def test_effort_scales_the_budget_that_progress_shows():
    def budget(effort):
        seen = {}
        truncopt.fit(
            sample_frame(8),
            level=3,
            estimator="gaussian",
            effort=effort,
            progress=lambda stage, done, total: seen.update({stage: total}),
        )
        return seen["Annealing"]

    assert budget(2) == pytest.approx(4 * budget(0.5), abs=4)


@pytest.mark.parametrize(
    "settings",
    [
        {"level": 3, "trees": 2},
        {"level": 1},
        {"level": 2.5},
        {"method": "aneal"},
        {"paper": True, "estimator": "knn"},
        {"effort": float("nan")},
        {"seed": -1},
        {"jobs": 0},
        {"criterion": "mbicv"},
        {"families": "gauss"},
        {"families": []},
        {"families": ["all", "frank"]},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(TruncOptError):
        truncopt.fit(sample_frame(), **settings)
