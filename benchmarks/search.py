"""The default search beside pyvinecopulib: held-out rows, width, length and known truths."""

import argparse
import os
import signal
import threading
import time
from itertools import combinations

import numpy as np
import pandas as pd
import pyvinecopulib as pv

import truncopt
from benchmarks.measure import heading, in_new_process, public_table, row
from benchmarks.peer import beside_peer, held_out_ratio, loglik, our_fit, peer_fit, warm_up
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


def seeds() -> None:
    frame = pd.read_csv(public_table("paper/wdbc.csv"))
    frame[:] = pv.to_pseudo_obs(frame.to_numpy(), "random", seeds=[1])
    peer = peer_fit(frame, 4, family_set=pv.families.parametric)
    fits = [our_fit(frame, 4, families="parametric", seed=seed) for seed in range(16)]
    ratios = [loglik(fit.value, frame) / peer.value.loglik() for fit in fits]
    links = [{cluster.pair for cluster in fit.value.levels.clusters()} for fit in fits]
    tops = [cluster_sets(fit.value.levels[4]) for fit in fits]
    shared = (np.mean([len(a & b) / len(a) for a, b in combinations(s, 2)]) for s in (links, tops))
    seconds = np.mean([fit.cpu_seconds for fit in fits])
    heading("Mean ratio", "Range", "Links shared", "Top clusters shared", "Seconds: ours / peer")
    row(
        f"{np.mean(ratios):.3f}",
        f"{np.ptp(ratios):.4f}",
        *(f"{share:.0%}" for share in shared),
        f"{seconds:.1f} / {peer.cpu_seconds:.1f}",
    )


def markov() -> None:
    figures = []
    for seed in range(100, 110):
        vinecop = random_vinecop(20, 2, seed)
        train, test = simulate(vinecop, 500, seed), simulate(vinecop, 2000, seed + 100)
        ours, peer = our_fit(train, None, seed=seed).value, peer_fit(train, None).value
        found = cluster_sets(ours.levels[2]) & cluster_sets(true_levels(vinecop)[2])
        figures.append((ours.level == 2, len(found) / 19, held_out_ratio(ours, peer, test, ())))
    levels, edges, ratios = np.transpose(figures)
    heading("Level 2", "True edges", "Held-out ratio: mean", "least")
    row(
        f"{levels.sum():.0f} of 10",
        f"{edges.mean():.1%}",
        f"{ratios.mean():.3f}",
        f"{min(ratios):.3f}",
    )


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


def stocks() -> None:
    _scale([(our_fit, "stocks"), (peer_fit, "stocks")])


def long() -> None:
    _scale([(our_fit, 20_000), (our_fit, 200_000)])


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


def planted() -> None:
    """Wide random vines, beside a fit of their true structure."""
    heading("Variables", "Level", "Weight ratio", "True top clusters", "True edges", "Seconds")
    for size, level in (100, 3), (250, 3):
        figures = []
        for seed in range(3):
            vinecop = random_vinecop(size, level, seed)
            frame, truth = simulate(vinecop, 1000, seed), true_levels(vinecop)
            ours = our_fit(frame, level, seed=seed)
            ratio = ours.value.weight / truncopt.fit(frame, structure=vinecop, jobs=1).weight
            shares = (_share_found(ours.value.levels[at], truth[at]) for at in (level, 2))
            figures.append((ratio, *shares, ours.cpu_seconds))
        ratio, top, first, seconds = np.mean(figures, axis=0)
        row(size, level, f"{ratio:.3f}", f"{top:.0%}", f"{first:.0%}", f"{seconds:.0f}")


def _share_found(found, true) -> float:
    return len(cluster_sets(found) & cluster_sets(true)) / len(cluster_sets(true))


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


def _wide(frame):
    warm_up()
    return our_fit(frame, 3)


def wide() -> None:
    heading("Weight", "True edges in the first tree", "Seconds", "Peak MB")
    vinecop = random_vinecop(2000, 3)
    frame, truth = simulate(vinecop, 1000), cluster_sets(true_levels(vinecop)[2])
    fit = in_new_process(_wide, frame).value
    found = len(truth & cluster_sets(fit.value.levels[2])) / len(truth)
    row(fit.value.weight, f"{found:.0%}", f"{fit.cpu_seconds:.0f}", f"{fit.megabytes:.0f}")


def _seconds_to_stop(frame, after, **options):
    """None if the fit ends first."""
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    sent = time.perf_counter() + after
    timer.start()
    try:
        truncopt.fit(frame, level=3, **options)
        timer.cancel()
    except KeyboardInterrupt:
        return time.perf_counter() - sent


def interrupts() -> None:
    """Ctrl-C at eight moments of the first 20 seconds of each fit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
    plain = simulate(random_vinecop(5, 3), 1_000_000)
    zeros = plain[:100_000].clip(lower=plain.median(), axis=1)
    heading("Table", "Longest wait: `--jobs 1`", "`--jobs 2`")
    for name, frame, options in (
        ("100,000 rows", plain[:100_000], {}),
        ("100,000 rows, half zeros", zeros, {}),
        ("100,000 rows, `knn`", plain[:100_000], {"estimator": "knn"}),
        ("1,000,000 rows", plain, {}),
    ):
        moments = np.linspace(0.5, 20 if frame is plain or frame is zeros else 6, 8)
        waits = ([_seconds_to_stop(frame, m, jobs=j, **options) for m in moments] for j in (1, 2))
        row(name, *(f"{max(filter(None, seconds)):.2f}" for seconds in waits))


BESIDE_PEER = seeds, markov, held_out, fast, stocks
ALONE = planted, wide, long, recovery, optimum, estimators, interrupts
PARTS = {part.__name__: part for part in (*BESIDE_PEER, *ALONE)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    warm_up()
    for part in parser.parse_args().parts:
        PARTS[part]()
