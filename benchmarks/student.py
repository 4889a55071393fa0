"""The default beside the Student copula and pyvinecopulib, on held-out rows, given no level."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyvinecopulib as pv

import graphstore
from tests.support.student import StudentCopula

from .measure import heading, public_table, row
from .peer import SPLITS, held_out_ratio, log_densities, our_fit, peer_fit, splits, warm_up
from .search import tables

SHORT, MOST_HELD_OUT = 400, 2000
STOCKS = (100, 120), (200, 224), (300, 330)  # by position, apart from the first hundred


def cut(frame, rows):
    for seed in range(SPLITS):
        shuffled = frame.sample(frac=1, random_state=2026 + seed)
        yield seed, shuffled[:rows], shuffled[rows : rows + MOST_HELD_OUT]


def cases():
    """Each table's splits. A table of hardly more than 400 rows is not cut."""
    whole = tables()
    found = {name: list(splits(frame)) for name, frame in whole.items()}
    for name, frame in whole.items():
        if len(distinct := frame.drop_duplicates()) > 1.5 * SHORT:
            found[f"{name}, {SHORT} rows"] = list(cut(distinct, SHORT))
    stocks = pd.read_csv(public_table("more/sp500_returns.csv"))
    for start, end in STOCKS:
        found[f"{end - start} stocks"] = list(splits(stocks.iloc[:, start:end]))
    survey = pd.read_csv(public_table("more/tas_survey.csv"))
    found["survey, 8 items"] = list(cut(survey.iloc[:, :8], SHORT))
    found["survey, 20 items"] = list(cut(survey, 960))
    return found


def over_student(ours, train, test, discrete):
    """The Student copula is continuous, so it sees every tie broken at random."""
    train_ranks, test_ranks = (
        pv.to_pseudo_obs(rows.to_numpy(float), "random", seeds=[1]) for rows in (train, test)
    )
    rows = test.assign(**{n: test_ranks[:, at] for at, n in enumerate(test) if n not in discrete})
    loglik = log_densities(ours, rows, discrete).sum()
    return loglik / StudentCopula.fit(train_ranks).logpdf(test_ranks).sum()


def mixture(train, seed):
    with tempfile.TemporaryDirectory() as folder, graphstore.open(Path(folder, "s")) as store:
        store.batch(train, "b", subsamples=10, fraction=0.8, seed=seed)
        return list(store.ensemble("b").fits)


def figures(seed, train, test, arguments):
    ours = our_fit(train, None, seed=seed)
    fit, discrete = ours.value, ours.value.discrete
    found = {
        "Level": fit.level,
        "Shared edges": (fit.origin.shared_edges or 0) / len(fit.levels.clusters()),
        "Seconds": ours.cpu_seconds,
        "Over Student": over_student(fit, train, test, discrete),
    }
    members = mixture(train, seed) if arguments.mixture else None
    if members:
        found["Mixture over Student"] = over_student(members, train, test, discrete)
    if arguments.peer:
        peer = peer_fit(train, None, discrete)
        found["Over the peer"] = held_out_ratio(fit, peer.value, test, discrete)
        found["Time ratio"] = ours.cpu_seconds / peer.cpu_seconds
        if members:
            found["Mixture over the peer"] = held_out_ratio(members, peer.value, test, discrete)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="store_true", help="also fit with pyvinecopulib")
    parser.add_argument("--mixture", action="store_true", help="also mix ten subsamples")
    parser.add_argument("--splits", type=int, default=SPLITS)
    parser.add_argument("tables", nargs="*")
    arguments = parser.parse_args()
    warm_up()
    chosen = {name: own for name, own in cases().items() if name in (arguments.tables or [name])}
    for done, (name, own) in enumerate(chosen.items()):
        found = pd.DataFrame(figures(*split, arguments) for split in own[: arguments.splits])
        if not done:
            heading("Table", *found)
        row(name, *(f"{mean:.3f}" for mean in np.mean(found, axis=0)))


if __name__ == "__main__":
    main()
