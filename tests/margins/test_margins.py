"""Margins given as a mapping, as distributions with atoms, and as ordered categories."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import graphstore
import truncopt
from tests.support.samples import data_file
from tests.support.series import chain, gaussian
from truncopt import TruncOptError, TruncOptWarning

GAUSSIAN = {"level": 2, "method": "dissmann", "families": "gaussian"}
NAMES = ["BAC", "JPM", "WFC"]


def scores(rows=400):
    return gaussian(np.random.default_rng(0), rows, chain(3))


def returns():
    return pd.DataFrame(scores() / 100, columns=NAMES, index=pd.date_range("2020", periods=400))


def prices():
    return 50 * np.exp(returns().cumsum())


def long_prices():
    return prices().reset_index(names="date").melt("date", var_name="ticker", value_name="close")


TABLES = {
    "weights": (returns().assign(w=np.exp(-60 * returns()["BAC"])), {"weights": "w"}),
    "transform": (prices(), {"transform": "log-returns"}),
    "latest first": (prices()[::-1], {"transform": "log-returns"}),
    "both": (prices().assign(w=np.arange(400) % 3), {"transform": "differences", "weights": "w"}),
    "pivot": (long_prices(), {"transform": "log-returns", "pivot": "ticker"}),
    "pairwise": (returns().mask(scores()[::-1] > 1.5), {"missing": "pairwise"}),
    "dropped rows": (returns().assign(WFC=lambda f: f["WFC"].mask(f["BAC"] > 0.01)), {}),
}


@pytest.mark.parametrize(("frame", "options"), TABLES.values(), ids=TABLES)
def test_a_frames_columns_in_a_mapping_are_read_as_the_frame_is(frame, options):
    fit, law = truncopt.fit(frame, **GAUSSIAN, **options), stats.norm(0, 0.01)
    expected = fit.simulate(300, margins=frame)
    assert fit.simulate(300, margins={**frame}).equals(expected)
    if options.get("missing") or not frame.isna().any(axis=None):
        mixed = fit.simulate(300, margins={**frame, "JPM": law})
        assert mixed[["BAC", "WFC"]].equals(expected[["BAC", "WFC"]])
        assert mixed["JPM"].abs().max() < 0.06
        alone = fit.simulate(300, margins={**frame, "JPM": law, "WFC": law})
        assert alone["BAC"].equals(expected["BAC"])


def test_a_mapping_gives_the_weighted_share_of_losses():
    frame, options = TABLES["weights"]
    fit = truncopt.fit(frame, **GAUSSIAN, **options)
    found = fit.probability("BAC<-0.02", margins={**frame, "JPM": stats.norm()})
    assert found.probability == pytest.approx(np.average(frame["BAC"] < -0.02, weights=frame["w"]))
    with pytest.warns(TruncOptWarning, match="no column 'w'"):
        fit.simulate(5, margins=dict(frame[NAMES]))


def test_columns_that_are_returns_already_stay_as_they_are():
    fit = truncopt.fit(prices(), transform="log-returns", **GAUSSIAN)
    with pytest.warns(TruncOptWarning, match="'JPM' have negative values"):
        draws = fit.simulate(200, margins={**prices(), "JPM": returns()["JPM"]})
    assert draws["JPM"].isin(returns()["JPM"]).all() and draws.abs().max(axis=None) < 0.06


def test_columns_need_not_make_a_table():
    fit, grid = truncopt.fit(returns(), **GAUSSIAN), np.linspace(0, 1, 50)
    draws = fit.simulate(200, margins={"BAC": grid, "JPM": list(2 * grid), "WFC": [7, 7, 7]})
    assert draws["BAC"].isin(grid).all() and draws["JPM"].max() > 1 and set(draws["WFC"]) == {7}
    padded = {"BAC": grid, "JPM": np.where(grid < 0.2, grid, np.nan), "WFC": grid}
    assert fit.simulate(200, margins=padded)["BAC"].max() > 0.9


@pytest.mark.parametrize("typed", ["JMP", "jpm", "JP Morgan"])
def test_a_misspelt_name_is_pointed_out(typed):
    fit = truncopt.fit(returns(), **GAUSSIAN)
    margins = {**returns(), typed: stats.norm()}
    with pytest.warns(TruncOptWarning, match=f"{typed!r}, which is no variable.*'JPM'"):
        fit.simulate(5, margins=margins)
    with pytest.warns(TruncOptWarning, match=f"{typed!r}, which is no variable"):
        fit.probability("BAC>0", margins=margins)


def test_other_columns_and_spare_distributions_draw_no_warning():
    frame = returns().set_axis(["gauge 1", "gauge 2", "gauge 3"], axis=1)
    fit = truncopt.fit(frame, **GAUSSIAN)
    wider = frame.assign(**{"gauge 4": 1.0, "site": "north"})
    with warnings.catch_warnings(action="error", category=TruncOptWarning):
        fit.simulate(5, margins={**wider, "gauge 1": stats.norm()})
        fit.simulate(5, margins=dict.fromkeys(wider, stats.norm()))
    with pytest.warns(TruncOptWarning, match="Did you mean 'gauge 2'"):
        fit.simulate(5, margins={**frame, "Gauge_2": frame["gauge 1"]})


DRY = 0.6


class Rain:
    """Dry on 60% of days, and exponential otherwise."""

    def cdf(self, x):
        return np.where(x < 0, 0, DRY + (1 - DRY) * stats.expon.cdf(x))

    def ppf(self, u):
        return stats.expon.ppf(np.maximum(u - DRY, 0) / (1 - DRY))


class ScipyRain(stats.rv_continuous):
    """SciPy gives a `cdf` of 0 at the lower end of the support, whatever this says."""

    def _cdf(self, x):
        return Rain().cdf(x)

    def _ppf(self, u):
        return Rain().ppf(u)


class RainWithoutAtom(Rain):
    def ppf(self, u):
        return stats.expon.ppf(u)


def rainy(**options):
    z = scores(1000)
    frame = pd.DataFrame({"rain": Rain().ppf(stats.norm.cdf(z[:, 0])), "flow": z[:, 1]})
    return truncopt.fit(frame, **GAUSSIAN, **options)


@pytest.mark.parametrize("law", [Rain(), ScipyRain(a=0)()], ids=["plain", "scipy"])
@pytest.mark.parametrize("ties", ["auto", "average"])
def test_a_zero_inflated_distribution_keeps_its_zeros(law, ties):
    fit, margins = rainy(ties=ties), {"rain": law, "flow": stats.norm()}
    exact = {"rain>0": 1 - DRY, "rain=0": DRY, "rain<=0": DRY, "rain>2": (1 - DRY) * np.exp(-2)}
    for event, chance in exact.items():
        assert fit.probability(event, margins=margins).probability == pytest.approx(chance)
    assert (fit.simulate(4000, margins=margins)["rain"] == 0).mean() == pytest.approx(DRY, abs=0.03)
    (rho,) = fit.levels[2].clusters[0].copula.parameters
    both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([stats.norm.ppf(DRY), 0])
    found = fit.probability("flow<0", given="rain=0", margins=margins)
    assert found.probability == pytest.approx(both / DRY, rel=0.02)


def test_a_distribution_that_would_lose_the_zeros_is_refused_by_name():
    fit = rainy()
    with pytest.raises(TruncOptError, match=r"'rain' as discrete.*margin is continuous"):
        fit.simulate(5, margins={"rain": stats.gamma(2), "flow": stats.norm()})
    for unusable in (RainWithoutAtom(), stats.gamma, stats.norm(0, -1), "gamma", []):
        with pytest.raises(TruncOptError, match="margin of 'rain' is not usable"):
            fit.probability("rain>0", margins={"rain": unusable})


def graded(labels):
    z = scores()
    codes = np.digitize(z[:, 0], [-1, 0, 0.7])
    grade = pd.Categorical.from_codes(codes, labels, ordered=True)
    return pd.DataFrame({"grade": grade, "x": z[:, 1], "y": z[:, 2]})


LABELS = {
    "words": ["poor", "fair", 'so, "so"', "=best"],
    "quartiles": ["Q1", "Q2", "Q3", "Q4"],
    "ranges": ["<18", "18-40", ">40", ">=65"],
    "falling numbers": [4, 3, 2, 1],
    "numbers as text": ["1", "2", "5", "10"],
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize("as_mapping", [False, True])
def test_an_ordered_category_goes_by_its_own_labels(labels, as_mapping):
    frame = graded(labels)
    fit, margins = truncopt.fit(frame, **GAUSSIAN), {**frame} if as_mapping else frame
    for relation, rows in ((">=", frame["grade"] >= labels[2]), ("=", frame["grade"] == labels[2])):
        found = fit.probability(f"grade{relation}{labels[2]}", margins=margins)
        assert found.probability == pytest.approx(rows.mean())
    found = fit.probability({"grade": (labels[0], None)}, margins=margins)
    assert found.probability == pytest.approx((frame["grade"] > labels[0]).mean())
    assert set(map(str, fit.simulate(300, margins=margins)["grade"])) == set(map(str, labels))
    top = fit.simulate(300, margins=margins, given={"grade": labels[3]})
    assert set(map(str, top["grade"])) == {str(labels[3])} and top["x"].mean() > 0.4


def test_labels_are_written_as_text_and_a_position_is_refused(cli):
    frame = graded(LABELS["words"])
    frame.to_parquet("grades.parquet")
    with graphstore.open() as store:
        store.batch("grades.parquet", "b", subsamples=2, **GAUSSIAN)
    asked = "simulate", "--batch", "b", "--margins", "grades.parquet", "--draws", 200
    written = pd.read_csv(io.StringIO(cli(*asked).stdout))
    assert set(written["grade"]) == {"poor", "fair", 'so, "so"', "'=best"}
    records = json.loads(cli(*asked, "--format", "json").stdout)
    assert {record["grade"] for record in records} == set(LABELS["words"])
    assert "categories are 'poor', 'fair'" in cli.refuses(*asked, "--given", "grade>=2")


def test_a_pivot_keeps_the_labels():
    wide = pd.DataFrame(np.digitize(scores(), [-1, 0, 0.7]), columns=NAMES, index=returns().index)
    long = wide.reset_index(names="date").melt("date", var_name="ticker", value_name="grade")
    long["grade"] = pd.Categorical.from_codes(long["grade"], LABELS["words"], ordered=True)
    fit = truncopt.fit(long, pivot="ticker", **GAUSSIAN)
    found = fit.probability("JPM<=fair", margins=long)
    assert found.probability == pytest.approx((wide["JPM"] <= 1).mean())


def test_an_ordered_factor_from_r():
    path = data_file("cases/ordered_rating.rds")
    fit = truncopt.fit(path, **GAUSSIAN)
    assert fit.probability("rating>=4", margins=path).probability == pytest.approx(0.363, abs=5e-4)
    assert set(fit.simulate(margins=path)["rating"]) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize("parquet", [False, True])
def test_an_unordered_category_of_numbers_draws_a_warning(parquet):
    def warned(codes, **options):
        frame = returns().assign(region=pd.Categorical(codes))
        data = io.BytesIO(frame.to_parquet()) if parquet else frame
        with warnings.catch_warnings(record=True, action="always") as caught:
            truncopt.fit(data, **GAUSSIAN, **options)
        return [str(w.message) for w in caught if "unordered category" in str(w.message)]

    codes = np.random.default_rng(0).integers(1, 5, 400)
    (message,) = warned(codes)
    assert "'region'" in message and "store.batch(..., by='region')" in message
    assert not warned(codes, keep=["region"]) and not warned(codes % 2)
