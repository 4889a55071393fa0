"""A program written against commit 324efa9. It may never be edited to suit a later release.

It uses what that commit added to the interface of `program.py`, and notes the shape of every
answer. Run under that commit, it wrote `interface-2.json` and `fit-2.pickle` in `tests/frozen`:
`python -m tests.released.program_2 FOLDER`.
"""

import dataclasses
import inspect
import io
import json
import os
import pickle
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from typer.main import get_command
from typer.testing import CliRunner

import graphstore
import truncopt
from tests.released import program
from tests.released.program import READ, shapes, table
from truncopt_cli.app import make_app

READING = program.READING | {"pivot": None, "transform": "none"}
READ_ALL = f"{READ} --transform none"
WEIGHING = {"ties": "auto", "discrete": ["d"], "continuous": ["a"], "weights": "w"}
AWKWARD = WEIGHING | {"missing": "pairwise", "transform": "differences"}
WEIGH = (
    "--ties auto --discrete d --continuous a --weights w --missing pairwise "
    "--transform differences --criterion bic --families indep,gaussian"
)
QUICK = "--estimator gaussian --method greedy"
WHAT_IF = f"--given 'a>q0.5' --margins t.csv --seed 1 --level 2 {READ_ALL}"
# Each answers in JSON too, unless it only writes a file.
COMMANDS = [
    f"fit t.csv --name one --level 3 --families gaussian --criterion aic {READ_ALL}",
    f"fit t.csv --name two --level 2 --ties average {QUICK} {READ_ALL}",
    f"fit awkward.csv --name awkward --level 3 {WEIGH}",
    "fit t.csv --name refitted --structure two --families r --criterion auto",
    f"fit long.csv --name long --pivot station --transform log-returns --level 2 {QUICK}",
    f"batch t.csv --name windows --window 95 --level 2 {QUICK} {READ_ALL}",
    f"batch t.csv --name halves --subsamples 2 --fraction 0.8 --level 2 {QUICK}",
    f"batch awkward.csv --name weighted --window 100 --level 2 {WEIGH}",
    f"score awkward --data awkward.csv {WEIGH}",
    "score --batch halves --data new.csv --estimator gaussian",
    "show awkward",
    "show refitted",
    "runs",
    f"compare one two --test new.csv {READ_ALL}",
    f"independent one a d --unconditional --data t.csv {READ_ALL}",
    f"independences two --data t.csv {READ_ALL}",
    f"track a d --batch windows --test t.csv {READ_ALL}",
    f"track a b --batch windows --unconditional --test t.csv {READ_ALL}",
    f"stability windows --test t.csv {READ_ALL}",
    f"simulate one --draws 5 {WHAT_IF}",
    "simulate --batch halves --draws 5 --given a=0.5",
    "simulate one --to draws.csv",
    f"probability one --event 'b>0' --event 'c<=q0.9' --any {WHAT_IF}",
    "probability --batch halves --event 'a>0.5' --event 'b>=0.5' --given c=0.5",
    f"plot two --kind check --data t.csv --around a --to p.svg {READ_ALL}",
    f"plot --batch windows --pair a b --test t.csv --to p.svg {READ_ALL}",
    f"report two --test t.csv --to r.html {READ_ALL}",
    "export one --as r --to vine.R",
    "import vine.R --name theirs",
]
WITH_CSV = (
    "fit batch score runs show compare independent independences track stability simulate "
    "probability"
)
NEW_PROPERTIES = {
    "Run": "ties discrete weights missing criterion pivot transform charge structure",
    "Dataset": "effective_rows",
    "Cluster": "rows effective_rows",
    "Score": "discrete weighted_by missing criterion",
    "TruncOptStore": "writes settled",
}
RELATIONSHIPS = {
    "(:Run)-[e:FITTED_ON]->(:Dataset)": "",
    "(:Run)-[e:USES]->(:Variable)": "position",
    "(:Run)-[e:HAS_LEVEL]->(:Level)": "",
    "(:Level)-[e:HAS_CLUSTER]->(:Cluster)": "",
    "(:Level)-[e:HAS_SEPARATOR]->(:Separator)": "",
    "(:Separator)-[e:JOINS]->(:Cluster)": "",
    "(:Cluster)-[e:MERGES]->(:Cluster)": "",
    "(:Cluster)-[e:CONTAINS]->(:Variable)": "",
    "(:Separator)-[e:CONTAINS]->(:Variable)": "",
    "(:Run)-[e:LEFT_OUT]->(:UnusedColumn)": "",
    "(:Run)-[e:TAGGED]->(:Tag)": "",
    "(:Run)-[e:HAS_SCORE]->(:Score)": "",
    "(:Score)-[e:SCORED_ON]->(:Dataset)": "",
    "(:Run)-[e:IN_BATCH]->(:Batch)": "position label",
}


def awkward_table(seed=0):
    """Running totals with weights. The changes of b have gaps, and those of d are tied."""
    changes = table(seed).drop(columns="site")
    changes["d"] = (changes["d"] / 2).round()
    totals = changes.cumsum()
    return totals.assign(b=totals["b"].mask(totals.index % 20 == 5), w=1 + totals.index % 3)


def curved_table():
    """The changes of e are a wave in those of a, which only the `tll` family can follow."""
    noise = 0.1 * np.random.default_rng(1).normal(size=200)
    return awkward_table().assign(e=(np.sin(2 * table()["a"]) + noise).cumsum())


def long_table():
    """Prices, with one row for each date and station."""
    prices = np.exp(table().drop(columns="site").cumsum() / 100)
    prices["date"] = pd.date_range("2020-01-01", periods=len(prices))
    return prices.melt("date", var_name="station", value_name="price")


def write_tables():
    tables = {"t": table(), "new": table(1), "awkward": awkward_table(), "long": long_table()}
    for name, frame in tables.items():
        frame.to_csv(f"{name}.csv", index=False)


def progress(stage, done, total):
    assert isinstance(stage, str) and done <= total


def members(place, value):
    """The attributes and methods of a returned object, with the methods' parameters."""
    for name in dir(value):
        if name[0] != "_" and not hasattr(list, name):
            yield f"{place} has {name}"
            if inspect.ismethod(method := getattr(value, name)):
                yield from program._parameters(f"{place}.{name}", method)


def described(answers):
    for name, answer in answers.items():
        yield from shapes(f"{name}:", answer)
        if isinstance(answer, pd.DataFrame):
            yield from shapes(f"{name}: columns", dict.fromkeys(answer.columns))
            yield from shapes(f"{name}: attrs", answer.attrs)
        elif dataclasses.is_dataclass(answer) or hasattr(answer, "to_frame"):
            yield from members(f"{name}:", answer)


def flags():
    """Each flag, with the values that it accepts and its default."""
    yield from program.flags()
    for name, command in get_command(make_app()).commands.items():
        for parameter in command.params:
            if (flag := parameter.opts[0]).startswith("-"):
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"{name} {flag} accepts {choice}"
                if isinstance(parameter.default, str | int | float):
                    yield f"{name} {flag} defaults to {parameter.default}"


def command_line():
    write_tables()
    app = make_app()

    def run(line):
        result = CliRunner().invoke(app, [*shlex.split(line), "--store", "cli.db"])
        assert result.exit_code == 0, f"{line}: {result.output} {result.exception!r}"
        return result.stdout

    for number, line in enumerate(COMMANDS):
        name = line.split()[0]
        if name in ("plot", "report", "simulate") and "--to" in line:
            run(line)
            continue
        yield from shapes(f"{number} {name}:", json.loads(run(f"{line} --format json")))
        if name in WITH_CSV.split():
            replacing = " --replace" if name == "fit" else ""
            header = run(f"{line}{replacing} --format csv").splitlines()[0]
            yield from (f"{number} {name} csv: {column}" for column in header.split(","))
    yield from (f"draws.csv: {column}" for column in pd.read_csv("draws.csv"))


def one_fit():
    write_tables()
    families = ["indep", "gaussian"]
    fit = truncopt.fit("t.csv", level=3, families=families, criterion="aic", **READING)
    awkward = truncopt.fit(awkward_table(), level=3, families=families, **AWKWARD)
    cluster = awkward.levels[2].clusters[0]
    margins = {**table().drop(columns="site"), "a": stats.norm()}
    what_if = {"margins": "t.csv", "seed": 1, "level": 2, "progress": progress, **READING}
    chance = fit.probability({"b": (0, None)}, any=True, given={"a": "q0.9"}, **what_if)
    fit.export("vine.R", "r")
    yield from members("levels:", awkward.levels)
    yield from described(
        {
            "fit": awkward,
            "counts": {"discrete": awkward.discrete, "effective_rows": awkward.effective_rows},
            "cluster": cluster,
            "copula": {k: getattr(cluster.copula, k) for k in ("tau", "lower_tail", "upper_tail")},
            "summary": awkward.summary(),
            "structure": truncopt.fit(table(1), structure=fit, families="gaussian"),
            "structure from a file": truncopt.fit(table(), structure="vine.R", families="r").origin,
            "pivot": truncopt.fit(
                "long.csv", pivot="station", transform="log-returns", level=2, estimator="gaussian"
            ).settings,
            "information": truncopt.information(
                awkward_table(), families=families, criterion="bic", **AWKWARD
            ),
            "loglik": fit.loglik("new.csv", level=2, ties="average", **READING),
            "awkward loglik": awkward.loglik(awkward_table(1), **AWKWARD),
            "independent": fit.independent("a", "d", ["b"], level=2, data="t.csv", **READING),
            "unconditional": fit.independent("a", "d", unconditional=True, data=table()),
            "independences": fit.independences(
                level=2, variable="a", data="t.csv", progress=progress, **READING
            ),
            "simulate": fit.simulate(5, given={"a": 0.5}, **what_if),
            "simulate with a distribution": fit.simulate(
                draws=5, given={"a": ("q0.5", 3)}, margins=margins
            ),
            "probability": chance,
            "probability as a number": float(chance),
            "probability of texts": fit.probability(event=["a>=0.5", "b<q0.9"], given="c=0.5"),
            "var_types": awkward.to_vinecopulib(discrete=True).var_types,
            "check": fit.plot("check", level=2, around="a", data=table()).get_label(),
            "read_vine": truncopt.read_vine("vine.R").levels[2].clusters[0].copula,
        }
    )


def store():
    write_tables()
    with graphstore.open("python.db") as opened:
        yield from described(_fill(opened))
        yield from described(_ask(opened))
        yield from described(_what_if(opened))
        yield from _graph(opened)


def _fill(store):
    quick = {"level": 2, "estimator": "gaussian", "method": "greedy"}
    copula = {"families": "gaussian", "criterion": "bic"}
    saving = {"tags": {"k": "v"}, "replace": True, "progress": progress}
    return {
        "fit": store.fit("t.csv", "one", level=3, **copula, **saving, **READING),
        "structure": store.fit(table(), name="refitted", structure="one", **copula),
        "two": store.fit("t.csv", "two", **quick, **READING),
        "awkward": store.fit(awkward_table(), "awkward", level=3, **copula, **AWKWARD),
        "long": store.fit("long.csv", "long", pivot="station", transform="log-returns", **quick),
        "windows": store.batch("t.csv", "windows", window=95, **quick, **READING),
        "halves": store.batch(table(), "halves", subsamples=2, fraction=0.8, **quick),
        "weighted": store.batch(
            awkward_table(), "weighted", window=100, level=2, **copula, **AWKWARD
        ),
        "score": store.score("awkward", data=awkward_table(1), **copula, **AWKWARD),
        "score a batch": store.score(batch="halves", data="new.csv", estimator="gaussian"),
    }


def _ask(store):
    testing = {"test": "t.csv", **READING}
    track = store.track("a", "d", batch="windows", unconditional=True, progress=progress, **testing)
    statements = store.independences("two", data="t.csv", **READING)
    problems = store.check()
    return {
        "details": store.details("awkward"),
        "matrix": store.matrix("one", 2, convention="vinecopulib", complete=True),
        "runs": store.runs(),
        "compare": store.compare("one", "two", test="new.csv", progress=progress, **READING),
        "independent": store.independent("one", "a", "d", unconditional=True, data="t.csv"),
        "independences": statements,
        "caveat": statements.caveat,
        "track": track,
        "track's texts": {"summary": track.summary, "verdict": track.verdict},
        "stability": store.stability("windows", **testing),
        "plot": store.plot("two", kind="check", data="t.csv", around="a", **READING).get_label(),
        "plot a pair": store.plot(batch="windows", pair=("a", "b"), **testing).get_label(),
        "report": store.report("two", to="r.html", **testing),
        "delete": store.delete("two", dry_run=True),
        "check": problems,
        "checked": problems.checked,
    }


def _what_if(store):
    what_if = {"margins": "t.csv", "seed": 1, "level": 2, "progress": progress, **READING}
    what_if["given"] = {"a": (0, None)}
    ensemble, stream = store.ensemble(batch="halves"), io.StringIO()
    store.simulate("one", draws=5, to=stream, format="json")
    store.simulate(batch="halves", to="draws.csv")
    return {
        "simulate": store.simulate("one", 5, **what_if),
        "simulate to a stream": json.loads(stream.getvalue()),
        "simulate to a file": pd.read_csv("draws.csv"),
        "probability": store.probability("one", ["b>0", "c>0"], any=True, **what_if),
        "probability of a batch": store.probability(batch="halves", event=["a>0.5", "b>0.5"]),
        "ensemble": ensemble,
        "ensemble's variables": ensemble.variables,
        "ensemble's loglik": ensemble.loglik("new.csv", level=2, ties="average", **READING),
        "ensemble's draws": ensemble.simulate(5, **what_if),
        "ensemble's probability": ensemble.probability("b>0", any=False, **what_if),
    }


def _graph(store):
    for label, names in program.PROPERTIES.items():
        names = ["truncopt_id", *names.split(), *NEW_PROPERTIES.get(label, "").split()]
        values = ", ".join(f"n.`{name}` AS `{name}`" for name in names)
        yield from shapes(f"cypher {label}:", store.cypher(f"MATCH (n:{label}) RETURN {values}"))
    for pattern, names in RELATIONSHIPS.items():
        values = ", ".join(["true AS found", *(f"e.{name} AS {name}" for name in names.split())])
        yield from shapes(f"cypher {pattern}:", store.cypher(f"MATCH {pattern} RETURN {values}"))


def contents(fit):
    """All that a fit holds, as plain values."""
    return {
        "variables": fit.variables,
        "weight": fit.weight,
        "matrix": fit.matrix().tolist(),
        "settings": dataclasses.asdict(fit.settings),
        "dataset": dataclasses.asdict(fit.dataset),
        "origin": dataclasses.asdict(fit.origin),
        "levels": [dataclasses.asdict(level) for level in fit.levels.values()],
    }


PARTS = {part.__name__: part for part in (program.signatures, flags, command_line, one_fit, store)}

if __name__ == "__main__":
    frozen = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        found = {name: sorted(set(part())) for name, part in PARTS.items()}
        fit = truncopt.fit(curved_table(), level=3, **AWKWARD)
    with (frozen / "interface-2.json").open("x") as file:
        json.dump(found, file, indent=0)
    with (frozen / "fit-2.pickle").open("xb") as file:
        pickle.dump({"fit": fit, "contents": contents(fit)}, file)
