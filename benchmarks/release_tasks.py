"""The tasks that `release.py` runs on each side. They use only the interface of commit 324efa9."""

import json
import sys
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import graphstore
import truncopt

QUICK = {"method": "greedy", "estimator": "gaussian"}


def path(name):
    return Path(sys.argv[1], f"{name}.csv")


@cache
def table(name):
    return pd.read_csv(path(name))


@cache
def model(method="dissmann"):
    """Dissmann's method with given families and AIC gives every release the same model."""
    families = "gaussian,student,clayton,gumbel,frank,bb1"
    options = {"level": 4, "method": method, "families": families, "criterion": "aic"}
    return truncopt.fit(table("more/daxreturns"), **options)


@cache
def store():
    folder = tempfile.TemporaryDirectory()
    runs = graphstore.open(Path(folder.name, "runs.db"))
    runs.batch(table("more/daxreturns"), "windows", window=100, level=3, **QUICK)
    runs.save(model(), name="dissmann")
    runs.save(model("greedy"), name="greedy")
    return runs, folder  # The folder lasts as long as this reference.


def fit(name, seed, **options):
    truncopt.fit(table(name), seed=seed, **options)


def draws(count, conditions, seed):
    values = np.random.default_rng(seed).uniform(0.2, 0.8, conditions)
    given = dict(zip(model().variables[::2], values, strict=False))
    model().simulate(count, given=given, seed=seed)


def probability(seed):
    model().probability(dict.fromkeys(model().variables[:3], (None, 0.01)), seed=seed)


def independence_tests(seed):
    first, second, *others = table("paper/magic")
    fit = truncopt.fit(table("paper/magic"), level=2, **QUICK)
    fit.independent(first, second, given=others[:3], data=table("paper/magic"))


def save_and_load(seed):
    for _ in range(5):
        store()[0].load(store()[0].save(model(), name="copy", replace=True))


TIMED = {
    "default fit of WDBC, level 4": partial(fit, "paper/wdbc", level=4),
    "default fit of redwine": partial(fit, "paper/redwine"),
    "default fit of abalone": partial(fit, "paper/abalone"),
    "parametric families": partial(fit, "paper/wdbc", level=4, families="parametric"),
    "`dissmann`": partial(fit, "paper/wdbc", level=4, method="dissmann"),
    "`greedy`": partial(fit, "more/daxreturns", level=4, method="greedy"),
    "`gaussian`": partial(fit, "paper/wdbc", level=4, estimator="gaussian"),
    "`knn`": partial(fit, "more/uranium", level=3, estimator="knn"),
    "`--paper`": lambda seed: truncopt.fit(table("paper/wdbc"), level=16, paper=True),
    "reading a file": lambda seed: truncopt.fit(path("paper/magic"), level=2, **QUICK),
    "log-likelihood": lambda seed: model().loglik(table("more/daxreturns")),
    "draws": partial(draws, 20_000, 0),
    "draws given 3 variables": partial(draws, 10_000, 3),
    "draws given 8 variables": partial(draws, 10_000, 8),
    "probability of a joint tail": probability,
    "test of independence": independence_tests,
    "Vuong test": lambda seed: store()[0].compare(
        "dissmann", "greedy", test=table("more/daxreturns")
    ),
    "test of change": lambda seed: store()[0].stability("windows", test=table("more/daxreturns")),
    "save and load": save_and_load,
}


@cache
def warm_up(task):
    """Imports, compilation and the models are not part of a task's time."""
    TIMED[task](0)


def seconds(task, seed):
    warm_up(task)
    start = time.process_time()
    TIMED[task](seed)
    return time.process_time() - start


def default_fit(columns, seed):
    frame = pd.DataFrame(columns)
    warm_up("default fit of abalone")
    start = time.process_time()
    found = truncopt.fit(frame, seed=seed)
    return {
        "seconds": time.process_time() - start,
        "model": found.to_vinecopulib().to_json(),
        "discrete": found.discrete,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(globals()[name](*arguments)), flush=True)
