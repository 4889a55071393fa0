"""The sections of the report, in a real browser."""

from collections import Counter

import pytest

import graphstore
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.sparse_vines import sparse_vine
from truncopt import Fit
from truncopt.plots.labels import printable
from truncopt.settings import Settings

LISTED = "[...list.rows].map(row => [...row.cells].map(cell => cell.textContent))"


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


def repeated_sections(page):
    """The headings, and the tables of the comparison or the batch, that appear more than once."""
    parts = page.locator("h2, summary:visible, #comparison table, #stability table")
    return [text for text, count in Counter(parts.all_text_contents()).items() if count > 1]


@pytest.mark.slow
def test_a_reader_switches_level_and_searches(local, visit):
    fit = quick_fit(level=6)
    page = visit(local.report(local.save(fit, name="first"), to="r.html"))
    assert f"{fit.weight:.4f}" in page.inner_text("#settings")
    assert page.locator("h2").first.inner_text() == "What was found"
    assert page.locator("section").last.get_attribute("id") == "settings"
    assert "implies no independence" in page.inner_text("#count")
    page.select_option("#level", "3")
    assert pictures(page) == ["Junction tree of level 3 (trees: 2)", "Weight against level"]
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


@pytest.mark.slow
def test_names_stay_text_in_every_section(local, visit, awkward):
    frame = sample_frame(8).set_axis(awkward, axis=1)
    fit = quick_fit(frame, level=3)
    run = local.save(fit, name=awkward[1], tags={"<i>": awkward[2]})
    page = visit(local.report(run, to="r.html", test=frame))
    assert awkward[2] in page.inner_text("#settings dl")
    assert page.locator("img:not(figure img), dl i").count() == 0 and len(pictures(page)) == 2
    for level in fit.levels:
        page.select_option("#level", str(level))
        assert listed(page) == expected(fit, level)


@pytest.mark.slow
def test_the_page_lists_what_python_does_with_discrete_variables_too(local, visit, monkeypatch):
    monkeypatch.setattr("graphstore.views.report.page.MOST_ILLUSTRATED", 1)  # Drawing is slow.
    shapes = [(8, 8, 0.3, 0), (12, 6, 0.5, 16), (11, 4, 0.5, 13), (11, 11, 0.8, 0), (36, 4, 0.4, 5)]
    vines = [sparse_vine(*shape) for shape in shapes]
    fits = [
        Fit(vine, Settings("imported", discrete=vine.variables[start::2]))
        for vine in vines
        for start in (99, 1)
    ]
    page = visit(local.report([local.save(fit) for fit in fits], to="r.html"))
    differs = False
    for at, fit in enumerate(fits):
        page.select_option("#run", str(at))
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
    assert local.compare(*fits).verdict in page.inner_text("#findings")
    assert repeated_sections(page) == []
    assert "not comparable" in pictures(page)[0]
    for name, fit in fits.items():
        page.select_option("#run", label=name)
        assert listed(page) == expected(fit, fit.level)
        assert f"Junction tree of level {fit.level} (trees: {fit.trees})" in pictures(page)
        assert page.locator("pre:visible").count() == 1


@pytest.mark.slow
@pytest.mark.parametrize("plan", [{"subsamples": 3, "level": 2}, {"levels": range(2, 4)}], ids=str)
def test_a_batch_opens_on_its_typical_run(local, visit, plan):
    runs = local.batch(sample_frame(), "many", method="greedy", estimator="gaussian", **plan)
    page = visit(local.report(batch="many", to="r.html"))
    typical, shown = local.stability("many").typical, pictures(page)
    assert page.inner_text("#run option:checked") == typical
    assert "many: the stability of each pair" in shown and repeated_sections(page) == []
    assert (shown[0] == "Weight against level") == ("levels" in plan)
    other = next(run for run in runs if run.name != typical)
    page.select_option("#run", label=other.name)
    assert listed(page) == expected(local.load(other), int(page.input_value("#level")))
    assert f"included only for {typical}" in page.inner_text("#trees")


@pytest.mark.slow
def test_with_data_the_report_opens_with_the_diagnosis(local, visit):
    frame = sample_frame(4)
    fit = quick_fit(frame, level=2)
    path = local.report(local.save(fit), to="r.html", test=frame)
    page = visit(path)
    assert fit.diagnose(frame).verdict in page.inner_text("#findings")
    assert "joint tails" in pictures(page)[0].lower()
    text = path.read_text("utf-8")
    assert not [value for value in frame.to_numpy().ravel() if f"{value:.6f}"[:-1] in text]


@pytest.mark.slow
def test_a_piped_table_serves_both_the_tests_and_the_diagnosis(cli, tmp_path):
    frame = sample_frame(3)
    with graphstore.open() as store:
        store.save(quick_fit(frame, level=2))
    cli("report", "latest", "--test", "-", "--to", "r.html", input=frame.to_csv(index=False))
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "The data contradict" in text and "Tests of fit" in text


def test_a_run_that_cannot_be_diagnosed_still_gets_its_tests(local):
    run = local.save(Fit(random_levels(3, 2), Settings("imported")))
    text = local.report(run, to="r.html", test=sample_frame(3)).read_text("utf-8")
    assert "The data contradict" in text and "no pair copulas, only a structure" in text
