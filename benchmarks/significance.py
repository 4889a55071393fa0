"""The tests of difference and change: their level where the truth is nothing, and their power."""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import graphstore
from tests.support import goodness_of_fit_trials as misfit
from tests.support import significance_trials as chance
from tests.support.series import ROWS, STEPS, chain, framed, gaussian

from .measure import heading, measured, public_table, row


def nulls():
    """Each draws so many rows of 10 variables."""
    returns = pd.read_csv(public_table("more/daxreturns.csv")).to_numpy()
    cases = {name: chance.Simulated(draw) for name, draw in ROWS.items()}
    return cases | {"shuffled daxreturns": lambda rng, rows: rng.permutation(returns)[:rows, :10]}


def shares(trial, case, repeats):
    found = [trial(np.random.default_rng(seed), case) for seed in range(repeats)]
    return [f"{100 * share:.1f}" for share in np.atleast_1d(np.mean(found, axis=0))]


def level(repeats):
    heading("Rows", "`compare`", "`track`", "Its intervals miss", "`stability`", "Overlapping")
    trials = chance.equal_models, chance.no_change, partial(chance.no_change, step=50)
    for name, draw in nulls().items():
        compare, apart, overlapping = (shares(trial, draw, repeats) for trial in trials)
        row(name, *compare, *apart, overlapping[-1])


def groups(repeats):
    heading("Rows", "`track`", "`stability`")
    trial = partial(chance.no_change_in_groups, sizes=(25, 700, 30))
    for name, draw in nulls().items():
        row(name, *shares(trial, draw, repeats))


def power(repeats):
    heading("The step", "Found", "Placed", "Pinned", "All three", "`track`: found and placed")
    for case in STEPS:
        row(case, *shares(chance.one_step, case, repeats))


def check(repeats):
    heading("The table has", "A true model is condemned")
    for case in misfit.TABLES:
        row(case, *shares(partial(misfit.condemned, fit=misfit.true_model(case)), case, repeats))


def speed(_):
    heading("Rows in each of 20 windows", "Seconds")
    for window in (60, 250, 1000):
        frame = framed(gaussian(np.random.default_rng(0), 20 * window, chain(100)))
        with tempfile.TemporaryDirectory() as folder, graphstore.open(Path(folder, "s")) as store:
            store.batch(frame, "b", window=window, level=3, **chance.QUICK)
            row(window, f"{measured(store.stability, 'b', test=frame).seconds:.1f}")


PARTS = {part.__name__: part for part in (level, groups, power, check, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--repeats", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        PARTS[part](arguments.repeats)
