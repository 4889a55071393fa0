"""A damaged run is found by `check`, and never exported or copied."""

import random
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import graphstore
from graphstore.graph.digests import add_digests
from graphstore.graph.shape import record_graph
from graphstore.persistence.archive import read_archive
from graphstore.records import Batch, Membership, new_record
from tests.frozen.stores import archive, restore
from tests.support.samples import sample_frame
from tests.support.stored import add, contents, every_kind, put, start
from truncopt import TruncOptError

RUN = "MATCH (r:Run {truncopt_id: 'ID'})"
CLUSTER = "MATCH (c:Cluster {truncopt_id: 'ID/2/1'})"
# Changes that leave a run consistent with itself, so that only its digest can show them.
CHANGES = {
    "setting": (f"{RUN} SET r.seed = 0", "settings"),
    "origin": (f"{RUN} SET r.source = NULL", "origin"),
    "date": (f"{RUN} SET r.created = '2001-01-01T00:00:00.000000+00:00'", "origin"),
    "column": (f"{RUN}-[:LEFT_OUT]->(n) DETACH DELETE n", "origin"),
    "dataset": (f"{RUN}-[:FITTED_ON]->(n) SET n.rows = 0", "dataset"),
    "parameter": (f"{CLUSTER} SET c.parameters = [0.3333333333333334]", "figures"),
    "rotation": (f"{CLUSTER} SET c.rotation = 0", "figures"),
    "tag": ("MATCH (n:Tag {truncopt_id: 'ID/site'}) SET n.value = 'south'", "tags"),
    "lost tags": (f"{RUN}-[:TAGGED]->(n) DETACH DELETE n", "tags"),
    "score": (f"{RUN}-[:HAS_SCORE]->(n) SET n.mbicv = 0.0", "scores"),
    "lost score": (f"{RUN}-[:HAS_SCORE]->(n) DETACH DELETE n", "scores"),
    "position": (f"{RUN}-[e:IN_BATCH]->() SET e.position = 1", "batch"),
    "lost batch": (f"{RUN}-[:IN_BATCH]->(n) DETACH DELETE n", "batch"),
    "recipe": (f"{RUN}-[:IN_BATCH]->(n) SET n.size = 0", "batch"),
    "digest": (f"{RUN} SET r.truncopt_digest = NULL", "digest"),
}


def whole_run(name):
    """A run with every part, which shares neither its dataset nor its batch."""
    model = every_kind()[0]
    fit = replace(model.fit, dataset=replace(model.fit.dataset, fingerprint=name))
    membership = Membership(Batch(name, "groups", "recipe", 2), 0, "north")
    return replace(new_record(fit, name, model.tags, membership), scores=model.scores)


def change(store, *statements):
    store._backend.write(lambda query: [query(cypher) for cypher in statements])


@pytest.mark.slow
def test_each_change_is_found_and_a_backup_undoes_it(cli, store):
    records = {name: whole_run(name) for name in [*CHANGES, "sound"]}
    add(store, list(records.values()))
    store.export(to="backup.json")
    backup, before = Path("backup.json").read_bytes(), contents(store)
    change(store, *(CHANGES[name][0].replace("ID", records[name].id) for name in CHANGES))

    found = store.check()
    assert sorted(line.run for line in found) == sorted(CHANGES)
    for line in found:
        assert CHANGES[line.run][1] in line.problem
        with pytest.raises(TruncOptError, match=f"'{line.run}' in .* is damaged.*check"):
            store.export(line.run, to="backup.json")
    for command in ("export --to backup.json", "copy --to new.db", "export rotation --to v.R"):
        assert "damaged" in cli.refuses(*command.split(), *(["--as", "r"] * ("v.R" in command)))
    assert Path("backup.json").read_bytes() == backup
    assert not Path("new.db").exists() and not Path("v.R").exists()
    store.export("sound", to="sound.json")

    outcomes = {line.name: line.outcome for line in store.import_("backup.json", replace=True)}
    assert outcomes == dict.fromkeys(CHANGES, "replaced") | {"sound": "unchanged"}
    assert contents(store) == before and not store.check()


@pytest.mark.slow
def test_tags_names_and_scores_neither_break_the_digest_nor_hide_damage(store):
    sound, damaged = whole_run("sound"), whole_run("damaged")
    add(store, [sound, damaged])
    change(store, *(CHANGES[name][0].replace("ID", damaged.id) for name in ("tag", "score")))
    change(store, f"{RUN} SET r.name = 'by hand'".replace("ID", sound.id))
    assert [line.run for line in store.check() if "name" in line.problem] == ["by hand"]
    for record in sound, damaged:
        store.rename(record.id, record.name.upper())
        store.tag(record.id, {"new": "1"}, remove=["empty"])
    store.tag("SOUND", remove=["new", "site"])
    store.score("SOUND", "DAMAGED", data=sample_frame(4), estimator="gaussian")
    assert [(line.run, line.problem.split()[1]) for line in store.check()] == [
        ("DAMAGED", "scores"),
        ("DAMAGED", "tags"),
    ]
    store.export("SOUND", to="sound.json")


@pytest.mark.slow
def test_a_dataset_may_differ_by_rounding_between_its_runs(store):
    first, second = whole_run("first"), whole_run("second")
    dataset = replace(first.fit.dataset, effective_rows=first.fit.dataset.effective_rows + 1e-13)
    put(store, first)
    put(store, replace(second, fit=replace(second.fit, dataset=dataset)))
    assert not store.check()


def test_a_users_additions_on_neo4j_are_no_damage(neo4j):
    with graphstore.open(neo4j.address) as store:
        add(store, every_kind())
        store.export(to="before.json")
        for cypher in (
            "MATCH (n) SET n.note = 'mine', n:Reviewed",
            "MATCH ()-[e]->() SET e.note = 1.5",
            "MATCH (r:Run) CREATE (r)-[:TAGGED]->(:Tag {name: 'a', value: 'b'}), "
            "(r)-[:FITTED_ON]->(:Dataset {rows: 3}), (r)<-[:OWNS]-(:Team)",
            "MATCH (c:Cluster), (r:Run {name: 'copula'}) CREATE (c)-[:LIKE]->(r)",
        ):
            neo4j.driver.execute_query(cypher)
        store.export(to="after.json")
        assert Path("after.json").read_bytes() == Path("before.json").read_bytes()
        store.tag("copula", {"a": "c"})
        assert not store.check()


def test_a_migration_does_not_vouch_for_a_run_that_contradicts_itself(neo4j):
    with graphstore.open(neo4j.address) as store:
        restore(store, 2)
        run = store.runs()[0]
        neo4j.driver.execute_query(f"{CLUSTER} SET c.gain = 8.5".replace("ID", run.id))
        for _ in "before", "after":
            with pytest.raises(TruncOptError, match=r"is damaged.*has gain 8\.5"):
                store.export(to="backup.json")
            store.tag(run, {"a": "b"})
            assert {line.run for line in store.check()} == {run.name}


def test_the_digest_of_a_run_never_changes():
    """Stores hold these, so no later field or release may alter them."""
    graph = add_digests(record_graph(*read_archive(archive(2))))
    assert [row["truncopt_digest"] for row in graph.nodes["Run"].values()][::3] == [
        "fit=e3b71ac2fc915e5e name=5c6fb7c0d3265ab9 scores=f92e53e9cb92db7a tags=37e11e585bf4bf9f",
        "batch=bf1cfe9e57922c23 fit=dfc26b88e290c775 name=f06b4cce3199e4a0",
    ]


PAGE = 4096


@pytest.mark.slow
def test_a_zeroed_page_never_changes_a_backup():
    """Each export has a process of its own, since Ladybug can crash on a damaged file."""
    store = graphstore.open("sound.db")
    store.import_(archive(2))
    store.export(to="sound.json")
    data = Path("sound.db").read_bytes()
    # These pages hold texts that only the digest covers. Others are chosen at random.
    pages = [data.index(text.encode()) // PAGE for text in ("made.csv", "Дунай", "recipe-1")]
    used = [n for n in range(len(data) // PAGE) if any(data[n * PAGE : (n + 1) * PAGE])]
    refused = 0
    for page in pages + random.Random(0).sample(used, 7):
        Path("damaged.db").write_bytes(
            data[: page * PAGE] + bytes(PAGE) + data[(page + 1) * PAGE :]
        )
        shutil.copy("sound.json", "backup.json")
        export = start(
            "-m", "truncopt_cli", "export", "--store", "damaged.db", "--to", "backup.json"
        )
        _, errors = export.communicate(timeout=120)
        assert Path("backup.json").read_bytes() == Path("sound.json").read_bytes(), page
        assert "Traceback" not in errors
        refused += "is damaged" in errors
    assert refused >= 3
