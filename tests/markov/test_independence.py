"""`independent`, `independences` and `track`, on both back ends."""

import numpy as np
import pandas as pd
import pytest

import truncopt
from graphstore.graph.links import load_links
from tests.support.samples import data_file, quick_fit, sample_frame
from truncopt import TruncOptError
from truncopt.markov.separation import links_of


@pytest.fixture
def ring(tmp_path):
    """A Markov chain a, b, c, d, except that a also drives d."""
    values = np.random.default_rng(1).normal(size=(400, 4)).cumsum(axis=1)
    values[:, 3] += 2 * values[:, 0]
    frame = pd.DataFrame(values, columns=list("abcd"))
    frame[list("dcba")].assign(remark="text").to_csv(tmp_path / "ring.csv", index=False)
    return frame


def test_one_statement(store, cli, chain):
    store.save(chain("abcde", 3), "run")
    assert store.independent("run", "a", {"d", "e"}, ["c", "b"])
    assert not store.independent("run", "a", "e", [])
    assert store.independent("run", "a", "e", "c", level=2)
    assert cli.json("independent", "run", "a", "e")["given"] == ["b", "c"]
    no = cli.json("independent", "run", "a", "e", "--given", "c")
    assert (no["implied"], no["path"]) == (False, ["a", "b", "d", "e"])
    assert "no data were tested" in cli("independent", "run", "a", "c", "--level", 2).stdout
    linked = cli("independent", "run", "a", "c").stdout
    assert "{a, b, c} links them at level 3" in linked and "does not show" in linked
    assert cli.json("independences", "run", "--variable", "d") == [
        {"a": "d", "b": "a", "given": ["b", "c"], "by_structure": True}
    ]
    assert "implies 6 independences" in cli("independences", "run", "--level", 2).stdout


def test_mistakes_are_refused(store, cli, chain):
    assert "truncopt fit" in cli.refuses("track", "rain", "flow")
    store.save(chain(["rain", "soil", "flow"]), "run")
    for command in (["independent", "run"], ["track"]):
        assert "Did you mean 'rain'" in cli.refuses(*command, "rian", "flow")
        assert "Did you mean 'soil'" in cli.refuses(*command, "rain", "flow", "--given", "Soil")
        assert "both sides" in cli.refuses(*command, "rain", "rain")
        assert "--given" in cli.refuses(*command, "rain", "flow", "--given", "flow")
    assert "Did you mean 'rain'" in cli.refuses("independences", "run", "--variable", "rian")
    assert "2 to 2" in cli.refuses("independences", "run", "--level", 3)
    with pytest.raises(TruncOptError, match="Each side"):
        store.independent("run", [], "flow")
    with pytest.raises(TruncOptError, match="no variable 0"):
        store.independent("run", 0, 1)
    with pytest.raises(TruncOptError, match="givn"):
        store.independent("run", "rain", "flow", givn="soil")


def test_evidence_puts_the_false_assumption_first(store, cli, chain, ring):
    store.save(chain("abcd"), "run")
    listed = cli.json("independences", "run", "--data", "ring.csv")
    assert [(r["a"], r["b"], r["p_adjusted"] < 0.05) for r in listed[::2]] == [
        ("a", "d", True),
        ("a", "c", False),
    ]
    assert "contradict 2 of 3" in cli("independences", "run", "--data", "ring.csv").stdout
    one = store.independent("run", "d", "a", data=ring)
    assert one.implied and one.evidence.p_value == pytest.approx(listed[0]["p_value"], 1e-4, 0)
    assert (
        "generalised covariance" in cli("independent", "run", "a", "b", "--data", "ring.csv").stdout
    )
    assert "'b'" in cli.refuses("independences", "run", "--data", "ring.csv", "--exclude", "b")
    with pytest.raises(TruncOptError, match="'d'"):
        store.independences("run", data=ring[list("abc")])


def test_a_long_list_is_printed_whole_and_as_text(store, cli, chain):
    store.save(chain(["\x1b[31m<b>", *(f"v{index}" for index in range(29))]), "run")
    printed = cli("independences", "run").stdout
    assert len(printed.splitlines()) == 29 * 28 // 2 + 3 and "\x1b" not in printed
    assert "<b>" not in store.independent("run", "\x1b[31m<b>", "v5")._repr_html_()


def test_track_follows_a_pair(store, cli, chain, save):
    save(chain("abcd", 3), "linked", position=2)
    save(chain("abd"), "lacking")
    save(chain("cbad"), "turned", position=1)
    save(chain("adbc"), "far", position=0)
    track = store.track("a", "c")
    assert [(r.implied, r.given, r.linked_at, r.changed, r.lacks) for r in track] == [
        (False, None, 3, False, ()),
        (None, None, None, False, ("c",)),
        (True, ("b",), None, True, ()),
        (True, ("d",), None, False, ()),
    ]
    count = "Implied in 2 of 4 runs, not implied in 1. 1 run lacks one of the variables."
    assert count in repr(track) and count in cli("track", "a", "c").stdout
    batch = cli.json("track", "a", "c", "--given", "d", "--batch", "years")
    assert [(r["name"], r["label"], r["level"], r["implied"]) for r in batch] == [
        ("far", "year 0", 2, True),
        ("turned", "year 1", 2, False),
        ("linked", "year 2", 3, False),
    ]
    assert cli.json("track", "a", "c", "--level", 9) == []


def test_links_are_those_of_the_loaded_runs(store, chain):
    fits = [chain("abc", 3), *(quick_fit(sample_frame(12, seed=s), 3 + s) for s in range(3))]
    runs = [store.save(fit) for fit in fits]
    links = store._backend.read(lambda query: load_links(query, runs))
    for run, fit in zip(runs, fits, strict=True):
        assert sorted(links[run.id]) == sorted(links_of(fit.levels))
    cluster = fits[-1].levels[4].clusters[0]
    last = store.track(*cluster.pair)[-1]
    assert (last.linked_at, last.gain) == (4, cluster.gain)


def test_a_fit_answers_without_a_store(chain, ring, tmp_path):
    fit = chain("abcd")
    assert fit.independent("a", "d").given == ("b",) and not fit.independent("a", "d", [])
    assert fit.independent("a", "d", "b", data=ring).evidence.p_value < 0.001
    assert [row.a + row.b for row in fit.independences()] == ["ac", "ad", "bd"]
    assert "Holm" in fit.independences(variable="d", data=ring).caveat
    assert [path.name for path in tmp_path.iterdir()] == ["ring.csv"]


def test_independent_columns_are_independent_given_anything(store, cli):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 5)), columns=list("abcde"))
    store.fit(frame, "noise", level=5, method="dissmann", families="indep,gaussian")
    assert store.load("noise").weight == 0
    found = cli.json("independent", "noise", "a", "c")
    assert (found["implied"], found["given"], found["by_structure"]) == (True, [], False)
    assert store.independent("noise", "a", ["c", "d"], "e")
    assert "independent unconditionally" in cli("independent", "noise", "a", "c").stdout
    assert [row["given"] for row in cli.json("independences", "noise")] == [[]] * 10
    assert cli.json("blanket", "noise", "a")["blanket"] == []
    released = cli.json("independent", "noise", "a", "c", "--structure-only")
    assert not released["implied"] and released["cluster"]
    assert cli.json("independences", "noise", "--structure-only") == []
    assert store.blanket("noise", "a", structure_only=True) == tuple("bcde")


@pytest.mark.parametrize("options", [{}, {"weights": "w", "missing": "pairwise"}])
@pytest.mark.parametrize("tied", [False, True])
def test_two_causes_are_independent_until_their_effect_is_given(cli, options, tied):
    rng = np.random.default_rng(1)
    a, b, noise, other = rng.normal(size=(4, 500))
    frame = pd.DataFrame({"a": a, "b": b, "c": a + b + noise, "d": a + b + noise + other})
    if tied:
        frame["d"] = frame["d"].clip(-2)
    if options:
        frame = frame.assign(w=1 + frame.index % 2, d=frame["d"].mask(frame.index % 9 == 0))
    links = [("ab", "ab"), ("bc", "bc"), ("cd", "cd"), ("abc", "ac"), ("bcd", "bd")]
    clusters = [truncopt.Cluster(tuple(names), tuple(pair)) for names, pair in links]
    structure = truncopt.Fit(truncopt.Levels("abcd", clusters), truncopt.Settings("imported"))
    choices = {"families": "indep,gaussian", "criterion": "bic"}
    fit = truncopt.fit(frame, structure=structure, **choices, **options)
    answer = fit.independent("a", "b", data=frame)
    assert (answer.implied, answer.given, answer.by_structure) == (True, (), False)
    assert answer.evidence.p_value > 0.01
    explained_away = fit.independent("a", "b", "d", data=frame)
    assert not explained_away and explained_away.evidence.p_value < 1e-4
    assert "we cannot derive" in repr(explained_away)
    assert fit.blanket("a") == ("b", "c") and fit.blanket("d") == ("c",)
    assert fit.blanket("d", structure_only=True) == ("b", "c")


def test_two_blocks_are_independent(cli):
    cli("fit", data_file("cases/two_blocks.csv"), "--level", 2, "--name", "b")
    assert cli("independent", "b", "a", "c", "--unconditional").stdout.startswith("Yes")
    assert "Did you mean 'a'" in cli.refuses("blanket", "b", "A")
    assert "Markov blanket of a is: b." in cli("blanket", "b", "a").stdout
