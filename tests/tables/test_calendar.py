"""Columns that only label rows are left out, and measurements that look like them are not."""

import numpy as np
import pandas as pd
import pytest

from tests.support.tables import flows, read, same

ROWS = 120
DAYS = pd.date_range("2019-11-20", periods=ROWS)
MONTHS = pd.date_range("2001-01-01", periods=ROWS, freq="MS")
HOURS = pd.date_range("2020-01-30", periods=ROWS, freq="h")
WORKING = pd.bdate_range("2020-01-01", periods=ROWS)
SECONDS = (DAYS - pd.Timestamp(0)) // pd.Timedelta("1s")
HALVES = pd.date_range("2020-01-30", periods=ROWS, freq="30min")
EVENTS = pd.date_range("1990", periods=11_000)[np.arange(ROWS) * 1237 % 11_000]
POLISH = "sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "paź", "lis", "gru"
RNG = np.random.default_rng(5)


def digits(moments, form):
    return moments.strftime(form).astype(np.int64)


def serial(moments):
    return (moments - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")


def with_columns(columns):
    first = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})
    return pd.concat([first, flows(ROWS)], axis=1)


CALENDARS = [
    ({"Jahr": DAYS.year, "Monat": DAYS.month, "Tag": DAYS.day}, "2019-11-21"),
    ({"jour": DAYS.day, "mois": DAYS.month, "Année": DAYS.year}, "2019-11-21"),
    ({"año": DAYS.year[::-1], "mes": DAYS.month[::-1], "día": DAYS.day[::-1]}, "2020-03-17"),
    ({"év": MONTHS.year, "hónap": MONTHS.month}, "2001-02"),
    ({"YEAR": DAYS.year, "DOY": DAYS.day_of_year}, "2019 day 325"),
    (
        {"yy": HOURS.year % 100, "MM": HOURS.month, "day": HOURS.day, "hh": HOURS.hour},
        "2020-01-30 01:00",
    ),
    ({"Year": MONTHS.year, "Month": MONTHS.strftime("%b")}, "2001-02"),
    ({"water_year": RNG.permutation(np.arange(1900, 1900 + ROWS))}, None),
    ({"date": HOURS.strftime("%d.%m.%Y"), "Stunde": HOURS.hour}, "30.01.2020"),
    ({"nap": DAYS.day, "hó": DAYS.month, "év": DAYS.year}, "2019-11-21"),
    ({"Fecha": digits(DAYS, "%d%m%Y")}, "21/11/2019"),
    ({"obs_date": digits(DAYS, "%y%m%d")}, "19/11/21"),
    ({"YY": HOURS.year, "MM": HOURS.month, "DD": HOURS.day, "hh": HOURS.hour}, "2020-01-30 01:00"),
    ({"periode": digits(MONTHS, "%Y%m")}, "2001-02"),
    ({"x": digits(HOURS, "%Y%m%d%H%M")}, "2020-01-30 01:00"),
    ({"open_time": SECONDS * 1000}, "2019-11-21"),
    ({"x": SECONDS[::-1]}, "2020-03-17"),
    ({"x": serial(WORKING)}, "2020-01-02"),
    ({"Zeitpunkt": serial(HOURS)}, "2020-01-30 01:00:00"),
    ({"decimal year": MONTHS.year + (MONTHS.month - 1) / 16}, "2001.0625"),
    ({"Rok": DAYS.year, "Miesiąc": DAYS.month, "Dzień": DAYS.day}, "2019-11-21"),
    ({"年度": MONTHS.year, "四半期": MONTHS.quarter}, "2001-Q1"),
    ({"rok": MONTHS.year, "m": np.array(POLISH)[MONTHS.month - 1]}, "2001-02"),
    ({"data": digits(DAYS, "%d%m%Y")}, "21/11/2019"),
    ({"Stand": MONTHS.strftime("%m.%Y").astype(float)}, "2001-02"),
    ({"week": digits(pd.date_range("2020-01-06", periods=ROWS, freq="7D"), "%G%V")}, "202003"),
    ({"period": [f"FY{year}" for year in range(1900, 1900 + ROWS)]}, "FY1901"),
    (
        {"Year": HOURS.year, "DOY": HOURS.day_of_year, "Zeit": HOURS.hour * 100},
        "2020 day 030 01:00",
    ),
    ({"date": DAYS.strftime("%F"), "a": DAYS.day_of_week, "b": DAYS.day_of_year}, "2019-11-21"),
    ({"Gün": EVENTS.day, "Ay": EVENTS.month, "Yıl": EVENTS.year}, "1993-05-22"),  # noqa: RUF001
    ({"hó": WORKING.month, "nap": WORKING.day, "év": WORKING.year}, "2020-01-02"),
    ({"year": 70 + np.arange(ROWS) % 30}, "1971"),
    ({"Schadendatum": serial(EVENTS)}, "1993-05-22"),
    ({"x": digits(EVENTS, "%d%m%Y")}, "22/05/1993"),
    ({"x": np.roll(SECONDS[np.arange(ROWS) * 53 % ROWS], 1)}, "2019-11-20"),
    ({"x": (MONTHS.year + (MONTHS.month - 0.5) / 12).round(3)}, "2001.125"),
    (
        {"Year": HALVES.year, "DoY": HALVES.day_of_year, "Hour": HALVES.hour + HALVES.minute / 60},
        "2020 day 030 00:30",
    ),
    ({"<DATE>": digits(HALVES, "%Y%m%d"), "<TIME>": digits(HALVES, "%H%M%S")}, "2020-01-30"),
    ({"Datum": HOURS.strftime("%d.%m.%y"), "Zeit": HOURS.hour / 24}, "30.01.20"),
    ({"Datum": HOURS.strftime("%d.%m.%y"), "Zeit": HOURS.strftime("%H:%M")}, "30.01.20"),
]
IDENTIFIERS = {
    "Vertragsnummer": RNG.integers(10**6, 10**7, ROWS),
    "num_police": np.cumsum(RNG.integers(1, 5, ROWS)),
    "PolicyNum": RNG.permutation(900)[:ROWS],
    "id": 40_000 + np.arange(ROWS),
    "idClient": RNG.permutation(ROWS),
    "claim no.": RNG.integers(10**4, 10**7, ROWS),
    "station": RNG.choice([433, 1048, 5100], ROWS),
    "Pegel": RNG.choice([2710080, 2730010], ROWS),
    "Nº da apólice": RNG.integers(10**6, 10**7, ROWS),
    "Policy #": RNG.integers(10**6, 10**7, ROWS),
    "顧客ID": RNG.permutation(ROWS),
    "PLZ": RNG.integers(10**4, 10**5, ROWS),
}
MEASUREMENTS = {
    "days": RNG.integers(1, 29, ROWS),
    "hours": RNG.integers(0, 14, ROWS),
    "mm": RNG.integers(1, 13, ROWS),
    "min": RNG.integers(0, 30, ROWS),
    "HR": RNG.integers(55, 110, ROWS),
    "Mo": RNG.integers(1, 12, ROWS),
    "day_length": RNG.integers(8, 17, ROWS),
    "YearBuilt": RNG.integers(1900, 2010, ROWS),
    "year 10": RNG.integers(1900, 2010, ROWS),
    "elevation": np.sort(RNG.integers(1700, 2200, ROWS)),
    "time": RNG.integers(26_000, 60_000, ROWS),
    "sales to date": 30_000 + np.cumsum(RNG.integers(1, 300, ROWS)),
    "population": 1_200_000_000 + np.cumsum(RNG.integers(10**5, 10**6, ROWS)),
    "ClaimNum": RNG.poisson(2, ROWS),
    "num_policies": RNG.integers(1000, 9000, ROWS),
    "number of customers": RNG.integers(10**4, 10**5, ROWS),
    "NO": RNG.integers(1, 900, ROWS),
    "idle": RNG.permutation(ROWS),
    "volcano": RNG.integers(1000, 9000, ROWS),
    "gauge": RNG.integers(120, 150, ROWS),
    "ID (mm)": RNG.integers(20, 90, ROWS),
    "gage": RNG.integers(1, 10, ROWS),
    "stations": RNG.integers(10, 60, ROWS),
    "totalpaid": 1000 + np.cumsum(RNG.integers(1, 60, ROWS)),
    "flow m3/day": np.sort(RNG.integers(10_000, 80_000, ROWS)),
    "rain per year": np.sort(RNG.uniform(1000, 2200, ROWS)),
    "gold": 1800 + np.sort(RNG.integers(0, 30, ROWS)) / 4,
    "salary": RNG.integers(9, 40, ROWS) * 12_000_000,
    "Time": np.sort(RNG.uniform(9, 14, (5, 24))).ravel(),
}


@pytest.mark.parametrize(("columns", "second"), CALENDARS)
def test_calendar_columns_label_the_rows(columns, second):
    frame = with_columns(columns)
    for data in frame, frame.to_csv(index=False, sep=";"):
        table, warned = read(data)
        assert same(table, flows(ROWS)) and all(repr(name) in warned for name in columns)
        assert table.dates[1] == (second or str(frame.iloc[1, 0])) and "long table" not in warned


def test_identifiers_are_left_out_unless_kept():
    table, warned = read(frame := with_columns(IDENTIFIERS))
    assert same(table, flows(ROWS)) and warned.count("(identifier)") == len(IDENTIFIERS)
    assert table.dates is None
    kept = frame.drop(columns="id")  # its ranks are those of another
    assert same(read(kept, keep=list(kept))[0], kept)


@pytest.mark.parametrize("name", MEASUREMENTS)
@pytest.mark.parametrize("beside", [{}, {"year": MONTHS.year}, {"date": HOURS.strftime("%F")}])
def test_a_measurement_is_not_lost_to_a_guess(name, beside):
    table, warned = read(with_columns(beside | {name: MEASUREMENTS[name]}))
    assert table.variables[0] == name and "long table" not in warned


def test_a_bare_word_of_the_calendar_needs_order_or_its_whole_range():
    spans = {"week": RNG.integers(30, 43, ROWS), "day": RNG.integers(1, 200, ROWS)}
    cycles = {"month": RNG.integers(5, 10, ROWS), "hour": RNG.permutation(HOURS.hour)}
    assert same(read(with_columns(spans | cycles))[0], with_columns(spans))


def test_the_wet_days_of_each_month_are_no_date():
    wet = {"a": MONTHS.year, "b": MONTHS.month, "wet": np.arange(ROWS) * 11 % 28 + 1}
    assert read(with_columns(wet))[0].variables[0] == "wet"


def test_a_month_without_a_year_takes_its_days_along():
    assert same(read(with_columns({"mes": DAYS.month, "dia": DAYS.day}))[0], flows(ROWS))


@pytest.mark.parametrize(
    "values", [5000 + np.cumsum(np.arange(ROWS) % 7 + 1), IDENTIFIERS["Vertragsnummer"]]
)
def test_a_first_column_that_may_be_an_identifier_is_used_with_a_warning(values):
    table, warned = read(with_columns({"Akte": values}))
    assert table.variables[0] == "Akte" and "--exclude 'Akte'" in warned


def test_windows_take_their_labels_from_calendar_columns(cli):
    with_columns(CALENDARS[0][0]).to_csv("in.csv", index=False)
    options = "--name", "b", "--window", 60, "--level", 2, "--estimator", "gaussian"
    cli("batch", "in.csv", *options)
    assert cli.json("runs")[0]["label"] == "2019-11-20 to 2020-01-18"
    assert "variables: débit, temp, count, share\n" in cli("fit", "in.csv", *options[4:]).stdout
