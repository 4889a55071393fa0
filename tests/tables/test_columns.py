"""Which columns and rows are used. Each rule holds for a DataFrame and for its file."""

import math

import numpy as np
import pandas as pd
import pytest

import truncopt
from tests.support.samples import quick_fit
from tests.support.tables import flows, read, refusal, same
from truncopt.tables.columns.ranks import check_fittable

FRAME = flows(100)
RANDOM = np.random.default_rng(1)
DATES = pd.date_range("2020-01-01", periods=100)
LARGE = RANDOM.permutation(10**6)[:100]


@pytest.fixture(params=["frame", "file"])
def plus(request):
    """The clean table with more columns."""

    def build(**columns):
        frame = FRAME.assign(**columns)
        return frame if request.param == "frame" else frame.to_csv(index=False)

    return build


def starting(*first, rest=None):
    rest = np.random.default_rng(2).gamma(2, 1, 100) if rest is None else rest
    return [*first, *rest[len(first) :]]


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("site", ["a", "b"] * 50, "text"),
        ("sex", ["M", "F"] * 50, "text"),
        ("day", DATES, "date"),
        ("day", DATES.strftime("%Y%m%d").astype(int), "date"),
        ("n", range(1, 101), "row number"),
        ("stationId", LARGE, "identifier"),
        ("gap", np.nan, "empty"),
        ("one", 1.5, "constant"),
    ],
)
def test_labels_are_left_out_named_and_recorded(plus, name, values, reason):
    table, warned = read(plus(**{name: values}))
    assert same(table, FRAME) and table.columns_left_out == ((name, reason),)
    assert f"'{name}' ({reason})" in warned


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("population", LARGE),
        ("NO", LARGE % 500),
        ("ID", starting()),
        ("rank", RANDOM.permutation(100)),
        ("anomaly", starting(-1, -1, -0.99, -0.99, rest=RANDOM.normal(size=100))),
        ("change", starting(-1, -1, 0, 0, rest=RANDOM.integers(0, 30, 100))),
        ("depth", starting(-200, -200, rest=RANDOM.uniform(-199, 0, 100))),
        ("score", starting(99, 99, rest=RANDOM.integers(0, 98, 100))),
    ],
)
def test_ordinary_columns_draw_no_warning(plus, name, values):
    table, warned = read(plus(**{name: values}))
    assert name in table.variables and not warned


def test_a_possible_identifier_is_used_with_a_warning(plus):
    table, warned = read(plus(reynolds_number=LARGE))
    assert "reynolds_number" in table.variables and "--exclude 'reynolds_number'" in warned


def test_a_column_asked_for_is_used_or_refused(plus):
    data = plus(id=LARGE, site="a", one=1, holes=starting(*[np.nan] * 70))
    table, warned = read(data, columns=["id", "temp"])
    assert table.variables == ("id", "temp") and len(table.values) == 100 and not warned
    assert "id" in read(data, keep="id", exclude="holes")[0].variables
    assert "'site' cannot be a variable (text)" in refusal(data, columns=["temp", "site"])
    assert "'one' cannot be a variable (constant)" in refusal(data, columns=["temp", "one"])
    assert "Did you mean 'temp'" in refusal(data, exclude=["tmp"])
    assert "each column by itself" in refusal(data, columns=["temp,share"])


def test_incomplete_rows_are_dropped_and_counted(plus):
    data = plus(x=starting("NA", "n/a", "?", "", None, "#N/A", "-", "NULL"))
    table, warned = read(data)
    assert table.rows_left_out == 8 and list(table.row_numbers) == list(range(9, 101))
    assert "8 of 100" in warned and "'x' 8" in warned
    assert "'x' 8" in refusal(data, missing="error")


def test_losing_more_than_half_needs_consent(plus):
    data = plus(x=starting(*[np.nan] * 51), y=starting(np.nan)[::-1])
    assert "Use --exclude 'x' to keep 99 rows" in refusal(data)
    assert len(read(data, missing="drop")[0].values) == 48


def test_a_column_that_varies_only_in_dropped_rows(plus):
    table, warned = read(plus(x=starting(np.nan), flag=[1] + [0] * 99))
    assert "flag" not in table.variables and "'flag' (constant in the complete rows)" in warned


def test_stray_words_are_named(plus):
    data = plus(x=starting(1.5, "ice"))
    assert "'ice' on" in refusal(data)
    assert read(data, na=["ice"])[0].rows_left_out == 1
    assert "'ice' on" in read(data, missing="drop")[1]


@pytest.mark.parametrize("code", [-200, -9.99, -999, -0.99, -1, 9999, 1e20])
def test_codes_get_a_warning_that_leads_to_the_right_reading(plus, code):
    data = plus(x=starting(*[code] * 5))
    table, warned = read(data)
    assert len(table.values) == 100 and f"--na {code}" in warned
    assert list(read(data, na=f"x={code}")[0].row_numbers) == list(range(6, 101))


def test_a_code_in_single_precision():
    frame = FRAME.assign(x=np.float32(starting(-9.99)))
    assert "--na -9.99" in read(frame)[1] and read(frame, na=-9.99)[0].rows_left_out == 1


def test_a_code_for_one_column_spares_the_others(plus):
    data = plus(x=starting(-1), y=starting(2, -1, rest=RANDOM.normal(size=100)))
    assert read(data, na="x=-1")[0].rows_left_out == 1
    assert read(data, na=-1)[0].rows_left_out == 2


def test_columns_with_the_same_ranks_are_refused(plus):
    assert "'temp' and 'x' have identical" in refusal(plus(x=np.exp(FRAME.temp)))
    assert "'temp' and 'x' have exactly reversed" in refusal(plus(x=-FRAME.temp))


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (FRAME.assign(x=FRAME["count"].rank().replace({1: 2, 2: 1})), "'count' and 'x'"),
        (FRAME.assign(x=[0, 1] * 50), r"discrete.*'x' \(2 values\)"),
        (FRAME.assign(x=starting(*[0] * 90)), "as discrete"),
        (FRAME[:12], "only 12 rows"),
    ],
)
def test_awkward_tables_get_a_warning_and_a_finite_weight(frame, expected):
    with pytest.warns(truncopt.TruncOptWarning, match=expected):
        assert math.isfinite(quick_fit(frame, level=3).weight)


def test_sums_among_the_rows_are_pointed_out(plus):
    assert "sum of the others" in read(pd.concat([FRAME, FRAME.sum().to_frame().T]))[1]
    assert "'total' in 1" in read(plus(site=starting("a", "Total north", rest=["b"] * 100)))[1]


def test_arrays_and_other_containers():
    unnamed = FRAME.set_axis(["V1", "V2", "V3", "V4"], axis=1)
    array = FRAME.to_numpy()
    assert same(read(array)[0], unnamed) and same(read(array.tolist())[0], unnamed)
    assert same(read(FRAME.to_records(index=False))[0], FRAME)
    assert same(read(FRAME.convert_dtypes())[0], FRAME)
    assert read(np.ma.masked_equal(array, array[0, 0]))[0].rows_left_out == 1
    assert "two dimensions" in refusal(np.zeros((3, 3, 3)))
    assert "two columns" in refusal(array[:, 0])
    assert "too few rows" in refusal(None)
    assert "--skip does not apply" in refusal(FRAME, skip=1)
    assert "Did you mean 'exclude'" in refusal(FRAME, exlude="temp")


def test_dates_groups_and_parts(plus):
    data = plus(day=DATES, zone=[1, np.nan, *[1] * 48, *[2] * 50], x=starting(*[0] * 20))
    table, warned = read(data, group="zone")
    assert "zone" not in table.variables and ("zone", "group") in table.columns_left_out
    assert "'zone' 1" in warned
    part = table.take([1, 98])
    assert list(part.row_numbers) == [3, 100] and part.dates == ("2020-01-03", "2020-04-09")
    assert list(map(float, part.groups)) == [1, 2]
    assert np.array_equal(part.values, table.values[[1, 98]])
    check_fittable(table.take(range(40)))
    with pytest.raises(truncopt.TruncOptError, match="nothing varies in 'x'"):
        check_fittable(table.take(range(15)))
    with pytest.raises(truncopt.TruncOptError, match="ranks"):
        check_fittable(part)


def test_dates_come_from_an_index_too():
    assert read(FRAME.set_index(DATES))[0].dates[-1] == "2020-04-09"
    assert read(FRAME)[0].dates is None


@pytest.mark.parametrize("labels", [["none", "mild", "severe"], [30, 20, 10], ["10", "9", "8"]])
@pytest.mark.parametrize("parquet", [False, True])
def test_ordered_categories_are_ranked_as_declared(labels, parquet):
    codes = np.r_[-1, np.arange(99) % 3]
    frame = FRAME.assign(grade=pd.Categorical.from_codes(codes, labels, ordered=True))
    if parquet and labels[0] == 30:  # Parquet keeps no order of numbers
        assert "'grade' is an ordered category" in read(frame.to_parquet())[1]
        return
    table, _ = read(frame.to_parquet() if parquet else frame)
    assert table.variables[-1] == "grade" and list(table.values[:, -1]) == list(codes[1:])


@pytest.mark.parametrize(
    ("yes", "no"), [(True, False), ("TRUE", "FALSE"), ("T", "F"), ("Yes", " no")]
)
def test_booleans_are_used(plus, yes, no):
    table, warned = read(plus(wet=[None, *[yes, no, no] * 33]))
    assert list(table.values[:, -1]) == [1, 0, 0] * 33 and "Left out" not in warned


def test_a_file_of_booleans_alone_is_read():
    frame = pd.DataFrame(RANDOM.random((40, 3)) < 0.5, columns=["No", "t", "f"])
    assert same(read(frame.to_csv(index=False))[0], frame)


def test_a_boolean_among_numbers_is_a_stray_word(plus):
    assert "'TRUE' on" in refusal(plus(x=starting("TRUE")))
    assert "'maybe' on" in refusal(plus(x=starting("true", "maybe", rest=["false"] * 100)))
