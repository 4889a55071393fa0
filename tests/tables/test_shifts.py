"""Dropping incomplete rows draws a warning if it shifts another column, and seldom otherwise."""

import warnings

import numpy as np
import pandas as pd
import pytest

from tests.support.outages import INNOCENT_PATTERNS, gauges
from tests.support.tables import read
from truncopt.tables.columns.shifts import warn_if_dropping_shifts


def failing(rows=1000, persistence=0.0, share=0.05, seed=0):
    frame = pd.DataFrame(gauges(np.random.default_rng(seed), rows, persistence), columns=[*"abc"])
    return frame.assign(a=frame.a.where(frame.a < frame.a.quantile(1 - share)))


def test_the_warning_gives_the_true_shares():
    frame = failing().round(2)[["a", "b"]]
    warned = read(frame)[1]
    assert "shifts 'b', which is high where 'a' is missing" in warned
    flood = frame.b >= float(warned.split("at least ")[1].split()[0])
    assert (
        f"{flood.mean():.1%} of all its rows, but in {flood[frame.a.notna()].mean():.1%}" in warned
    )
    assert "shifts" not in read(frame, missing="pairwise")[1]


@pytest.mark.parametrize(
    ("frame", "options", "said"),
    [
        (-failing(), {}, "is low where 'a'"),
        (failing(3000, persistence=0.9), {}, "is high"),
        (failing(100, share=0.1), {"missing": "drop"}, "is high"),
        (failing().sort_values("b")[["a", "b"]], {}, "shifts 'b'"),
        (
            failing().assign(b=lambda t: t.b.clip(1).round(), c=np.cos(np.arange(1000))),
            {},
            "shifts 'b'",
        ),
        (failing().assign(w=np.arange(1000) % 3), {"weights": "w"}, "is high"),
        (failing().assign(site=["x", "y"] * 500), {"group": "site"}, "in the group 'x'"),
        (
            failing().fillna(0).cumsum().where(failing().notna()),
            {"transform": "differences"},
            "is high",
        ),
    ],
)
def test_a_gauge_that_fails_in_floods(frame, options, said):
    assert said in read(frame, **options)[1]


def test_groups_may_differ_in_both_level_and_gaps():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(gauges(rng, 1000), columns=[*"abc"])
    frame["site"] = rng.choice(["x", "y"], 1000)
    frame.loc[frame.site == "y", "b"] += 50
    frame.loc[(frame.site == "y") & (rng.random(1000) < 0.4), "a"] = np.nan
    assert "shifts" not in read(frame, group="site")[1]
    assert "shifts 'b'" in read(frame)[1]


@pytest.mark.parametrize("trials", [10, pytest.param(150, marks=pytest.mark.slow)])
def test_innocent_gaps_warn_in_under_one_table_of_100(trials):
    rng, tables = np.random.default_rng(0), 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        for pattern in INNOCENT_PATTERNS * trials:
            for persistence in 0, 0.9, 0.99:
                values = gauges(rng, 400, persistence)
                values[lost := pattern(rng, 400), 0] = np.nan
                warn_if_dropping_shifts(dict(zip("abc", values.T, strict=True)), ~lost, None)
                tables += 1
    assert len(caught) < tables / 100
