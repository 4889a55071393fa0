"""Holidays near the top, rows of units, headers of several rows, and abbreviated numbers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.tables import flows, read, refusal, same

FRAME = flows().set_axis(["Abfluss", "Pegel", "Dauer", "Schaden"], axis=1)
DATES = pd.bdate_range("2020-01-01", periods=len(FRAME))


def lines(form="%F", frame=FRAME, mark=","):
    dated = frame.set_axis(DATES.strftime(form).rename("Datum"))
    return dated.to_csv(sep=mark).splitlines()


@pytest.mark.parametrize("form", ["%F", "%d.%m.%Y", "%Y%m%d"])
@pytest.mark.parametrize("rest", ["", ",,,,", ",,ND,ND,ND", ",Feiertag", ",Bank holiday,,,"])
@pytest.mark.parametrize("holidays", [[0], [1, 2], [5, 12, 39]])
def test_a_holiday_is_an_incomplete_row(form, rest, holidays):
    text = lines(form)
    for row in holidays:
        text[row + 1] = text[row + 1].partition(",")[0] + rest
    table = read("\n".join(text))[0]
    assert same(table, FRAME.drop(holidays)) and table.rows_left_out == len(holidays)
    assert "incomplete" in refusal("\n".join(text), missing="error")


@pytest.mark.parametrize(
    "units",
    [
        "TT.MM.JJJJ,Kubikmeter,Zentimeter,Tage,Franken",
        ",mètres cubes,mètres,jours,euros",
        "UTC,m3/s,cm,d,EUR",
        "-,kuutiota,cm,päivää,euroa",
    ],
)
@pytest.mark.parametrize("title", [[], ["Station Köln"]])
def test_units_do_not_replace_the_names(units, title):
    header, *rows = lines()
    assert same(read("\n".join([*title, header, units, *rows]))[0], FRAME)
    undated = [line.partition(",")[2] for line in (header, units, *rows)]
    assert same(read("\n".join([*title, *undated]))[0], FRAME)


@pytest.mark.parametrize(
    ("names", "units"),
    [
        ("Przepływ,Stan wody,Czas,Szkoda", "metry sześcienne,centymetry,doby,złote"),
        ("流量,水位,期間,損害", "立方メートル,メートル,日間,円"),
        ("Abfluss,Pegel,Dauer,Schaden", "Sekundenliter,Zoll,Wochen,Franken"),
        ("Q,H,F,Days", "m3 s-1,m a.s.l.,kN,1000"),
        ("afvoer stand duur schade", "kuub duim etmalen gulden"),
    ],
)
def test_units_in_any_language_stand_under_the_names(names, units):
    mark = "," if "," in names else " "
    text = f"{names}\n{units}\n{FRAME.to_csv(index=False, header=False, sep=mark)}"
    table, warned = read(text)
    assert same(table, FRAME.set_axis(names.split(mark), axis=1))
    assert "The names are on line 1" in warned
    assert read(text, skip=1)[0].variables == tuple(units.split(mark))


def test_a_title_as_wide_as_the_table_is_no_header():
    for title in "Rivers,Second edition,Draft,Internal", "A,B,C,D":
        assert same(read(f"{title}\n{FRAME.to_csv(index=False)}")[0], FRAME)
    for title in "Rhine, Cologne, Germany, daily", "Daily flows at Bern", "Site,Bern,Height,540":
        text = flows().to_csv(index=False, sep="," if "," in title else " ")
        assert same(read(f"{title}\n{text}")[0], flows())
    commented = "#" + FRAME.to_csv(index=False).replace("\n", "\n#m/s,m/s,m,hPa\n", 1)
    assert same(read(commented)[0], FRAME)


def test_descriptions_above_the_names_do_not_replace_them():
    about = "Series Description," + ",".join(f"The market yield of series {n}" for n in "abcd")
    above = [about, "Unit:,Percent,Percent,Percent,Percent", "Identifier:,H/a,H/b,H/c,H/d"]
    for count in (1, 3):
        assert same(read("\n".join([*above[:count], *lines()]))[0], FRAME)


@pytest.mark.parametrize("tickers", [["AAA", "BBB"], ["7203", "6758"]])
@pytest.mark.parametrize("depth", [2, 3])
@pytest.mark.parametrize("index", ["Date", None])
def test_headers_of_several_rows_are_joined_as_a_frames_are(tickers, depth, index):
    levels = [["Close", "Volume"], tickers, ["bid", "ask"]][:depth]
    columns = pd.MultiIndex.from_product(levels, names=["Price", "Ticker", "Side"][:depth])
    values = np.random.default_rng(0).normal(size=(len(DATES), len(columns))).round(4)
    frame = pd.DataFrame(values, DATES.rename(index), columns)
    expected = frame.set_axis(list(map(" ".join, columns)), axis=1)
    frame.to_excel("merged.xlsx")
    for data in frame, frame.to_csv(), Path("merged.xlsx").read_bytes():
        assert same(read(data)[0], expected)


def test_abbreviations_count_but_flags_and_labels_do_not():
    def column(cells, mark=","):
        text = FRAME.assign(v=np.resize(cells, len(FRAME))).to_csv(index=False, sep=mark)
        table = read(text)[0]
        return table.values[: len(cells), -1].tolist() if "v" in table.variables else None

    assert column(["95.1K", "1.2M", "870", "0.07B"]) == [95_100, 1_200_000, 870, 70_000_000]
    assert column(["1,5 Mio.", "20,25 Tsd."], ";") == [1_500_000, 20_250]
    assert column(["$1.5m", "($2.25m)"]) == [1_500_000, -2_250_000]
    assert column(["1,5 M€", "350,5 k€"], ";") == [1_500_000, 350_500]
    assert column(["1M", "3M", "6M"]) is column(["0.5m", "1.5m"]) is None
    depths = FRAME.set_axis(["0.5m", "1.0m", "1.5m", "2.5m"], axis=1)
    table, warned = read(depths.to_csv(index=False))
    assert same(table, depths) and not warned
    flagged = FRAME.assign(v=np.resize(["12.5", "13.5", "11.0", "9.5B"], len(FRAME)))
    assert "'9.5B' on line 5" in refusal(flagged.to_csv(index=False))


@pytest.mark.parametrize(
    ("name", "cells", "values", "said"),
    [
        ("x", ["290.1K", "288.4 K", "301.2"], [290.1, 288.4, 301.2], "K as kelvin"),
        ("Temperatur", ["4,2K", "77,4K"], [4.2, 77.4], "K as kelvin"),
        ("x", ["290.1k", "288.4k"], [290_100, 288_400], "k as 1,000"),
        ("x", ["$290.1K", "$288.4K"], [290_100, 288_400], "K as 1,000"),
        ("x", ["290.1K", "1.2M"], [290_100, 1_200_000], "K as 1,000"),
        ("x", ["290.1K", "95.5K"], [290_100, 95_500], "If it is a unit"),
        ("x", ["1.5T", "2.5T"], [1.5e12, 2.5e12], "If it is a unit"),
        ("x", ["1,5 mln", "20,5 tys.", "3,5万"], [1_500_000, 20_500, 35_000], "mln as 1,000,000"),
    ],
)
def test_a_letter_is_a_unit_or_a_multiple_and_never_in_silence(name, cells, values, said):
    table, warned = read(FRAME.assign(**{name: np.resize(cells, len(FRAME))}))
    assert table.values[: len(cells), -1].tolist() == values and said in warned


def test_a_last_row_with_a_word_for_its_date_is_a_total():
    table, warned = read("\n".join([*lines(), "Razem,1,2,3,4"]))
    assert same(table, FRAME) and "Razem" in warned


def test_numbers_that_describe_the_columns_are_no_rows():
    header, *rows = lines("%m/%d/%Y")
    for about in ["Transform:,5,5,2,1"], ["Breite,47.1,47.3,46.2,46.9", "Höhe,470,473,462,510"]:
        table, warned = read("\n".join([header, *about, *rows]))
        assert same(table, FRAME) and "The names are on line 1" in warned
    coded = ["Rivers,,,,", "Datum,101,205,307,409", *rows]
    assert read("\n".join(coded))[0].variables == ("101", "205", "307", "409")


def test_a_word_among_the_dates_is_reported():
    text = lines()
    assert "'Summe 2020'" in read("\n".join([*text[:20], "Summe 2020,1,2,3,4", *text[20:]]))[1]
    closed = FRAME.assign(closed=[*DATES.strftime("%F")[:-2], "open", "open"])
    assert same(read(closed.to_csv(index=False))[0], FRAME)


def test_remarks_behind_the_last_column_shift_nothing():
    header, *rows = FRAME.to_csv(index=False, sep=" ").splitlines()
    for start in (37, 5):
        marked = [f"{row} not checked" if at >= start else row for at, row in enumerate(rows)]
        table, warned = read("\n".join([header, *marked]))
        assert same(table, FRAME) and "'checked'" in warned


def test_arff_has_names():
    attributes = ["@ATTRIBUTE 'the site' {'a, b',c}", *(f"@attribute {n} real" for n in FRAME)]
    rows = [f"'a, b',{row}" for row in FRAME.to_csv(index=False, header=False).splitlines()]
    text = "\n".join(["% made up", "@Relation r", *attributes, "@data", *rows, "c,?,1,2,3", "%"])
    table = read(text)[0]
    assert same(table, FRAME) and table.columns_left_out == (("the site", "text"),)
    assert "sparse" in refusal(text + "\n{0 1}")
