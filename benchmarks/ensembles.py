"""Mixtures of vines on held-out rows: our subsamples, and the best of many random vines."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyvinecopulib as pv

import graphstore
import truncopt

from .measure import heading, row
from .peer import held_out_ratio, peer_fit, splits, warm_up
from .search import tables


def subsamples(train, seed):
    with tempfile.TemporaryDirectory() as folder, graphstore.open(Path(folder, "s")) as store:
        store.batch(train, "b", subsamples=10, fraction=0.8, level=4, seed=seed)
        return list(store.ensemble("b").fits)


def random_vines(train, seed):
    """After Vatter and Nagler (2025): the ten of fifty that fit a quarter set aside best, refitted.

    The pair copulas are fitted by TruncOpt, in the same families, since that is quicker.
    """

    def fitted(rows, structure):
        vine = truncopt.read_vine(structure, trees=3, names=list(train))
        return truncopt.fit(rows, structure=vine)

    cut = 3 * len(train) // 4
    drawn = [pv.RVineStructure.sample(train.shape[1], seeds=[seed + 1, at]) for at in range(50)]
    drawn.sort(key=lambda structure: -fitted(train[:cut], structure).loglik(train[cut:]))
    return [fitted(train, structure) for structure in drawn[:10]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--random", type=int, default=1, help="splits for the random vines")
    parser.add_argument("tables", nargs="*")
    arguments = parser.parse_args()
    warm_up()
    heading("Table", "Ten subsamples", "On the splits of the next", "Ten of fifty random vines")
    for name, frame in tables().items():
        if name not in (arguments.tables or [name]):
            continue
        ours, random = [], []
        for seed, train, test in splits(frame):
            fits = subsamples(train, seed)
            discrete = sorted({name for fit in fits for name in fit.discrete})
            peer = peer_fit(train, 4, discrete).value
            ours.append(held_out_ratio(fits, peer, test, discrete))
            if seed < arguments.random:
                random.append(held_out_ratio(random_vines(train, seed), peer, test, discrete))
        row(name, *(f"{np.mean(r):.3f}" for r in (ours, ours[: len(random)], random)))


if __name__ == "__main__":
    main()
