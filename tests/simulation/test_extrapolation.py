"""A `tll` pair copula has no tails, so a question beyond its data gets a warning."""

import pandas as pd
import pytest

import truncopt
from tests.support.tails import storm_tail, storm_trial, storms, with_warnings

ADVICE = "families='parametric'"
BOTH = {"flow": 1, "surge": 1}


@pytest.fixture(scope="module")
def fit():
    """Wind is independent of the other two."""
    return truncopt.fit(storms(0), level=2, families="indep,tll")


def warns(function, *arguments, **keywords):
    return sum(ADVICE in text for text in with_warnings(function, *arguments, **keywords)[1])


def flows(*values):
    return pd.DataFrame({"flow": values, "wind": 0.5})


@pytest.mark.parametrize("quantile, expected", [(0.9, 0), (0.9995, 1)])
def test_each_kind_of_question_warns_once_beyond_the_data_and_only_there(fit, quantile, expected):
    assert warns(fit.probability, [f"flow>{quantile}", f"surge>{quantile}"]) == expected
    assert warns(fit.probability, "surge>0.9", given={"flow": quantile}) == expected
    assert warns(fit.simulate, 300, given={"flow": quantile}) == expected
    assert warns(fit.risk, BOTH, quantile) == expected
    assert warns(fit.predict, flows(quantile), "surge") == expected
    assert warns(fit.simulate, given=flows(*[quantile] * 20)) == expected
    mixture = truncopt.Ensemble([fit, fit])
    assert warns(mixture.probability, [f"flow>{quantile}", f"surge>{quantile}"]) == expected


def test_a_question_that_does_not_depend_on_the_kernel_estimate_gets_no_warning(fit):
    assert not warns(fit.probability, "flow>0.9999")
    for name in ("flow", "surge"):
        assert not warns(fit.probability, [f"{name}>0.9999", "wind>0.9999"])
    assert not warns(fit.simulate, 300, given={"flow": 0.9999, "surge": 0.9999})
    assert not warns(fit.simulate, 3000)


def test_one_extreme_row_among_ordinary_ones_draws_the_warning(fit):
    rows = storms(1, rows=200)
    assert not warns(fit.predict, rows, "surge")
    rows.loc[7, "flow"] = 1 - 1e-7
    assert warns(fit.predict, rows, "surge") == 1


def test_the_advice_gives_a_sound_answer(fit):
    events, truth = ["flow>0.9999", "surge>0.9999"], storm_tail(0.9999)
    assert fit.probability(events).probability < truth / 3
    advised = truncopt.fit(storms(0), like=fit, families="parametric")
    found, warned = with_warnings(advised.probability, events)
    assert truth / 2 < found.probability < 2 * truth and not warned


@pytest.mark.slow
def test_no_storm_is_missed_in_silence():
    trials = [found for seed in range(5) for found in storm_trial(seed, (0.999, 0.9999))]
    assert any(ratio < 1 / 3 for ratio, _, _ in trials)
    assert all(1 / 3 < after_advice < 3 for _, _, after_advice in trials)
