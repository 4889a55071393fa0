"""What SPSS, SAS, Stata and haven declare about a column, and the matrices of MATLAB."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy.io import savemat

from tests.support.tables import flows, needs_r, packaged, read, refusal, run_r, same
from truncopt.tables import limits

FRAME = flows().set_axis(list("abcd"), axis=1)
# The months are out of order, so that only their format shows them to be dates.
MONTHS = pd.date_range("2001-01-01", periods=120, freq="MS")[np.arange(40) * 7 % 120]
DAYS = (MONTHS - pd.Timestamp("1960")).days.to_numpy(dtype=float)
SPSS_SECONDS = (DAYS + 137_775) * 86_400  # The count starts on 14 October 1582.
WRITERS = {"sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport, "dta": pyreadstat.write_dta}


def written(frame, kind, **declarations):
    WRITERS[kind](frame, "table", **declarations)
    return Path("table").read_bytes()


@pytest.mark.parametrize(
    ("kind", "form", "values", "second"),
    [
        *[("sav", form, SPSS_SECONDS, "2001-08-01") for form in ("MOYR8", "QYR8", "WKYR10")],
        ("sav", "WKDAY3", MONTHS.day_of_week + 1.0, None),
        *[
            ("xpt", form, DAYS, "2001-08-01")
            for form in ("MONYY7.", "YYQ6.", "YYMMN6.", "WORDDATE18.", "YEAR4.", "NLDATE20.")
        ],
        ("xpt", "DTMONYY7.", DAYS * 86_400, "2001-08-01"),
        ("dta", "%-td", DAYS, "2001-08-01"),
        ("dta", "%-tcDD_Mon_CCYY", DAYS * 86_400_000 + 60_000, "2001-08-01 00:01:00"),
        ("dta", "%-tm", (MONTHS.year - 1960) * 12 + MONTHS.month - 1.0, "2001-08"),
        ("dta", "%-tq", (MONTHS.year - 1960) * 4 + MONTHS.quarter - 1.0, "2001-Q3"),
        ("dta", "%tbsp500", DAYS - 14_976, "212"),
    ],
)
def test_a_date_format_makes_a_date(kind, form, values, second):
    content = written(FRAME.assign(x=values), kind, variable_format={"x": form})
    table = read(content)[0]
    assert same(table, FRAME) and table.columns_left_out == (("x", "date"),)
    assert (table.dates and table.dates[1]) == second


@pytest.mark.parametrize(
    ("kind", "form"),
    [("sav", "DOLLAR8.2"), ("xpt", "BEST12."), ("xpt", "DAYSOFF"), ("dta", "%-9.0g")],
)
def test_any_other_format_leaves_a_variable(kind, form):
    frame = FRAME.assign(x=DAYS)
    table, warned = read(written(frame, kind, variable_format={"x": form}))
    assert same(table, frame) and not warned


def test_a_set_of_value_labels_has_a_name_of_its_own():
    FRAME.assign(zone=np.arange(40) % 3).to_stata(
        "t.dta", write_index=False, value_labels={"zone": {0: "n", 1: "s", 2: "w"}}, version=117
    )
    start, _, rest = Path("t.dta").read_bytes().partition(b"<value_label_names>")
    assert rest.count(b"zone") == 2  # the column's set, and the set itself
    warned = read(start + b"<value_label_names>" + rest.replace(b"zone", b"a\0\0\0"))[1]
    assert warned.startswith("'zone' have value labels")


def test_ranges_of_missing_codes_are_gaps():
    frame = FRAME.assign(b=[97.0, 99.0, -50.0, *FRAME["b"][3:]])
    content = written(frame, "sav", missing_ranges={"b": [{"lo": 97, "hi": 99}, -50]})
    assert same(read(content)[0], FRAME[3:])


@pytest.mark.parametrize("kind", ["sav", "xpt", "dta"])
def test_the_encoding_reaches_names_and_cells(kind):
    content = packaged(FRAME.assign(site=["Qodz", "Brno"] * 20).rename(columns={"a": "pQyw"}), kind)
    content = content.replace(b"pQyw", b"p\xb3yw").replace(b"Qodz", b"\xa3odz")
    table = read(content, encoding="windows-1250", group="site")[0]
    assert table.variables[0] == "pływ" and table.groups[0] == "Łodz"
    assert "no encoding 'nonsense'" in refusal(content, encoding="nonsense")


@pytest.mark.parametrize("kind", ["sav", "xpt"])
def test_a_stray_byte_in_a_label_is_no_damage(kind):
    content = written(FRAME, kind, column_labels={"a": "in QQC here"}).replace(b"QQC", b" \xb0C")
    table, warned = read(content)
    assert same(table, FRAME) and "--encoding" in warned
    assert read(content, encoding="latin-1")[1] == ""


@needs_r
def test_the_attributes_of_haven():
    FRAME.assign(days=DAYS).to_csv("in.csv", index=False)
    run_r(
        """x <- read.csv("in.csv"); kinds <- c("haven_labelled", "vctrs_vctr", "double")
        x$days <- structure(as.numeric(x$days), format.sas = "MONYY")
        x$week <- structure(2000 + (1:40 * 7) %% 41, format.stata = "%tw")
        x$b <- structure(c(97, 99, -50, x$b[-(1:3)]), na_range = c(97, Inf), na_values = -50,
          format.spss = "F8.2", class = c("haven_labelled_spss", kinds))
        x$c <- structure(x$c, labels = c(none = 0), class = kinds)
        saveRDS(x, "x.rds"); names(x)[1] <- rawToChar(as.raw(c(112, 179))); saveRDS(x, "pl.rds")"""
    )
    table, warned = read(Path("x.rds"))
    assert same(table, FRAME[3:]) and table.dates[0] == "2002-10-01"
    assert warned.startswith("'c' have value labels")
    assert read(Path("pl.rds"), encoding="cp1250")[0].variables[0] == "pł"


def mat(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_a_matlab_matrix_is_a_table(options, monkeypatch):
    holed = FRAME.to_numpy(copy=True)
    holed[3, 1] = np.nan
    content = mat({"n": 40, "rho": np.eye(4), "title": "flows", "X": holed}, **options)
    table, warned = read(content, rows=35)
    assert np.array_equal(table.values, FRAME[:35].drop(3)) and "'X', not 'rho'" in warned
    assert len(read(content, sheet="rho")[0].values) == 4
    assert "MATLAB file is damaged" in refusal(content[:-40])
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    assert "limit of 100 cells" in refusal(content)


def test_what_else_matlab_saves():
    whole = FRAME[["a", "c"]].to_numpy().astype(np.int32)
    assert np.array_equal(read(mat({"s": {"f": 1}, "X": whole}))[0].values, whole)
    assert "only 's', 'cube'" in refusal(mat({"s": {"f": 1}, "cube": np.ones((3, 3, 3))}))
    assert "complex" in refusal(mat({"X": whole * 1j}))
    content = mat({"X": whole})
    assert "damaged" in refusal(content[:177] + b"\x7f" + content[178:])  # the type of its numbers
    assert "save -v7" in refusal(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n")
