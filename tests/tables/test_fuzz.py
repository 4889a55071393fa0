"""The reader answers or refuses in one line, whatever it is given."""

import gzip
import io
import os
import random
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.tables import PACKAGES, flows, packaged, read
from truncopt import TruncOptError, TruncOptWarning
from truncopt.tables import reading
from truncopt.tables.cells import number
from truncopt.tables.reading import read_table

ROUNDS = int(os.environ.get("TRUNCOPT_FUZZ_ROUNDS", 300))
PIECES = [*",;\t |\n\r\"'#.-%()\0=²٣é", "\n\n", "NA", "inf", "1e999", "1e308", "-1e308", "-999"]
PIECES += ["Total", "1,234", "1.234", "2020-01-01", "9" * 400, "sep=", "id", "temp", "1", "0", ""]
OPTIONS = {
    "header": [True, False],
    "skip": [0, 1, 3, 99],
    "rows": [1, 2, 12],
    "decimal": ".,",
    "delimiter": ",; \t#1",
    "missing": ["drop", "error", "pairwise"],
    "na": ["1", "temp=1", "=", "inf", "1e300"],
    "columns": [["temp", "share"], ["V1", "V2"]],
    "exclude": ["temp", "V1"],
    "weights": ["share", "V4"],
    "group": ["count", "V1"],
    "encoding": ["utf-16", "cp1252", "hex", "idna"],
}


def answers_or_refuses(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", TruncOptWarning)
        try:
            table = read_table(io.BytesIO(data) if isinstance(data, bytes) else data, **options)
        except TruncOptError as error:
            assert "\n" not in str(error)
            return False
    assert np.isfinite(table.values).all() or options["missing"] == "pairwise"
    assert table.values.shape == (len(table.row_numbers), len(set(table.variables)))
    assert table.dataset.rows >= 2
    return True


def some_options(rng):
    return {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.07}


def test_damaged_text():
    rng, answered = random.Random(0), 0
    for _ in range(ROUNDS):
        style = {"sep": rng.choice(",; \t"), "index": rng.random() < 0.3}
        text = flows(rng.choice([3, 14, 14])).to_csv(header=rng.random() < 0.7, **style)
        for _ in range(rng.choice([1, 1, 2, 8])):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 0, 1, 9]) :]
        answered += answers_or_refuses(text.encode(), **some_options(rng))
    assert ROUNDS / 10 < answered < ROUNDS


def test_the_fast_path_agrees_with_the_general_reader(monkeypatch):
    def outcome(text):
        try:
            table, warned = read(text)
        except TruncOptError as error:
            return str(error)
        return table.variables, table.dataset, table.columns_left_out, warned

    rng, texts = random.Random(3), []
    for _ in range(ROUNDS):
        text = flows(12).to_csv(sep=rng.choice(",;\t"), index=False)
        at = rng.randrange(len(text))
        texts.append(text[:at] + rng.choice([*PIECES, *"0123456789"]) + text[at + 1 :])
    short = {text: outcome(text) for text in texts if reading.plain_sheet(text.replace("\r", "\n"))}
    assert len(short) > ROUNDS / 10
    monkeypatch.setattr(reading, "plain_sheet", lambda text: None)
    assert short == {text: outcome(text) for text in short}


def test_tables_of_odd_cells():
    rng = random.Random(1)
    for _ in range(ROUNDS):
        cells = rng.sample(PIECES, 4) + [str(rng.randrange(20)) for _ in range(rng.randrange(20))]
        width = rng.randint(1, 4)
        rows = [rng.choices(cells, k=width) for _ in range(rng.randrange(16))]
        text = "\n".join(map(rng.choice(",; ").join, rows))
        answers_or_refuses(text.encode(), **some_options(rng))
        answers_or_refuses(pd.DataFrame(rows))


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "gzip", "utf-16", "rds", "dta", "sav", "npy"])
def test_damaged_bytes(kind):
    frame, book, rng = flows(12), io.BytesIO(), random.Random(2)
    frame.to_excel(book)
    whole = {
        **{kind: packaged(frame.set_axis(list("abcd"), axis=1), kind) for kind in PACKAGES},
        "xlsx": book.getvalue(),
        "parquet": frame.to_parquet(),
        "gzip": gzip.compress(frame.to_csv().encode()),
        "utf-16": frame.to_csv().encode("utf-16"),
    }[kind]
    assert answers_or_refuses(whole)
    for _ in range(ROUNDS // 5):
        content = bytearray(whole)
        content[rng.randrange(len(whole))] = rng.randrange(256)
        answers_or_refuses(bytes(content))


@given(st.binary() | st.text().map(str.encode))
def test_any_bytes(content):
    answers_or_refuses(content)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_spelling_rounds_to_the_same_number(value):
    exact = Decimal(repr(value))
    grouped = f"{exact:,f}"
    assert number(grouped, ".") == value
    assert number(grouped.translate(str.maketrans(",.", ".,")), ",") == value
    assert number(f"{exact.scaleb(2):f} %", ".") == value
