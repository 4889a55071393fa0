"""What an earlier release wrote. If these fail, mend the reader, not the files."""

import json
import lzma
import tempfile
from pathlib import Path

import graphstore
from graphstore.graph.fetching import records_of
from graphstore.persistence.archive import read_archive, write_archive
from graphstore.records import new_record
from tests.support.samples import ROOT
from tests.support.stored import contents, finish, small_fit, start, with_origins

FROZEN = ROOT / "tests" / "frozen"
ARCHIVE = FROZEN / "archive-1.json"


def unpacked(version):
    return lzma.decompress((FROZEN / f"store-{version}.db.xz").read_bytes())


def test_the_archive_of_format_1_imports(store):
    store.import_(ARCHIVE)
    default, imported, _, year = records = records_of(store._backend, store.runs())
    assert with_origins(records) == with_origins(read_archive(ARCHIVE))
    raw = json.loads(ARCHIVE.read_text("utf-8"))["runs"][0]
    clusters = default.fit.levels.clusters()
    assert [c.gain for c in clusters] == [c["gain"] for c in raw["clusters"]]
    assert 900 in [len(c.copula.parameters) for c in clusters]
    assert default.tags == {"empty": "", "site": "Дунай"}
    assert default.fit.origin.columns_left_out == (("site", "text"),)
    assert default.scores[0].held_out_loglik == raw["scores"][0]["held_out_loglik"] > 0
    assert (imported.fit.weight, imported.fit.estimator, imported.fit.dataset) == (None,) * 3
    assert (year.run.batch, year.run.position, year.run.label) == ("years", 1, "2010")


def test_the_store_of_format_1_reads_and_takes_changes():
    Path("old.db").write_bytes(unpacked(1))
    store = graphstore.open("old.db")
    assert contents(store) == with_origins(read_archive(ARCHIVE))
    store.save(small_fit(), "default", replace=True)
    assert store.load("default") == small_fit() and not store.check()


def test_a_read_only_store_of_format_1_opens(monkeypatch):
    write_archive("fit.json", [new_record(small_fit(), "fit")])
    with tempfile.TemporaryDirectory() as name:  # pytest's own folder is closed to other users
        (path := Path(name, "old.db")).write_bytes(unpacked(1))
        monkeypatch.setenv("TRUNCOPT_STORE", str(path))
        path.chmod(0o444)
        path.parent.chmod(0o555)
        try:
            shown, _ = finish(start("-m", "tests.support.store_user", "nobody", "show", "default"))
        finally:
            path.parent.chmod(0o700)
        assert "ties average" in shown and path.read_bytes() == unpacked(1)


def test_format_2_keeps_ties_weights_and_gaps(store):
    store.import_(FROZEN / "archive-2.json")
    Path("old.db").write_bytes(unpacked(2))
    old = graphstore.open("old.db")
    assert contents(store) == contents(old) and not old.check()
    run, fit = old.runs()[0], old.load("default")
    assert (run.discrete, run.weights, run.missing) == (["x2"], "w", "pairwise")
    assert fit.effective_rows < fit.rows and all(c.effective_rows for c in fit.levels.clusters())
