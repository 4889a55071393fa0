"""Simulation and probabilities: against closed forms, and beside pyvinecopulib."""

import argparse

import numpy as np
import pandas as pd

import truncopt
from tests.support.conditional_distributions import (
    as_fit,
    clayton_tail,
    gaussian_errors,
    gaussian_tail,
    gaussian_vine,
)
from tests.support.simulation import random_vinecop

from .measure import heading, in_new_process, measured, public_table, row
from .peer import warm_up

MANY_DRAWS = 250_000


def closed_form():
    heading("Conditions", "Errors of means: RMS", "of spreads", "Largest", "Least effective size")
    for count in (1, 2, 4, 6, 8):
        errors, sizes = zip(*(gaussian_errors(s, count, 10_000) for s in range(20)), strict=True)
        rms = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
        row(count, *(f"{value:.2f}" for value in (*rms, np.abs(errors).max())), min(sizes))


def tails():
    heading("Tail", "Chance", "Largest error", "Within 1.96 standard errors", "Seconds")
    for case in (gaussian_tail, clayton_tail):
        fit, events, truth = case()
        found = [measured(fit.probability, events, seed=seed) for seed in range(200)]
        errors = np.array([each.value.probability - truth for each in found])
        covered = np.mean(np.abs(errors) < [1.96 * each.value.standard_error for each in found])
        seconds = np.mean([each.cpu_seconds for each in found])
        worst = np.abs(errors).max() / truth
        row(case.__name__, f"{truth:.2g}", f"{worst:.1%}", f"{covered:.0%}", f"{seconds:.2f}")


def models():
    wdbc = pd.read_csv(public_table("paper/wdbc.csv"))
    stocks = pd.read_csv(public_table("more/sp500_returns.csv")).iloc[:, :30]
    return {
        "WDBC": truncopt.fit(wdbc, level=4),
        "30 stocks": truncopt.fit(stocks, level=4),
        "six families": as_fit(random_vinecop(30, 4)),
        "Gaussian": gaussian_vine(30, 4, 0)[0],
    }


def given():
    """The conditions are values that the model drew together."""
    heading("Model", "Given", "Seconds: mean", "most", "Effective size: mean", "least", "Refused")
    for name, fit in models().items():
        for count in (3, 8):
            rng, found = np.random.default_rng(0), []
            for _, values in fit.simulate(10).iterrows():
                conditions = values.sample(count, random_state=rng).to_dict()
                try:
                    found.append(measured(fit.simulate, 10_000, given=conditions))
                except truncopt.TruncOptError:
                    continue
            seconds, sizes = np.transpose([(f.cpu_seconds, f.value.attrs["worth"]) for f in found])
            times = f"{seconds.mean():.1f}", f"{seconds.max():.1f}"
            row(name, count, *times, f"{sizes.mean():.0f}", f"{sizes.min():.0f}", 10 - len(found))


def _many(fit, tool):
    draw = fit.simulate if tool == "ours" else fit.to_vinecopulib().sample
    return measured(draw, MANY_DRAWS).cpu_seconds


def many():
    heading("Model", "Seconds: ours / peer", "Peak MB: ours / peer")
    for name, fit in models().items():
        ours, peer = (in_new_process(_many, fit, tool) for tool in ("ours", "peer"))
        peaks = f"{ours.megabytes:.0f} / {peer.megabytes:.0f}"
        row(name, f"{ours.value:.1f} / {peer.value:.1f}", peaks)


PARTS = {part.__name__: part for part in (closed_form, tails, given, many)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    warm_up()
    for part in parser.parse_args().parts:
        PARTS[part]()
