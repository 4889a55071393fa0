"""Discrete columns and atoms, against known truths and pyvinecopulib's discrete likelihood."""

import math

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy.special import ndtri
from sklearn.metrics import mutual_info_score

import graphstore
import truncopt
from tests.support.samples import quick_fit, sample_frame
from tests.support.tied import KINDS, chain, chain_bits, copula_scale, latent_vine, tied
from truncopt import TruncOptError, TruncOptWarning
from truncopt.bicop.discrete_likelihood import DiscreteLikelihood
from truncopt.bicop.families import Families, Penalty
from truncopt.bicop.pair_sample import PairSample
from truncopt.bicop.selection import fit_pair
from truncopt.bicop.starting_values import CandidateFamilies
from truncopt.margins.pseudo_observations import Sample

CASES = [(kind, "copula") for kind in KINDS] + [
    (kind, estimator)
    for kind in ("70% zeros", "Poisson(1)", "binary")
    for estimator in ("gaussian", "knn")
]


@pytest.fixture(scope="module")
def mixed():
    frame = latent_vine(5, 600, seed=1)
    for name, kind in {"x1": "70% zeros", "x3": "Poisson(1)", "x4": "binary"}.items():
        frame[name] = KINDS[kind](frame[name])
    return frame.assign(x5=np.cos(2 * frame["x1"] + frame["x3"]) + 0.3 * frame["x5"])


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "estimator"), CASES)
def test_weights_are_near_the_truth(kind, estimator):
    settings = {"level": 3, "estimator": estimator, "effort": 0.3}
    assert abs(truncopt.fit(tied(kind, chain(0.0)), **settings).weight) <= 0.03
    frame = tied(kind, chain(0.7))
    assert 0.95 <= truncopt.fit(frame, **settings).weight / chain_bits(frame, 0.7) <= 1.1


@pytest.mark.parametrize("estimator", ["copula", "gaussian", "knn"])
def test_two_binary_columns_have_their_mutual_information(estimator):
    frame = tied("binary", chain(0.6, size=2))
    exact = mutual_info_score(frame["x1"], frame["x2"]) / math.log(2)
    assert truncopt.information(frame, estimator=estimator) == pytest.approx(exact, abs=0.002)


@pytest.mark.parametrize("estimator", ["copula", "gaussian"])
@pytest.mark.parametrize("method", ["anneal", "greedy", "dissmann"])
def test_pyvinecopulib_confirms_the_likelihood(mixed, estimator, method):
    old, new = mixed[:400], mixed[400:]
    fit = truncopt.fit(old, level=4, estimator=estimator, method=method)
    assert fit.discrete == ["x1", "x3", "x4"]
    for line in fit.summary():
        model = fit.to_vinecopulib(line.level, discrete=True)
        assert model.var_types == list("dcddc")
        assert line.loglik == pytest.approx(line.weight * 400 * math.log(2))
        assert line.loglik == pytest.approx(model.loglik(copula_scale(old, fit.discrete)), 1e-5)
    assert fit.loglik(old) == pytest.approx(line.loglik)
    expected = model.loglik(copula_scale(new, fit.discrete))
    assert fit.loglik(new.iloc[:, ::-1]) == pytest.approx(expected, 1e-4)
    assert fit.to_vinecopulib().pdf(np.full((1, 5), 0.5)).shape == (1,)


@pytest.mark.parametrize("kinds", [("70% zeros", "50% zeros"), ("Poisson(1)", None)], ids=str)
@pytest.mark.parametrize(
    ("family", "rotation", "values"),
    [("clayton", 90, [2]), ("gumbel", 0, [2]), ("student", 0, [0.5, 3]), ("bb1", 180, [1, 1.5])],
)
def test_a_pair_is_fitted_as_well_as_pyvinecopulib_fits_it(kinds, family, rotation, values):
    from scipy.stats import norm

    true = pv.Bicop(getattr(pv.BicopFamily, family), rotation, np.array([values], float).T)
    normal = norm.ppf(true.sample(600, seeds=[1])).T
    columns = [KINDS[kind](z) if kind else z for kind, z in zip(kinds, normal, strict=True)]
    sample = Sample.of(np.column_stack(columns), [0, 1] if kinds[1] else [0])
    pair = PairSample(sample.score_column(0), sample.score_column(1))
    frame = pd.DataFrame(np.column_stack(columns))
    scale = copula_scale(frame, list(sample.intervals))
    theirs = true.with_var_types(pair.types).fit(scale)
    ours, loglik = fit_pair(pair, CandidateFamilies(Families.named("parametric"), Penalty()))
    assert loglik == pytest.approx(ours.with_var_types(pair.types).loglik(scale))
    assert loglik - ours.npars > theirs.loglik(scale) - theirs.npars - 1
    assert pair.total(DiscreteLikelihood(pair).log_density(true)) == pytest.approx(
        pair.loglik(true), abs=0.1
    )


def test_the_model_gives_the_chance_that_all_are_wet():
    frame = tied("70% zeros", chain(0.7, rows=4000))
    model = truncopt.fit(frame, level=3).to_vinecopulib(discrete=True)
    dry = (frame == 0).mean().to_numpy()
    wet = model.pdf(np.r_[np.ones(5), dry][None])[0] * np.prod(1 - dry)
    assert wet == pytest.approx((frame > 0).all(axis=1).mean(), rel=0.25)


def test_the_fit_says_which_columns_and_flags_override(cli, mixed):
    mixed.assign(x2=mixed["x2"].round(1)).to_csv("t.csv", index=False)
    quick = ("fit", "t.csv", "--level", 2, "--estimator", "gaussian")
    said = cli(*quick)
    assert "'x1' (" in said.stderr and "% at 0)" in said.stderr and "'x4' (2 values)" in said.stderr
    assert "discrete: x1, x3, x4" in said.stdout and "'x2'" not in said.stderr
    run = cli.json(*quick, "--discrete", "x2", "--continuous", "x3")
    assert (run["discrete"], run["ties"]) == (["x1", "x2", "x4"], "auto")
    assert cli.json("runs")[-1] == run
    assert "inflates" in cli(*quick, "--ties", "average").stderr
    paper = cli.json("fit", "t.csv", "--level", 2, "--paper")
    assert (paper["discrete"], paper["ties"]) == ([], "average")
    assert "both" in cli.refuses(*quick, "--discrete", "x2", "--continuous", "x2")
    assert "Did you mean 'x2'" in cli.refuses(*quick, "--discrete", "X2")
    assert "--estimator" in cli.refuses("fit", "t.csv", "--paper", "--discrete", "x1")


def test_average_ties_are_the_likelihood_at_average_ranks(mixed):
    fit = truncopt.fit(mixed, level=3, ties="average")
    expected = fit.to_vinecopulib().loglik(pv.to_pseudo_obs(mixed.to_numpy()))
    assert [fit.summary()[-1].loglik, fit.loglik(mixed)] == pytest.approx([expected] * 2, 1e-5)
    assert fit.loglik(mixed, ties="auto") < expected


def test_light_ties_stay_as_they_are(recwarn):
    frame = sample_frame().round(1)
    assert quick_fit(frame).levels == quick_fit(frame, ties="average").levels
    assert not recwarn.list


def test_the_order_of_columns_and_the_jobs_change_nothing(mixed):
    fit, turned = (
        truncopt.fit(f, level=3, jobs=j) for f, j in ((mixed, 1), (mixed.iloc[:, ::-1], 2))
    )
    assert turned.weight == pytest.approx(fit.weight, rel=1e-9)


def test_the_level_is_chosen_on_tied_columns():
    assert truncopt.fit(tied("70% zeros", chain(0.0))).level == 2
    assert truncopt.fit(tied("Poisson(1)", latent_vine(5, 1500))).level > 2


@pytest.mark.slow
def test_runs_with_other_ties_do_not_compare_until_scored(store, mixed):
    old, new = mixed[:400], mixed[400:]
    fits = {ties: truncopt.fit(old, level=3, ties=ties) for ties in ("auto", "average")}
    runs = [store.save(fit, name) for name, fit in fits.items()]
    assert store.load("auto") == fits["auto"] and not store.check()
    found = store.compare(runs)
    assert not found.comparable and "ties differently: only some model 'x1'" in found.verdict
    own, _ = store.score(runs, data=old)
    assert own.weight == pytest.approx(fits["auto"].weight) and own.held_out_loglik is None
    assert store.compare(runs).comparable
    right, inflated = store.score(runs, data=new)
    assert right.held_out_loglik == pytest.approx(fits["auto"].loglik(new))
    assert inflated.held_out_loglik < right.held_out_loglik
    store.score("auto", data=new, ties="average")
    assert [score.discrete for score in store.details("auto").scores][1:] == [
        ("x1", "x3", "x4"),
        (),
    ]


def test_a_batch_is_right_on_a_group_that_alone_is_tied():
    frame = chain(0.0, size=3).assign(season=["dry"] * 200 + ["wet"] * 1800)
    frame.iloc[:200, :3] = tied("70% zeros", frame.iloc[:200, :3])
    dry, wet = graphstore.open().batch(frame, "b", by="season", level=2)
    assert (dry.discrete, wet.discrete) == (["x1", "x2", "x3"], [])
    assert dry.weight < 0.06


def test_a_run_without_copulas_has_no_likelihood():
    with pytest.raises(TruncOptError, match="no pair copulas"):
        quick_fit(estimator="grid").loglik(sample_frame())


def test_many_repeated_rows_get_a_warning_but_common_rows_do_not(recwarn):
    with pytest.warns(TruncOptWarning, match="400 of 600 rows repeat"):
        quick_fit(pd.concat([sample_frame()] * 3))
    for kind in KINDS:
        for size in (2, 12):
            quick_fit(tied(kind, chain(0.9, 500, size)), 2, ties="average")
    assert not [caught for caught in recwarn if "repeat" in str(caught.message)]


def test_a_far_outlier_costs_what_the_normal_tail_says():
    """pyvinecopulib's rectangle cancels to nothing there, which would cost 708 nats."""
    copula = pv.Bicop(pv.BicopFamily.gaussian, 0, np.array([[0.98]]))
    pair = PairSample(ndtri([[0.1], [0.09]]), ndtri([[0.91], [0.9]]))
    assert pair.loglik(copula) == pytest.approx(
        math.log(copula.pdf(np.array([[0.095, 0.905]]))[0]), abs=3
    )
