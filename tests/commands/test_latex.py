"""Tables for LaTeX, and the edges in the CSV of `show`."""

import csv
import io
import json
import re
from pathlib import Path

import pytest
from typer.main import get_command

import graphstore
import truncopt
from tests.support.samples import sample_frame
from truncopt._support.latex import escaped
from truncopt_cli.app import make_app

NAMES = ["rain_mm", r"\input{x} & 5%", "[a]^2 $#~", "flow"]


@pytest.fixture
def fit():
    frame = sample_frame(4).set_axis(NAMES, axis=1)
    with graphstore.open() as store:
        made = truncopt.fit(frame, level=3, families="student")
        store.save(made, "a_1")
        store.save(truncopt.fit(frame, level=2, families="student"), "b&2")
    return made


def cells_of(text):
    """The cells of a table, which must hold no special sign that is not escaped."""
    first, *lines, last = (line for line in text.splitlines() if line != r"\hline")
    columns = len(re.fullmatch(r"\\begin\{tabular\}\{([lr]+)\}", first)[1])
    assert last == r"\end{tabular}" and all(line.endswith(r" \\") for line in lines)
    rows = [line[:-3].split(" & ") for line in lines]
    assert {len(row) for row in rows} == {columns}
    harmless = r"\\[&%$#_{}]|\\text[a-z]+\{\}|\{[\[*]\}|\$[-\d.]+( \\times 10\^\{-?\d+\})?\$"
    for cell in (cell for row in rows for cell in row):
        assert not re.search(r"[\\&%$#_{}~^\[]", re.sub(harmless, "", cell)), cell
    return rows


def test_latex_is_offered_wherever_csv_is():
    options = [p for c in get_command(make_app()).commands.values() for p in c.params]
    offers = [c for p in options if "csv" in (c := getattr(p.type, "choices", ()))]
    assert len(offers) > 15 and all("latex" in choices for choices in offers)


def test_latex_has_the_rows_and_columns_of_csv(cli, fit):
    for line in (
        "runs",
        "show a_1",
        "matrix a_1",
        "compare a_1 b&2",
        "independences b&2",
        "track rain_mm flow",
        "simulate a_1 --draws 5",
    ):
        rows = list(csv.reader(io.StringIO(cli(*line.split(), "--format", "csv").stdout)))
        table = cells_of(cli(*line.split(), "--format", "latex").stdout)
        assert (len(table), table[0]) == (len(rows), list(map(escaped, rows[0]))), line
    drawn = [float(cell.strip("$")) for cell in table[1]]
    assert drawn == pytest.approx(list(map(float, rows[1])), rel=1e-5)


def test_python_writes_the_same_tables(cli, fit):
    with graphstore.open() as store:
        assert store.runs().to_latex() == cli("runs", "--format", "latex").stdout
        store.simulate("a_1", 3, to="draws.tex")
    assert cells_of(Path("draws.tex").read_text())[0][:2] == [
        r"rain\_mm",
        r"\textbackslash{}input\{x\} \& 5\%",
    ]
    assert escaped("a--b\n\n*") == "a-{}-b  {*}"


def test_the_csv_of_show_has_each_edge(cli, fit):
    rows = list(csv.DictReader(io.StringIO(cli("show", "a_1", "--format", "csv").stdout)))
    edges = [
        tuple(tuple(json.loads(row[key])) for key in ("pair", "given", "parameters"))
        for row in rows
        if row["kind"] == "cluster"
    ]
    assert edges == [(c.pair, c.given, tuple(c.copula.parameters)) for c in fit.levels.clusters()]
    assert {row["pair"] for row in rows if row["kind"] == "separator"} == {""}


def test_a_small_probability_keeps_its_digits(cli, fit):
    text = cli("probability", "a_1", "--event", "flow<0.000149", "--format", "latex").stdout
    assert cells_of(text)[1][0] == r"$1.49 \times 10^{-4}$"
