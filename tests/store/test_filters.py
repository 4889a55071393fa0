"""The database's filters, orders and limits, against the same in plain Python."""

import itertools
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from graphstore.persistence.archive import write_archive
from graphstore.records import Batch, Membership, new_record
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.stored import ODD, add, small_fit
from truncopt import Fit, TruncOptError
from truncopt.settings import Settings

START = datetime(2025, 3, 30, tzinfo=UTC)
NAMES = [
    *ODD,
    "é",
    "Z",
    "\uffee",
    "🌊",
    *(f"a name with a long common start {n}" for n in range(20)),
]


@pytest.fixture
def runs(store):
    rng, batch = random.Random(0), Batch("b", "groups", "recipe", 99)
    fits = [quick_fit(sample_frame(3 + n % 3, rows=50 + n % 4), 2 + n % 2) for n in range(6)]
    fits = [replace(f, origin=replace(f.origin, source=f"{n % 2}.csv")) for n, f in enumerate(fits)]
    fits.append(Fit(random_levels(4, 3), Settings("imported")))
    records = []
    for name, position in zip(NAMES, rng.sample(range(99), len(NAMES)), strict=True):
        tags = {key: rng.choice("xy") for key in rng.sample("abc", 2)}
        member = rng.choice([None, Membership(batch, position, "")])
        created = (START + timedelta(hours=12 * rng.randrange(8))).isoformat()
        records.append(replace(new_record(rng.choice(fits), name, tags, member), created=created))
    add(store, records)
    return sorted((record.run for record in records), key=lambda run: (run.created, run.id))


@pytest.mark.slow
def test_runs_are_those_that_python_would_choose(store, runs):
    rng, start = random.Random(1), next(run.fingerprint for run in runs if run.rows)[:8]
    rules = [
        ({"method": "imported"}, lambda run: run.method == "imported"),
        ({"estimator": "gaussian"}, lambda run: run.estimator == "gaussian"),
        ({"level": 3}, lambda run: run.level == 3),
        ({"batch": "b"}, lambda run: run.batch),
        ({"data": "folder/1.csv"}, lambda run: run.source == "1.csv"),
        ({"data": start}, lambda run: (run.fingerprint or "").startswith(start)),
        ({"tags": {"a": "x"}}, lambda run: run.tags.get("a") == "x"),
        ({"tags": {"b": "x", "c": "y"}}, lambda run: run.tags == {"b": "x", "c": "y"}),
        ({"since": "2025-03-31"}, lambda run: run.created >= "2025-03-31"),
        ({"until": "2025-04-01T02:00+02:00"}, lambda run: run.created < "2025-04-01T01"),
        ({"variables": ["x1", "x5"]}, lambda run: {"x1", "x5"} <= set(run.variables)),
    ]
    sorts = itertools.product([None, "created", "name", "level", "rows", "weight"], [False, True])
    cases = [*([rule] for rule in rules), *itertools.combinations(rules, 2)]
    cases = [[]] * 12 + cases[: len(rules)] + rng.sample(cases, 25)
    for case, (sort, reverse) in zip(cases, itertools.cycle(sorts)):
        chosen = {tuple(filters): (filters, passes) for filters, passes in case}.values()
        filters = {key: value for each, _ in chosen for key, value in each.items()}
        passing = [run for run in runs if all(passes(run) for _, passes in chosen)]
        key = sort or ("position" if "batch" in filters else "created")
        known = [run for run in passing if getattr(run, key) is not None]
        known.sort(key=lambda run: getattr(run, key))
        expected = known[:: -1 if reverse else 1] + [run for run in passing if run not in known]
        limit = rng.choice([None, 1, 5, len(known) + 1])
        filters |= {"sort": sort, "reverse": reverse, "limit": limit}
        assert store.runs(**filters) == expected[:limit], filters
    assert store.runs(limit=0) == [] and store.runs(limit=10**15) == runs


def test_track_answers_as_the_loaded_runs_do(store, runs):
    fits = [store.load(run) for run in runs[:10]]
    for a, b, given in ("x1", "x3", None), ("x2", "x4", ["x3"]), (["x1", "x2"], "x4", None):
        for row, fit in zip(store.track(a, b, given, limit=10), fits, strict=True):
            assert bool(row.lacks) == (b not in fit.variables)
            if not row.lacks:
                own = fit.independent(a, b, given)
                assert (row.implied, row.given, row.linked_at, row.gain) == (
                    own.implied,
                    own.given,
                    own.linked_at,
                    own.gain,
                )


def test_text_that_no_store_can_hold_matches_nothing(store, runs):
    assert store.runs(data="\ud800") == []
    for filters in {"batch": "\ud800"}, {"variables": ["\0"]}, {"method": 3}:
        with pytest.raises(TruncOptError, match="There is no"):
            store.runs(**filters)
    with pytest.raises(TruncOptError, match="There is no run"):
        store.load("\ud800")


def test_an_archives_times_are_kept_in_utc(store):
    write_archive("in.json", [replace(new_record(small_fit()), created="2025-01-01T01:00+02:00")])
    store.import_("in.json")
    assert [run.created[:16] for run in store.runs(until="2024-12-31")] == ["2024-12-31T23:00"]


@pytest.mark.slow
def test_a_question_about_one_run_or_batch_fetches_no_more_as_the_store_grows(store, monkeypatch):
    store.batch(sample_frame(4), "b", window=100, level=3, estimator="gaussian", tags={"a": "b"})
    fetched, read = [], store._backend.read

    def counting(query, cypher, /, **parameters):
        fetched.extend(rows := query(cypher, **parameters))
        return rows

    def rows_fetched():
        fetched.clear()
        store.details("b/1"), store.load("latest"), store.stability("b"), store.runs(limit=2)
        store.track("x1", "x3", tags={"a": "b"}), store.export(batch="b", to="b.json")
        store.compare(batch="b"), store.delete(batch="b", dry_run=True)
        return len(fetched)

    monkeypatch.setattr(
        store._backend, "read", lambda work: read(lambda q: work(partial(counting, q)))
    )
    before = rows_fetched()
    add(store, [new_record(small_fit()) for _ in range(30)])
    assert rows_fetched() <= before
