"""Marks after numbers, years that repeat the date or date a record, and rising record numbers."""

import numpy as np
import pandas as pd
import pytest

from tests.support.samples import data_file
from tests.support.tables import flows, read, refusal, same

ROWS = 60
FRAME = flows(ROWS)
RNG = np.random.default_rng(3)
EVENTS = pd.Timestamp("1990") + pd.to_timedelta(np.sort(RNG.integers(0, 11_000, ROWS)), "D")
DECIMAL_YEARS = (EVENTS.year + (EVENTS.day_of_year - 1) / 365.25).to_numpy()
YEARS = RNG.integers(1880, 2015, ROWS)
RECORD_NUMBERS = np.cumsum(RNG.integers(1, 9, ROWS))


def marked(mark, rows, columns, decimal="."):
    cells = FRAME.astype(str).map(lambda cell: cell.replace(".", decimal))
    cells.iloc[rows, columns] += mark
    return cells


@pytest.mark.parametrize("mark", ["#", "*", " *", "**", "†", "*#", "?"])
@pytest.mark.parametrize(
    ("rows", "columns"), [([7], [2]), (slice(None), [0]), (slice(30, None), slice(None))]
)
def test_a_number_is_kept_without_its_mark(mark, rows, columns):
    cells = marked(mark, rows, columns)
    for data in cells, cells.to_csv(index=False), marked(mark, rows, columns, ",").to_csv(sep=";"):
        table, warned = read(data)
        assert same(table, FRAME) and f"passed over {mark.strip()!r}" in warned


def test_marks_in_the_layout_of_a_weather_service():
    lines = [
        f"{2001 + i // 12} {i % 12 + 1} {' '.join(row)}"
        for i, row in enumerate(marked("*", [0, -1], slice(None)).to_numpy())
    ]
    lines[-1] = lines[-1].replace("2005 ", "2005* ") + "  Provisional"
    lines[5] = lines[5].rpartition(" ")[0] + " ---#"
    table = read("\n".join(["Riverside", "yyyy mm débit temp count share", *lines]))[0]
    assert same(table, FRAME.drop(5)) and table.dates[-1] == "2005-12"


def test_a_code_for_a_gap_may_have_a_mark():
    cells = FRAME.astype(str)
    cells.iloc[3, 1] = "-999*"
    assert same(read(cells, na=-999)[0], FRAME.drop(3))


@pytest.mark.parametrize("names", [["1#", "2#", "3#", "4#"], ["2018", "2019", "2020", "2021*"]])
def test_names_with_marks_stay_names(names):
    frame = FRAME.set_axis(names, axis=1)
    assert same(read(frame.to_csv(index=False))[0], frame)


def test_labels_with_marks_stay_labels():
    table, warned = read(
        FRAME.assign(hotel=np.resize(["3*", "4*", "5*"], ROWS)).to_csv(index=False)
    )
    assert same(table, FRAME) and "passed over" not in warned


def test_a_letter_is_refused_without_advice_that_loses_the_numbers():
    message = refusal(marked("E", slice(50, None), [1]))
    assert "Delete the letters" in message and "--" not in message


@pytest.mark.parametrize(
    "again",
    [
        DECIMAL_YEARS.round(5),
        DECIMAL_YEARS.round(1),
        np.where(np.arange(ROWS) % 9, DECIMAL_YEARS, np.nan),
        EVENTS.year,
        EVENTS.year % 100,
        EVENTS.year + (EVENTS.month > 9),
    ],
)
@pytest.mark.parametrize("order", [np.arange(ROWS), RNG.permutation(ROWS)])
def test_the_date_again_as_a_year_is_left_out(again, order):
    frame = FRAME.assign(x=again, start=EVENTS).iloc[order]
    for data in frame, frame.set_index("start"), frame.to_csv(index=False, sep=";", decimal=","):
        table, warned = read(data)
        assert same(table, FRAME.iloc[order]) and "'x' (date)" in warned
        assert table.dates[0] == str(EVENTS[order[0]].date())


@pytest.mark.parametrize(
    ("dates", "values"),
    [
        (EVENTS, np.sort(RNG.uniform(1900, 2100, ROWS))),
        (pd.date_range("2020", periods=ROWS), RNG.uniform(2019.5, 2021, ROWS)),
    ],
)
def test_a_measurement_near_the_year_is_used_in_silence(dates, values):
    table, warned = read(FRAME.assign(level=values).set_index(dates))
    assert "level" in table.variables and not warned


@pytest.mark.parametrize(
    "name", ["record_max_temp_year", "Year of min", "RecordHighYr", "Rekordjahr", "year_last_pk"]
)
def test_the_year_of_a_record_is_left_out_and_dates_no_row(name):
    frame = FRAME.assign(**{name: YEARS})
    table, warned = read(frame)
    assert same(table, FRAME) and f"{name!r} (date)" in warned and table.dates is None
    assert read(frame, keep=name)[1] == ""


@pytest.mark.parametrize("name", ["startyear", "loss year", "year of event"])
def test_other_years_are_left_out_if_in_order_and_else_warned_of(name):
    assert same(read(FRAME.assign(**{name: DECIMAL_YEARS}))[0], FRAME)
    table, warned = read(FRAME.assign(**{name: YEARS}))
    assert name in table.variables and f"--exclude {name!r}" in warned


def test_ages_rates_and_extremes_themselves_are_used_in_silence():
    names = "YearBuilt", "birth_year", "max mm/year", "peak flow per year", "record_max"
    frame = FRAME.assign(**{name: RNG.permutation(YEARS) for name in names}, max_year=YEARS / 50)
    table, warned = read(frame)
    assert same(table, frame) and not warned


@pytest.mark.parametrize(
    "numbers",
    [RECORD_NUMBERS, RECORD_NUMBERS[::-1], np.roll(RECORD_NUMBERS, 20), RECORD_NUMBERS + 10**6],
)
@pytest.mark.parametrize("place", [0, 4])
def test_record_numbers_without_a_name_draw_one_warning(numbers, place):
    frame = FRAME.copy()
    frame.insert(place, "n", numbers)
    text = frame.to_csv(index=False, header=False)
    table, warned = read(text, header=False)
    assert len(table.variables) == 5 and warned.count("identifier") == 1
    assert f"--exclude 'V{place + 1}'" in warned
    assert read(text, header=False, keep=f"V{place + 1}")[1] == ""


def test_a_variable_that_merely_rises_draws_no_warning():
    assert read(FRAME.assign(cases=RECORD_NUMBERS))[1] == ""
    for values in RECORD_NUMBERS / 7, np.sort(RNG.integers(0, 25, ROWS)):
        assert read(np.column_stack([values, FRAME]))[1] == ""


@pytest.mark.parametrize(
    ("name", "variables", "rows", "said"),
    [
        ("event_decimal_year.csv", ("hours", "height"), 60, "'startyear' (date)"),
        ("flag_after_number.txt", ("temp", "rain", "sun"), 40, "passed over '#'"),
        ("rising_id_no_header.csv", ("V1", "V2", "V3", "V4"), 40, "'V1' rises"),
        ("table.mat", ("V1", "V2", "V3"), 30, ""),
    ],
)
def test_invented_files_in_the_layouts_of_public_ones(name, variables, rows, said):
    table, warned = read(data_file(f"cases/{name}"))
    assert (table.variables, len(table.values)) == (variables, rows) and said in warned
