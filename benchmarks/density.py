"""The held-out log-density in the table's units: our `VineDensity`, and pyvinecopulib's."""

import argparse

import numpy as np
from pyvinecopulib.sklearn import VineDensity as PeerDensity

from truncopt.sklearn import VineDensity

from .measure import heading, measured, row
from .peer import SPLITS, splits, warm_up
from .search import tables


def untied(frame):
    """Break ties at random, so that both models have densities and neither has probabilities.

    A column with ties gets uniform noise as wide as the least distance between its values.
    The noise is reflected at the column's ends, so that a zero does not turn negative.
    """
    rng, frame = np.random.default_rng(0), frame.drop_duplicates().astype(float)
    for name in frame:
        values = np.unique(frame[name])
        if len(values) < len(frame):
            moved = frame[name] + np.diff(values).min() * rng.uniform(-0.5, 0.5, len(frame))
            frame[name] = 2 * moved.clip(values[0], values[-1]) - moved
    return frame


def compared(train, test, seed):
    """The two means, the median difference, each side's unscored rows, and the seconds."""
    fits = measured(VineDensity(random_state=seed).fit, train), measured(PeerDensity().fit, train)
    logs = np.array([fit.value.score_samples(test) for fit in fits])
    scored = np.isfinite(logs)
    ours, theirs = logs[:, scored.all(axis=0)]
    unscored, seconds = (~scored).sum(axis=1), [fit.cpu_seconds for fit in fits]
    return ours.mean(), theirs.mean(), np.median(ours - theirs), *unscored, *seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=SPLITS)
    parser.add_argument("--rows", type=int, help="take at most so many rows, at random")
    parser.add_argument("--columns", type=int, help="take at most so many of the first columns")
    parser.add_argument("tables", nargs="*")
    arguments = parser.parse_args()
    warm_up()
    heading("Table", "Ours", "Peer", "Median gain", "Unscored: ours / peer", "Seconds: ours / peer")
    for name, frame in tables().items():
        if name not in (arguments.tables or [name]):
            continue
        rows = frame.sample(frac=1, random_state=0).iloc[: arguments.rows, : arguments.columns]
        parts = list(splits(untied(rows)))[: arguments.splits]
        found = np.mean([compared(train, test, seed) for seed, train, test in parts], axis=0)
        pairs = ("{:.1f} / {:.1f}".format(*pair) for pair in found[3:].reshape(2, 2))
        row(name, *(f"{figure:.2f}" for figure in found[:3]), *pairs)


if __name__ == "__main__":
    main()
