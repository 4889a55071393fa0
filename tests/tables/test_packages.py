"""Files that R, Stata, SPSS, SAS and NumPy write, and other binary files."""

import io
import lzma
import pickle
import sqlite3
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support.tables import PACKAGES, flows, needs_r, packaged, read, refusal, run_r, same
from truncopt.tables import limits

FRAME = flows().set_axis(list("abcd"), axis=1)


@pytest.mark.parametrize("kind", PACKAGES)
def test_a_package_gives_its_table_within_the_limits(kind, monkeypatch):
    holed = FRAME.assign(b=FRAME["b"].where(FRAME.index != 3), d=FRAME["d"].clip(0.2) - 0.2)
    content = packaged(holed, kind)
    assert same(read(content)[0], holed.dropna())
    assert "damaged" in refusal(content[:200])
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    assert "limit of 100 cells" in refusal(content)


def test_a_sas_data_set_with_gaps_and_dates():
    """The file is invented, and packed with xz. In R, with i <- 1:12:

    x <- data.frame(day = as.Date("2020-02-24") + i,
      at = as.POSIXct("2020-02-24 06:30", tz = "UTC") + 86400 * i, site = c("Köln", "Bonn"),
      flow = (i * 5) %% 13 + 0.25, rain = (i * 7) %% 13 / 2)
    x$flow[3] <- NA; x$rain[5] <- haven::tagged_na("A"); x$day[8] <- NA
    haven::write_sas(x, "gauges.sas7bdat")
    """
    content = lzma.decompress(Path(__file__).with_name("gauges.sas7bdat.xz").read_bytes())
    table, rows = read(content)[0], [i for i in range(1, 13) if i not in (3, 5)]
    assert table.variables == ("flow", "rain") and table.rows_left_out == 2
    assert table.values.tolist() == [[i * 5 % 13 + 0.25, i * 7 % 13 / 2] for i in rows]
    assert table.dates[:4] == ("2020-02-25", "2020-02-26", "2020-02-28", "2020-03-01")
    assert dict(table.columns_left_out) == {"day": "date", "at": "date", "site": "text"}
    for damaged in content[:200], content[:-100], content[:8192] + bytes(8192):
        assert "SAS file is damaged" in refusal(damaged)


def test_a_transport_file_that_is_cut_among_its_rows_is_refused():
    assert "cut short" in refusal(packaged(FRAME, "xpt")[:-100])


@needs_r
def test_an_unordered_factor_of_numbers_draws_a_warning():
    FRAME.to_csv("in.csv", index=False)
    run_r('x <- read.csv("in.csv"); x$region <- factor(c(3, 1, 2, 2)); saveRDS(x, "x.rds")')
    assert "'region' is an unordered category" in read(Path("x.rds"))[1]


def test_a_missing_extra_is_named(monkeypatch):
    content = packaged(FRAME, "sav")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "'readstat' extra" in refusal(content)


@needs_r
def test_what_r_saves():
    FRAME.to_csv("in.csv", index=False)
    run_r(
        """x <- read.csv("in.csv"); m <- as.matrix(x); days <- as.Date("2020-01-01") + 0:39
        rich <- data.frame(day = days, at = as.POSIXct(days), site = factor(c("n", "s")), x,
          wet = x$b > 2,
          risk = factor(ifelse(x$d > 0.5, "high", "low"), c("low", "high"), ordered = TRUE))
        rich$c[2] <- NA; rich$wet[3] <- NA; rich$risk[4] <- NA; rich$pieces <- as.list(1:40)
        names(rich)[4] <- iconv("d\\u00e9bit", "UTF-8", "latin1")
        saveRDS(rich, "rich.rds", compress = "xz"); saveRDS(x, "old.rds", version = 2)
        saveRDS(x, "text.rds", ascii = TRUE); saveRDS(as.list(x), "list.rds", compress = "bzip2")
        saveRDS(ts(m, start = 2001, frequency = 4), "ts.rds")
        saveRDS(structure(m, index = days, class = "zoo"), "zoo.rds")
        f <- function(y) system("touch ran"); save(f, x, m, file = "several.rda")
        saveRDS(f, "code.rds"); saveRDS(list(a = 1:1e9, b = 1:1e9), "huge.rds")"""
    )
    table = read(Path("rich.rds"))[0]
    expected = FRAME.assign(wet=FRAME["b"] > 2, risk=FRAME["d"] > 0.5).drop([1, 2, 3])
    assert same(table, expected.rename(columns={"a": "débit"}).astype(float))
    assert table.dates[1] == "2020-01-05"
    assert dict(table.columns_left_out) == {
        "day": "date",
        "at": "date",
        "site": "text",
        "pieces": "text",
    }
    for name, second in {
        "old": None,
        "text": None,
        "list": None,
        "ts": "2001.25",
        "zoo": "2020-01-02",
    }.items():
        table = read(Path(f"{name}.rds"))[0]
        assert same(table, FRAME) and (table.dates and table.dates[1]) == second
    assert "Read the table 'x', not 'm'" in read(Path("several.rda"))[1]
    assert same(read(Path("several.rda"), sheet="m")[0], FRAME)
    assert "no data frame" in refusal(Path("code.rds")) and not Path("ran").exists()
    assert "limit" in refusal(Path("huge.rds"))


def test_other_binary_files_are_called_binary_and_never_shown():
    rng, database, objects = np.random.default_rng(0), sqlite3.connect(":memory:"), io.BytesIO()
    FRAME.to_sql("t", database)
    files = [pickle.dumps(FRAME), database.serialize(), b"\x89HDF\r\n\x1a\n", rng.bytes(3000)]
    files += [FRAME.to_numpy().astype(kind).tobytes() for kind in ("<f8", ">f4", "<i2", "<i8")]
    files += [b"a header of text\n" * 300 + rng.bytes(9000), bytes(range(200))]
    for content in files:
        for options in {}, {"encoding": "latin-1"}:
            message = refusal(content, **options)
            assert "is binary" in message and message.isascii() and "\\x" not in message
    np.save(objects, np.array([[{}, 1]], dtype=object))
    assert "never unpickled" in refusal(objects.getvalue())
