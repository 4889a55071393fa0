import os
import re
import signal
import threading
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import graphstore
from graphstore.records import new_record
from graphstore.schema import LINKS, NODES
from tests.support.samples import ROOT, quick_fit, sample_frame
from tests.support.stored import add, census, every_kind, put, small_fit
from truncopt import TruncOptError

PAGE = (ROOT / "docs" / "graph.md").read_text()


def test_the_page_describes_the_whole_schema():
    for start, kind, end in LINKS:
        assert re.search(rf"\(:{start}\)-\[:{kind}\b.*\]->\(:{end}\)", PAGE)
    for label, properties in NODES.items():
        assert f"| `{label}` | {', '.join(f'`{name}`' for name in properties)} |" in PAGE


def test_the_documented_queries_answer_rightly(store):
    scored, *rest = every_kind()
    fit, other = scored.fit, quick_fit(sample_frame(4, seed=1), level=2)
    records = [scored, *rest, new_record(other, "other")]
    add(store, records)
    clusters, top = fit.levels.clusters(), fit.levels[3]
    a, b = top.clusters[0].pair
    given = {"run": "copula", "other": "other", "batch": "years", "a": b, "b": a}
    given |= {"key": "site", "value": "north"}
    levels, links, hubs, separators, linking, shared, families, batch, held_out = (
        [tuple(row.values()) for row in store.cypher(query, given)]
        for query in re.findall(r"```cypher\n(.*?)```", PAGE, re.DOTALL)
    )
    assert levels == [(size, level.weight) for size, level in fit.levels.items()]
    strongest = sorted(clusters, key=lambda c: -c.gain)
    assert links == [(*c.pair, len(c.variables), c.gain) for c in strongest]
    counts = Counter(name for cluster in top.clusters for name in cluster.variables)
    assert hubs == sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:3]
    assert [(set(names), n) for _, names, n in separators] == [
        (set(s.variables), s.multiplicity) for s in top.separators
    ]
    assert linking == sorted(
        (record.name, len(c.variables), c.gain)
        for record in records
        for c in record.fit.levels.clusters()
        if set(c.pair) == {a, b}
    )
    mine, theirs = ({frozenset(c.pair) for c in f.levels[2].clusters} for f in (fit, other))
    assert set(map(frozenset, shared)) == mine & theirs != set()
    counts = Counter((len(c.variables) - 1, c.copula.family) for c in clusters)
    assert {(tree, family): n for tree, family, n in families} == counts
    assert batch == [(0, "2000", fit.weight), (1, "2010", fit.weight)]
    assert held_out == [("copula", "new.csv", 12.5)]


def test_parameters_and_values_are_alike_on_both_engines(cli, store):
    name = "2024'; DELETE r //"
    run = put(store, replace(every_kind()[0], name=name))
    query = "MATCH (r:Run {name: $name, level: $t}) RETURN sum(r.level) AS load; // delete"
    assert cli.json("cypher", query, "--param", f"name={name}", "--param", "t=3") == [{"load": 3}]
    assert "$t" in cli.refuses("cypher", query, "--param", "name=x")
    text = "RETURN $a AS a, 'it\\'s; SET // x' AS `create`"
    assert cli.json("cypher", text, "--param", 'a="7"') == [{"a": "7", "create": "it's; SET // x"}]
    (row,) = store.cypher("MATCH p = (r:Run)-[u:USES]->(v:Variable {name: 'x2'}) RETURN p, u, v")
    assert row["v"] == row["p"][1] == {"name": "x2", "truncopt_id": "x2"}
    assert row["u"] == {"position": 1} and row["p"][0]["truncopt_id"] == run.id
    assert "[b]" in cli("cypher", "RETURN '[b]' AS x").stdout
    assert "no rows" in cli("cypher", "MATCH (b:Batch) RETURN b").stderr
    for mistake in ("MATCH (r:Run RETURN r", "RETURN 1 / 0"):
        assert "query failed" in cli.refuses("cypher", mistake)
    assert "64-bit" in cli.refuses("cypher", "RETURN $n", "--param", f"n={10**40}")
    assert store.cypher("RETURN $n AS n", {"n": np.arange(2)}) == [{"n": [0, 1]}]


def test_no_parameter_or_column_is_silently_changed(store):
    store.save(small_fit())
    query = "UNWIND $xs AS x RETURN -$n AS a, $n * $n AS b, '$n' AS c, $nn AS d, x LIMIT $one"
    rows = store.cypher(query, {"xs": [[1, None, 2.5]] * 2, "n": 200, "nn": True, "one": 1})
    assert rows == [{"a": -200, "b": 40_000, "c": "$n", "d": True, "x": [1, None, 2.5]}]
    for value in ([1, "2"], [True, 2], [1, [2]], [{"a": 1, "b": 2}, {"b": 3, "a": 4}]):
        with pytest.raises(TruncOptError, match=r"The (list|parameter) 'v'"):
            store.cypher("RETURN $v AS v", {"v": value})
    with pytest.raises(TruncOptError, match="same name"):
        store.cypher("RETURN 1 AS a, 2 AS a")


def test_a_query_changes_nothing_and_touches_no_file(store, tmp_path):
    store.save(small_fit(), "one")
    (local := tmp_path / "local.csv").write_text("a\nhidden\n")
    before = census(store), set(tmp_path.iterdir())
    writes = ["MATCH (r:Run) DETACH DELETE r", "MATCH (r:Run) SET r.name = 'two'"]
    for query in [
        *writes,
        "CREATE (:Variable {truncopt_id: 'new'})",
        "DROP TABLE Tag",
        f"COPY (MATCH (r:Run) RETURN r.name) TO '{tmp_path}/out.csv'",
        f"/* MATCH */ export database '{tmp_path}/out'",
        f"RETURN 1; EXPORT DATABASE '{tmp_path}/out'",
        f"LOAD FROM '{local}' RETURN *",
        f"WITH 1 AS x load/**/from '{local}' RETURN *",
        f"UNWIND [1] AS x // '\nLOAD FROM '{local}' RETURN * // '",
        f"WITH 1 AS x LOAD WITH HEADERS (a STRING) FROM '{local}' RETURN *",
        f"WITH 1 AS x LOAD CSV FROM '{local.as_uri()}' AS row RETURN row",
        f"WITH 1 AS x \\u004cOAD CSV FROM '{local.as_uri()}' AS row RETURN row",
        f"CALL read_csv_serial('{local}') RETURN *",
        f"CALL `read_csv_serial`('{local}') RETURN *",
        f"INSTALL json FROM '{tmp_path}/'",
        f"LOAD EXTENSION '{local}'",
        f"ATTACH '{tmp_path}/other.db' AS other (dbtype lbug)",
    ]:
        with pytest.raises(TruncOptError, match=r"^Queries are read-only|escapes"):
            store.cypher(query)
    for query in writes:  # the engine refuses them too
        with pytest.raises(TruncOptError, match=r"read.only|read access"):
            store._backend.ask(query, {})
    assert (census(store), set(tmp_path.iterdir())) == before and store.runs()[0].name == "one"


def test_ctrl_c_ends_an_endless_query(location):
    endless = "MATCH " + ", ".join(f"(v{i}:Cluster)" for i in range(16))
    endless += " RETURN max(" + " + ".join(f"v{i}.gain" for i in range(16)) + ")"
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with graphstore.open(location) as store:
        store.save(small_fit())
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            store.cypher(endless)
        signal.signal(signal.SIGINT, previous)
        assert len(store.runs()) == 1
    assert not list(Path().glob("*.wal"))
