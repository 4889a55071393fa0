"""What the pictures show, read off the rendered figures."""

import re
from dataclasses import replace
from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.text import Text

import truncopt
from tests.support.samples import names, quick_fit, random_levels, sample_frame
from truncopt import Fit, PairCopula, TruncOptError, TruncOptWarning
from truncopt.plots.boxes import SHADES
from truncopt.plots.heat import plot_shares
from truncopt.plots.labels import Labels
from truncopt.plots.lines import plot_weights
from truncopt.plots.placement import lay_out
from truncopt.plots.rendering import rendered
from truncopt.plots.tracks import Step, plot_track
from truncopt.settings import Settings
from truncopt.structure import Levels

LONG = "Mean daily discharge at gauging station {} on the WWWWWWWW river (m³/s)"


@cache
def fitted(size, level, template=None):
    frame = sample_frame(size, rows=300)
    frame = frame.rename(columns=template.format) if template else frame
    return quick_fit(frame, level, method="dissmann")


def drawn_labels(figure, monkeypatch):
    """Every text that reaches the canvas, with its box in pixels."""
    found, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            found[text] = text.get_window_extent(renderer).extents

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", noting)
        figure.canvas.draw()
    return found


def overlapping(extents):
    low, high = np.hsplit(np.array(list(extents)), 2)
    meet = (np.minimum(high[:, None], high) - np.maximum(low[:, None], low) > 0).all(axis=2)
    return np.argwhere(np.triu(meet, 1)).tolist()


@pytest.fixture
def check(monkeypatch):
    def check(figure):
        labels = drawn_labels(figure, monkeypatch)
        texts, extents = list(labels), np.array(list(labels.values()))
        assert len(texts) > 3
        assert [(texts[i], texts[j]) for i, j in overlapping(extents)] == []
        assert extents.min() >= 0 and (extents[:, 2:] <= figure.bbox.size).all()

    return check


def boxes(figure):
    """The lines of text inside each box, and each edge as the pair of boxes that it joins."""
    axes = figure.axes[0]
    frames = [p.get_bbox() for p in axes.patches if isinstance(p, FancyBboxPatch)]
    lines = [
        tuple(t.get_text() for t in axes.texts if frame.contains(*t.get_position()))
        for frame in frames
    ]
    ends = (p.get_path().vertices[[0, -1]] for p in axes.patches if isinstance(p, PathPatch))
    edges = [
        [lines[i] for e in end for i, f in enumerate(frames) if f.contains(*e)] for end in ends
    ]
    return lines, edges


def members(lines):
    return frozenset(re.findall(r"x\d+", " ".join(lines)))


def notes(figure):
    return " ".join(text.get_text() for text in figure.texts)


def test_the_overlap_check_can_fail(check):
    figure = fitted(7, 3).plot()
    figure.set_size_inches(figure.get_size_inches() / 2)
    with pytest.raises(AssertionError):
        check(figure)


@pytest.mark.parametrize("kind", ["junction", "vine", "pairs"])
@pytest.mark.parametrize(
    "shape",
    [
        (2, 2),
        (7, 4, LONG),
        pytest.param((30, 3, LONG), marks=pytest.mark.slow),
        pytest.param((30, 24), marks=pytest.mark.slow),
        pytest.param((100, 5), marks=pytest.mark.slow),
    ],
    ids=lambda s: str(s[:2]),
)
def test_no_labels_overlap(check, kind, shape):
    check(fitted(*shape).plot(kind))


@pytest.mark.parametrize(
    "shape",
    [
        (3, 3, LONG),
        pytest.param((17, 3), marks=pytest.mark.slow),
    ],
    ids=lambda s: str(s[:2]),
)
def test_no_labels_overlap_among_contours(check, shape):
    check(fitted(*shape).plot("contour"))


@pytest.mark.parametrize("kind", ["junction", "pairs", "weights"])
def test_a_bare_picture_is_the_same_without_its_title_and_notes(check, kind):
    full, bare = (fitted(7, 3).plot(kind, bare=bare) for bare in (False, True))
    check(bare)
    assert full.texts and not bare.texts and bare.bbox.height < full.bbox.height
    for one, other in zip(full.axes, bare.axes, strict=True):
        assert one.bbox.size == pytest.approx(other.bbox.size)


def test_a_bare_picture_keeps_the_key_to_shortened_names(check):
    figure = fitted(3, 3, LONG).plot(bare=True)
    check(figure)
    assert [text.get_text()[:3] for text in figure.texts] == ["[1]", "[2]", "[3]"]


@pytest.mark.parametrize("comparable", [True, False])
@pytest.mark.parametrize(("runs", "levels"), [(1, 1), (5, 29)])
def test_no_labels_overlap_among_weights(check, runs, levels, comparable):
    weights = {LONG.format(r): list(1000 + np.arange(levels) / (r + 9)) for r in range(runs)}
    check(plot_weights(weights, LONG * 3, comparable=comparable))


@pytest.mark.parametrize("count", [1, 40, 300])
def test_no_labels_overlap_on_a_track(check, count):
    steps = [
        Step(LONG.format(i), i % 7 < 6, *[(2, 0.1), (None, None)][i % 2]) for i in range(count)
    ]
    check(plot_track(LONG, LONG, steps, LONG))


def test_no_labels_overlap_among_shares_and_rounding_hides_no_exception(check):
    variables = [LONG.format(index) for index in range(14)]
    shares = [
        (*pair, (0.001, 0.999, 1.0)[i % 3]) for i, pair in enumerate(combinations(variables, 2))
    ]
    figure = plot_shares(variables, shares, None, "batch", "1000 runs")
    check(figure)
    assert {text.get_text() for text in figure.axes[0].texts} == {"<1", "99", "100"}


@given(st.integers(1, 40), st.integers(0, 1000))
def test_boxes_of_any_tree_keep_apart_and_inside(count, seed):
    tree = nx.random_labeled_tree(count, seed=seed)
    sizes = np.random.default_rng(seed).uniform(10, 200, (count, 2))
    layout = lay_out(tree, dict(enumerate(map(tuple, sizes))))
    centres = np.array([layout.centres[node] for node in range(count)])
    low, high = centres - sizes / 2, centres + sizes / 2
    assert not overlapping(np.hstack([low, high]))
    assert low.min() > -1e-6 and (high < np.add([layout.width, layout.height], 1e-6)).all()


def test_a_junction_tree_shows_the_level_and_its_figures():
    level = fitted(12, 4).levels[3]
    figure = fitted(12, 4).plot(level=3)
    lines, edges = boxes(figure)
    expected = {frozenset(c.variables): f"{c.information:.3f} bits" for c in level.clusters}
    for s in level.separators:
        expected[frozenset(s.variables)] = f"×{s.multiplicity} · {s.information:.3f} bits"
    assert {members(box): box[-1] for box in lines} == expected
    tree = nx.Graph((members(a), members(b)) for a, b in edges)
    assert nx.is_tree(tree) and all(a < b or b < a for a, b in tree.edges)
    assert all(tree.degree[frozenset(s.variables)] == s.multiplicity for s in level.separators)
    fills = [p.get_facecolor() for p in figure.axes[0].patches if isinstance(p, FancyBboxPatch)]
    darkest = lines[np.argmin(np.sum(fills, axis=1))]
    assert members(darkest) == set(max(level.clusters, key=lambda c: c.information).variables)


def test_shades_darken_steadily_so_that_hue_is_not_needed():
    luminance = SHADES(np.linspace(0, 1, 20))[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luminance) < 0).all()
    assert (luminance[-1] + 0.05) / 0.05 > 4.5  # WCAG's contrast, for black text


def test_a_vine_tree_shows_its_pair_copulas():
    base = fitted(3, 2)
    copulas = PairCopula("clayton", 90, (2.0,), 1), PairCopula("tll", 0, (1.0,) * 900, 5)
    clusters = [replace(c, copula=p) for c, p in zip(base.levels.clusters(), copulas, strict=True)]
    lines, _ = boxes(replace(base, levels=Levels(base.variables, clusters)).plot("vine"))
    shown = {box[0]: box[1] for box in lines if len(box) > 1}
    assert shown[", ".join(clusters[0].pair)] == "clayton 90°, τ = −0.50"  # −θ / (θ + 2)
    assert shown[", ".join(clusters[1].pair)] == "tll, τ = 0.00"


def test_a_default_fit_is_drawn(check):
    figure = truncopt.fit(sample_frame(4), level=3).plot("vine", level=2)
    check(figure)
    assert sum("τ =" in text.get_text() for text in figure.axes[0].texts) >= 2


def test_a_heat_map_puts_each_level_in_its_cell():
    fit = fitted(7, 4)
    axes = fit.plot("pairs", level=3).axes[0]
    across, down = ([t.get_text() for t in a.get_ticklabels()] for a in (axes.xaxis, axes.yaxis))
    cells = {(across[t.get_position()[0]], down[t.get_position()[1]]): t for t in axes.texts}
    links = {c.pair[::way]: len(c.variables) for c in fit.levels.clusters(3) for way in (1, -1)}
    assert {pair: int(text.get_text()) for pair, text in cells.items()} == links


@pytest.mark.parametrize("around", [None, "x77"])
def test_a_large_tree_is_drawn_in_part_and_counts_the_rest(around):
    figure = fitted(100, 5).plot(level=3, around=around)
    lines, edges = boxes(figure)
    clusters = [members(box) for box in lines if len(members(box)) == 3]
    hidden = sum(int(box[0].split()[0]) for box in lines if box[0].endswith("more"))
    assert len(edges) == len(lines) - 1 and len(clusters) + hidden == 98
    assert f"{len(clusters)} of 98 clusters" in notes(figure) and len(clusters) <= 40
    if around:
        holding = [c.variables for c in fitted(100, 5).levels[3].clusters if around in c.variables]
        assert set(map(frozenset, holding)) <= set(clusters)


def test_a_heat_map_around_a_variable_has_all_its_partners():
    fit = fitted(100, 5)
    shown = [t.get_text() for t in fit.plot("pairs", around="x9").axes[0].get_yticklabels()]
    partners = {name for c in fit.levels.clusters() if "x9" in c.pair for name in c.pair}
    assert shown[0] == "x9" and partners <= set(shown) and len(shown) < 100


def test_an_import_is_drawn_without_figures(check):
    imported = Fit(random_levels(7, 3), Settings("imported"))
    for kind in ("junction", "vine"):
        check(figure := imported.plot(kind))
        assert len(figure.axes) == 1 and "bits" not in str(boxes(figure)[0])
    with pytest.raises(TruncOptError, match="no weights"):
        imported.plot("weights")


def test_long_names_stay_distinct_and_are_given_in_full():
    long = ["a" * 40 + name + "z" * 40 for name in names(3)]
    labels = Labels([*long, "short"])
    assert len(set(labels.values())) == 4 and max(map(len, labels.values())) <= 28
    assert labels.key({long[1], "short"}) == [f"[2]\xa0{long[1]}"]


@pytest.mark.parametrize("kind", ["junction", "pairs"])
def test_names_stay_text_whatever_the_callers_style(awkward, kind):
    fit = quick_fit(sample_frame(4).set_axis(awkward[:4], axis=1), 2)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        svg = rendered(fit.plot(kind), "svg")
        assert matplotlib.rcParams["font.size"] == 30
    shown = " ".join(ElementTree.fromstring(svg).itertext())
    assert all(name in shown for name in [*awkward[:3], "line\\nbreak\\x01"])


def test_a_run_whose_name_starts_with_an_underscore_is_in_the_legend():
    legend = plot_weights({"_a": [1.0], "$b$": [2.0]}, "").axes[0].get_legend()
    assert [text.get_text().strip() for text in legend.get_texts()] == ["_a", "$b$"]


def test_letters_that_no_font_has_are_reported_once():
    figure = quick_fit(sample_frame(2).set_axis(["\U00013000", "\U00013001"], axis=1), 2).plot()
    with pytest.warns(TruncOptWarning, match="svg") as caught:
        rendered(figure, "png")
    assert len(caught) == 1
