"""The report, in a real browser."""

from itertools import combinations

import pytest

import graphstore
from graphstore.views.report.content import graph_data
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.sparse_vines import sparse_vine
from truncopt import Fit
from truncopt.plots.labels import printable
from truncopt.settings import Settings

LISTED = "[...list.rows].map(row => [...row.cells].map(cell => cell.textContent))"
EVERY_ANSWER = """pairs => pairs.map(pair => {
    [a.value, b.value] = pair;
    b.dispatchEvent(new Event("change"));
    return answer.textContent;
})"""


@pytest.fixture
def local():
    with graphstore.open("runs.db") as store:
        yield store


def listed(page):
    while page.is_visible("#more"):
        page.evaluate("more.click()")
    return page.evaluate(LISTED)


def expected(fit, level, *, structure_only=False):
    """The last column is shown only if the level has independence copulas."""
    families = {c.copula.family for c in fit.levels.clusters(level) if c.copula}
    columns = 4 if "indep" in families and not structure_only else 3
    rows = [
        (r.a, r.b, ", ".join(r.given) or "(nothing)", "yes" if r.by_structure else "no")
        for r in fit.independences(level=level, structure_only=structure_only)
    ]
    return [list(map(printable, row[:columns])) for row in rows]


def pictures(page):
    shown = page.locator("img:visible").all()
    assert all(image.evaluate("image => image.naturalWidth") > 100 for image in shown)
    return [image.get_attribute("alt") for image in shown]


def test_a_reader_switches_level_and_searches(local, visit):
    fit = quick_fit(level=6)
    page = visit(local.report(local.save(fit, name="first"), to="r.html"))
    assert f"{fit.weight:.4f}" in page.inner_text("#settings")
    assert "implies no independence" in page.inner_text("#count")
    page.select_option("#level", "3")
    assert [alt for alt in pictures(page) if "tree" in alt] == [
        "Junction tree of level 3 (trees: 2)",
        "Vine tree 2 (level 3)",
    ]
    matrix = page.inner_text("pre:visible").splitlines()
    assert [list(map(int, row.split())) for row in matrix] == fit.matrix(3).tolist()
    everything = expected(fit, 3)
    assert listed(page) == everything and "not tested: 6" in page.inner_text("#count")

    a, b, given = everything[-1]
    page.select_option("#a", label=b)
    page.select_option("#b", label=a)
    assert f"given {{{given}}}" in page.inner_text("#answer")
    assert "no data were tested" in page.inner_text("#answer")
    page.fill("#search", f"{b.upper()} {a}")
    assert listed(page) == everything[-1:]
    page.fill("#search", name := given[:2])
    page.check("#in-given")
    assert listed(page) == [row for row in everything if name in " ".join(row)]


def test_names_stay_text_and_every_answer_is_pythons(local, visit, awkward):
    fit = quick_fit(sample_frame(8).set_axis(awkward, axis=1), level=3)
    run = local.save(fit, name=awkward[1], tags={"<i>": awkward[2]})
    page = visit(local.report(run, to="r.html"))
    assert page.inner_text("h1") == awkward[1] and awkward[2] in page.inner_text("dl")
    assert page.locator("img:not(figure img), dl i").count() == 0 and len(pictures(page)) == 4
    names, pairs = sorted(awkward), list(combinations(range(8), 2))
    for level in fit.levels:
        page.select_option("#level", str(level))
        assert listed(page) == expected(fit, level)
        for (a, b), said in zip(pairs, page.evaluate(EVERY_ANSWER, pairs), strict=True):
            truth = local.independent(run, names[a], names[b], level=level)
            if truth.implied:
                assert f"independent given {{{printable(', '.join(truth.given))}}}." in said
            else:
                assert f"at level {truth.linked_at}, with a gain of {truth.gain:.4f}" in said
                assert "does not show that they are dependent" in said


def test_every_answer_about_a_sparse_vine_is_pythons(local, visit):
    fit = Fit(sparse_vine(7, 4, 0.5, 0), Settings("imported"))
    run, pairs = local.save(fit), list(combinations(range(7), 2))
    for only in (False, True):
        page = visit(local.report(run, to=f"{only}.html", structure_only=only))
        assert listed(page) == expected(fit, 4, structure_only=only)
        assert page.is_visible("#by-structure") != only
        for pair, said in zip(pairs, page.evaluate(EVERY_ANSWER, pairs), strict=True):
            truth = fit.independent(*(fit.variables[at] for at in pair), structure_only=only)
            verdict, grounds = truth.parts()[:2]
            assert verdict.partition(" ")[2][1:] in said
            assert grounds in said if truth else f"links them at level {truth.linked_at}" in said


@pytest.mark.slow
def test_the_page_lists_what_python_does_with_discrete_variables_too(local, visit):
    """The vines are put into one page in turn, since drawing a report on each would be slow."""
    shapes = [(8, 8, 0.3, 0), (12, 6, 0.5, 16), (11, 4, 0.5, 13), (11, 11, 0.8, 0), (36, 4, 0.4, 5)]
    vines = [sparse_vine(*shape) for shape in shapes]
    fits = [
        Fit(vine, Settings("imported", discrete=vine.variables[start::2]))
        for vine in vines
        for start in (99, 1)
    ]
    page = visit(local.report(local.save(quick_fit(sample_frame(3), level=2)), to="r.html"))
    differs = False
    for at, fit in enumerate(fits):
        graph = graph_data(fit, structure_only=False)
        page.evaluate("graph => { runs[0] = graph; showRun(); }", graph)
        for level in (fit.level, 3):
            page.select_option("#level", str(level))
            assert listed(page) == expected(fit, level)
        differs |= at % 2 and expected(fit, fit.level) != expected(fits[at - 1], fit.level)
    assert differs


@pytest.mark.slow
def test_a_hundred_variables_make_a_small_file_with_every_independence(local, visit):
    fit = Fit(random_levels(100, 5), Settings("imported"))
    path = local.report(local.save(fit), to="r.html")
    assert path.stat().st_size < 1_000_000
    assert listed(visit(path)) == expected(fit, 5)


@pytest.mark.slow
def test_a_comparison_switches_between_runs(local, visit):
    fits = {"deep": quick_fit(level=3), "small": quick_fit(sample_frame(4), level=2)}
    page = visit(local.report([local.save(f, name=n) for n, f in fits.items()], to="r.html"))
    assert local.compare(*fits).verdict in page.inner_text("#overview")
    assert "not comparable" in pictures(page)[0]
    for name, fit in fits.items():
        page.select_option("#run", label=name)
        assert listed(page) == expected(fit, fit.level)
        assert f"{name}: the level at which each pair is linked" in pictures(page)
        assert page.locator("pre:visible").count() == 1


@pytest.mark.slow
@pytest.mark.parametrize("plan", [{"subsamples": 3, "level": 2}, {"levels": range(2, 4)}], ids=str)
def test_a_batch_opens_on_its_typical_run(local, visit, plan):
    runs = local.batch(sample_frame(), "many", method="greedy", estimator="gaussian", **plan)
    page = visit(local.report(batch="many", to="r.html"))
    typical, shown = local.stability("many").typical, pictures(page)
    assert page.inner_text("#run option:checked") == typical
    assert shown[0] == "many: the stability of each pair" and shown[-1].startswith(typical)
    assert (shown[1] == "Weight against level") == ("levels" in plan)
    other = next(run for run in runs if run.name != typical)
    page.select_option("#run", label=other.name)
    assert listed(page) == expected(local.load(other), int(page.input_value("#level")))
    assert f"included only for {typical}" in page.inner_text("#structure")
