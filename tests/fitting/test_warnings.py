"""Warnings of a parameter at its bound, and of a column that was filled in from another."""

import warnings

import numpy as np
import pandas as pd
import pytest

import truncopt
from truncopt import TruncOptWarning


def correlated(correlation, rows=400):
    x, noise, other = np.random.default_rng(0).normal(size=(3, rows))
    y = correlation * x + np.sqrt(1 - correlation**2) * noise
    return pd.DataFrame({"a": x, "b": y, "c": other})


def warned(frame, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = truncopt.fit(frame, level=2, **options)
    return fit, [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("family", "correlation"), [("frank", 0.998), ("frank", -0.998), ("bb7", 0.999), ("bb8", 0.999)]
)
def test_a_bound_that_limits_the_dependence_is_named(family, correlation):
    _, (message,) = warned(correlated(correlation), families=family)
    assert f"its bound: {family}" in message and "'a' and 'b'" in message
    assert family != "frank" or "0.891" in message


@pytest.mark.parametrize(
    ("family", "position", "bound"), [("student", 1, 50), ("bb8", 0, 8), ("joe", 0, 1)]
)
def test_harmless_bounds_are_passed_over(family, position, bound):
    frame = correlated(0.7, rows=2000)
    frame["c"] = np.abs(frame["c"]) * np.sign(frame["a"] * frame["b"] * frame["c"])
    frame["c"] /= 1 + frame["a"] ** 2 + frame["b"] ** 2
    fit, messages = warned(frame, families=family)
    found = [cluster.copula.parameters[position] for cluster in fit.levels.clusters()]
    assert pytest.approx(bound, rel=1e-3) in found and not messages


def student_rows(degrees, rows=600):
    scale = np.sqrt(np.random.default_rng(1).chisquare(degrees, rows) / degrees)
    return correlated(0.5, rows).div(scale, axis=0)


@pytest.mark.parametrize("options", [{"families": "student"}, {"estimator": "student"}], ids=str)
def test_tails_that_are_heavier_than_a_student_copulas_are_named(options):
    _, (message,) = warned(student_rows(1), **options)
    assert "its bound: student" in message and "fewer than 2 degrees of freedom" in message
    assert not warned(student_rows(4), **options)[1]


def test_heavy_tails_are_named_once_in_a_batch_with_ties_gaps_and_weights(store):
    frame = student_rows(0.7).assign(w=np.resize([1.0, 2.0], 600))
    frame["c"] = pd.qcut(frame["c"], 12, labels=False)
    frame.loc[::10, "a"] = np.nan
    options = {"level": 2, "estimator": "student", "missing": "pairwise", "weights": "w"}
    with pytest.warns(TruncOptWarning) as caught:
        store.batch(frame, "b", subsamples=2, **options)
    assert sum("its bound in 2 of 2 runs: student" in str(w.message) for w in caught) == 1


def test_a_batch_gives_one_warning(store):
    with pytest.warns(TruncOptWarning, match="its bound in 3 of 3 runs: frank") as caught:
        store.batch(correlated(0.998), "b", subsamples=3, level=2, families="frank")
    assert len(caught) == 1


def of_equal_columns(frame):
    messages = warned(frame, estimator="gaussian", ties="average", missing="pairwise")[1]
    return [message for message in messages if "equal in most rows" in message]


@pytest.mark.parametrize("kind", ["plain", "rounded", "dry days", "gaps"])
def test_a_column_that_was_filled_in_is_named(kind):
    frame = np.exp(correlated(0.6, rows=1000))
    if kind == "rounded":
        frame = frame.round(1)
    if kind == "dry days":
        frame = (frame - 2).clip(0)
    assert not of_equal_columns(frame)
    frame.loc[:750, "b"] = frame["a"]
    if kind == "gaps":
        frame.loc[::2, "b"] = np.nan
    (message,) = of_equal_columns(frame)
    assert "equal in most rows: 'a' and 'b' in " in message


@pytest.mark.parametrize("kind", ["dry days", "categories", "whole degrees"])
def test_columns_that_agree_by_nature_are_passed_over(kind):
    frame = correlated(0.998 if kind == "whole degrees" else 0.95, rows=2000)
    frame = {
        "dry days": (frame - 0.8).clip(0),
        "categories": frame.round().clip(-2, 2),
        "whole degrees": (6 * frame).round(),
    }[kind]
    assert (frame["a"] == frame["b"]).mean() > 0.6
    assert not of_equal_columns(frame)
