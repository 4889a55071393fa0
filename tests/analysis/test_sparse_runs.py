"""`track` and `stability` on sparse vines, against exact partial correlations."""

from collections import Counter
from itertools import combinations
from pathlib import Path

import pytest

import graphstore
from graphstore.records import Batch, Membership, new_record
from tests.store.test_frozen import unpacked
from tests.support.samples import sample_frame
from tests.support.sparse_vines import correlation_of, is_zero_partial, sparse_vine
from tests.support.stored import add
from truncopt import Fit, PairCopula, TruncOptError
from truncopt.settings import Settings
from truncopt.structure import with_copulas

# The level, and the share of independence copulas. With ten or more variables, the order of the
# names differs from that of the columns.
VINES = [(3, 0.5), (4, 0.3), (4, 0.7), (3, 0), (11, 0.8), (2, 0.3), (4, 0.5)]
FIELDS = ("implied", "given", "linked_at", "gain", "by_structure")


def stored(store, size=11, discrete=()):
    batch = Batch("sparse", "windows", "recipe", len(VINES))
    settings = Settings("imported", discrete=discrete)
    fits = [
        Fit(sparse_vine(size, min(level, size), share, seed), settings)
        for seed, (level, share) in enumerate(VINES)
    ]
    members = [Membership(batch, at, f"w{at}") for at in range(len(fits))]
    add(store, [new_record(fit, m.label, {}, m) for fit, m in zip(fits, members, strict=True)])
    return fits


@pytest.fixture
def local():
    with graphstore.open("runs.db") as store:
        yield store


def fields(answer):
    return [getattr(answer, field) for field in FIELDS]


def test_track_finds_the_true_independences(store):
    fits = stored(store, size=6)
    correlations, seen = [correlation_of(fit.levels) for fit in fits], set()
    for given in ([], ["x2"], ["x3", "x5"], ["x2", "x4", "x5"]):
        found = store.track("x1", "x6", given, batch="sparse")
        assert [row.implied for row in found] == [
            is_zero_partial(correlation, "x1", "x6", given) for correlation in correlations
        ]
        seen |= {(row.implied, row.by_structure) for row in found}
    assert seen == {(True, True), (True, False), (False, False)}


@pytest.mark.parametrize("discrete", [(), ("x1", "x10", "x4", "x6", "x7", "x9")], ids=len)
@pytest.mark.parametrize("only", [False, True], ids=["copulas", "structure"])
def test_track_answers_as_each_run_does(local, discrete, only):
    fits = stored(local, discrete=discrete)
    statements = [
        *((a, b, None) for a, b in list(combinations(fits[0].variables, 2))[::4]),
        ("x2", "x10", ["x1", "x5", "x7"]),
        ("x3", "x11", ["x8"]),
        (["x9", "x2"], ["x11", "x3"], None),
    ]
    for statement in statements:
        found = local.track(*statement, batch="sparse", structure_only=only)
        expected = [fit.independent(*statement, structure_only=only) for fit in fits]
        assert list(map(fields, found)) == list(map(fields, expected))


def test_labels_are_right_when_all_are_read_at_once(store, monkeypatch):
    fits = stored(store, size=4)
    store.save(fits[0], "alone")
    expected = [(run.name, run.label) for run in store.runs()]
    monkeypatch.setattr("graphstore.graph.catalogue.RUNS_AT_ONCE", 2)
    for limit in (3, 6, 8):
        found = store.track("x1", "x2", limit=limit)
        assert [(row.name, row.label) for row in found] == expected[:limit]


def test_an_older_store_gives_the_same_answers():
    Path("old.db").write_bytes(unpacked(1))
    with graphstore.open("old.db") as store:
        fits, by_copulas = {run.name: store.load(run) for run in store.runs()}, 0
        for pair in combinations(fits["default"].variables, 2):
            for row in (row for row in store.track(*pair) if not row.lacks):
                assert fields(row) == fields(fits[row.name].independent(*pair))
                by_copulas += row.implied and not row.by_structure
        cluster = fits["default"].levels[3].clusters[0].variables
        assert "default" in [run.name for run in store.runs(cluster=cluster)]
    assert by_copulas and Path("old.db").read_bytes() == unpacked(1)


def test_stability_counts_the_true_independences(store):
    fits = stored(store, size=6)
    correlations = [correlation_of(fit.levels) for fit in fits]
    found = store.stability("sparse", threshold=0.1)
    listed = Counter((row.a, row.b) for fit in fits for row in fit.independences())
    assert {(row.a, row.b): round(row.share * len(fits)) for row in found.independences} == listed
    for row in found.independences:
        statement = row.a, row.b, row.given
        true = [is_zero_partial(correlation, *statement) for correlation in correlations]
        by_tree = [fit.independent(*statement, structure_only=True).implied for fit in fits]
        assert row.given_share == pytest.approx(sum(true) / len(fits))
        assert row.by_structure == (true == by_tree)
    assert "(nothing)" in repr(found)


@pytest.mark.slow
def test_structure_only_takes_no_notice_of_the_copulas(local):
    fits = stored(local, discrete=("x3",))
    gaussian = PairCopula("gaussian", 0, (0.5,), 1)
    batch = Batch("dense", "windows", "recipe", len(fits))
    for at, fit in enumerate(fits):
        levels = with_copulas(fit.levels, {c.pair: gaussian for c in fit.levels.clusters()})
        member = Membership(batch, at, f"w{at}")
        add(local, [new_record(Fit(levels, fit.settings), f"dense{at}", {}, member)])
    dense, sparse = (local.stability(name, threshold=0.5) for name in ("dense", "sparse"))
    only = local.stability("sparse", threshold=0.5, structure_only=True)
    assert only.independences == dense.independences != sparse.independences
    assert all(row.by_structure for row in only.independences)
    for part in ("pairs", "clusters", "changes"):
        assert getattr(sparse, part) == getattr(dense, part)


def test_the_commands_take_the_flags_and_keep_their_columns(cli):
    frame = sample_frame(3)
    frame["noise"] = frame["x1"].sample(frac=1, random_state=0).to_numpy()
    frame.to_csv("table.csv", index=False)
    cli(
        "batch",
        "table.csv",
        "--name",
        "w",
        "--window",
        100,
        "--level",
        4,
        "--families",
        "indep,gaussian",
    )
    asked = ("track", "x1", "noise", "--batch", "w")
    assert [(r["implied"], r["given"], r["by_structure"]) for r in cli.json(*asked)] == [
        (True, [], False)
    ] * 2
    assert "In 2 it rests on edges with the independence copula" in cli(*asked).stdout
    assert not any(row["implied"] for row in cli.json(*asked, "--structure-only"))
    for test, ending in (
        ((), "lacks,by_structure"),
        (("--test", "table.csv"), "p_change,by_structure"),
    ):
        assert cli(*asked, *test, "--format", "csv").stdout.splitlines()[0].endswith(ending)
    assert cli.json("stability", "w")["independences"]
    assert not cli.json("stability", "w", "--structure-only")["independences"]
    whole = [flag for name in frame for flag in ("--cluster", name)]
    assert len(cli.json("runs", *whole)) == 2
    assert not cli.json(*asked, *("--separator" if f == "--cluster" else f for f in whole))


def test_the_picture_of_a_track_tells_the_two_grounds_apart(local):
    stored(local)

    def states(**options):
        figure = local.plot("sparse", pair=("x1", "x6"), **options)
        return " ".join(label.get_text() for label in figure.axes[0].get_yticklabels())

    assert "using the copulas" in states()
    assert "using the copulas" not in states(structure_only=True)
    with pytest.raises(TruncOptError, match="takes no `structure_only"):
        local.plot("sparse", structure_only=True)
