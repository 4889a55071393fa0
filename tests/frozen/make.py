"""Freeze a new format: `python -m tests.frozen.make`. Files of an older one are never rewritten."""

import lzma
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

import graphstore
import truncopt
from graphstore.records import new_record
from graphstore.schema import FORMAT
from tests.support.samples import sample_frame
from tests.support.stored import add, every_kind

HERE = Path(__file__).parent
OPTIONS = {"weights": "w", "missing": "pairwise"}


def table(seed):
    """x3 is a parabola in x1, which only the `tll` family can follow."""
    frame = sample_frame(3, rows=300)
    frame["x3"] = frame["x1"] ** 2 + 0.3 * np.random.default_rng(seed).normal(size=len(frame))
    frame["x2"] = frame["x2"].clip(0).mask(frame.index % 9 == 0)
    return frame.assign(w=1 + frame.index % 3)


def constrained_with_margins():
    """A margin of each stored kind, constraints, and shared degrees of freedom."""
    frame = table(2).dropna().drop(columns="w")
    frame["count"] = (frame["x1"].abs() * 3).round()
    frame["stage"] = frame["x3"] + frame["x1"]
    margins = {"x1": stats.norm(0, 2), "x3": "genextreme", "count": "empirical"}
    constraints = {"require": [("x1", "x3")], "forbid": [("count", "stage")], "shape": "dvine"}
    return truncopt.fit(frame, level=3, estimator="student", margins=margins, **constraints)


def main(target=HERE):
    fit = truncopt.fit(table(0), level=3, **OPTIONS)
    origin = replace(fit.origin, source="made.csv", columns_left_out=(("site", "text"),))
    fitted = new_record(replace(fit, origin=origin), "default", {"site": "Дунай", "empty": ""})
    whole = new_record(constrained_with_margins(), "constrained")
    with (
        tempfile.TemporaryDirectory() as folder,
        (target / f"store-{FORMAT}.db.xz").open("xb") as frozen,
    ):
        store = graphstore.open(Path(folder, "runs.db"))
        add(store, [fitted, *every_kind()[1:], whole])
        store.score("default", data=table(1), **OPTIONS)
        store.export(to=target / f"archive-{FORMAT}.json")
        frozen.write(lzma.compress(Path(store.location).read_bytes()))


if __name__ == "__main__":
    main()
