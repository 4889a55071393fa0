"""Tail answers against known truths: warnings of `tll`, intervals, and the risk of a total."""

import argparse
import warnings

import numpy as np

import truncopt
from tests.support.simulation import random_vinecop, simulate
from tests.support.tails import (
    TRUTHS,
    GaussianTotal,
    autoregressive_rows,
    both_above,
    interval_trial,
    storm_trial,
    table,
)

from .measure import heading, measured, row

FACTOR = 3


def is_off(ratios):
    return np.abs(np.log(ratios)) > np.log(FACTOR)


def storms(asked):
    quantiles = (0.9, 0.95, 0.99, 0.999, 0.9999)
    trials = np.array([storm_trial(seed, quantiles) for seed in range(asked.samples or 20)])
    heading("Quantile", "Off", "Warned", "Off, not warned", "Off after the advice", "Ratios then")
    for quantile, (ratios, warned, advised) in zip(
        quantiles, trials.transpose(1, 2, 0), strict=True
    ):
        silent = is_off(ratios) & (warned == 0)
        counts = (int(flags.sum()) for flags in (is_off(ratios), warned, silent, is_off(advised)))
        row(quantile, *counts, f"{advised.min():.2f} to {advised.max():.2f}")


def coverage(asked):
    heading("Truth", "Variables", "Samples", "Covered", "Median span", "Second opinion disagrees")
    for name in TRUTHS:
        trials = [
            interval_trial(name, seed, asked.variables) for seed in range(asked.samples or 60)
        ]
        covered = sum(found.low <= truth <= found.high for found, truth, _ in trials)
        span = np.median([found.high / found.low for found, _, _ in trials])
        disagreed = sum(any("disagrees" in text for text in warned) for _, _, warned in trials)
        row(name, asked.variables, len(trials), covered, f"{span:.1f}", disagreed)


def series(asked):
    """Shuffling the rows hides their serial dependence, and leaves the estimate as it is."""
    samples, covered = asked.samples or 60, {"in order": 0, "shuffled": 0}
    truth = TRUTHS["Gaussian"][1](0.99)
    for seed in range(samples):
        frame = table(autoregressive_rows, seed, 1000, 2)
        for order, rows in zip(covered, (frame, frame.sample(frac=1, random_state=0)), strict=True):
            fit = truncopt.fit(rows, estimator="gaussian")
            found = fit.probability(both_above(0.99, fit.variables), interval=rows, seed=seed)
            covered[order] += found.low <= truth <= found.high
    heading("Rows", "Samples", "Covered")
    for order, count in covered.items():
        row(order, samples, count)


def speed(asked):
    heading("Table", "Level", "Seconds", "CPU seconds of this process", "Jobs")
    for seed in range(asked.samples or 3):
        frame = simulate(random_vinecop(10, 4, seed), 1000, seed)
        fit = truncopt.fit(frame)
        events = both_above(0.999, fit.variables)
        found = measured(fit.probability, events, interval=frame, jobs=asked.jobs)
        row(seed, fit.level, f"{found.seconds:.0f}", f"{found.cpu_seconds:.0f}", asked.jobs)


def totals(asked):
    heading("Conditions", "Quantile", "Largest error: VaR", "shortfall", "Covered", "Most seconds")
    for conditions in (0, 3):
        cases = [GaussianTotal(30, seed, conditions) for seed in range(asked.samples or 10)]
        for quantile in (0.01, 0.001):
            timed = [measured(case.risk, quantile) for case in cases]
            risks = [each.value for each in timed]
            truths = np.array([case.truth(quantile)[:2] for case in cases])
            errors = np.abs([(r.value_at_risk, r.expected_shortfall) for r in risks] - truths)
            stated = np.array([(r.standard_error, r.shortfall_standard_error) for r in risks])
            worst = (f"{error:.2%}" for error in (errors / np.abs(truths)).max(axis=0))
            seconds = max(each.cpu_seconds for each in timed)
            covered = f"{np.mean(errors < 1.96 * stated):.0%}"
            row(conditions, quantile, *worst, covered, f"{seconds:.1f}")


PARTS = {part.__name__: part for part in (storms, coverage, series, speed, totals)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--samples", type=int, help="Default: each part's full number.")
    parser.add_argument("--variables", type=int, default=5, help="For coverage.")
    parser.add_argument("--jobs", type=int, default=2, help="For speed.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", truncopt.TruncOptWarning)
    for part in arguments.parts:
        PARTS[part](arguments)
