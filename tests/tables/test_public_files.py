"""Public files, against the readings that pandas gives when it is told everything."""

import numpy as np
import pandas as pd
import pytest

from tests.support.samples import data_file, quick_fit
from tests.support.tables import read, refusal, same

CLEAN = [f"paper/{name}" for name in ("abalone", "magic", "redwine", "wdbc")]
CLEAN += [f"more/{name}" for name in ("concrete", "daxreturns", "powerplant", "sonar", "uranium")]


def told(path, **options):
    exact = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
    return pd.read_csv(path, **exact, **options)


@pytest.mark.parametrize("name", [*CLEAN, "more/sp500_returns"])
def test_clean_files_are_read_in_full_without_a_warning(name):
    path = data_file(f"{name}.csv")
    table, warned = read(path)
    assert same(table, told(path))
    assert warned.startswith("240 of 1599 rows repeat") if "redwine" in name else not warned


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("raw/abalone.data", {"header": None}),
        ("raw/magic04.data", {"header": None}),
        ("raw/winequality-red.csv", {"sep": ";"}),
        ("wild/Auto.csv", {"na_values": "?"}),
        ("wild/ozone.txt", {"sep": " "}),
    ],
)
def test_untidy_files_need_no_flag(name, options):
    path = data_file(name)
    assert np.array_equal(
        read(path)[0].values, told(path, **options).select_dtypes("number").dropna()
    )


def test_air_quality():
    path = data_file("wild/AirQualityUCI.csv")
    table, warned = read(path)
    assert table.values.shape == (9357, 13) and "--na -200" in warned
    assert "--exclude 'NMHC(GT)' to keep 6941 rows" in refusal(path, na=-200)
    expected = told(path, sep=";", decimal=",", usecols=range(2, 15), na_values=["-200", "-200,0"])
    assert same(read(path, na=-200, missing="drop")[0], expected.dropna())
    table = read(path, na=-200, exclude="NMHC(GT)")[0]
    assert same(table, expected.drop(columns="NMHC(GT)").dropna())


def test_carbon_dioxide():
    path, codes = data_file("wild/co2_mm_mlo.csv"), [-1, -9.99, -0.99]
    assert all(f"--na {code}." in read(path)[1] for code in codes)
    table, warned = read(path, na=codes)
    assert same(table, told(path, comment="#", na_values=codes).dropna().iloc[:, 3:])
    assert "strongly autocorrelated" in warned


def test_energy_efficiency():
    path = data_file("wild/ENB2012_data.xlsx")
    assert "'X1' and 'X2' have exactly reversed" in refusal(path)
    assert same(read(path, exclude="X2")[0], pd.read_excel(path).drop(columns="X2"))


def test_three_spellings_of_wdbc_give_one_weight():
    raw = data_file("raw/wdbc.data")
    assert "--exclude 'V1'" in read(raw)[1]
    weight = quick_fit(data_file("paper/wdbc.csv"), level=3).weight
    assert quick_fit(data_file("wild/kaggle_wdbc.csv"), level=3).weight == pytest.approx(weight)
    assert quick_fit(raw, level=3, exclude=["V1"]).weight == pytest.approx(weight)
