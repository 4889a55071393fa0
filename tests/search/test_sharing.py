"""Shared degrees of freedom: the Student estimator, and the default's choice to share."""

import math

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats

import graphstore
import truncopt
from tests.support.samples import data_file
from tests.support.simulation import random_vinecop, simulate
from tests.support.student import StudentCopula, student_rows
from tests.support.tied import copula_scale
from truncopt.bicop.student import student_scores


def copulas(fit, level):
    return [cluster.copula for cluster in fit.levels[level].clusters]


@pytest.mark.parametrize("degrees", [2.01, 4.3, 50])
def test_t_scores_are_scipys(degrees):
    scores = np.linspace(-6, 0, 777)
    exact = stats.t.ppf(stats.norm.cdf(scores), degrees)
    assert student_scores(scores, degrees) == pytest.approx(exact, rel=1e-6, abs=1e-7)
    assert student_scores(-scores, degrees) == pytest.approx(-exact, rel=1e-6, abs=1e-7)


def test_the_full_student_vine_is_the_student_copula():
    frame = student_rows(5, 1500, degrees=5)
    fit = truncopt.fit(frame, level=5, estimator="student")
    degrees = copulas(fit, 2)[0].parameters[1]
    assert 4 < degrees < 6.5
    for level in fit.levels:
        assert {c.family for c in copulas(fit, level)} == {"student"}
        assert [c.parameters[1] for c in copulas(fit, level)] == pytest.approx(
            [degrees + level - 2] * (6 - level)
        )
    assert fit.summary()[-1].parameters == pytest.approx(11)
    # Its partial correlations fix a correlation matrix, which a Gaussian vine gives in closed form.
    vinecop = fit.to_vinecopulib()
    gaussians = [
        [pv.Bicop(pv.BicopFamily.gaussian, 0, bicop.parameters[:1]) for bicop in tree]
        for tree in vinecop.pair_copulas
    ]
    gaussian = pv.Vinecop.from_structure(structure=vinecop.structure, pair_copulas=gaussians)
    factor = stats.norm.ppf(gaussian.inverse_rosenblatt(stats.norm.cdf(np.eye(5))))
    uniforms = pv.to_pseudo_obs(frame.to_numpy())
    exact = StudentCopula(factor.T @ factor, degrees).logpdf(uniforms).sum()
    assert fit.weight * 1500 * math.log(2) == pytest.approx(exact, rel=1e-6)
    assert fit.loglik(frame) == pytest.approx(exact)
    assert exact == pytest.approx(StudentCopula.fit(uniforms).logpdf(uniforms).sum(), abs=1)


def test_gaussian_rows_get_many_degrees_of_freedom():
    fit = truncopt.fit(student_rows(4, 2000, degrees=1e6), level=3, estimator="student")
    assert copulas(fit, 2)[0].parameters[1] > 30


@pytest.mark.parametrize("feature", ["ties", "gaps", "weights"])
def test_the_student_estimator_with(feature):
    frame, options = student_rows(4, 1200, degrees=4), {}
    plain = truncopt.fit(frame, level=3, estimator="student")
    if feature == "ties":
        frame = frame.assign(x1=frame["x1"].clip(0), x2=frame["x2"].round().clip(-2, 2))
    elif feature == "gaps":
        frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)
        options = {"missing": "pairwise"}
    else:  # The rows of a tiny weight are independent and Gaussian.
        noise = pd.DataFrame(np.random.default_rng(0).normal(size=(1200, 4)), columns=frame.columns)
        frame, options = pd.concat([frame.assign(w=1), noise.assign(w=1e-4)]), {"weights": "w"}
    fit = truncopt.fit(frame, structure=plain, estimator="student", **options)
    assert fit.summary()[-1].loglik == pytest.approx(fit.loglik(frame), rel=1e-6)
    for ours, theirs in zip(fit.levels.clusters(), plain.levels.clusters(), strict=True):
        assert ours.copula.parameters[0] == pytest.approx(theirs.copula.parameters[0], abs=0.06)
        assert ours.copula.parameters[1] == pytest.approx(theirs.copula.parameters[1], rel=0.35)
    if feature == "ties":
        peer = fit.to_vinecopulib(discrete=True).loglik(copula_scale(frame, fit.discrete))
        assert fit.summary()[-1].loglik == pytest.approx(peer, rel=1e-6)


@pytest.mark.slow
def test_a_student_run_is_stored_scored_and_exported_like_any_other(store, cli):
    student_rows(4, 300).to_csv("t.csv", index=False)
    run = cli.json("fit", "t.csv", "--estimator", "student", "--name", "t")
    fit = store.load("t")
    assert run["estimator"] == "student" and fit.origin.shared_edges == len(fit.levels.clusters())
    (score,) = cli.json("score", "t", "--data", "t.csv", "--estimator", "student")
    assert score["weight"] == pytest.approx(run["weight"], rel=1e-3)
    fit.export("t.R", "r")
    assert truncopt.read_vine("t.R").loglik("t.csv") == pytest.approx(fit.loglik("t.csv"))
    batch = store.batch("t.csv", "b", window=150, level=2, estimator="student")
    assert [member.estimator for member in batch] == ["student"] * 2 and not store.check()


def test_the_default_shares_on_student_rows_and_says_so(cli):
    rows = student_rows(8, 4300, degrees=6, seed=1)
    train, new = rows[:300], rows[300:]
    train.to_csv("t.csv", index=False)
    assert "share their degrees of freedom" in cli("fit", "t.csv").stderr
    with graphstore.open() as store:
        fit = store.load("latest")
    assert "shared degrees of freedom" in repr(fit)
    assert fit.summary()[-1].loglik == pytest.approx(fit.loglik(train), rel=1e-6)
    student = StudentCopula.fit(pv.to_pseudo_obs(train.to_numpy()))
    assert fit.loglik(new) > 0.97 * student.logpdf(pv.to_pseudo_obs(new.to_numpy())).sum()
    for explicit in {"families": "parametric"}, {"criterion": "bic"}:
        selected = truncopt.fit(train, **explicit)
        assert selected.origin.shared_edges is None and selected.loglik(new) < fit.loglik(new)


def test_the_default_does_not_share_where_families_differ_or_nothing_depends():
    fit = truncopt.fit(simulate(random_vinecop(6, 2, 1), 1500, 1))
    assert (fit.level, fit.origin.shared_edges) == (2, None)
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(size=(300, 8))
        fit = truncopt.fit(noise)
        assert fit.origin.shared_edges is None and fit.level == 2


def test_a_short_table_that_is_far_from_elliptical_keeps_its_families():
    frame = pd.read_csv(data_file("more/sonar.csv")).iloc[:, ::2].sample(frac=1, random_state=0)
    train, new = frame[:110], frame[110:]
    student = truncopt.fit(train, estimator="student")
    assert truncopt.fit(train).loglik(new) > 1.15 * student.loglik(new)


def test_survey_answers_fit_new_rows():
    train, new = data_file("cases/likert_train.csv"), data_file("cases/likert_new_rows.csv")
    assert truncopt.fit(train, level=3).loglik(new) >= 200


@pytest.mark.parametrize("estimator", ["copula", "gaussian", "student", "knn"])
def test_the_order_of_tied_rows_and_columns_changes_nothing(estimator):
    frame = student_rows(5, 150).round().clip(-2, 2).mask(np.eye(150, 5, dtype=bool))
    options = {"level": 3, "estimator": estimator, "missing": "pairwise"}
    if estimator != "knn":
        frame, options = frame.assign(w=1 + frame.index % 3), options | {"weights": "w"}
    one = truncopt.fit(frame, **options)
    other = truncopt.fit(frame.sample(frac=1, random_state=1).iloc[:, ::-1], **options)
    gains = [
        {frozenset(c.variables): c.gain for c in fit.levels.clusters()} for fit in (one, other)
    ]
    assert gains[0] == gains[1]


def test_sharing_leaves_independent_columns_independent():
    noise = np.random.default_rng(1).normal(size=(300, 6))
    fit = truncopt.fit(student_rows(6, 300).join(pd.DataFrame(noise, columns=list("abcdef"))))
    touched = [c for c in fit.levels.clusters() if c.gain and set(c.pair) & set("abcdef")]
    assert fit.origin.shared_edges and len(touched) <= 1  # Selection itself finds one false edge.


@pytest.mark.parametrize("estimator", ["copula", "student"])
def test_added_trees_respect_the_constraints(estimator):
    fit = truncopt.fit(student_rows(6, 300), estimator=estimator, forbid=[("x1", "x2")])
    assert fit.origin.shared_edges and fit.level > 3
    assert not any({"x1", "x2"} <= set(cluster.variables) for cluster in fit.levels.clusters())


def test_ties_do_not_hide_dependence_from_the_penalty():
    """Every pair depends given any others, so the penalty should be near AIC's, not above BIC's."""
    frame = student_rows(6, 1500, degrees=1e6)
    tied = truncopt.fit((frame > 0).astype(int), level=2).origin.charge
    assert tied < math.log(1500) / 2
