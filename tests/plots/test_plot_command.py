import pytest

import graphstore
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.stored import finish, start
from truncopt import Fit
from truncopt.settings import Settings

QUICK = {"method": "greedy", "estimator": "gaussian", "level": 2}


def fill(store):
    store.save(quick_fit(level=3), name="one")
    store.save(quick_fit(level=4, method="anneal", effort=0.1), name="two")
    store.save(quick_fit(sample_frame(seed=1), level=3), name="other")
    store.save(Fit(random_levels(6, 3), Settings("imported")), name="imported")
    store.batch(sample_frame(), "years", window=20, step=45, **QUICK)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("pictures") / "runs.db"
    with graphstore.open(path) as store:
        fill(store)
    return path


@pytest.fixture
def filled(path):
    with graphstore.open(path) as store:
        yield store


def test_the_picture_suits_what_is_named(store, tmp_path):
    fill(store)
    assert store.plot("one").get_label() == "one: junction tree of level 3 (trees: 2)"
    assert store.plot(["one", "two"]).get_label() == "Weight against level"
    assert "stability" in store.plot("years").get_label()
    assert "x1 and x2" in store.plot(batch="years", pair=("x1", "x2")).get_label()
    assert "Batch years" in store.report("years", to="r.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_comparable_weights_share_an_axis(filled):
    weights, differences = filled.plot("one", "two").axes
    one, two = ([s.weight for s in filled.load(name).summary()] for name in ("one", "two"))
    assert [list(line.get_ydata()) for line in weights.lines] == [one, two]
    assert list(weights.lines[1].get_xdata()) == [2, 3, 4]
    assert list(differences.lines[0].get_ydata()) == [one[0] - two[0], one[1] - two[1]]


def test_weights_that_do_not_compare_share_none(filled):
    figure = filled.plot("one", "other", "imported")
    assert [(a.get_title(), len(a.lines)) for a in figure.axes] == [("one", 1), ("other", 1)]
    assert "not comparable" in figure.get_label()
    assert any("lack of weights: 'imported'" in text.get_text() for text in figure.texts)


@pytest.mark.slow
def test_a_track_shows_each_windows_answer(filled):
    pair = next(p for p in filled.stability("years").pairs if 0 < p.share < 1)
    track = filled.track(pair.a, pair.b, batch="years")
    states, gains = filled.plot("years", pair=(pair.a, pair.b)).axes
    words = [label.get_text() for label in states.get_yticklabels()]
    assert [words[row] for row in states.lines[0].get_ydata()] == [
        "not linked" if row.implied else f"linked at level {row.linked_at}" for row in track
    ]
    bars = {round(bar.get_center()[0]): bar.get_height() for bar in gains.patches}
    assert bars == {at: row.gain for at, row in enumerate(track) if not row.implied}
    assert [label.get_text() for label in gains.get_xticklabels()] == [row.label for row in track]


def test_stability_shows_each_pairs_share(filled):
    axes = filled.plot("years").axes[0]
    names = [label.get_text() for label in axes.get_xticklabels()]
    cells = {tuple(names[i] for i in t.get_position()): t.get_text() for t in axes.texts}
    for pair in filled.stability("years").pairs:
        assert cells.get((pair.a, pair.b), "0") == f"{100 * pair.share:.0f}"


@pytest.mark.slow
def test_files_are_the_same_in_every_process_and_pyplot_stays_out(path, tmp_path, monkeypatch):
    script = (
        "import sys, graphstore\n"
        "with graphstore.open(sys.argv[1]) as store:\n"
        "    assert 'matplotlib' not in sys.modules\n"
        "    for form in 'png', 'svg', 'pdf':\n"
        "        store.plot('one', around='x2', to=f'{sys.argv[2]}.{form}')\n"
        "    store.report('imported', to=f'{sys.argv[2]}.html')\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        finish(start("-c", script, path, seed))
    for form, magic in {
        "png": b"\x89PNG",
        "svg": b"<?xml",
        "pdf": b"%PDF",
        "html": b"<!doc",
    }.items():
        first, second = ((tmp_path / f"{seed}.{form}").read_bytes() for seed in "12")
        assert first == second and first.startswith(magic)


def test_the_commands_write_files(cli, path, tmp_path):
    cli("plot", "two", "--kind", "vine", "--level", 3, "--to", "v.SVG", "--store", path)
    cli("plot", "--batch", "years", "--pair", "x1", "x2", "--to", "t.svg", "--store", path)
    cli("report", "imported", "--to", "r.html", "--store", path)
    assert b"two: vine tree 2 (level 3)" in (tmp_path / "v.SVG").read_bytes()
    assert b"x1 and x2" in (tmp_path / "t.svg").read_bytes()
    assert b"This run has no weights" in (tmp_path / "r.html").read_bytes()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("plot --to a.png", "Name either runs"),
        ("plot one --batch years --to a.png", "Name either runs"),
        ("plot one years --to a.png", "'years' is a batch"),
        ("plot onw --to a.png", "Did you mean 'one'"),
        ("plot one --to a.jpg", ".png, .svg or .pdf"),
        ("plot one --to absent/a.png", "Cannot write"),
        ("plot one --level 9 --to a.png", "from 2 to 3"),
        ("plot one --around y --to a.png", "no variable 'y'"),
        ("plot years --around y --to a.png", "no variable 'y'"),
        ("plot years --pair x1 y --to a.png", "no variable 'y'"),
        ("plot years --kind track --to a.png", "--pair"),
        ("plot one two --kind vine --to a.png", "one run, not 2"),
        ("plot one two --level 2 --to a.png", "takes no --level"),
        ("plot one --kind stability --to a.png", "--batch"),
        ("plot imported --kind weights --to a.png", "no weights"),
        ("report one --to a.db", ".html"),
        ("report --batch none --to a.html", "no batch 'none'"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(cli, path, tmp_path, words, cause):
    assert cause in cli.refuses(*words.split(), "--store", path)
    assert not list(tmp_path.iterdir())
