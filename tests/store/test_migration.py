"""Stores that the released code itself filled, on both engines."""

import io
import json
import os
import signal
import subprocess
import sys
import tarfile
from itertools import combinations
from pathlib import Path

import pytest

import graphstore
from graphstore.persistence.archive import read_archive, write_archive
from graphstore.records import new_record
from graphstore.schema import FORMAT
from tests.frozen.stores import archive, restore, stored_format
from tests.support.samples import ROOT
from tests.support.stored import add, census, contents, every_kind, finish, small_fit, start
from tests.support.tied import chain, tied
from truncopt import TruncOptError, TruncOptWarning

RELEASE = "9e46e8d"
EXTRA_KILLS = int(os.environ.get("TRUNCOPT_EXTRA_KILLS", "0"))
BATCH = {"window": 100, "level": 2, "estimator": "gaussian"}
FILL = f"""if True:
    import json, graphstore, truncopt
    from truncopt.rows import plain
    assert not hasattr(graphstore.Store, "fit")
    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt
    with graphstore.open() as store:
        store.save(truncopt.fit("rain.csv", level=3, effort=0.1), "old", tags={{"a": "b"}})
        store.score("old", data="rain.csv", estimator="gaussian")
        try:
            store.batch("rain.csv", "b", progress=interrupt, **{BATCH})
        except KeyboardInterrupt:
            store.export(to="old.json")
            print(json.dumps(plain([store.runs(), store.load("old").summary()])))"""


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    packed = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if packed.returncode:
        pytest.skip(f"needs commit {RELEASE} of this repository")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as files:
        files.extractall(folder, filter="data")

    def run(code):
        env = os.environ | {"PYTHONPATH": str(folder)}
        return subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)

    return run


@pytest.fixture
def old(release, location):
    """What the release said of the runs that it stored."""
    rain = tied("70% zeros", chain(0.7, 400, 4))
    rain.assign(holiday=rain.index % 7 == 0).to_csv("rain.csv", index=False)
    done = release(FILL)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
def test_its_unfinished_batch_is_tested_for_change(cli, store, old):
    found = cli.json("stability", "b", "--test", "rain.csv")
    assert (found["runs"], found["planned"], len(found["changes"])) == (2, 4, 1)
    assert found["p_value"] > 0.05 and stored_format(store) == 1
    assert "not the batch's" in cli.refuses("stability", "b", "--test", "rain.csv", "--rows", 300)


@pytest.mark.slow
def test_it_reads_as_it_is_and_its_first_write_migrates_it(cli, store, old, release):
    def assert_whole():
        for now, then in zip(cli.json("runs"), old[0], strict=False):
            assert now == then | {
                "ties": "average",
                "discrete": [],
                "weights": None,
                "missing": None,
                "criterion": None,
                "pivot": None,
                "transform": None,
                "require": [],
                "forbid": [],
                "shape": None,
                "given_level": None,
                "keep_families": None,
                "margins": None,
            }
        assert [vars(line) for line in store.load("old").summary()] == old[1]
        assert [record for record, _ in contents(store)][:3] == read_archive("old.json")
        assert not store.check()

    embedded = "://" not in store.location
    tracked = [store.track(*pair) for pair in combinations(["x1", "x2", "x3", "x4"], 2)]
    before = census(store), embedded and Path(store.location).read_bytes()
    assert_whole()
    for line in ("show old", "track x1 x2", "stability b", "export --to a.json", "copy --to c.db"):
        cli(*line.split())
    assert {line["outcome"] for line in cli.json("import", "old.json")} == {"unchanged"}
    assert (census(store), embedded and Path(store.location).read_bytes()) == before
    assert stored_format(store) == 1

    records = every_kind()
    add(store, records)
    assert stored_format(store) == FORMAT and [r for r, _ in contents(store)][3:] == records
    assert_whole()
    for pair, then in zip(combinations(["x1", "x2", "x3", "x4"], 2), tracked, strict=True):
        assert store.track(*pair, limit=3) == then
    assert store.cypher("MATCH (r:Run {name: 'old'}) RETURN r.ties AS t") == [{"t": "average"}]
    assert "Upgrade TruncOpt" in release("import graphstore; graphstore.open().runs()").stderr

    with pytest.raises(TruncOptError, match="other data or settings"):
        store.batch("rain.csv", "b", ties="auto", **BATCH)
    with pytest.warns(TruncOptWarning, match="average ranks"):
        runs = store.batch("rain.csv", "b", **BATCH)
    assert (runs.resumed, len(runs)) == (2, 4)
    assert {(run.ties, run.variables) for run in runs} == {("average", ("x1", "x2", "x3", "x4"))}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")
@pytest.mark.parametrize("version", [1, 2])
def test_a_killed_migration_loses_nothing(store, version):
    write_archive("fit.json", [new_record(small_fit(), "fit")])
    records = read_archive(archive(version))
    kills = [("first", 0.05), ("last", 0), ("last", 0.02), ("commit", 0), ("commit", 0.03)]
    kills += [("first", 1.5 * (n / EXTRA_KILLS) ** 2) for n in range(EXTRA_KILLS)]
    formats = set()
    for kill in kills:
        restore(store, version)
        finish(start("-m", "tests.support.store_user", "migrating", *kill), -signal.SIGKILL)
        formats.add(stored_format(store))
        assert [record for record, _ in contents(store)][:4] == records and not store.check(), kill
        store.save(small_fit(), "new", replace=True)
        assert stored_format(store) == FORMAT and not store.check(), kill
    assert version in formats and formats <= {version, FORMAT}


def test_an_older_release_may_write_while_a_server_is_migrated(neo4j):
    with graphstore.open(neo4j.address) as store:
        restore(store, 2)
        migration = store._backend._migration

        def disturbed(read, commit):
            store._backend._migration = migration
            last_step = migration(read, commit)
            neo4j.driver.execute_query(
                "MATCH (m:TruncOptStore), (r:Run {name: 'default'}) "
                "SET r.name = 'renamed', m.writes = m.writes + 1, m.settled = m.settled + 1"
            )
            return last_step

        store._backend._migration = disturbed
        store.save(small_fit())
        assert store.runs()[0].name == "renamed" and not store.check()


def test_a_users_own_properties_outlast_the_migration_of_a_server(neo4j):
    run = neo4j.driver.execute_query
    with graphstore.open(neo4j.address) as store:
        restore(store, 2)
        run("MATCH (n:Cluster) SET n.variables = ['my', 'list']")
        run("MATCH (r:Run {name: 'default'}) SET r.options = 'mine'")
        before = contents(store)
        with pytest.raises(TruncOptError, match="'options' of your own") as refusal:
            store.rename("default", "default")
        assert stored_format(store) == 2 and contents(store) == before

        run(str(refusal.value).partition("try again: ")[2])
        store.rename("default", "default")
        assert stored_format(store) == FORMAT and contents(store) == before and not store.check()
    kept = run("MATCH (n:Cluster) RETURN DISTINCT n.variables").records
    assert [row[0] for row in kept] == [["my", "list"]]
    assert run("MATCH (r:Run {name: 'default'}) RETURN r.my_options").records[0][0] == "mine"
    assert not run("MATCH (n:Separator) WHERE n.variables IS NULL RETURN n").records
