"""`diagnose`: its level on true models, its power, its standard errors, its advice and its time."""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import truncopt
from tests.support import diagnosis_trials as trials
from tests.support.series import chain, framed, gaussian, heavy_tailed

from .measure import heading, public_table, row

P_VALUES = ("p_value", "p_tails", "p_simplifying", "p_families", "p_independence")
HEADINGS = ("Overall", "Tails", "Simplifying", "Families", "Independences")
TRUE_MODELS = {
    "continuous": trials.continuous,
    "zero-inflated": trials.zero_inflated,
    "AR(0.5)": trials.autoregressive,
    "weights and gaps": trials.weights_and_gaps,
}
WRONG_MODELS = {
    "Frank copulas on Gumbel rows": (trials.gumbel, {"families": "frank"}),
    "changing sign, on an edge": (trials.changing_sign, {}),
    "changing sign, in an implied independence": (trials.changing_sign, {"level": 2}),
}
ERROR_CASES = {
    "AR(0.5), Gaussian": (trials.autoregressive, {"families": "gaussian"}),
    "Student, shared degrees of freedom": (
        lambda rng, rows: framed(heavy_tailed(rng, rows, chain(4))),
        {"estimator": "student"},
    ),
    "weights and gaps, wrongly Frank": (trials.weights_and_gaps, {"families": "frank"}),
}


def generators(repeats):
    return map(np.random.default_rng, range(repeats))


def percent(flags):
    return [f"{100 * share:.1f}" for share in np.mean(flags, axis=0)]


def rejections(found):
    return [getattr(found, name) < 0.05 for name in P_VALUES]


def level(repeats, case):
    """The last three columns are the verdict's other claims, none of which is true here."""
    heading("Rows", *HEADINGS, "Seasonal", "Volatility", "Another copula")
    for name, draw in TRUE_MODELS.items():
        if case in name:
            found = [trials.diagnosed(draw(rng, 500)) for rng in generators(repeats)]
            claims = ("look seasonal", "Volatility clusters", "should fit new rows better")
            flags = [rejections(one) + [claim in one.verdict for claim in claims] for one in found]
            row(name, *percent(flags))


def new_rows(repeats, _):
    heading("Rows fitted, and diagnosed", *HEADINGS)
    for fitted, diagnosed in ((500, 500), (250, 1000)):
        flags = []
        for rng in generators(repeats):
            fit = trials.fitted(trials.gumbel(rng, fitted, 0.5), level=2, families="gumbel")
            flags.append(rejections(fit.diagnose(trials.gumbel(rng, diagnosed, 0.5))))
        row(f"{fitted} and {diagnosed}", *percent(flags))


def power(repeats, case):
    heading("The misfit", *HEADINGS)
    for name, (draw, options) in WRONG_MODELS.items():
        if case in name:
            found = (trials.diagnosed(draw(rng, 1000), **options) for rng in generators(repeats))
            row(name, *percent(list(map(rejections, found))))


def errors(repeats, case):
    """The mean standard error over the standard deviation of the estimates, lowest and highest."""
    heading("Rows", "Parameters", "Kendall's tau")
    for name, (draw, options) in ERROR_CASES.items():
        if case in name:
            structure = truncopt.read_vine([["x1", "x2", "x3"], ["x2", "x3", "x4"]])
            tables = (draw(rng, 500) for rng in generators(repeats))
            fits = [trials.diagnosed(t, structure=structure, **options) for t in tables]
            columns = (
                ratios(fits, lambda edge: zip(edge.parameters, edge.standard_errors, strict=True)),
                ratios(fits, lambda edge: [(edge.tau, edge.tau_error)]),
            )
            row(name, *(f"{min(column):.2f} to {max(column):.2f}" for column in columns))


def ratios(diagnoses, estimates_of):
    found = [[pair for edge in one.edges for pair in estimates_of(edge)] for one in diagnoses]
    estimates, standard_errors = np.array(found, dtype=float).T
    return np.nanmean(standard_errors, axis=1) / estimates.std(axis=1, ddof=1)


def gains(frame, rows=400):
    """What each copula is predicted to gain, and gains on the other rows, scaled to `rows`."""
    train, rest = frame[:rows], frame[rows:]
    fit, found = truncopt.fit(train, level=3), []
    for alternative in fit.diagnose(train).alternatives:
        full = {"level": frame.shape[1], "method": "dissmann", "estimator": alternative.copula}
        gained = truncopt.fit(train, **full).loglik(rest) - fit.loglik(rest)
        found += [alternative.gain, gained * rows / len(rest)]
    return found


def advice(repeats, case):
    """Fit on 400 rows, and set the predicted gains beside those on all other rows."""
    heading("Table", "Gaussian: predicted", "found", "Student: predicted", "found")
    tables = {
        "Gaussian chain": lambda rng: framed(gaussian(rng, 3000, chain(5))),
        "Student": lambda rng: framed(heavy_tailed(rng, 3000, chain(5))),
        "mixed families": partial(trials.continuous, rows=3000),
    }
    returns = pd.read_csv(public_table("more/daxreturns.csv")).iloc[:, :7]
    tables["7 of daxreturns"] = lambda rng: returns.sample(frac=1, random_state=rng)
    for name, draw in tables.items():
        if case in name:
            found = [gains(draw(rng)) for rng in generators(repeats)]
            row(name, *(f"{gain:.0f}" for gain in np.mean(found, axis=0)))


def speed(*_):
    heading("Variables", "Rows", "Level", "Ties", "CPU seconds")
    for size, rows, top, tied in ((10, 1000, 4, 0), (30, 1000, 4, 0), (10, 1000, 3, 1)):
        values = heavy_tailed(np.random.default_rng(0), rows, chain(size))
        frame = framed(values.clip(0) if tied else values)
        fit = truncopt.fit(frame, level=top, method="dissmann", estimator="student")
        start = time.process_time()
        fit.diagnose(frame)
        row(size, rows, top, "half zeros" if tied else "none", f"{time.process_time() - start:.1f}")


PARTS = {part.__name__: part for part in (level, new_rows, power, errors, advice, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--case", default="", help="only the cases whose names hold this text")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        PARTS[part](arguments.repeats, arguments.case)
