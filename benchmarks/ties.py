"""Tied, discrete and gappy columns: known truths, and held-out rows beside pyvinecopulib."""

import argparse

import numpy as np
import pandas as pd

import truncopt
from benchmarks.measure import heading, in_new_process, public_table, row
from benchmarks.peer import beside_peer, our_fit, warm_up
from tests.support.samples import cluster_sets
from tests.support.simulation import random_vinecop, simulate, true_levels
from tests.support.tied import KINDS, chain, chain_bits, gappy, latent_vine, tied

ESTIMATORS = ("copula", "gaussian", "knn")
SEEDS = range(3)


def truths() -> None:
    heading(
        "2,000 × 5",
        *(f"Independent: `{name}`" for name in ESTIMATORS),
        "True bits",
        *(f"Error: `{name}`" for name in ESTIMATORS),
    )
    for kind in KINDS:
        free, bound = ([tied(kind, chain(r, seed=seed)) for seed in SEEDS] for r in (0.0, 0.7))
        true = np.array([chain_bits(frame, 0.7) for frame in bound])
        noise = (f"{_weights(free, name).mean():.3f}" for name in ESTIMATORS)
        errors = (f"{(_weights(bound, name) / true).mean() - 1:+.1%}" for name in ESTIMATORS)
        row(kind, *noise, f"{true.mean():.2f}", *errors)


def _weights(frames, estimator):
    return np.array([truncopt.fit(f, level=3, estimator=estimator).weight for f in frames])


def held_out() -> None:
    abalone = pd.read_csv(public_table("raw/abalone.data"), header=None).iloc[:, 1:]
    tables = {
        "simulated rain": tied("70% zeros", latent_vine(10, 2000, 1)),
        "simulated counts": tied("Poisson(1)", latent_vine(10, 2000, 2)),
        "concrete": pd.read_csv(public_table("more/concrete.csv")),
        "abalone with rings": abalone.rename(columns=str),
        "Auto": pd.read_csv(public_table("wild/Auto.csv"), na_values="?").iloc[:, :8].dropna(),
    }
    beside_peer(tables, level=4)


def gaps() -> None:
    heading(
        "2,500 × 12, 30% missing", "Level", "True first trees", "Weight over the complete table's"
    )
    for true_level, level in (2, 2), (2, 3), (3, 3), (4, 4):
        whole, ratios = 0, []
        for seed in range(10):
            vinecop = random_vinecop(12, true_level, seed, taus=(0.4, 0.6), decay=0.5)
            frame = simulate(vinecop, 2500, seed)
            fit = truncopt.fit(gappy(frame, 0.3, seed), level=level, missing="pairwise")
            whole += cluster_sets(fit.levels[2]) == cluster_sets(true_levels(vinecop)[2])
            ratios.append(fit.weight / truncopt.fit(frame, level=level).weight)
        spread = f"{np.mean(ratios):.3f} ({min(ratios):.3f} to {max(ratios):.3f})"
        row(f"vine of level {true_level}", level, f"{whole} of 10", spread)


def _long(kind, rows):
    warm_up()
    return our_fit(tied(kind, latent_vine(10, rows)), 4).cpu_seconds


def long() -> None:
    heading("10 columns, level 4", "Seconds: 20,000 rows", "200,000", "Ratio", "Peak MB")
    for kind in ("Poisson(1)", "Poisson(10)", "70% zeros"):
        short, full = (in_new_process(_long, kind, rows) for rows in (20_000, 200_000))
        figures = (short.value, full.value, full.value / short.value, full.megabytes)
        row(kind, *(f"{figure:.1f}" for figure in figures))


PARTS = {part.__name__: part for part in (truths, held_out, gaps, long)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    warm_up()
    for part in parser.parse_args().parts:
        PARTS[part]()
