"""Contours of pair copulas, against pyvinecopulib's densities and h-functions."""

from dataclasses import replace

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.stats import norm

import graphstore
from tests.support.samples import quick_fit, random_levels, sample_frame
from truncopt import Fit, PairCopula, TruncOptError
from truncopt.bicop.vinecopulib import from_bicop, to_bicop
from truncopt.plots.contour_lines import contour_lines
from truncopt.settings import Settings
from truncopt.structure import with_copulas

SKEWED = PairCopula("clayton", 90, (2.0,), 1)


def with_one_copula(levels, copula=SKEWED):
    copulas = {edge.pair: copula for edge in levels.clusters()}
    return Fit(with_copulas(levels, copulas), Settings("imported"))


def density(bicop, points):
    return bicop.pdf(norm.cdf(points)) * norm.pdf(points).prod(axis=1)


def points_of(axes):
    return np.asarray(axes.collections[0].get_offsets())


def heading(axes):
    return " ".join(axes.get_title().splitlines()[:-1])


def nonparametric():
    sample = to_bicop(SKEWED).sample(300, seeds=[1])
    controls = pv.FitControlsBicop(family_set=[pv.BicopFamily.tll])
    return from_bicop(pv.Bicop.from_data(sample, controls=controls))


@pytest.mark.parametrize(
    "copula",
    [
        PairCopula("indep", 0, (), 0),
        PairCopula("gaussian", 0, (0.998,), 1),
        PairCopula("student", 0, (-0.6, 3.0), 2),
        PairCopula("gumbel", 180, (6.0,), 1),
        PairCopula("tawn", 270, (0.3, 0.9, 3.0), 3),
        SKEWED,
        None,
    ],
    ids=str,
)
def test_a_line_lies_where_the_density_has_its_height(copula):
    copula = copula or nonparametric()
    lines = contour_lines(copula)
    assert len(lines) >= 5
    for height, line in lines:
        errors = np.abs(np.log(density(to_bicop(copula), line) / height))
        assert np.median(errors) < 0.03 and errors.max() < 0.3


def test_rows_are_trees_and_columns_are_those_of_the_matrix():
    fit = with_one_copula(random_levels(5, 4))
    matrix, figure = fit.matrix(), fit.plot("contour")
    lefts = sorted({round(axes.get_position().x0, 6) for axes in figure.axes})
    tops = sorted({round(axes.get_position().y0, 6) for axes in figure.axes}, reverse=True)
    assert len(figure.axes) == 9
    for axes in figure.axes:
        column = lefts.index(round(axes.get_position().x0, 6))
        row = 4 - tops.index(round(axes.get_position().y0, 6))
        pair, _, given = heading(axes).partition(" | ")
        assert set(pair.split(", ")) == {f"x{matrix[column, column]}", f"x{matrix[row, column]}"}
        assert set(given.split(", ")) - {""} == {f"x{at}" for at in matrix[row + 1 :, column]}


def test_the_points_are_the_arguments_of_each_copula_in_either_order():
    fit, frame = with_one_copula(random_levels(3, 3)), sample_frame(3, rows=50)
    uniforms, bicop = frame.rank() / 51, to_bicop(SKEWED)
    (top,) = fit.levels[3].clusters
    conditional = {}
    for edge in fit.levels[2].clusters:
        both = uniforms[list(edge.pair)].to_numpy()
        conditional[edge.pair[0], edge.pair[1]] = bicop.hfunc2(both)
        conditional[edge.pair[1], edge.pair[0]] = bicop.hfunc1(both)
    for step in (1, -1):
        pair = top.pair[::step]
        (axes,) = fit.plot("contour", pair=pair, data=frame).axes
        expected = norm.ppf([conditional[name, top.given[0]] for name in pair]).T
        assert points_of(axes) == pytest.approx(expected, abs=1e-6)
        assert axes.get_xlabel().startswith(pair[0]) and top.given[0] in axes.get_title()
        outer = axes.collections[1].get_segments()[0]
        assert np.median(density(bicop, outer[:, ::step])) == pytest.approx(0.01, rel=0.03)


def test_points_allow_for_gaps_ties_and_weights():
    frame = sample_frame(3, rows=300)
    frame["x1"] = (frame["x1"] > 0) * 1.0
    frame.loc[:49, "x2"] = np.nan
    frame["w"] = np.where(frame.index % 10, 1e-9, 1.0)
    fit = with_one_copula(random_levels(3, 3))
    settings = replace(fit.settings, discrete=("x1",), missing="pairwise")
    plain = replace(fit, settings=settings).plot("contour", data=frame.drop(columns="w"))
    for axes in plain.axes:
        points = points_of(axes)
        assert len(np.unique(points[:, 0])) == (250 if "x2" in heading(axes) else 300)
        assert np.isfinite(points).all()
    weighted = replace(fit, settings=replace(settings, weights="w")).plot("contour", data=frame)
    assert all(len(np.unique(points_of(axes), axis=0)) <= 30 for axes in weighted.axes)


def test_around_a_variable_are_the_edges_that_hold_it():
    fit = with_one_copula(random_levels(8, 3))
    drawn = [heading(axes) for axes in fit.plot("contour", around="x2").axes]
    assert len(drawn) == sum("x2" in edge.variables for edge in fit.levels.clusters()) < 13
    assert all("x2" in text for text in drawn)


def test_a_large_vine_is_drawn_around_its_hub(monkeypatch):
    monkeypatch.setattr("truncopt.plots.contours.MOST_PANELS", 4)
    figure = with_one_copula(random_levels(8, 3)).plot("contour")
    notes = " ".join(text.get_text() for text in figure.texts)
    assert "Drawn around" in notes and "4 of 13 pair copulas" in notes and len(figure.axes) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pair": ("x1", "y")}, "no variable 'y'"),
        ({"pair": ("x1", "x1")}, "two different"),
        ({"pair": ("x1", "x2"), "around": "x1"}, "not both"),
        ({"around": "y"}, "no variable 'y'"),
        ({"kind": "vine", "pair": ("x1", "x2")}, "Only the contour"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(TruncOptError, match=cause):
        with_one_copula(random_levels(3, 3)).plot(**{"kind": "contour"} | options)


def test_a_pair_or_a_run_without_a_copula_is_refused():
    fit = with_one_copula(random_levels(3, 3))
    with pytest.raises(TruncOptError, match=r"No edge links .* up to level 2"):
        fit.plot("contour", level=2, pair=fit.levels[3].clusters[0].pair)
    with pytest.raises(TruncOptError, match="no pair copulas"):
        Fit(random_levels(3, 3), Settings("imported")).plot("contour")


def test_the_command_draws_a_bare_pair_with_its_points(cli, tmp_path):
    frame = sample_frame(3)
    frame.to_csv("t.csv", index=False)
    with graphstore.open("runs.db") as store:
        store.save(quick_fit(frame, level=3), name="mine")
    words = ["--pair", "x2", "x1", "--data", "t.csv", "--bare", "--store", "runs.db"]
    cli("plot", "mine", "--kind", "contour", *words, "--to", "c.svg")
    drawn = (tmp_path / "c.svg").read_text("utf-8")
    assert "x2 (normal score)" in drawn and "<image" in drawn and "mine" not in drawn
