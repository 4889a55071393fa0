"""The report's main picture, clicked on in a real browser. Its answers must be Python's."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import norm

from tests.support.browser import place_of_edge, place_of_variable
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.sparse_vines import sparse_vine
from truncopt import Fit
from truncopt._support.rows import cell
from truncopt.bicop.vinecopulib import to_bicop
from truncopt.plots.labels import Labels, printable
from truncopt.settings import Settings

FIGURES = """[...answer.querySelectorAll("dt")]
    .map(term => [term.textContent, term.nextSibling.textContent])"""
OUTER_CONTOUR = """() => {
    const path = answer.querySelector(".contours path");
    return [10, 90, 170, 250, 330, 410, 490].map(length => path.getPointAtLength(length))
        .map(({ x, y }) => [x / data.contours.units, -y / data.contours.units]);
}"""
EDGES = """[...edges.children].map(edge =>
    [edge.dataset.pair, edge.classList[1], +edge.lastChild.getAttribute("stroke-width")])"""
BOXES = "[...variables.children].map(box => box.getBoundingClientRect().toJSON())"
QUICK = {"method": "greedy", "estimator": "gaussian"}


class Reader:
    """Uses the picture by the names of its variables."""

    def __init__(self, page, *fits):
        self.page, self.variables = page, fits[0].variables
        self.names = sorted({name for fit in fits for name in fit.variables})

    def click(self, name, *, shift=False):
        place = place_of_variable(self.page, self.names.index(name))
        if shift:
            self.page.keyboard.down("Shift")
        self.page.mouse.click(*place)
        self.page.keyboard.up("Shift")

    def click_edge(self, a, b):
        self.page.mouse.click(*place_of_edge(self.page, self.names.index(a), self.names.index(b)))

    def marked(self, style):
        found = "all => all.map(element => +element.dataset.variable)"
        numbers = self.page.eval_on_selector_all(f".variable.{style}", found)
        return tuple(self.names[number] for number in numbers)

    def edges(self):
        """The style and the width of each pair that is drawn."""
        return {
            tuple(self.names[int(number)] for number in pair.split()): (style, width)
            for pair, style, width in self.page.evaluate(EDGES)
        }

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()


def pairs_of(fit, level=None):
    return {tuple(sorted(edge.pair)) for edge in fit.levels.clusters(level)}


def check_variable(reader, fit, name, **options):
    reader.click(name)
    blanket = fit.blanket(name, **options)
    assert reader.marked("selected") == (name,) and reader.marked("related") == blanket
    assert reader.texts("#blanket button") == list(map(printable, blanket))
    clusters = fit.levels[options.get("level", fit.level)].clusters
    assert [text.partition(" (")[0] for text in reader.texts("#clusters li")] == [
        printable(" | ".join(filter(None, [", ".join(c.pair), ", ".join(sorted(c.given))])))
        for c in clusters
        if name in c.variables
    ]


def check_pair(reader, fit, a, b, **options):
    reader.click(a)
    reader.click(b, shift=True)
    truth, said = fit.independent(a, b, **options), reader.page.inner_text("#answer")
    if truth:
        verdict, grounds = truth.parts()[:2]
        assert printable(verdict.removeprefix("Yes: t")) in said and grounds in said
        assert reader.marked("related") == truth.given
    else:
        assert f"An edge of tree {truth.linked_at - 1}" in said and "implies" not in said


def check_edge(reader, edge):
    reader.click_edge(*edge.pair)
    copula, shown = edge.copula, dict(reader.page.evaluate(FIGURES))
    assert shown.pop("family") == str(copula).replace("indep", "independence")
    figures = (copula.parameters, copula.tau, copula.lower_tail, copula.upper_tail, edge.gain)
    assert list(shown.values()) == [cell(value) for value in figures if value not in (None, ())]
    assert reader.texts(".contours text")[-2:] == [
        Labels(reader.variables)[name] for name in edge.pair
    ]
    points = np.array(reader.page.evaluate(OUTER_CONTOUR))
    densities = to_bicop(copula).pdf(norm.cdf(points)) * norm.pdf(points).prod(axis=1)
    assert densities == pytest.approx(0.01, rel=0.2)


def test_clicks_give_pythons_answers_and_names_stay_text(local, visit, awkward):
    fit = quick_fit(sample_frame(8).set_axis(awkward, axis=1), level=3)
    page = visit(local.report(local.save(fit, name=awkward[1]), to="r.html"))
    reader = Reader(page, fit)
    assert page.inner_text("h1") == awkward[1] and page.locator("img:not(figure img)").count() == 0
    assert reader.texts(".variable title") == list(map(printable, reader.names))
    assert set(reader.edges()) == pairs_of(fit)
    check_variable(reader, fit, awkward[1])
    check_edge(reader, fit.levels[3].clusters[0])
    page.click("#level-down")
    assert set(reader.edges()) == pairs_of(fit, 2)
    check_pair(reader, fit, *fit.levels[3].clusters[0].pair, level=2)


@pytest.mark.slow
@pytest.mark.parametrize("only", [False, True])
def test_every_click_on_a_sparse_vine_gives_pythons_answer(local, visit, only):
    fit = Fit(sparse_vine(6, 4, 0.4, 0, "clayton"), Settings("imported"))
    assert {"clayton 90°", "indep"} <= {str(edge.copula) for edge in fit.levels.clusters()}
    reader = Reader(visit(local.report(local.save(fit), to="r.html", structure_only=only)), fit)
    for edge in () if only else fit.levels.clusters():
        check_edge(reader, edge)
    for a, b in combinations(fit.variables, 2):
        check_pair(reader, fit, a, b, structure_only=only)
    reader.page.click("#level-down")
    for name in fit.variables:
        check_variable(reader, fit, name, level=3, structure_only=only)


@pytest.mark.slow
def test_the_picture_pans_zooms_searches_and_takes_keys(local, visit):
    fit = quick_fit(sample_frame(11), level=2)
    page = visit(local.report(local.save(fit), to="r.html"))
    reader, start = Reader(page, fit), page.evaluate(BOXES)
    x, y = place_of_variable(page, 0)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 30, y + 20, steps=3)
    page.mouse.up()
    assert place_of_variable(page, 0) == pytest.approx([x + 30, y + 20], abs=1)
    assert reader.marked("selected") == ()
    page.mouse.wheel(0, -100)
    page.wait_for_function(f"() => {BOXES}[0].width > {1.3 * start[0]['width']}")
    assert place_of_variable(page, 0) == pytest.approx([x + 30, y + 20], abs=2)
    page.click("#zoom-all")
    assert page.evaluate(BOXES) == start

    page.fill("#find", "X1")
    assert reader.marked("related") == ("x1", "x10", "x11")
    page.keyboard.press("Enter")
    assert reader.marked("selected") == ("x1",)
    page.keyboard.press("Tab")
    assert page.get_attribute(":focus", "aria-label") == "x1"
    is_left = x < np.median([box["x"] for box in start])
    page.keyboard.press("ArrowRight" if is_left else "ArrowLeft")
    other = page.get_attribute(":focus", "aria-label")
    assert (place_of_variable(page, reader.names.index(other))[0] > x) == is_left
    page.keyboard.press("Shift+Enter")
    assert set(reader.marked("selected")) == {"x1", other}
    page.keyboard.press("+")
    assert page.evaluate(BOXES)[0]["width"] > 1.3 * start[0]["width"]
    page.keyboard.press("Escape")
    assert reader.marked("selected") == ()

    page.click("#findings a")
    strongest = max(fit.levels[2].clusters, key=lambda edge: abs(edge.copula.tau))
    assert set(reader.marked("selected")) == set(strongest.pair)


@pytest.mark.slow
def test_a_phone_picks_two_variables_and_paper_shows_no_controls(local, visit):
    fit = quick_fit(level=3)
    page = visit(local.report(local.save(fit), to="r.html"), width=360)
    reader = Reader(page, fit)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    row = fit.independences()[0]
    page.locator("#picture").scroll_into_view_if_needed()
    reader.click(row.a)
    page.click("#pick-second")
    page.locator("#picture").scroll_into_view_if_needed()
    reader.click(row.b)
    assert reader.marked("related") == row.given
    page.emulate_media(media="print")
    assert page.is_visible("#picture") and page.is_visible("#answer")
    assert page.locator("select:visible, input:visible, button:visible").count() == 0


@pytest.mark.slow
def test_two_runs_are_overlaid_as_diff_compares_them(local, visit):
    before = Fit(sparse_vine(8, 3, 0.3, 1), Settings("imported"))
    after = Fit(sparse_vine(7, 4, 0.3, 2), Settings("imported"))
    runs = [local.save(before, name="old"), local.save(after, name="new")]
    page = visit(local.report(runs, to="r.html"))
    reader = Reader(page, before, after)
    styles = {"gained": "gained", "lost": "lost", "tree": "moved", "given": "moved"}
    for level in (4, 2):
        page.select_option("#level", str(level))
        changes = {(p.a, p.b): p.changes[0] for p in local.diff(*runs, level=level).pairs}
        pairs = pairs_of(before, min(level, 3)) | pairs_of(after, level)
        drawn = {pair: style for pair, (style, _) in reader.edges().items()}
        assert drawn == {pair: styles.get(changes.get(pair), "same") for pair in pairs}
        assert level == 2 or set(drawn.values()) >= set(styles.values())
    assert reader.marked("absent") == ("x8",)
    reader.click("x8")
    assert "does not have" in page.inner_text("#answer")
    page.select_option("#level", "4")
    check_variable(reader, after, "x3")
    reader.click_edge(*min(pairs_of(before) & pairs_of(after)))
    assert reader.texts("#answer h4") == ["In old", "In new"]
    assert page.locator(".contours").count() == 2
    page.select_option("#run", label="old")
    assert page.inner_text("#caption").startswith("From new to old")
    check_variable(reader, before, "x8")


@pytest.mark.slow
def test_a_slider_moves_through_windows_and_the_variables_stay(local, visit):
    runs = local.batch(sample_frame(), "years", window=20, step=60, level=2, **QUICK)
    fits = [local.load(run) for run in runs]
    page = visit(local.report("years", to="r.html"))
    reader, boxes = Reader(page, *fits), page.evaluate(BOXES)
    assert len({frozenset(pairs_of(fit)) for fit in fits}) > 1
    page.press("#time", "Home")
    for run, fit in zip(runs, fits, strict=True):
        assert set(reader.edges()) == pairs_of(fit) and run.label in page.inner_text("#caption")
        assert page.evaluate(BOXES) == boxes
        check_variable(reader, fit, "x2")
        page.press("#time", "ArrowRight")


@pytest.mark.slow
def test_edges_show_how_often_subsamples_have_them(local, visit):
    runs = local.batch(sample_frame(rows=40), "many", subsamples=5, level=3, **QUICK)
    page = visit(local.report("many", to="r.html"))
    reader = Reader(page, local.load(runs[0]))
    page.select_option("#least-share", "0")
    for level in (3, 2):
        page.select_option("#level", str(level))
        shares = {
            (p.a, p.b): p.share for p in local.stability("many", level=level).pairs if p.share
        }
        widths = {pair: width for pair, (_, width) in reader.edges().items()}
        assert widths.keys() == shares.keys() and len(set(shares.values())) > 1
        for one, other in pairwise(shares):
            assert (widths[one] > widths[other]) == (shares[one] > shares[other])
    for pair, share in shares.items():
        reader.click_edge(*pair)
        assert f"of the 5 subsamples ({share:.0%})" in page.inner_text("#share")
        assert page.locator(".contours").count() == 1


@pytest.mark.slow
def test_a_vine_too_wide_to_read_opens_around_its_hub(local, visit):
    fit = Fit(random_levels(150, 2), Settings("imported"))
    page = visit(local.report(local.save(fit), to="r.html"), width=500)
    reader = Reader(page, fit)
    (hub,) = reader.marked("selected")
    assert len(fit.blanket(hub)) == max(len(fit.blanket(name)) for name in fit.variables)
    assert reader.marked("related") == fit.blanket(hub)
    page.fill("#find", "x149")
    page.keyboard.press("Enter")
    x, y = place_of_variable(page, reader.names.index("x149"))
    frame = page.locator("#picture").bounding_box()
    assert 0 < x - frame["x"] < frame["width"] and 0 < y - frame["y"] < frame["height"]


@pytest.mark.slow
def test_an_edge_without_contours_says_so(local, visit, monkeypatch):
    monkeypatch.setattr("graphstore.views.report.explorer.MOST_CONTOURS", 1)
    fit = quick_fit(sample_frame(3), level=2)
    reader = Reader(visit(local.report(local.save(fit), to="r.html")), fit)
    first, second = fit.levels.clusters()
    check_edge(reader, first)
    reader.click_edge(*second.pair)
    said = reader.page.inner_text("#answer")
    assert "contours are left out" in said and cell(second.copula.tau) in said
