"""Long tables and levels, against what pandas makes of them."""

import numpy as np
import pandas as pd
import pytest

import graphstore
import truncopt
from tests.support.tables import read, refusal, same
from truncopt import TruncOptError, TruncOptWarning

QUICK = {"level": 2, "estimator": "gaussian", "method": "greedy"}
DATES = pd.date_range("2020-12-20", periods=60)
RNG = np.random.default_rng(0)
PRICES = pd.DataFrame(np.exp(RNG.normal(0, 0.1, (60, 3)).cumsum(0)), DATES, list("abc"))
RETURNS = np.log(PRICES).diff()[1:]


def long(stations=("Upper", "Mid", "Lower")):
    index = pd.MultiIndex.from_product([DATES, stations], names=["date", "site"])
    values = np.random.default_rng(1).normal(size=(len(index), 2))
    return pd.DataFrame(values, index, ["flow", "rain"]).reset_index()


def wide(frame, values=("flow", "rain")):
    table = frame.pivot(index="date", columns="site", values=list(values))
    return table.set_axis([f"{a} {b}" if values[1:] else str(b) for a, b in table], axis=1)


@pytest.mark.parametrize("stations", [("Upper", "Mid", "Lower"), (6335020, 6335030), (1, 2, 3)])
@pytest.mark.parametrize("form", ["%F", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%Y%m%d"])
def test_a_long_table_is_named_and_pivots_by_date(stations, form):
    frame = long(stations).sample(frac=0.95, random_state=0)
    text = frame.assign(date=frame["date"].dt.strftime(form)).to_csv(index=False)
    assert "--pivot site" in (warned := read(text)[1]) and "batch --by site" in warned
    assert "long table" not in read(text, group="site")[1]
    for values in ("flow", "rain"), ("flow",):
        table = read(text, pivot="site", columns=values)[0]
        assert same(table, wide(frame, values).dropna()[list(table.variables)])
        assert len(table.variables) == len(stations) * len(values)
    assert "--pivot site" in refusal(text, exclude="rain")


def test_what_a_pivot_leaves_out_or_refuses():
    frame = long().assign(height=lambda f: f["site"].str.len() * 1.5)
    table, warned = read(frame.set_index(["date", "site"]), pivot="site", exclude="rain Mid")
    assert len(table.variables) == 5 and "'height', which is constant for each 'site'" in warned
    assert "on row 1 and on row 181" in refusal(pd.concat([frame, frame[:1]]), pivot="site")
    assert "no dates" in refusal(frame.drop(columns="date"), pivot="site")
    assert "one value for each date" in refusal(frame, pivot="site", weights="height")
    stepped = long().assign(date=lambda f: f.index // 3).rename(columns={"date": "step"})
    table = read(stepped, pivot="site")[0]
    assert table.values.shape == (60, 6) and same(table, wide(long())[list(table.variables)])


@pytest.mark.parametrize("stations", [(0.5, 1.0, 2.5), (260.0, 270.0)])
def test_a_key_may_have_decimals(stations):
    text = long(stations).rename(columns={"site": "depth"}).to_csv(index=False)
    table, warned = read(text)
    assert table.variables == ("flow", "rain") and "--pivot depth" in warned
    assert np.array_equal(read(text, pivot="depth")[0].values, wide(long(stations)))


def test_the_key_of_a_pivot_is_no_hour_though_it_counts_to_23():
    frame = long(range(24))
    table = read(frame.rename(columns={"site": "run"}), pivot="run")[0]
    assert np.array_equal(table.values, wide(frame))


def by_parameter(parameters=("Q", "H")):
    """Not every station has every parameter, and a flag tells nothing apart."""
    frame = long().set_axis(["date", "site", *parameters], axis=1)
    frame = frame.melt(["date", "site"], var_name="parameter").sample(frac=1, random_state=0)
    frame = frame[(frame["site"] != "Mid") | (frame["parameter"] != parameters[0])]
    return frame.assign(flag=np.resize(list("AAP"), len(frame)))


@pytest.mark.parametrize("parameters", [("Q", "H"), (60, 65)])
def test_a_long_table_with_two_keys_pivots_by_both(parameters):
    frame = by_parameter(parameters)
    expected = frame.pivot(index="date", columns=["site", "parameter"], values="value")
    expected.columns = [f"{site} {parameter}" for site, parameter in expected]
    text = frame.to_csv(index=False)
    assert "'site' and 'parameter'" in (message := refusal(text)) and "--pivot site" in message
    assert "--pivot site" in read(frame.assign(error=np.cos(frame.index)))[1]
    for key in "site", "parameter":
        table, warned = read(text, pivot=key)
        assert same(table, expected[list(table.variables)]) and len(table.variables) == 5
        assert "each combination of 'site' and 'parameter'" in warned
    assert "batch --by site --pivot parameter" in message
    assert "--pivot parameter" in refusal(text, group="site")
    table, warned = read(
        frame.assign(lat=frame["site"].map(lambda site: ord(site[0]) / 7)),
        group="site",
        pivot="parameter",
    )
    upper = table.take(np.flatnonzero(np.array(table.groups) == "Upper"))
    assert np.array_equal(upper.values, expected[[f"Upper {name}" for name in table.variables]])
    assert len(table.values) == 120 and "long table" not in warned


def test_three_keys_with_their_names_beside_them():
    levels = [["EUR", "PC"], ["GDP", "GFCF"], ["DE", "FR", "PL"], range(1990, 2020)]
    index = pd.MultiIndex.from_product(levels, names=["unit", "item", "geo", "TIME_PERIOD"])
    frame = pd.DataFrame({"value": np.random.default_rng(0).normal(size=360)}, index).reset_index()
    frame.insert(3, "country", frame["geo"].str.lower())
    assert "--pivot geo" in refusal(frame)
    table = read(frame, pivot="geo")[0]
    assert table.variables[1] == "EUR GDP FR"
    assert np.array_equal(table.values.T.ravel(), frame["value"])


def test_events_that_share_dates_are_no_long_table():
    rng = np.random.default_rng(2)
    claims = long().assign(site=rng.choice(list("abc"), 180), count=rng.poisson(9, 180))
    claims = claims.assign(kind=rng.choice(list("xy"), 180), cover=rng.choice(list("uvw"), 180))
    assert "long table" not in read(claims)[1]


@pytest.mark.parametrize("form", ["%F", "%d.%m.%Y", "%m/%d/%Y", "%b %d, %Y", "%y-%m-%d"])
def test_changes_run_forwards_in_time_whatever_the_order_of_the_rows(form):
    dated = PRICES.set_axis(DATES.strftime(form).rename("Date"))
    for rows in dated, dated[::-1], dated.sample(frac=1, random_state=0):
        table, warned = read(rows.to_csv(), transform="log-returns", missing="error")
        assert same(table, RETURNS) and table.dates[0] == dated.index[1]
        assert ("order of their dates" in warned) == (rows is not dated)
        assert "autocorrelated" not in warned and table.rows_left_out == 0


@pytest.mark.parametrize(
    "spell",
    [
        lambda d: f"{d.day} de {('diciembre', 'enero', 'febrero')[d.month % 12]} de {d:%Y}",
        lambda d: f"mar. {d.day} {('déc.', 'janv.', 'févr.')[d.month % 12]} {d:%Y}",
        lambda d: f"{d:%A, %B %d, %Y} 9h30",
        lambda d: f"{d:%d%b%Y:%H:%M:%S}".upper(),
        lambda d: f"{d:%B %dth, %Y}",
        lambda d: f"{d:%d.%m.%Y} r.",
        lambda d: f"{d:%d.%m.%Y} 09:00 - {d:%d.%m.%Y} 10:00",
        lambda d: f"{d.year}年{d.month}月{d.day}日",
        lambda d: f"R{d.year - 2018}.{d.month}.{d.day}",
    ],
)
def test_dates_in_words_are_put_in_order(spell):
    rows = PRICES.set_axis(DATES.map(spell).rename("x")).sample(frac=1, random_state=0)
    table, warned = read(rows.to_csv(), transform="log-returns")
    assert same(table, RETURNS) and "'x' (date)" in warned


def test_the_hour_that_comes_twice_in_autumn_keeps_its_order():
    times = pd.date_range("2020-10-24 20:00", periods=60, freq="15min", tz="Europe/Berlin")
    table, warned = read(PRICES.set_axis(times).to_csv(), transform="log-returns")
    assert same(table, RETURNS) and "order of their dates" not in warned


def test_changes_keep_gaps_ties_and_groups_apart():
    holed = PRICES.assign(a=PRICES["a"].drop(DATES[5]))
    assert same(read(holed, transform="differences")[0], holed.diff().dropna())
    cents = (PRICES + 100).round(2)
    assert same(read(cents, transform="differences")[0], cents.diff()[1:].round(2))
    table = read(long(), transform="differences", group="site")[0]
    assert same(table, long().groupby("site")[["flow", "rain"]].diff().dropna())
    pooled, warned = read(long(), transform="differences")
    assert np.array_equal(pooled.values, table.values) and "--pivot site" in warned
    assert "--transform differences" in refusal(RETURNS, transform="log-returns")


def test_random_walks_are_warned_of_and_noise_is_not():
    def warned(values):
        return "--transform differences" in read(values)[1]

    for rows in (50, 100, 1000):
        noise = np.random.default_rng(rows).normal(size=(20, rows, 4))
        assert not any(map(warned, noise)) and all(map(warned, noise.cumsum(1)))
        assert not warned(np.c_[np.sort(noise[0, :, 0]), noise[0, :, 1:]])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::truncopt.TruncOptWarning")
def test_a_run_records_both_and_reads_later_tables_alike():
    prices = (
        PRICES.rename_axis(index="date", columns="ticker").stack().rename("close").reset_index()
    )
    store, how = graphstore.open(), {"pivot": "ticker", "transform": "log-returns"}
    run = store.fit(prices, "r", **how, **QUICK)
    fit, plain = store.load(run), truncopt.fit(RETURNS, **QUICK)
    assert (run.pivot, run.transform) == tuple(how.values()) and store.runs() == [run]
    assert (fit.levels, fit.dataset) == (plain.levels, plain.dataset)
    with pytest.warns(TruncOptWarning, match="transform='none'"):
        assert fit.loglik(prices) == fit.loglik(PRICES) == plain.loglik(RETURNS)
    assert fit.loglik(RETURNS, transform="none") == plain.loglik(RETURNS)
    assert fit.independent("a", "b", data=prices) == plain.independent("a", "b", data=RETURNS)
    assert fit.simulate(9, margins=prices).equals(plain.simulate(9, margins=RETURNS))
    assert store.score(run, data=prices, estimator="gaussian")[0].weight == pytest.approx(
        fit.weight
    )
    store.batch(prices, "b", window=29, **how, **QUICK)
    assert store.stability("b", test=prices).p_value > 0
    with pytest.raises(TruncOptError, match="transforms differ"):
        store.compare(run, store.save(plain), test=prices)
