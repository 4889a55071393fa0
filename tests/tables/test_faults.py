"""Invented files in the layouts of public ones: their right readings, and advice that works."""

import random
import re
import shlex
from pathlib import Path

import pytest

from tests.support.samples import data_file
from tests.support.tables import read

QUICK = "--method", "greedy", "--estimator", "gaussian", "--level", "2"
# Rows, rows left out, and the variables or their number.
READINGS = {
    "arff_names.arff": (40, 0, "flow,rain,temp,wind"),
    "binary_as_text.npy": (48, 0, 12),
    "binary_as_text.rda": (48, 0, 12),  # and a column of days
    "calendar_dwd_hourly.txt": (40, 0, "TT_TU,RF_TU,P"),
    "calendar_excel_serial.csv": (40, 0, "a,b,c"),
    "calendar_unix_time.csv": (40, 0, "BTC,ETH,SOL"),
    "calendar_year_descending.csv": (40, 0, "peak,volume,duration"),
    "calendar_year_month_day.csv": (60, 0, "rain,temp,flow"),
    "calendar_year_with_gap.csv": (40, 0, "peak,volume,duration"),
    "calendar_yyyymm.csv": (40, 0, "MktRF,SMB,HML"),
    **{f"frame.{kind}": (40, 0, "a,b,c,d") for kind in ("dta", "rds", "sav", "xls")},
    "header_lost_nd_row.csv": (30, 10, "M1,M3,Y2,Y10,Y30"),
    "header_lost_short_row.csv": (37, 3, "USD,JPY,GBP"),
    "holiday_rows_uncounted.csv": (37, 3, "Y2,Y5,Y10,Y30"),
    "id_IDpol.csv": (40, 0, "Exposure,ClaimAmount,Density"),
    "id_policynum.csv": (40, 0, "loss,alae,days"),
    "investing_volume.csv": (40, 0, "Price,Vol.,Change %"),
    "long_pooled.csv": (45, 0, "flow,rain,temp"),
    "provisional_tail.txt": (40, 0, "tmax,tmin,rain"),
    "units_row_short.txt": (40, 0, "tmax,tmin,rain,sun"),
    "units_row_words.csv": (40, 0, "flow,level,duration,loss"),
    "yfinance_by_ticker.csv": (40, 0, 6),
    "yfinance_multi.csv": (40, 0, 6),
}
# The advice, and the rows and variables once it is followed.
REFUSALS = {
    "h15_nd.csv": ("--na ND", (37, 3)),
    "long_date_station_value.csv": ("--pivot station", (15, 3)),
    "long_numeric_station.csv": ("That leaves 4 rows, and a fit needs 10", None),
    "no_complete_rows.csv": ("--exclude 'TRL'", (25, 4)),
    "one_series_grdc.txt": ("holds one series", None),
    "trace.csv": ("Replace it with a small number", None),
}


def test_every_file_is_listed():
    held = {path.name for path in data_file("faults/README.md").parent.iterdir()}
    assert held == {*READINGS, *REFUSALS, "README.md"}


@pytest.mark.parametrize("name", READINGS)
def test_the_right_reading(name):
    table, (rows, left_out, variables) = read(data_file(f"faults/{name}"))[0], READINGS[name]
    assert (len(table.values), table.rows_left_out) == (rows, left_out)
    assert variables in (len(table.variables), ",".join(table.variables))


@pytest.mark.parametrize("name", REFUSALS)
def test_every_piece_of_advice_works(cli, name):
    path, (advice, shape) = data_file(f"faults/{name}"), REFUSALS[name]
    message = cli.refuses("fit", path, *QUICK)
    assert advice in message
    if "bring more dates" in message:
        header, *rows = path.read_text().splitlines()
        noise = random.Random(0).random
        years = [
            f"{y}{row[4:].rpartition(',')[0]},{noise()}" for y in (2020, 2021, 2022) for row in rows
        ]
        (path := Path("longer.csv")).write_text("\n".join([header, *years]))
    for flags in re.findall(r"(?:--[a-z]+ (?:'[^']*'|\w+) ?)+", message):
        run = cli.json("fit", path, *QUICK, *shlex.split(flags))
        assert shape in (None, (run["rows"], len(run["variables"])))
    if name == "trace.csv":
        mended = path.read_text().replace("T", "0.001")
        assert len(read(mended)[0].values) == 40
