import gzip
import json
import math
import sqlite3
import weakref
from dataclasses import replace
from pathlib import Path

import ladybug
import pytest

import graphstore
from graphstore.backends.store_file import STORAGE_VERSION
from graphstore.persistence import archive
from graphstore.persistence.archive import read_archive, write_archive
from graphstore.records import Record, new_record
from tests.support.samples import quick_fit, sample_frame
from tests.support.stored import (
    BATCH,
    ODD,
    QUICK,
    SCORE,
    add,
    census,
    contents,
    every_kind,
    member,
    put,
    set_room,
    small_fit,
    with_origins,
)
from truncopt import PairCopula, TruncOptError, TruncOptWarning
from truncopt.structure import with_copulas


def outcomes(report):
    return [line["outcome"] for line in report]


def test_an_archive_comes_back_equal_and_twice_changes_nothing(cli, store):
    records = every_kind()
    write_archive("in.json", records)
    assert outcomes(cli.json("import", "in.json")) == ["added"] * 4
    before = census(store)
    assert outcomes(cli.json("import", "in.json")) == ["unchanged"] * 4
    assert census(store) == before and contents(store) == with_origins(records)
    assert not store.check()
    cli("export", "--to", "out.json")
    assert Path("out.json").read_bytes() == Path("in.json").read_bytes()
    cli("export", "imported", "--batch", "years", "--to", "out.json")
    assert read_archive("out.json") == records[1:]


@pytest.mark.slow
def test_copy_goes_both_ways_in_several_transactions(cli, store, monkeypatch):
    set_room(monkeypatch, 400)
    records = every_kind()
    with graphstore.open("laptop.db") as laptop:
        add(laptop, records)
        assert [line.name for line in laptop.copy("copula", to=store)] == ["copula"]
        report = cli.json("copy", "--store", "laptop.db", "--to", store.location)
        assert outcomes(report) == ["unchanged", "added", "added", "added"]
        assert census(store) == census(laptop)
    assert outcomes(cli.json("copy", "--to", store.location)) == ["unchanged"] * 4
    store.copy(to="back.db")
    assert contents(graphstore.open("back.db")) == with_origins(records)


@pytest.mark.slow
def test_conflicts_are_refused_before_anything_is_written(cli, store, monkeypatch):
    set_room(monkeypatch, 1)
    put(store, member("mine", 0))
    before = census(store)
    harmless, namesake = new_record(small_fit(), "new"), new_record(small_fit(2), "mine")
    rival = member("rival", 1, replace(BATCH, recipe="recipe-2"))
    for clash, words in ((namesake, "named 'mine'"), (rival, "batch 'years'")):
        write_archive("in.json", [harmless, clash])
        assert words in cli.refuses("import", "in.json")
    assert "2 runs" in cli.refuses("import", "in.json", "--name", "one")
    assert census(store) == before
    write_archive("in.json", [namesake])
    assert outcomes(cli.json("import", "in.json", "--name", "theirs")) == ["added"]
    with pytest.warns(TruncOptWarning, match="keeps its own"):
        assert store.import_("in.json")[0].outcome == "kept"
    assert outcomes(cli.json("import", "in.json", "--replace")) == ["replaced"]
    assert contents(store) == with_origins([namesake]) and not store.check()


def changed(path, value):
    def change(text):
        whole = place = json.loads(text)
        for step in path[:-1]:
            place = place[step]
        place[path[-1]] = value(place) if callable(value) else value
        return json.dumps(whole)

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "an empty file, not a TruncOpt archive"),
        (lambda text: "a,b\n1,2\n", "not a TruncOpt archive or a matrix"),
        (lambda text: "[1]", "not a TruncOpt archive"),
        (lambda text: "[" * 10**6, "nests deeper"),
        (changed(["format"], 99), "newer archive format 99"),
        (changed(["format"], "1"), "'format' number"),
        (changed(["runs"], lambda whole: whole["runs"] * 2), "one id or one name"),
        (changed(["runs", 3], []), "run 4: it must be an object"),
        (changed(["runs", 3, "id"], "a/b"), "hexadecimal"),
        (changed(["runs", 3, "name"], "\ud800"), "'name' must be valid text"),
        (changed(["runs", 3, "tags"], {"a": [[[[[[[[]]]]]]]]}), "'tags' must be valid text"),
        (changed(["runs", 3, "extra"], 1), "'extra' is not a known field"),
        (changed(["runs", 3, "settings"], {}), "'settings.method' is missing"),
        (changed(["runs", 3, "settings", "seed"], 2**63), "whole number"),
        (changed(["runs", 3, "clusters"], lambda run: run["clusters"][1:]), "needs 3 clusters"),
        (changed(["runs", 3, "clusters", 0, "information"], float("nan")), "finite"),
        (changed(["runs", 3, "clusters", 0, "information"], 0.5), "checksum"),
        (changed(["runs", 0, "scores", 0, "weights"], []), "no weights"),
    ],
)
def test_an_unsound_archive_is_named_and_nothing_is_stored(cli, tmp_path, change, words):
    path = tmp_path / "in.json"
    write_archive(path, every_kind())
    path.write_text(text := change(path.read_text()))
    assert words in cli.refuses("import", path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == text


def test_a_reformatted_archive_is_sound(tmp_path):
    path, records = tmp_path / "in.json", every_kind()
    write_archive(path, records)
    whole = json.loads(path.read_text())
    path.write_text(json.dumps(whole, indent=1, sort_keys=True), encoding="utf-8-sig")
    assert read_archive(path) == records

    def depth(value):
        items = list(value.values()) if isinstance(value, dict) else value
        return 1 + max(map(depth, items), default=0) if isinstance(items, list) else 0

    assert depth(whole) == archive.DEEPEST


@pytest.mark.parametrize("chunk", [1, 7, 1000])
def test_an_archive_reads_alike_in_any_pieces_and_any_order_of_keys(monkeypatch, chunk):
    monkeypatch.setattr("graphstore.persistence.json_stream.CHUNK", chunk)
    path, records = Path("in.json"), every_kind()
    write_archive(path, records)
    text = json.dumps(dict(reversed(json.loads(path.read_text()).items())), indent=1)
    path.write_text(text)
    assert read_archive(path) == records
    for end in (*range(1, len(text), len(text) // 20), len(text) - 1):
        path.write_text(text[:end])
        with pytest.raises(TruncOptError, match="cut short"):
            read_archive(path)
    path.write_text(text.replace('"format": 3', '"format": 99').replace('"gain"', '"new"'))
    with pytest.raises(TruncOptError, match="newer archive format 99"):
        read_archive(path)


@pytest.mark.slow
def test_a_transfer_holds_only_a_few_runs_at_once(monkeypatch):
    set_room(monkeypatch, 2000)
    alive, most, made = weakref.WeakValueDictionary(), [], Record.__post_init__

    def counted(record):
        alive[id(record)] = record
        most.append(len(alive))
        made(record)

    monkeypatch.setattr(Record, "__post_init__", counted)
    write_archive("in.json", (new_record(small_fit()) for _ in range(80)))
    store, stages = graphstore.open(), set()
    report = {"progress": lambda stage, done, total: stages.add(stage)}
    store.import_("in.json", **report)
    store.export(to="out.json", **report)
    store.copy(to="other.db", **report)
    assert store.check(**report).checked == 80 and max(most) <= 35
    assert stages >= {"Verifying", "Importing", "Exporting", "Copying", "Checking"}
    assert Path("in.json").read_bytes() == Path("out.json").read_bytes()


@pytest.mark.slow
def test_bulk_loading_stores_what_a_save_stores(monkeypatch):
    texts = [
        *ODD,
        "1",
        "1.5",
        "true",
        "NULL",
        "nan",
        "2020-01-01",
        '{"a": 1}',
        " x ",
        "a\nb",
    ]
    names = [*texts, "123e4567-e89b-12d3-a456-426614174000"]
    for listed in (
        names,
        ["1"],
        ["2020-01-01"],
        ['{"a": 1}'],
        names[-1:],
    ):  # a column's type is guessed
        frame = sample_frame(len(listed) + 1).set_axis([*listed, "0"], axis=1)
        fit = quick_fit(frame, level=2)
        fit = replace(fit, settings=replace(fit.settings, discrete=tuple(listed)))
        records = [*every_kind(), *(new_record(fit, t, {t: t, "e": ""}) for t in listed)]
        monkeypatch.setattr("graphstore.graph.writing.FEWEST_IN_BULK", 0)
        store = graphstore.open(f"{records[0].id}.db")
        add(store, records)
        assert contents(store) == with_origins(records) and not store.check()


@pytest.mark.slow
@pytest.mark.parametrize("fewest_copied", [0, 10**6])
def test_numbers_that_resist_compression_survive_among_those_that_do_not(
    monkeypatch, fewest_copied
):
    monkeypatch.setattr("graphstore.graph.writing.FEWEST_IN_BULK", fewest_copied)
    wide, store = quick_fit(sample_frame(30), level=5), graphstore.open()
    values = [(n % 90 + 1) / 100 if n % 9 else math.pi / (n + 9) for n in range(110)]
    pairs = (cluster.pair for cluster in wide.levels.clusters())
    copulas = {p: PairCopula("gaussian", 0, (v,), 1.0) for p, v in zip(pairs, values, strict=True)}
    fit = replace(wide, levels=with_copulas(wide.levels, copulas))
    scores = (replace(SCORE, weights=tuple(values[:4])),)
    records = [replace(new_record(fit), scores=scores) for _ in range(9)]
    for group in records[:6], records[6:7], records[7:8], records[8:]:
        add(store, group)
    assert contents(store) == with_origins(records) and not store.check()


def test_export_overwrites_nothing_but_an_archive(cli, csv_file):
    cli("fit", csv_file, *QUICK)
    for path in (csv_file, Path("truncopt.db")):
        before = path.read_bytes()
        assert "would be lost" in cli.refuses("export", "--to", path)
        assert path.read_bytes() == before
    assert "Cannot write" in cli.refuses("export", "--to", "absent/out.json")
    assert "truncopt copy" in cli.refuses("import", "truncopt.db")


def other_ladybug(path):
    with ladybug.Database(path, max_db_size=2**30) as base, ladybug.Connection(base) as connection:
        connection.execute("CREATE NODE TABLE Run(id INT64 PRIMARY KEY)")


def newer_store(path):
    graphstore.open(path)._backend.write(
        lambda ask: ask("MATCH (m:TruncOptStore) SET m.format = 99")
    )


def cut_store(path):
    graphstore.open(path).save(small_fit())
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.write_text("a,b\n1,2\n"), "a text file"),
        (Path.touch, "an empty file"),
        (lambda path: path.write_bytes(gzip.compress(b"x")), "a gzip file"),
        (lambda path: sqlite3.connect(path).execute("CREATE TABLE t(a)"), "an SQLite database"),
        (lambda path: write_archive(path, []), "Read it with"),
        (lambda path: path.write_bytes(b"LBUG" + bytes([STORAGE_VERSION + 1])), "newer Ladybug"),
        (other_ladybug, "another program's Ladybug database"),
        (newer_store, "format 99"),
        (cut_store, "damaged"),
    ],
)
def test_what_is_not_a_store_is_named_and_left_unchanged(cli, tmp_path, csv_file, make, words):
    make(path := tmp_path / "truncopt.db")
    before = path.read_bytes()
    for command in (["runs"], ["check"], ["fit", csv_file, *QUICK]):
        assert words in cli.refuses(*command)
    with pytest.raises(TruncOptError, match=words):
        put(graphstore.open(path), new_record(small_fit()))
    assert path.read_bytes() == before


def test_a_folder_is_not_a_store(cli, tmp_path, csv_file):
    assert "a folder" in cli.refuses("runs", "--store", tmp_path)
    assert "does not exist" in cli.refuses("fit", csv_file, "--store", "absent/runs.db")
