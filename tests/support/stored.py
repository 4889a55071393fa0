"""Runs of every kind that a store can hold, and ways to look at a store from outside."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from functools import cache

from graphstore.backends.contract import stored_format
from graphstore.graph.fetching import records_of
from graphstore.persistence.saving import save_records
from graphstore.persistence.transfer import add_records
from graphstore.records import Batch, Membership, Score, new_record
from graphstore.schema import KEY, LINKS, MARKER, NODES, SKETCH
from tests.support.samples import ROOT, quick_fit, random_levels, sample_frame
from truncopt import Fit, PairCopula
from truncopt.provenance import Dataset, Origin
from truncopt.settings import Settings
from truncopt.structure import Levels

QUICK = ("--method", "greedy", "--estimator", "gaussian", "--level", "3")
ODD = ["'\"`}) DETACH DELETE n //", "[bold red]{x}[/]", "=1+1", "Дунай 河 🌊", "a/b\\n\t$id", "[1]"]
BATCH = Batch("years", "groups", "recipe-1", 2)
SCORE = Score(
    Dataset("f" * 64, 50), "2026-01-02T00:00:00+00:00", "new.csv", "copula", "all", 7, (1.5, 2.25)
)
COPULAS = (
    PairCopula("indep", 0, (), 0.0),
    PairCopula("clayton", 90, (1 / 3,), 1.0),
    PairCopula("tll", 0, tuple(1 / (index + 3) for index in range(900)), 17.25),
)


@cache
def small_fit(level=3):
    return quick_fit(sample_frame(4), level=level)


def member(name, position, batch=BATCH):
    return new_record(small_fit(), name, membership=Membership(batch, position, f"20{position}0"))


def every_kind():
    base = small_fit()
    clusters = [
        replace(c, copula=COPULAS[i % 3], rows=150 + i, effective_rows=99.5)
        for i, c in enumerate(base.levels.clusters())
    ]
    origin = Origin(
        "rivers.csv", 3, (("site", "text"), ("one", "constant")), True, 2, 0.25, "0.0.1"
    )
    settings = Settings(
        "anneal", "copula", "all", 2**62, 0.5, "auto", ("x1", "x3"), "w", "pairwise"
    )
    copula = Fit(Levels(base.variables, clusters), settings, Dataset("e" * 64, 200, 120.25), origin)
    scores = (
        replace(
            SCORE,
            parameters=4.0,
            mbicv=-3.5,
            held_out_loglik=12.5,
            discrete=("x1",),
            weighted_by="w",
        ),
    )
    return [
        replace(new_record(copula, "copula", {"site": "north", "empty": ""}), scores=scores),
        new_record(Fit(random_levels(5, 3), Settings("imported")), "imported"),
        member("year-0", 0),
        member("year-1", 1),
    ]


def add(store, records):
    """As an import does."""
    return add_records(store._backend, records)


def set_room(monkeypatch, size):
    """So that a few small runs take several transactions."""
    monkeypatch.setattr("graphstore.backends.embedded.CAPACITY", size)
    monkeypatch.setattr("graphstore.backends.server.Neo4j.capacity", size)


def put(store, record, *, replace=False):
    """As a save does."""
    save_records(store._backend, [record], replace=replace)
    return record.run


def record_of(store, run):
    return records_of(store._backend, [run])[0]


def contents(store):
    """Every record, and its origin, which takes no part in equality."""
    return with_origins(records_of(store._backend, store.runs()))


def with_origins(records):
    return [(record, record.fit.origin) for record in records]


def census(store):
    """The keys of our nodes and the ends of our edges, read without the store's own loader."""

    def work(query):
        found, version = [], stored_format(query)
        absent = {label for label, since in {SKETCH: 2, "Margin": 3}.items() if version < since}
        for label in NODES.keys() - {MARKER} - absent:
            rows = query(f"MATCH (n:{label}) WHERE n.{KEY} IS NOT NULL RETURN n.{KEY} AS id")
            found += [(label, row["id"]) for row in rows]
        for start, kind, end in (link for link in LINKS if absent.isdisjoint(link)):
            cypher = f"MATCH (a:{start})-[:{kind}]->(b:{end}) RETURN a.{KEY} AS a, b.{KEY} AS b"
            found += [(kind, *row.values()) for row in query(cypher) if all(row.values())]
        return sorted(found)

    return store._backend.read(work)


def hears_ctrl_c():
    """A background job, and so each of its children, ignores it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start(*arguments, before=(), **options):
    """A real Python process that can import these tests."""
    return subprocess.Popen(
        [*before, sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *filter(None, sys.path)])},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def finish(process, code=0):
    try:
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == code and "Traceback" not in err, err
    return out, err
