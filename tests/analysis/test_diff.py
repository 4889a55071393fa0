"""`diff` and its picture, on both back ends."""

import csv
import io

import numpy as np
import pytest

import graphstore
import truncopt
from tests.support.samples import quick_fit, sample_frame
from truncopt import TruncOptError


def cells(figure):
    """The text of each cell, under the names of its row and its column."""
    (axes,) = figure.axes
    labels = [label.get_text() for label in axes.get_yticklabels()]
    return {
        labels[t.get_position()[1]] + labels[t.get_position()[0]]: t.get_text() for t in axes.texts
    }


def test_two_full_vines_differ(store, cli, chain):
    store.save(chain("abc", 3), "one")
    store.save(chain("bac", 3), "two")
    found = cli.json("diff", "one", "latest")
    assert (found["clusters_gained"], found["clusters_lost"]) == ([["a", "c"]], [["b", "c"]])
    assert found["separators_gained"] == [["a"]]
    assert found["separators_lost"] == [["b"]]
    moves = [(p["a"] + p["b"], p["tree_before"], p["tree_after"]) for p in found["pairs"]]
    assert moves == [("ac", 2, 1), ("bc", 1, 2)]
    result = cli("diff", "one", "two", "--level", 2, "--format", "csv")
    changes = [row["changes"] for row in csv.DictReader(io.StringIO(result.stdout))]
    assert changes == ['["gained"]', '["lost"]'] and "not a test" in result.stderr
    assert "No cluster, separator or pair differs" in cli("diff", "one", "one").stdout
    assert "from 2 to 3" in cli.refuses("diff", "one", "two", "--level", 4)

    compared = store.compare("one", "two")
    levels = {p.a + p.b: tuple(p.linked_at.values()) for p in compared.moved_pairs}
    assert levels == {"ac": (3, 2), "bc": (2, 3)} and compared.disputed_pairs == []
    assert "but at different levels: 2" in cli("compare", "one", "two").stdout

    drawn = cells(store.plot("one", "two", kind="diff"))
    assert drawn == {"ba": "1", "ca": "2→1", "cb": "1→2"}
    drawn = cells(store.plot("one", "two", kind="diff", level=2))
    assert drawn == {"ba": "1", "ca": "+1", "cb": "\N{MINUS SIGN}1"}
    assert "two different runs" in cli.refuses("plot", "one", "--kind", "diff", "--to", "d.png")


def test_the_order_of_the_columns_is_no_change():
    rng = np.random.default_rng(0)
    frame = sample_frame(3, rows=400)
    frailty = rng.gamma(0.5, size=(400, 1))
    frame[:] = (1 + rng.exponential(size=(400, 3)) / frailty) ** -0.5 * [1, -1, 1]  # Clayton's
    fit = truncopt.fit(frame, level=3, families="clayton")
    assert {90, 270} & {cluster.copula.rotation for cluster in fit.levels.clusters()}
    turned = truncopt.fit(frame[frame.columns[::-1]], structure=fit, families="clayton")
    with graphstore.open() as store:
        assert store.diff(store.save(fit), store.save(turned)).pairs == []


def test_the_picture_writes_the_move_of_tau():
    old = quick_fit(sample_frame(3), 2)
    new = truncopt.fit(sample_frame(3, seed=1), structure=old, estimator="gaussian")
    with graphstore.open() as store:
        drawn = cells(store.plot(store.save(old), store.save(new), kind="diff"))
    for before, after in zip(old.levels.clusters(), new.levels.clusters(), strict=True):
        written = drawn["".join(before.variables)].replace("\N{MINUS SIGN}", "-")
        assert float(written) == pytest.approx(after.copula.tau - before.copula.tau, abs=0.006)


def test_a_large_picture_keeps_to_the_changes(chain):
    old = [f"${index}$" for index in range(40)]
    with graphstore.open() as store:
        runs = store.save(chain(old)), store.save(chain([*old[:-2], old[-1], old[-2]]))
        drawn = cells(store.plot(runs, kind="diff", to="large.svg"))
        assert drawn["$39$$37$"] == "+1" and "$30$$29$" not in drawn
        assert len(cells(store.plot(runs, kind="diff", around="$37$"))) == 3
        with pytest.raises(TruncOptError, match="no variable 'x'"):
            store.plot(runs, kind="diff", around="x")
