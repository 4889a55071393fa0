"""The scikit-learn estimators, against scikit-learn's own checks and the Gaussian closed form."""

import importlib
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import truncopt
from truncopt import TruncOptWarning
from truncopt.sklearn import VineDensity, VineImputer, VineRegressor

QUICK = {"estimator": "gaussian", "method": "greedy"}
# A random walk of four steps, whose covariances are the smaller of the two positions.
COVARIANCE = np.minimum.outer(np.arange(1, 5), np.arange(1, 5))


def walk(rows=1000, seed=0, gaps=0.0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 4)).cumsum(axis=1), columns=list("abcd"))
    return frame.mask(rng.random(frame.shape) < gaps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "count"), [(VineDensity, 2), (VineRegressor, 1), (VineImputer, 1)]
)
def test_scikit_learns_own_checks(kind, count, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # Without it, one check skips itself.
    estimator = kind(level=2, n_estimators=count, **QUICK)
    results = estimator_checks.check_estimator(estimator)
    assert {result["status"] for result in results} == {"passed"}
    estimator_checks.check_dataframe_column_names_consistency(kind.__name__, estimator)


def test_the_density_is_close_to_the_truth_and_equals_that_of_a_fit():
    density, new = VineDensity(**QUICK).fit(walk()), walk(300, seed=1)
    truth = stats.multivariate_normal(cov=COVARIANCE).logpdf(new)
    assert density.score(new) == pytest.approx(truth.mean(), abs=0.1)
    new.loc[::3, "b"] = np.nan
    fit = truncopt.fit(walk(), margins="auto", **QUICK)
    assert density.score_samples(new) == pytest.approx(fit.logpdf(new).to_numpy())
    assert np.cov(density.sample(5000, random_state=0).T) == pytest.approx(COVARIANCE, abs=0.35)


def test_an_impossible_row_has_no_density_and_does_not_spoil_the_score():
    density, new = VineDensity(**QUICK).fit(np.exp(walk(200))), np.exp(walk(5, seed=1))
    new.loc[0, "a"] = -1
    with pytest.warns(TruncOptWarning, match="leaves out 1 rows"):
        assert density.score(new) == density.score(new[1:])
    assert density.score_samples(new)[0] == -np.inf


@pytest.mark.parametrize("count", [1, 3])
def test_the_regressor_finds_the_conditional_distribution(count):
    frame = walk(gaps=0.1).dropna(subset="d")
    regressor = VineRegressor(level=2, n_estimators=count, **QUICK)
    regressor.fit(frame[list("abc")], frame["d"])
    new = pd.DataFrame({"a": [0, 1], "b": [0, np.nan], "c": [2, np.nan]})
    assert regressor.predict(new) == pytest.approx([2, 1], abs=0.25)
    truth = stats.norm([[2], [1]], [[1], [np.sqrt(3)]]).ppf([0.9, 0.1])
    assert regressor.predict(new, quantiles=[0.9, 0.1]) == pytest.approx(truth, abs=0.35)
    assert regressor.predict(new, quantiles=0.5).shape == (2,)
    assert regressor.model_.variables == tuple("abcd")


def test_a_value_that_its_margin_cannot_give_counts_as_the_nearest():
    frame = walk(300)
    features = pd.DataFrame({"code": 10 * frame["c"].round().clip(-1, 1), "b": np.exp(frame["b"])})
    regressor = VineRegressor(**QUICK).fit(features, frame["d"])
    with pytest.warns(TruncOptWarning, match="3 in 'code'"):
        found = regressor.predict(pd.DataFrame({"code": [3, 7, 99], "b": 1}))
    assert found == pytest.approx(regressor.predict(pd.DataFrame({"code": [0, 10, 10], "b": 1})))
    assert np.isfinite(regressor.predict(pd.DataFrame({"code": 0, "b": [-5, 0]}))).all()


def test_the_imputer_fills_only_the_gaps_and_keeps_the_frame():
    frame = walk(400).assign(constant=7.0, empty=np.nan).set_index(np.arange(400) * 2)
    gaps = frame.copy()
    gaps.loc[::4, ["b", "constant"]] = np.nan
    with pytest.warns(TruncOptWarning, match="no values in 'empty'"):
        filled = VineImputer(level=2, **QUICK).set_output(transform="pandas").fit_transform(gaps)
    assert filled.where(gaps.notna()).equals(gaps)
    assert (filled["constant"] == 7).all() and (filled["empty"] == 0).all()
    assert (filled["b"] - (frame["a"] + frame["c"]) / 2)[::4].abs().mean() < 0.12


def test_columns_that_a_file_reader_would_refuse_or_leave_out():
    frame = walk(100)
    features = frame.assign(id=np.arange(100), copy=-frame["a"], y=1.0, year=2000)
    regressor = VineRegressor(level=99, **QUICK).fit(features, frame["a"].to_numpy() * 2)
    assert regressor.score(features, frame["a"] * 2) > 0.99
    assert regressor.model_.variables == (*"abcd", "id", "copy", "y_")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_estimators": 0}, "n_estimators"),
        ({"n_estimators": 2, "fraction": 2}, "fraction"),
        ({"estimator": "knn"}, "copula, gaussian or student"),
        ({"margins": "none"}, "needs margins"),
        ({"margins": {"e": "norm"}}, "'e'"),
    ],
)
def test_bad_parameters_are_value_errors(options, message):
    with pytest.raises(ValueError, match=message):
        VineDensity(**options).fit(walk(50))


@pytest.mark.slow
def test_pipelines_and_a_grid_search():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(300, 2))
    target = features.sum(axis=1) + rng.normal(0, 0.3, 300)
    features[::10, 0] = np.nan
    pipeline = make_pipeline(StandardScaler(), VineRegressor(**QUICK))
    search = GridSearchCV(pipeline, {"vineregressor__level": [2, 3]}, cv=3, error_score="raise")
    assert search.fit(features, target).best_score_ > 0.85
    search = GridSearchCV(VineDensity(**QUICK), {"level": [2, 3]}, cv=3, error_score="raise")
    assert search.fit(np.column_stack([features, target])).best_params_ == {"level": 3}
    pipeline = make_pipeline(VineImputer(**QUICK), LinearRegression())
    assert pipeline.fit(features, target).score(features, target) > 0.85


def test_without_scikit_learn_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.delitem(sys.modules, "truncopt.sklearn")
    with pytest.raises(ImportError, match=r"truncopt\[sklearn\]"):
        importlib.import_module("truncopt.sklearn")
