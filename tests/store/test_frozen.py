"""What an earlier release wrote. If these fail, mend the reader, not the files."""

import json
import tempfile
from pathlib import Path

import pytest

import graphstore
from graphstore.graph.fetching import records_of
from graphstore.graph.links import load_links, sketches
from graphstore.graph.shape import sketch_of
from graphstore.persistence.archive import read_archive, write_archive
from graphstore.records import new_record
from graphstore.schema import FORMAT, KEY, NODES, properties_in
from tests.frozen import make
from tests.frozen.stores import FORMATS, archive, restore, stored_format, unpacked
from tests.support.marks import slow_except
from tests.support.stored import add, contents, every_kind, finish, small_fit, start, with_origins
from truncopt.markov.separation import links_of

ARCHIVE = archive(1)


def assert_sketched(store, records):
    ids, runs = [record.id for record in records], [record.run for record in records]
    links = store._backend.read(lambda query: load_links(query, runs))
    stored = store._backend.read(lambda query: list(sketches(query, ids)))
    for record, sketch in zip(records, stored, strict=True):
        assert sketch == sketch_of(record.fit)
        copulas = [cluster.copula for cluster in record.fit.levels.clusters()]
        digits = [str(int(bool(copula) and copula.family == "indep")) for copula in copulas]
        assert list(sketch.independent.replace(";", "")) == digits
        assert json.loads(sketch.discrete) == record.fit.discrete
        assert sorted(links[record.id]) == sorted(links_of(record.fit.levels))


def assert_captioned(store):
    for label in "Cluster", "Separator":
        rows = store.cypher(
            f"MATCH (n:{label})-[:CONTAINS]->(v:Variable) "
            f"RETURN n.{KEY} AS id, n.variables AS caption, collect(v.name) AS names"
        )
        assert rows and all(sorted(r["caption"].split(", ")) == sorted(r["names"]) for r in rows)


def properties(store, version):
    """Every property of that format, as a user's own query would read it."""
    found = {}
    for label in NODES.keys() - {"TruncOptStore"}:
        if names := properties_in(version, label):
            values = ", ".join(f"n.`{name}`" for name in names)
            found[label] = store.cypher(
                f"MATCH (n:{label}) RETURN n.{KEY} AS id, {values} ORDER BY id"
            )
    return found


@pytest.mark.parametrize("version", slow_except(FORMATS, 2))
def test_a_frozen_store_reads_as_it_is_and_migrates_on_its_first_write(store, version):
    restore(store, version)
    records, before = read_archive(archive(version)), properties(store, version)
    assert contents(store) == with_origins(records) and not store.check()
    assert version > 2 or {record.fit.origin.options for record in records} == {None}
    assert_sketched(store, records)
    store.export(to="before.json")
    assert stored_format(store) == version

    store.rename("default", "default")
    assert stored_format(store) == FORMAT and properties(store, version) == before
    assert_sketched(store, records)
    store.export(to="after.json")
    assert Path("after.json").read_bytes() == Path("before.json").read_bytes()
    add(store, new := every_kind()[:1])
    assert_sketched(store, new)
    assert_captioned(store)
    assert contents(store) == with_origins(records + new) and not store.check()


@pytest.mark.slow
@pytest.mark.parametrize("version", FORMATS)
def test_the_schema_knows_what_each_format_had(version):
    Path("old.db").write_bytes(unpacked(version))
    store = graphstore.open("old.db")
    tables = {row["name"] for row in store.cypher("CALL show_tables() RETURN name")}
    for label in NODES:
        rows = store.cypher(f"CALL table_info('{label}') RETURN name") if label in tables else []
        assert {row["name"] for row in rows} - {KEY} == set(properties_in(version, label))


@pytest.mark.slow
def test_the_present_format_can_be_frozen(tmp_path):
    make.main(tmp_path)
    Path("frozen.db").write_bytes(unpacked(FORMAT, tmp_path))
    store, records = graphstore.open("frozen.db"), read_archive(tmp_path / f"archive-{FORMAT}.json")
    assert contents(store) == with_origins(records) and not store.check()
    assert records[0].fit.origin.options
    with pytest.raises(FileExistsError):
        make.main(tmp_path)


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


@pytest.mark.slow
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
    store.import_(archive(2))
    Path("old.db").write_bytes(unpacked(2))
    old = graphstore.open("old.db")
    assert contents(store) == contents(old) and not old.check()
    run, fit = old.runs()[0], old.load("default")
    assert (run.discrete, run.weights, run.missing) == (["x2"], "w", "pairwise")
    assert fit.effective_rows < fit.rows and all(c.effective_rows for c in fit.levels.clusters())
