"""Following the advice of a refusal gives a table that can be fitted, and no second refusal."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from tests.support.tables import flows, read, refusal
from truncopt import TruncOptError
from truncopt.tables.reading import read_variables
from truncopt.wording import in_flags

FRAME = flows(60)
FLAGS = re.compile(
    r"(?:--(?:na|exclude|missing|transform|rows|pivot) (?!and )(?:'[^']*'|[-\w]+) ?)+"
)


def advised(message):
    """Each group of flags in the message, as keywords."""
    for flags in FLAGS.findall(message):
        words, options = shlex.split(flags), {}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            name = flag[2:]
            listed = name in ("na", "exclude")
            options[name] = [*options.get(name, ()), value] if listed else value
        yield options


def triangle(size):
    """Cumulative claims, of which each year has one development period fewer."""
    rng = np.random.default_rng(size)
    claims = (rng.gamma(2, 50, (size, size)) * 0.7 ** np.arange(size)).cumsum(axis=1)
    claims[np.add.outer(np.arange(size), np.arange(size)) >= size] = np.nan
    return pd.DataFrame(claims).add_prefix("d")


def holed(value, **rows):
    frame = FRAME.astype(object)
    for name, where in rows.items():
        frame.loc[where, name] = value
    return frame


def sparse_columns(count):
    values = np.random.default_rng(0).random((60, count))
    return FRAME.join(pd.DataFrame(np.where(values < 0.1, values, np.nan)).add_prefix("s"))


REFUSED = {
    **{f"triangle of {size}": (triangle(size), {}) for size in (11, 14, 20, 50)},
    "many sparse columns": (sparse_columns(30), {}),
    "no complete row": (holed(None, temp=range(30), share=range(30, 60)), {"missing": "drop"}),
    "few complete rows": (holed(None, temp=range(55)), {"missing": "error"}),
    "words in most rows": (holed("ice", temp=range(20), share=range(20, 40)), {}),
    "words and no gaps allowed": (holed("ice", temp=[3]), {"missing": "error"}),
    "both infinities": (holed(np.inf, temp=[3]).assign(share=holed(-np.inf, share=[5]).share), {}),
    "two pairs of twins": (FRAME.assign(x=2 * FRAME.temp, y=-FRAME.share), {}),
    "two columns below 0": (
        FRAME.assign(x=FRAME.share - 0.5 * FRAME.temp),
        {"transform": "log-returns"},
    ),
    "constant where complete": (holed(None, temp=range(40)).assign(x=[1] * 9 + [0] * 51), {}),
}


@pytest.mark.parametrize("case", REFUSED)
def test_each_piece_of_advice_works(case):
    frame, options = REFUSED[case]
    ways = list(advised(refusal(frame, **options)))
    assert ways
    for way in ways:
        table = read(frame, **options | way)[0]
        assert len(table.values) >= 10 and len(table.variables) >= 2


@pytest.mark.parametrize("case", REFUSED)
def test_a_run_is_never_told_to_exclude_its_variables(case):
    frame, options = REFUSED[case]
    with warnings.catch_warnings(action="ignore"), in_flags():
        with pytest.raises(TruncOptError) as caught:
            read_variables(frame, list(frame), options)
        assert "--exclude" not in str(caught.value)
        for way in advised(str(caught.value)):
            read_variables(frame, list(frame), options | way)


@pytest.mark.parametrize("size", [6, 10])
def test_a_small_triangle_has_too_few_rows_and_no_way_out(size):
    message = refusal(triangle(size))
    assert "too few rows" in message and "--" not in message


def test_a_short_table_is_told_so_with_its_first_refusal():
    assert "too few rows: 8" in refusal(holed("ice", temp=[3])[:8])


def test_no_advice_leaves_too_little():
    assert "--exclude" not in refusal(FRAME[["temp"]].assign(x=2 * FRAME.temp))
    assert "--rows" not in refusal(3 * FRAME[:5].to_csv(index=False))
    grouped = FRAME.assign(site=["a"] * 20 + [None] * 40)
    assert "--exclude" not in refusal(grouped, group="site")


def test_a_pivot_is_advised_with_the_repeats_that_would_stop_it():
    days = pd.date_range("2020", periods=60).repeat(3)
    frame = pd.DataFrame({"date": days, "site": [*"abc"] * 60, "flow": flows(180).share})
    assert "Before a pivot" not in refusal(frame)
    rivers = pd.concat([frame.assign(river="north"), frame.assign(river="south")])
    assert "--pivot site" in (message := refusal(rivers, group="river")) and "Before" not in message
    assert "1 in all, such as '2020-01-04'" in refusal(pd.concat([frame, frame[9:10]]))
