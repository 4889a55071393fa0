"""What an earlier release wrote. If these fail, mend the reader, not the files."""

import json
import lzma
from pathlib import Path

import graphstore
from graphstore.graph.fetching import records_of
from graphstore.keeping.archive import read_archive
from tests.support.samples import ROOT
from tests.support.stored import contents, small_fit, with_origins

FROZEN = ROOT / "tests" / "frozen"
ARCHIVE = FROZEN / "archive-1.json"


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
    Path("old.db").write_bytes(lzma.decompress((FROZEN / "store-1.db.xz").read_bytes()))
    store = graphstore.open("old.db")
    assert contents(store) == with_origins(read_archive(ARCHIVE))
    store.save(small_fit(), "default", replace=True)
    assert store.load("default") == small_fit() and not store.check()
