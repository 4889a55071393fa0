"""A file as people save it reads like the clean one, or says what was guessed."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.support.tables import flows, read, refusal, same
from truncopt.tables import limits

FRAME = flows()
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"
UNNAMED = FRAME.set_axis(["V1", "V2", "V3", "V4"], axis=1)
DATES = pd.date_range("2020-01-01", periods=len(FRAME))


def spelled(cell, delimiter=";"):
    return FRAME.map(cell).to_csv(index=False, sep=delimiter)


def european(value, thousands="."):
    return f"{value:,}".translate(str.maketrans(",.", thousands + ","))


def with_line(line, at):
    return "\n".join([HEADER, *ROWS[:at], line, *ROWS[at:]])


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


QUIET = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": FRAME.to_string(index=False),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted": FRAME.to_csv(index=False, quoting=1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "double-spaced": CLEAN.replace("\n", "\r\r\n"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "comments": '# a "note, with; marks\n#\n' + CLEAN + "# end\n",
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows below": CLEAN + ",,,\n\n,,,\n",
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "decimal commas, spaces": FRAME.to_csv(index=False, sep=" ", decimal=","),
    "decimal commas, quoted": FRAME.to_csv(index=False, decimal=","),
    "thousands commas": spelled("{:,}".format, ","),
    "thousands points": spelled(european),
    "thousands spaces": spelled(lambda value: european(value, "\u202f"), "\t"),
    "thousands apostrophes": spelled(lambda value: f"{value:,}".replace(",", "'")),
    "accounting": spelled(lambda value: f"(${-value})" if value < 0 else f"${value}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "fortran": spelled(lambda value: f"{value:.9e}".replace("e", "D"), " "),
    "percent": FRAME.assign(share=[f"{100 * s:.1f}%" for s in FRAME.share]).to_csv(index=False),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(table=CLEAN),
    "parquet": FRAME.to_parquet(),
} | {name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")}

TOLD = {
    "cp1252": (CLEAN.encode("cp1252"), "--encoding"),
    "stray byte": ("# Zürich\n".encode() + b"# caf\xe9\n" + CLEAN.encode(), "stray"),
    "title": ("Flows, 2020\n\n" + CLEAN, "line 1"),
    "settings": ("Station,1234,,\nPlace,47.1,8.2,\n,,,\n" + CLEAN, "line 1"),
    "units": (with_line("m3/s,°C,-,%", 0), "line 2"),
    "group names": ("Water,,Other,\n" + CLEAN, "line 1"),
    "commented header": ("# " + CLEAN, "--no-header"),
    "early note": (with_line("gauge replaced", 3), "line 5"),
    "late note": (with_line("gauge replaced", 30), "line 32"),
    "commented row": (with_line("#1,2,3,4", 20), "line 22"),
    "empty row": (with_line(",,,", 20), "line 22"),
    "notes": (CLEAN + "Source: the office,2020\nAll rights reserved\n", "line 42"),
    "total": (CLEAN + "Total,1,2,3\n", "line 42"),
    "longer second table": (CLEAN + "\na,b\n" + "1,2\n" * 100, "--rows"),
    "second table, same header": (CLEAN + "\n" + CLEAN, "--rows"),
    "second table, no gap": (CLEAN + "a,b,c,d\n" + BODY, "--rows"),
    "trailing commas": (CLEAN.replace("\n", ",\n"), "'V5' (empty)"),
    "pandas index": (FRAME.to_csv(), "'row names'"),
    "R row names": (FRAME.to_csv(sep=" ", index_label=False), "'row names'"),
    "hash labels": (FRAME.rename(index="#{}".format).to_csv(index_label="#"), "'#' (text)"),
    "text of two lines": (FRAME.assign(note="a,\nb").to_csv(index=False), "'note' (text)"),
    "timestamps among spaces": (
        f"time,{HEADER}\n{BODY}".replace("\n", "\n2020-01-01 10:00 ", 40).replace(",", " "),
        "'time' (date)",
    ),
    "cut short": (CLEAN + "12.5,3", "line 42"),
}


@pytest.mark.parametrize("name", QUIET)
def test_reads_like_the_clean_table_without_a_warning(name):
    table, warned = read(QUIET[name])
    assert same(table, FRAME) and not warned
    assert table.dataset == read(FRAME)[0].dataset


@pytest.mark.parametrize("name", TOLD)
def test_reads_like_the_clean_table_and_says_what_it_guessed(name):
    content, expected = TOLD[name]
    table, warned = read(content)
    assert same(table, FRAME) and expected in warned


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (with_line(HEADER, 20), "repeated on line 22"),
        ("a,a,a,a\n" + BODY, "repeats 'a'"),
        (with_line("1,234.5,2,3,4", 20), "5 cells on line 22"),
        (with_line("1,234.5,2,3,4", 0), "line 2"),
        (with_line("1,2,3", 20).replace(",", " "), "3 cells on line 22"),
        (with_line('1,2,3,"4', 20), "Line 22 opens a quote"),
        (with_line("1,<0.5,3,4", 20), "'<0.5' on line 22"),
        (with_line("1.5,ice,ice,eqp", 2), "'ice' on line 4"),
        (with_line("x,x,x,x", 20), "'x' on line 22"),
        (with_line("1,1_0,3,4", 20), "'1_0' on line 22"),
        (with_line('1,"2,5",3,4', 20), "--decimal"),
        (with_line("1,-inf,3,4", 20), "'temp' is infinite on line 22"),
        ("about 5,1.5,2,3.5\n" + BODY, "'about 5' on line 1"),
        ("a,b,c\n" + BODY, "3 names"),
        (CLEAN.replace("temp", "air temp").replace(",", " "), "5 names"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "'a', 'b'"),
        (FRAME.to_parquet()[:-20], "Parquet"),
        (b"\xd0\xcf\x11\xe0", ".xlsx"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refuses_with_the_cause(content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Расход воды", "Температура", "Количество", "Доля"], "cp1251"),
        (["流量", "気温の平均", "観測された回数", "割合"], "cp932"),
    ],
)
def test_detects_code_pages(names, encoding):
    frame = FRAME.set_axis(names, axis=1)
    assert same(read(frame.to_csv(index=False).encode(encoding))[0], frame)


def test_flags_override_guesses():
    frame = FRAME.rename(columns={"débit": "przepływ"})
    content = ("a:b:c:d\n" + frame.to_csv(index=False, sep=":")).encode("cp1250")
    table, warned = read(content, encoding="cp1250", delimiter=":", skip=1, rows=35)
    assert same(table, frame[:35]) and not warned
    assert len(read(CLEAN + "\nMore\n" + BODY, rows=80)[0].values) == 80


@pytest.mark.parametrize(
    "options",
    [{"encoding": "x"}, {"delimiter": "ab"}, {"decimal": ";"}, {"skip": -1}, {"sheet": 1}],
)
def test_bad_options_are_refused_by_name(options):
    assert f"--{next(iter(options))}" in refusal(CLEAN, **options)


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_could_be_either_needs_the_flag(mark):
    whole = FRAME[["count"]].assign(other=FRAME["count"][::-1].to_numpy())
    content = whole.map(lambda v: f"{v:,}".replace(",", mark)).to_csv(sep=";", index=False)
    assert "--decimal" in refusal(content)
    assert same(read(content, decimal="," if mark == "." else ".")[0], whole)
    assert read(content, decimal=mark)[0].values[0, 0] == whole.iloc[0, 0] / 1000


def test_three_decimals_everywhere_are_decimals():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 99, (40, 2)).round(3), columns=[*"ab"])
    table, warned = read(frame.to_csv(index=False, float_format="%.3f"))
    assert same(table, frame) and not warned


def test_a_bare_number_among_percentages_is_named():
    assert "'12.5' on line 42" in read(QUIET["percent"] + "1,2,3,12.5")[1]


def test_no_header():
    table, warned = read(BODY)
    assert same(table, UNNAMED) and "--header" in warned
    assert read(BODY, header=False)[1] == ""
    assert read(BODY, header=True)[0].variables == tuple(ROWS[0].split(","))


@pytest.mark.parametrize("header", ["2001,2002,2003,2004", "6335020,6335050,6435060,6142200"])
@pytest.mark.parametrize("title", ["", "Flows by year\n"])
def test_a_header_of_digits(header, title):
    table, warned = read(f"{title}{header}\n{BODY}")
    assert same(table, FRAME.set_axis(header.split(","), axis=1)) and "--no-header" in warned
    assert len(read(f"{header}\n{BODY}", header=False)[0].values) == 41


def test_numbers_in_the_header_beside_a_date_column():
    frame = FRAME.set_axis(["0.25", "0.5", "1", "10"], axis=1)
    assert same(read(frame.set_index(DATES).to_csv(index_label="Tag"))[0], frame)


def test_a_first_row_of_whole_numbers_among_whole_numbers_is_data():
    whole = FRAME.mul(1000).abs().astype(int).to_csv(index=False, header=False)
    assert len(read(whole)[0].values) == 40


def test_station_numbers_below_the_header_are_pointed_out():
    assert "--skip 1 --header" in read(with_line("6335020,6335050,6435060,6142200", 0))[1]


def test_a_title_that_could_be_the_header_is_pointed_out():
    assert "--no-header" in read("Daily flows at Bern\n\n" + BODY.replace(",", " "))[1]


def test_row_names_do_not_take_the_name_of_a_column():
    assert same(read(UNNAMED.to_csv())[0], UNNAMED)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_any_name_works(delimiter):
    frame = FRAME.set_axis(["a, b", 'say "x"; y', "2020", "NA"], axis=1)
    content = frame.to_csv(index=False, sep=delimiter)
    assert same(read(content)[0], frame)
    assert same(read(content, columns=["2020", "a, b"])[0], frame[["2020", "a, b"]])


def test_a_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    typed_and_text = FRAME.assign(temp=FRAME.temp.map(european)).set_index(DATES)
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["flows"]}).to_excel(book, sheet_name="cover", index=False)
        typed_and_text.to_excel(book, sheet_name="data", startrow=2, startcol=1)
        flows(seed=1).to_excel(book, sheet_name="older", index=False)
    table, warned = read(path)
    assert same(table, FRAME) and table.dates[0] == "2020-01-01"
    assert "'older'" in warned and "--sheet" in warned
    assert same(read(path, sheet="older")[0], flows(seed=1))
    assert same(read(path, sheet=3)[0], flows(seed=1))
    assert "Did you mean 'older'" in refusal(path, sheet="old")


def test_limits(monkeypatch):
    assert "2,000" in refusal(np.random.default_rng(0).random((20, 2001)))
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    assert "100 cells" in refusal(CLEAN) and "100 cells" in refusal(FRAME)
    monkeypatch.setattr(limits, "MOST_BYTES", 10**6)
    assert "1 MB" in refusal(gzip.compress(b"1,2\n" * 10**6))


def test_decoding_loads_without_pandas():
    code = "import sys, truncopt.tables.sources.files; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_command_line_reads_standard_input_and_records_what_it_left_out(cli):
    content = FRAME.assign(site="Bern").to_csv(index=False, sep=";", decimal=",") + "1;-9,5;3;4;x"
    quick = "--level", 2, "--method", "greedy", "--estimator", "gaussian"
    result = cli("fit", "-", *quick, "--na", "-9.5", input=gzip.compress(content.encode()))
    assert "'site' (text)" in result.stderr and "'temp' 1" in result.stderr
    assert cli.json("show", "latest")["rows"] == 40
    assert "site (text)" in cli("show", "latest").stdout
    assert "absent.csv" in cli.refuses("fit", "absent.csv", *quick)


@pytest.mark.parametrize(
    ("start", "cell"),
    [
        ("", "0.1234,"),
        ("", "1,5;"),
        ("", "7 "),
        ("a,b,c\n", "0.1234,"),
        ("@relation r\n@data\n", "1,"),
    ],
)
def test_one_huge_line_is_refused_before_it_is_split(start, cell):
    text = start + cell * (10**6 // len(cell)) + "1\n"
    tracemalloc.start()
    message = refusal(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "a line of its own" in message and peak < 25 * len(text)
