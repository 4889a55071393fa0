from dataclasses import replace
from pathlib import Path

import pytest

import graphstore
from graphstore.records import new_record
from tests.support.stored import (
    BATCH,
    ODD,
    QUICK,
    add,
    census,
    contents,
    every_kind,
    member,
    put,
    record_of,
    set_room,
    small_fit,
    with_origins,
)
from truncopt import TruncOptError


def test_tag_and_rename(cli, store):
    first, _ = records = [new_record(small_fit(), name, {"a": "1", "b": "2"}) for name in "xy"]
    add(store, records)
    assert cli.json("tag", "x", "a=3", "c=x=y", "--remove", "b")["tags"] == {"a": "3", "c": "x=y"}
    assert "x=y" in cli("tag", "x").stdout
    assert "no tag 'b'" in cli.refuses("tag", "x", "--remove", "b")
    assert "both" in cli.refuses("tag", "x", "a=1", "--remove", "a")
    assert "already" in cli.refuses("rename", "x", "y")
    assert "'latest'" in cli.refuses("rename", "x", "latest")
    assert cli.json("rename", "x", "z")["id"] == first.id
    assert [(run.name, run.tags) for run in store.runs()] == [
        ("z", {"a": "3", "c": "x=y"}),
        ("y", {"a": "1", "b": "2"}),
    ]
    assert not store.check()


def test_delete_asks_first_and_leaves_no_orphans(cli, store):
    records = every_kind()
    add(store, records)
    for reply in ("", "\n", "no\n"):
        assert "--yes" in cli("delete", "copula", input=reply, code=1).stderr
    assert "no run" in cli.refuses("delete", "copula", "absent", "--yes")
    assert "'years'" in cli.refuses("delete", "--batch", "yeers", "--yes")
    cli("delete", "--yes", code=2)
    assert store.delete([]) == [] and len(store.runs()) == 4

    cli("delete", "imported", "year-0", input="y\n")
    assert contents(store) == with_origins([records[0], records[3]]) and not store.check()
    assert ("Variable", "x5") not in census(store)
    assert [run["name"] for run in cli.json("delete", "--batch", "years", "--yes")] == ["year-1"]
    assert ("Batch", "years") not in census(store)
    store.delete("copula")
    assert census(store) == []


@pytest.mark.slow
def test_replace_swaps_a_run_with_all_its_parts(cli, store, csv_file):
    old = every_kind()[0]
    put(store, old)
    assert "--name" in cli.refuses("fit", csv_file, "--replace", *QUICK)
    assert "--replace" in cli.refuses("fit", csv_file, "--name", "copula", *QUICK)
    new = cli.json("fit", csv_file, "--name", "copula", "--replace", *QUICK)
    assert [(run.id, run.tags) for run in store.runs()] == [(new["id"], {})]
    assert old.id not in repr(census(store)) and not store.check()


def test_a_replace_that_fails_keeps_the_old_run(store):
    records = [member("a", 0), member("b", 1)]
    add(store, records)
    before = census(store)
    unwritable = replace(member("a", 0), scores=(object(),))
    with pytest.raises(AttributeError):  # raised after the old run was taken out
        put(store, unwritable, replace=True)
    assert census(store) == before


@pytest.mark.slow
def test_runs_of_every_kind_are_added_and_replaced_in_bulk(store, monkeypatch):
    monkeypatch.setattr("graphstore.graph.writing.FEWEST_IN_BULK", 0)
    add(store, (records := every_kind())[:1])
    add(store, records[1:])
    assert contents(store) == with_origins(records) and not store.check()
    new = member("year-1", 1)
    for record in new, replace(new, tags={"the": "same id"}):
        put(store, record, replace=True)
        assert contents(store) == with_origins([*records[:3], record]) and not store.check()


def test_a_batch_name_belongs_to_one_recipe(store):
    other = replace(BATCH, recipe="recipe-2", size=5)
    put(store, member("a", 0))
    with pytest.raises(TruncOptError, match="other data or settings"):
        put(store, member("b", 1, other))
    with pytest.raises(TruncOptError, match="position 0"):
        put(store, member("b", 0))
    put(store, member("a", 0, other), replace=True)
    assert record_of(store, "a").membership.batch == other


@pytest.mark.slow
def test_a_repeated_transaction_changes_nothing(store):
    record = every_kind()[0]
    put(store, record)
    before = census(store)
    for swap in (False, True):
        put(store, record, replace=swap)
        assert census(store) == before and contents(store) == with_origins([record])


@pytest.mark.slow
def test_odd_text_stays_text(cli, store):
    add(store, [new_record(small_fit(), text, {text: text}) for text in ODD])
    store.tag(ODD[0], dict.fromkeys(ODD, ODD[0]))
    store.rename(ODD[0], ODD[0] * 2)
    expected = [(ODD[0] * 2, dict.fromkeys(ODD, ODD[0])), *((t, {t: t}) for t in ODD[1:])]
    cli("export", "--to", "odd.json")
    cli("import", "odd.json", "--store", "other.db")
    for place in (store.location, "other.db"):
        assert [(r["name"], r["tags"]) for r in cli.json("runs", "--store", place)] == expected
    assert ODD[1] in cli("tag", ODD[1]).stdout
    assert ",'=1+1," in cli("import", "odd.json", "--format", "csv").stdout
    assert len(store.delete(*ODD[1:])) == 5 and not store.check()


DAMAGE = {
    "weight": ("MATCH (n:Level {truncopt_id: 'ID/3'}) SET n.weight = 9.5", "has weight 9.5"),
    "count": (
        "MATCH (n:Separator {truncopt_id: 'ID/2/0'}) SET n.multiplicity = 7",
        "has multiplicity 7",
    ),
    "gain": ("MATCH (n:Cluster {truncopt_id: 'ID/3/0'}) SET n.gain = 8.5", "has gain 8.5"),
    "cluster": ("MATCH (n:Cluster {truncopt_id: 'ID/2/0'}) DETACH DELETE n", "needs 3 clusters"),
    "top": ("MATCH (n:Level {truncopt_id: 'ID/3'}) DETACH DELETE n", "has level 3"),
    "member": ("MATCH (:Cluster {truncopt_id: 'ID/3/0'})-[e:CONTAINS]->() DELETE e", "CONTAINS"),
    "pair": ("MATCH (n:Cluster {truncopt_id: 'ID/3/0'}) SET n.first = 'z'", "cannot link 'z'"),
    "zero": ("MATCH (n:Cluster {truncopt_id: 'ID/2/0'}) SET n.parameters = [0.0]", "reads as 0"),
    "merge": ("MATCH (:Cluster {truncopt_id: 'ID/3/0'})-[e:MERGES]->() DELETE e", "MERGES edge"),
    "data": ("MATCH (:Run {truncopt_id: 'ID'})-[e:FITTED_ON]->() DELETE e", "FITTED_ON"),
    "sketch": ("MATCH (n:TruncOptSketch {truncopt_id: 'ID'}) SET n.pairs = '0 1'", "has pairs"),
    "unsketched": ("MATCH (n:TruncOptSketch {truncopt_id: 'ID'}) DELETE n", "ID is missing"),
    "undated": ("MATCH (r:Run {truncopt_id: 'ID'}) SET r.created = NULL, r.weight = 1.5", "1.5"),
    "stray": ("CREATE (:Tag {truncopt_id: 'ID/x', name: 'x', value: 'y'})", "not linked"),
}


def test_a_changed_caption_is_damage_only_in_the_embedded_file(store):
    store.save(small_fit(), "run")
    store._backend.write(lambda query: query("MATCH (n:Cluster) SET n.variables = 'x'"))
    found = any("variables 'x'" in line.problem for line in store.check())
    assert found == store._backend.embedded


@pytest.mark.slow
def test_check_names_each_kind_of_damage(cli, store, monkeypatch):
    records = {name: new_record(small_fit(), name) for name in [*DAMAGE, "sound", "beheaded"]}
    add(store, list(records.values()))
    assert "Checked 16 runs" in cli("check").stdout

    def damage(query):
        for name, (cypher, _) in DAMAGE.items():
            query(cypher.replace("ID", records[name].id))
        query("MATCH (r:Run {name: 'beheaded'}) DETACH DELETE r")
        query("CREATE (:Variable {truncopt_id: 'lone', name: 'lone'})")

    store._backend.write(damage)
    found = store.check()
    assert {line.run for line in found} == {*DAMAGE, None}
    for name, (_, words) in DAMAGE.items():
        words = words.replace("ID", records[name].id)
        assert any(words in line.problem for line in found if line.run == name), found
    with monkeypatch.context() as patch:
        set_room(patch, 400)  # so many groups that Ladybug's go to other processes
        assert (in_pairs := store.check()) == found and in_pairs.checked == 15
    output = cli("check", code=1).stdout
    assert "'lone'" in output and f"absent runs: '{records['beheaded'].id}'" in output
    store.delete(*DAMAGE)
    assert {line.run for line in store.check()} == {None}
    assert not any(records[name].id in repr(census(store)) for name in DAMAGE)


@pytest.mark.slow
def test_a_store_that_fails_in_the_middle_of_a_large_check_is_not_called_sound(monkeypatch):
    def overwrite(stage, done, total):
        if stage == "Checking" and not done:
            Path("runs.db").write_text("a,b\n1,2\n")

    with graphstore.open("runs.db") as store:
        add(store, [new_record(small_fit(), f"r{n}") for n in range(8)])
        set_room(monkeypatch, 1)
        with pytest.raises(
            TruncOptError, match=r"not a TruncOpt store\. Choose another `location`"
        ):
            store.check(progress=overwrite)


def test_no_mistake_creates_a_store(cli, tmp_path):
    for command in ("tag a k=v", "rename a b", "delete a -y", "export --to a", "copy --to b.db"):
        assert "holds no runs" in cli.refuses(*command.split())
    assert "holds no runs" in cli.refuses("cypher", "RETURN 1")
    assert "does not exist" in cli.refuses("check")
    assert not list(tmp_path.iterdir())
