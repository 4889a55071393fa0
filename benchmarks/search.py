"""The default search beside pyvinecopulib: held-out rows, width, length and known truths."""

import argparse

import numpy as np
import pandas as pd
import pyvinecopulib as pv

import truncopt
from benchmarks.measure import heading, in_new_process, public_table, row
from benchmarks.peer import beside_peer, loglik, our_fit, peer_fit, warm_up
from tests.support.oracles import best_gaussian_weight, closed_forms
from tests.support.samples import cluster_sets, sample_frame
from tests.support.simulation import random_vinecop, simulate, true_levels

TABLES = [f"paper/{name}" for name in ("abalone", "magic", "redwine", "wdbc")] + [
    f"more/{name}"
    for name in ("concrete", "daxreturns", "powerplant", "sonar", "sp500_returns", "uranium")
]


def tables():
    """The stocks are the first 100."""
    return {
        n.partition("/")[2]: pd.read_csv(public_table(f"{n}.csv")).iloc[:, :100] for n in TABLES
    }


def held_out() -> None:
    beside_peer(tables(), 4)


def fast() -> None:
    """Our `gaussian` estimator beside the peer's quickest setting."""
    beside_peer(
        tables(),
        4,
        {"estimator": "gaussian"},
        {"family_set": pv.families.itau, "parametric_method": "itau"},
    )


def _alone(tool, table):
    warm_up()
    if table == "stocks":
        frame = pd.read_csv(public_table("more/sp500_returns.csv"))
    else:
        frame = simulate(random_vinecop(10, 4), table)
    result = tool(frame, 4)
    return loglik(result.value, frame), result.cpu_seconds


def _scale(cases) -> None:
    heading("Tool", "Table", "Log-likelihood", "Seconds", "Peak MB")
    for tool, table in cases:
        result = in_new_process(_alone, tool, table)
        value, seconds = result.value
        row(tool.__name__, table, f"{value:.0f}", f"{seconds:.1f}", f"{result.megabytes:.0f}")


def wide() -> None:
    _scale([(our_fit, "stocks"), (peer_fit, "stocks")])


def long() -> None:
    _scale([(our_fit, 20_000), (our_fit, 200_000), (peer_fit, 20_000)])


def recovery() -> None:
    heading("Kendall's tau", "True top clusters", "Ours", "Dissmann", "Vines found whole")
    for label, decay in ("0.3 to 0.6, times 0.8 a tree", 0.8), ("0.3 to 0.6 in all trees", 1):
        counts = []
        for seed in range(100, 118):
            size, level = (10, 15, 20)[seed % 3], (3, 4, 5)[seed // 3 % 3]
            vinecop = random_vinecop(size, level, seed, decay=decay)
            frame, truth = simulate(vinecop, 2000, seed), cluster_sets(true_levels(vinecop)[level])
            fits = (truncopt.fit(frame, level=level, method=m) for m in ("anneal", "dissmann"))
            counts.append([len(truth), *(len(truth & cluster_sets(f.levels[level])) for f in fits)])
        total, ours, baseline = np.sum(counts, axis=0)
        whole = f"{sum(true == found for true, found, _ in counts)} of {len(counts)}"
        row(label, total, f"{ours / total:.1%}", f"{baseline / total:.1%}", whole)


def optimum() -> None:
    cases = [(size, level) for size in (4, 5, 6) for level in range(2, size + 1)]
    gaps = [
        best_gaussian_weight(frame, level)
        - truncopt.fit(frame, level=level, estimator="gaussian").weight
        for seed, (size, level) in enumerate(cases * 3)
        for frame in [sample_frame(size, 200, seed)]
    ]
    print(f"\nLargest gap to brute force in {len(gaps)} cases: {max(map(abs, gaps)):.1e} bits")


def estimators() -> None:
    kinds = ("grid", "gaussian", "knn", "copula")
    heading("Sample of 2,000 rows", "Truth", *(f"`{kind}`" for kind in kinds))
    for name, values, truth in closed_forms():
        errors = (truncopt.information(values, estimator=kind) - truth for kind in kinds)
        row(name, f"{truth:.2f}", *(f"{error:+.2f}" for error in errors))


def jobs() -> None:
    heading("Jobs", "Weight", "Wall seconds")
    frame = pd.read_csv(public_table("paper/magic.csv"))
    for count in (1, 2):
        fit = truncopt.fit(frame, level=6, jobs=count)
        row(count, fit.weight, f"{fit.origin.seconds:.1f}")


PARTS = {
    part.__name__: part
    for part in (held_out, fast, wide, long, recovery, optimum, estimators, jobs)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    warm_up()
    for part in parser.parse_args().parts:
        PARTS[part]()
