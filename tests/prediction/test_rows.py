"""How rows are read, which of them get an answer, and how the answers are written."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import graphstore
import truncopt
from tests.support.rows import fit_of, gaussian_vine, normal_margins, normal_rows
from tests.support.samples import data_file, sample_frame
from tests.support.simulation import random_vinecop
from truncopt import TruncOptError, TruncOptWarning
from truncopt.prediction import question

NAN = np.nan
FRAME = sample_frame(3, rows=150)


def fitted(frame, **options):
    return truncopt.fit(frame, level=2, method="greedy", families="gaussian", **options)


@pytest.fixture(scope="module")
def fit():
    return fitted(FRAME)


def test_a_crisis_is_not_ranked_away():
    train, crisis = (data_file(f"cases/uniform_{name}.csv") for name in ("train", "crisis"))
    assert truncopt.fit(train, level=2).logpdf(crisis).sum() == pytest.approx(86, abs=5)


def test_an_answer_depends_on_its_own_row_alone(fit, monkeypatch):
    rows = FRAME.head(7).mask(np.eye(7, 3, dtype=bool)).set_axis(list("aabcdef"))
    whole = fit.density(rows, margins=FRAME)
    assert whole.index.equals(rows.index)
    pd.testing.assert_frame_equal(fit.density(rows.iloc[[2]], margins=FRAME), whole.iloc[[2]])
    monkeypatch.setattr(question, "NUMBERS_AT_ONCE", 10_000)
    steps = []
    chunked = fit.density(rows, margins=FRAME, progress=lambda _, done, __: steps.append(done))
    pd.testing.assert_frame_equal(chunked, whole)
    assert steps == [0, 2, 4, 6, 7]


def test_a_row_beyond_the_table_gets_an_answer(fit):
    rows = pd.DataFrame({"x1": [1e3, 1e30], "x2": [0.0, -1e30], "x3": NAN})
    assert np.isfinite(fit.logpdf(rows, margins=FRAME)).all()
    assert np.isfinite(fit.predict(rows, "x3", margins=FRAME)).all(axis=None)


def test_an_impossible_row_spoils_only_itself(fit):
    margins = normal_margins(fit) | {"x2": stats.expon()}
    rows = pd.DataFrame({"x1": 0.5, "x2": [1, -1, 2], "x3": NAN}, index=["a", "b", "c"])
    for ask in (
        lambda rows: fit.logpdf(rows, margins=margins),
        lambda rows: fit.density(rows, margins=margins)["p_value"],
        lambda rows: fit.predict(rows, "x3", margins=margins)["mean"],
        lambda rows: fit.impute(rows, margins=margins)["x3"],
        lambda rows: fit.rosenblatt(rows, margins=margins)["x1"],
    ):
        with pytest.warns(TruncOptWarning, match=r"no answer for row b \('x2' is -1\)"):
            found = ask(rows)
        assert np.isnan(found["b"])
        np.testing.assert_allclose(found.dropna(), ask(rows.drop("b")))
    assert fit.predict(rows, "x2", margins=margins).notna().all(axis=None)


def test_units_without_margins_get_advice(fit):
    with pytest.warns(TruncOptWarning, match="copula scale.*margins"):
        assert fit.logpdf(FRAME.abs() + 2).isna().all()


def test_columns_are_found_by_name_and_an_absent_one_is_a_gap(fit):
    rows = FRAME.head(3)
    with pytest.warns(TruncOptWarning, match="no column 'x2'"):
        found = fit.predict(rows[["x1"]].assign(note="text"), "x3", margins=FRAME)
    assert found.equals(fit.predict(rows.assign(x2=NAN).iloc[:, ::-1], "x3", margins=FRAME))
    np.testing.assert_allclose(
        fit.predict(rows.assign(x2=NAN).to_numpy(), "x3", margins=FRAME), found
    )
    with warnings.catch_warnings(action="error"):
        assert fit.simulate(given=rows[["x1"]], margins=FRAME)["x1"].equals(rows["x1"])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.predict(FRAME, "x9"), "no variable 'x9'"),
        (lambda fit: fit.predict(FRAME, "x1", [5, 95]), "between 0 and 1"),
        (lambda fit: fit.impute(FRAME, draws=0), "draws"),
        (lambda fit: fit.simulate(7, given=FRAME), "one draw for each row"),
        (lambda fit: fit.logpdf(FRAME.add_prefix("y")), "none of the columns"),
        (lambda fit: fit.logpdf(FRAME.head(0)), "no rows"),
        (lambda fit: fit.logpdf(FRAME, margin=FRAME), "Did you mean 'margins'"),
        (lambda fit: fit.logpdf(FRAME.assign(x1="high")), "'high'"),
    ],
)
def test_bad_input_is_refused(fit, ask, message):
    with pytest.raises(TruncOptError, match=message):
        ask(fit)


def test_the_transform_of_the_run_applies_and_no_row_is_dropped():
    prices = np.exp(FRAME.cumsum() / 100)
    fit, returns = fitted(prices, transform="log-returns"), np.log(prices).diff().head(9)
    margins = dict.fromkeys(fit.variables, stats.norm(0, 0.02))
    rows = prices.head(9).copy()
    rows.loc[5, "x1"] = 0
    with pytest.warns(TruncOptWarning, match=r"row 5 \('x1'\), row 6 \('x1'\)"):
        found = fit.logpdf(rows, margins=margins)
    expected = fit.logpdf(returns, margins=margins, transform="none")
    np.testing.assert_allclose(found, expected.mask(expected.index.isin([0, 5, 6])))


def test_the_pivot_and_the_codes_of_the_run_apply():
    dates = pd.date_range("2020-01-01", periods=len(FRAME)).strftime("%Y-%m-%d")
    long = FRAME.assign(date=dates).melt("date", var_name="gauge").sort_values("date")
    long.iloc[0, 2] = -999
    fit = fitted(long, pivot="gauge", na=[-999])
    found = fit.impute(long.head(6), margins=normal_margins(fit))
    gaps = FRAME.head(2).replace(FRAME[long.iloc[0, 1]][0], NAN)
    assert list(found.index) == list(dates[:2]) and gaps.isna().any(axis=None)
    np.testing.assert_allclose(found[list(FRAME)], fit.impute(gaps, margins=normal_margins(fit)))


def test_ordered_labels_go_in_and_come_out():
    labels = ["low", "mid", "high"]
    noisy = FRAME["x1"] + np.random.default_rng(0).normal(0, 0.3, len(FRAME))
    frame = FRAME.assign(grade=pd.qcut(noisy, 3, labels=labels))
    fit = fitted(frame, discrete=["grade"])
    extremes = pd.DataFrame({"x1": frame["x1"].quantile([0.02, 0.98])})
    assert list(fit.predict(extremes, "grade", margins=frame)["q0.5"]) == ["low", "high"]
    assert list(fit.impute(extremes, margins=frame)["grade"]) == ["low", "high"]
    with pytest.warns(TruncOptWarning, match=r"row 2 \('grade'\)"):
        found = fit.predict(pd.DataFrame({"grade": ["high", "low", "top"]}), "x1", margins=frame)
    assert found["q0.05"][0] > found["q0.95"][1] - 1 and found.loc[2].isna().all()
    odd = fit.density(extremes.assign(grade="high"), margins=frame).iloc[0]
    assert odd["surprising"] in ("grade", "x1") and odd["p_value"] < 1e-4


def test_zeros_keep_their_share_among_imputations():
    frame = FRAME.assign(x1=FRAME["x1"].clip(0))
    fit = fitted(frame, discrete=["x1"])
    draws = pd.concat(fit.impute(frame.assign(x1=NAN), draws=4, margins=frame))
    assert (draws["x1"] == 0).mean() == pytest.approx((frame["x1"] == 0).mean(), abs=0.07)


def test_independent_variables_surprise_as_seldom_as_chance_says():
    fit = truncopt.fit(FRAME, level=2, families="indep")
    rows = normal_rows(np.eye(3), 300)
    found = fit.density(rows, margins=normal_margins(fit))
    np.testing.assert_allclose(
        found["p_value"], 2 * stats.norm.sf(rows.abs().max(axis=1)), rtol=0.1
    )


def test_the_commands(cli, tmp_path):
    members = [gaussian_vine(3, 3, seed)[0] for seed in (1, 2)]
    with graphstore.open() as store:
        store.save(members[0], "one")
        store.batch(FRAME, "halves", subsamples=2, level=2, families="gaussian")
        mixture = store.ensemble("halves")
    text = "id,x1,x2,x3,change\n=1+1,0.2,,0.9,-3\n007,,,,\nc,0.5,7,,2.5\n"
    (tmp_path / "rows.csv").write_text(text)
    rows = pd.read_csv("rows.csv")

    found = pd.read_csv(io.StringIO(cli("density", "one", "rows.csv").stdout), index_col="row")
    assert list(found.index) == [1, 2, 3]
    np.testing.assert_allclose(found["log_density"], members[0].logpdf(rows))
    arguments = ("--batch", "halves", "rows.csv", "--target", "x3", "--quantiles", "0.1,0.9")
    found = pd.DataFrame(cli.json("predict", *arguments)).set_index("row")
    np.testing.assert_allclose(found, mixture.predict(rows, "x3", [0.1, 0.9]))

    result = cli("impute", "one", "rows.csv", "--to", "filled.csv")
    assert "row 3 ('x2' is 7)" in result.stderr
    lines = (tmp_path / "filled.csv").read_text().splitlines()
    assert lines[0] == text.split()[0] and lines[3] == "c,0.5,7,,2.5"
    assert lines[1].startswith("'=1+1,0.2,0.") and lines[1].endswith(",0.9,-3")
    assert lines[2].startswith("007,0.")
    cli("impute", "one", "rows.csv", "--draws", 2, "--to", "draws.json")
    records = json.loads((tmp_path / "draws.json").read_text())
    assert [record["draw"] for record in records] == [1, 2] * 3 and records[-1]["x3"] is None
    assert r"log\_density" in cli("density", "one", "rows.csv", "--format", "latex").stdout

    assert "rows.csv" in cli.refuses("impute", "one", "rows.csv", "--to", "rows.csv")
    assert (tmp_path / "rows.csv").read_text() == text
    cli("density", "rows.csv", code=2)


@pytest.mark.parametrize("lines", [["0.2,0.3,0.4"], ["0.2,,", ",,", ",,0.3"], ["0.1,,0.4"] * 2])
def test_every_line_of_a_short_file_is_a_row(fit, tmp_path, lines):
    (tmp_path / "rows.csv").write_text("\n".join(["x1,x2,x3", *lines, ""]))
    np.testing.assert_allclose(fit.impute("rows.csv"), fit.impute(pd.read_csv("rows.csv")))


def test_a_dict_of_values_is_one_row(fit):
    row = {"x1": 0.2, "x2": NAN, "x3": 0.7}
    assert fit.density(row).equals(fit.density(pd.DataFrame([row])))


@pytest.mark.parametrize("words", [(False, True), ("No", "Yes")])
def test_yes_and_no_are_filled_in_the_words_of_the_table(words):
    frame = FRAME.assign(x2=FRAME["x1"] + np.random.default_rng(0).normal(0, 0.3, len(FRAME)) > 0)
    fit = fitted(frame, discrete=["x2"], margins="auto")
    rows = pd.DataFrame({"x1": [-2, 2, -2, 2], "x2": [*words[::-1], None, None], "x3": 0})
    assert fit.impute(rows)["x2"].tolist() == [*words[::-1], *words]


@pytest.mark.parametrize("gaps", [[], pytest.param(["x2"], marks=pytest.mark.slow)])
def test_a_gross_error_is_named_and_not_its_neighbours(gaps):
    fit = fit_of(random_vinecop(5, 4, seed=1), discrete=["x3"])
    margins = normal_margins(fit) | {"x3": stats.poisson(2)}
    rows = pd.DataFrame(np.diag([1e3, -1e3, 60, -1e3, 1e3]), columns=fit.variables)
    rows = rows.assign(x3=rows["x3"] + 2).drop(index=[1] if gaps else [])
    rows[gaps] = NAN
    with warnings.catch_warnings(action="ignore", category=TruncOptWarning):
        found = fit.density(rows, margins=margins)
    assert found["surprising"].tolist() == [fit.variables[at] for at in rows.index]


def test_own_margins_give_the_units_unless_others_are_asked_for():
    frame = np.exp(FRAME)
    fit, rows = fitted(frame, margins="auto"), frame.head(5)
    bare = fitted(frame)
    np.testing.assert_allclose(fit.logpdf(rows), bare.logpdf(rows, margins=frame))
    np.testing.assert_allclose(fit.logpdf(FRAME, margins=FRAME), bare.logpdf(FRAME, margins=FRAME))
    uniforms = frame.rank(pct=True).head(5) * 0.99
    assert fit.predict(uniforms, "x1", copula_scale=True).equals(bare.predict(uniforms, "x1"))


def test_a_new_amount_counts_as_the_nearest_but_a_new_code_is_impossible():
    steps = pd.qcut(FRAME["x1"], 4, labels=False)
    frame = FRAME.assign(
        x1=np.array([3, 7, 28, 90])[steps], x2=pd.qcut(FRAME["x2"], 3, labels=False)
    )
    fit = fitted(frame, discrete=["x1", "x2"], margins="empirical")
    rows = pd.DataFrame({"x1": [3, 1, 28, 30, -1, 3], "x2": [0, 0, 1, 1, 0, 9]})
    with pytest.warns(TruncOptWarning) as caught:
        means = fit.predict(rows, "x3")["mean"]
    assert means[0] == means[1] != means[2] == means[3] and means[4:].isna().all()
    assert "row 1 (1 as 3), row 3 (30 as 28)" in str(caught[0].message)
