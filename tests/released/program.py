"""A program written against commit 9e46e8d. It may never be edited to suit a later release.

It uses every public name, keyword and flag, and notes the shape of every answer: its keys, its
fields and their types. Run under that commit, it wrote `interface-1.json` and `fit-1.pickle` in
`tests/frozen`: `python tests/released/program.py FOLDER`.
"""

import dataclasses
import inspect
import json
import os
import pickle
import shlex
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from typer.main import get_command
from typer.testing import CliRunner

import graphstore
import truncopt
from truncopt_cli.app import make_app

READING = {
    "columns": ["a", "b", "c", "d"],
    "exclude": ["site"],
    "keep": ["d"],
    "na": ["-999"],
    "missing": "drop",
    "decimal": "point",
    "delimiter": ",",
    "encoding": "utf-8",
    "header": True,
    "skip": 0,
    "rows": 190,
    "sheet": None,
}
READ = (
    "--columns a --columns b --columns c --columns d --exclude site --keep d --na -999 "
    "--missing drop --decimal point --delimiter , --encoding utf-8 --header --skip 0 --rows 190"
)
FIT = "--method anneal --estimator gaussian --families parametric --seed 1 --effort 0.5 --jobs 1"
FILTER = (
    "--data t.csv --method anneal --estimator gaussian --level 2 --tag k=v --since 2020-01-01 "
    "--until 2999-01-01 --variable a --batch windows --sort name --reverse --limit 2"
)
# Each answers in JSON too, unless it only writes a file.
COMMANDS = [
    f"fit t.csv --name one --replace --tag k=v --level 3 {FIT} {READ}",
    "fit t.csv --name two --trees 1",
    "fit t.xlsx --name paper --paper --level 2 --sheet 1",
    "fit bare.csv --name bare --no-header --missing error --method dissmann --estimator knn",
    f"batch t.csv --name windows --window 90 --step 50 --level 2 --tag k=v --replace {FIT} {READ}",
    "batch t.csv --name levels --levels 2-3 --estimator gaussian",
    "batch t.xlsx --name halves --subsamples 2 --fraction 0.6 --trees 1 --paper --sheet 1",
    "batch t.csv --name sites --by site --level 2 --estimator gaussian",
    f"score one two --data t.csv --estimator copula --families parametric --seed 1 {READ}",
    f"runs {FILTER}",
    "show two",
    "show one --level 3",
    "matrix one --level 2 --for vinecopulib --complete",
    "matrix one --for r --truncated",
    "compare one two",
    "compare --batch levels",
    f"independent one a d --given b --level 2 --data t.csv {READ}",
    "independent two a b",
    f"independences one --variable a --level 2 --data t.csv {READ}",
    "independences two",
    f"track a d --given b {FILTER}",
    "track a b",
    "stability windows --level 2 --threshold 0.5",
    "plot one --kind pairs --level 2 --around a --to p.png",
    "plot --batch windows --pair a b --to p.svg",
    "report two --to r.html",
    "report --batch halves --to r.html",
    "export one --batch levels --to a.json",
    "export one --as graphml --level 2 --graph chordal --to g.graphml",
    "export two --as vinecopulib --to v.json",
    "export one --as r --to m.csv",
    "import m.csv --from r --trees 1 --variable a --variable b --variable c --variable d "
    "--name theirs --replace",
    "copy one --batch levels --to other.db --replace",
    "tag one x=y --remove k",
    "rename two second",
    "delete second --batch sites --yes",
    "delete theirs -y",
    "cypher 'RETURN $n AS n' --param n=1",
    "check",
]
PROPERTIES = {
    "Run": "name created level weight method estimator families seed effort level_chosen jobs "
    "seconds version source rows_left_out",
    "Dataset": "fingerprint rows",
    "Variable": "name",
    "Level": "level weight",
    "Cluster": "first second information gain family rotation parameters parameter_count",
    "Separator": "information multiplicity",
    "UnusedColumn": "name reason position",
    "Tag": "name value",
    "Score": "created source estimator families seed weight weights parameters mbicv "
    "held_out_loglik",
    "Batch": "name kind recipe size",
    "TruncOptStore": "format",
}


def table(seed=0):
    """A chain a, b, c, d with strong links, so that no answer's shape hangs on rounding."""
    values = np.random.default_rng(seed).normal(size=(200, 4)).cumsum(axis=1)
    return pd.DataFrame(values, columns=list("abcd")).assign(site=["north", "south"] * 100)


def shapes(place, value):
    """Lines such as 'show: levels[].weight float'. Null fits any type, so it gets no line."""
    if isinstance(value, list | tuple):
        yield f"{place} list"
        for item in value:
            yield from shapes(f"{place}[]", item)
    elif isinstance(value, Mapping) or dataclasses.is_dataclass(value):
        for key, item in value.items() if isinstance(value, Mapping) else vars(value).items():
            yield f"{place}.{key}"
            yield from shapes(f"{place}.{key}", item)
    elif value is not None:
        kinds = (bool, int, float, str, np.ndarray, pd.DataFrame, Path)
        yield f"{place} {next((k.__name__ for k in kinds if isinstance(value, k)), 'object')}"


def signatures():
    """Each parameter with its default and, unless it is a keyword only, its position."""
    for package in (truncopt, graphstore):
        for name in package.__all__:
            yield name
            thing = getattr(package, name)
            members = [m for m in dir(thing) if m[0] != "_"] if inspect.isclass(thing) else []
            yield from (f"{name}.{member}" for member in members if not hasattr(Exception, member))
            calls = {f"{name}.{member}": getattr(thing, member) for member in members}
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
                calls[name] = thing
            for label, call in calls.items():
                if inspect.isfunction(call) or inspect.isclass(call):
                    yield from _parameters(label, call)


def _parameters(label, call):
    for position, parameter in enumerate(inspect.signature(call).parameters.values()):
        if parameter.kind != parameter.VAR_KEYWORD:
            place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else position
            yield f"{label}({parameter.name}) {place}"
            if isinstance(parameter.default, str | int | float | None):
                yield f"{label}({parameter.name}={parameter.default!r})"


def flags():
    for name, command in get_command(make_app()).commands.items():
        for parameter in command.params:
            for flag in [*parameter.opts, *parameter.secondary_opts]:
                if flag.startswith("-"):
                    yield f"{name} {flag}" + " repeatable" * parameter.multiple


def command_line():
    table().to_csv("t.csv", index=False)
    table(1).to_excel("t.xlsx", index=False)
    table().iloc[:, :3].to_csv("bare.csv", index=False, header=False)
    app = make_app()

    def run(line):
        result = CliRunner().invoke(app, [*shlex.split(line), "--store", "cli.db"])
        assert result.exit_code == 0, f"{line}: {result.output} {result.exception!r}"
        return result.stdout

    for number, line in enumerate(COMMANDS):
        name = line.split()[0]
        if name in ("plot", "report"):
            run(line)
            continue
        yield from shapes(f"{number} {name}:", json.loads(run(f"{line} --format json")))
        if name in ("runs", "show", "compare", "independent", "track", "stability"):
            header = run(f"{line} --format csv").splitlines()[0]
            yield from (f"{number} {name} csv: {column}" for column in header.split(","))


def python():
    def progress(stage, done, total):
        assert isinstance(stage, str) and done <= total

    settings = {"method": "anneal", "estimator": "copula", "families": "parametric", "seed": 1}
    settings |= {"effort": 0.5, "jobs": 1, "paper": False, "progress": progress}
    table().to_csv("t.csv", index=False)
    fit = truncopt.fit("t.csv", level=3, **settings, **READING)
    low = truncopt.fit(table(), trees=1, estimator="gaussian")
    top, cluster = fit.levels[3], fit.levels[3].clusters[0]
    fit.export("m.csv", "r", level=2)
    fit.export("g.graphml", kind="graphml", graph="chordal")
    matrix = fit.matrix(2, convention="vinecopulib", complete=True)
    answers = {
        "fit": [fit.variables, fit.rows, fit.level, fit.trees, fit.weight, fit.method],
        "about": {"settings": fit.settings, "dataset": fit.dataset, "origin": fit.origin},
        "level": {"itself": top, "trees": top.trees, "estimator": fit.estimator},
        "cluster": [cluster.given, cluster.parents, cluster.copula.flipped().family],
        "summary": fit.summary(),
        "frame": fit.summary().to_frame(),
        "matrix": matrix,
        "vinecop": fit.to_vinecopulib(2).loglik(np.random.default_rng(0).random((5, 4))),
        "networkx": list(fit.to_networkx(2, graph="chordal").edges(data=True)),
        "plot": fit.plot("vine", level=2, around="a").get_label(),
        "information": truncopt.information(
            "t.csv", estimator="gaussian", families="all", seed=0, **READING
        ),
        "read_vine": truncopt.read_vine(
            matrix, layout="vinecopulib", trees=1, names=list("abcd")
        ).variables,
        "version": truncopt.__version__,
    }
    with graphstore.open(location="python.db") as store:
        answers |= _store(store, fit, low, settings, progress)
    store.close()
    for name, answer in answers.items():
        yield from shapes(f"{name}:", answer)


def _store(store, fit, low, settings, progress):
    shown = {"progress": progress}
    quick = settings | {"estimator": "gaussian", "scheduler": None}
    filters = {"data": "t.csv", "method": "anneal", "estimator": "gaussian", "level": 2}
    filters |= {"tags": {"k": "v"}, "since": "2020-01-01", "until": "2999-01-01", "batch": "w"}
    filters |= {"variables": ["a"], "sort": "name", "reverse": True, "limit": 2}
    first = store.save(fit, name="one", tags={"k": "v"}, replace=True)
    store.save(low, "two")
    windows = store.batch(
        "t.csv", "w", window=90, step=50, level=2, tags={"k": "v"}, replace=True, **quick, **READING
    )
    store.batch(table(), name="l", levels=range(2, 4), **quick)
    store.batch(table(), "h", subsamples=2, fraction=0.6, trees=1, **quick)
    groups = store.batch(table().assign(site=["few"] * 4 + ["many"] * 196), "g", by="site", **quick)
    scoring = {"estimator": "copula", "families": "parametric", "seed": 1}
    table(1).to_csv("new.csv", index=False)
    track = store.track("a", "d", given=["b"], **filters)
    stability = store.stability("w", level=2, threshold=0.5, **shown)
    answer = store.independent(first, "a", {"d"}, ["b"], level=2, data="t.csv", **READING)
    assert store.load(run="one") == fit and answer
    answers = {
        "location": store.location,
        "save": first,
        "batch": {"runs": windows, "resumed": windows.resumed, "failed": groups.failed},
        "runs": store.runs(**filters),
        "score": store.score("one", ["two"], data="new.csv", **scoring, **shown, **READING),
        "compare": store.compare("one", "two"),
        "compare a batch": store.compare(batch="l"),
        "independent": answer,
        "linked": store.independent("one", "a", "b"),
        "independences": store.independences(
            "one", level=2, variable="a", data="t.csv", **shown, **READING
        ),
        "track": {"rows": track, "summary": track.summary},
        "stability": stability,
        "has largest_change": hasattr(stability, "largest_change"),
        "plot a run": store.plot("one", kind="pairs", level=2, around="a", to="p.png").get_label(),
        "plot a pair": store.plot(batch="w", pair=("a", "b")).get_label(),
        "report": store.report("two", to="r.html", batch=None, **shown),
        "export": store.export("one", to="a.json", kind="archive", batch="l", **shown),
        "export one": store.export("one", to="g.graphml", kind="graphml", level=2, graph="chordal"),
        "import_": store.import_(
            "m.csv", name="m", replace=True, layout="r", trees=1, names=list("abcd"), **shown
        ),
        "copy": store.copy("one", to="copy.db", batch="l", replace=True, **shown),
        "tag": store.tag("one", {"x": "y"}, remove=["k"]),
        "rename": store.rename("two", "second"),
        "check": store.check(**shown),
    }
    for label, names in PROPERTIES.items():
        values = ", ".join(f"n.`{name}` AS `{name}`" for name in names.split())
        answers[f"cypher {label}"] = store.cypher(f"MATCH (n:{label}) RETURN {values}", {})
    return answers | {"delete": store.delete("second", batch="h", **shown)}


PARTS = {part.__name__: part for part in (signatures, flags, command_line, python)}

if __name__ == "__main__":
    frozen = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        found = {name: sorted(set(part())) for name, part in PARTS.items()}
        fit = truncopt.fit(table().assign(e=lambda frame: np.sin(2 * frame["a"])), level=3)
    with (frozen / "interface-1.json").open("x") as file:
        json.dump(found, file, indent=0)
    with (frozen / "fit-1.pickle").open("xb") as file:
        pickle.dump({"fit": fit, "weight": fit.weight, "matrix": fit.matrix().tolist()}, file)
