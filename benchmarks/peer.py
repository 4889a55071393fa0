"""pyvinecopulib's Dissmann selection, and our fit, each on one thread."""

import warnings

import numpy as np
import pyvinecopulib as pv
from scipy.special import logsumexp

import truncopt
from benchmarks.measure import Measured, heading, measured, row
from tests.support.tied import copula_scale

SPLITS = 3
UNSCORABLE = -600  # nats; a probability that cancels to zero costs 708


def warm_up() -> None:
    """Load the libraries and the cached kernels and tables before any clock starts."""
    warnings.simplefilter("ignore", truncopt.TruncOptWarning)
    truncopt.fit(np.random.default_rng(0).random((50, 4)), level=3)


def peer_fit(frame, level: int | None, discrete=(), **controls) -> Measured:
    """Without a level, it chooses its own truncation by mBICV."""
    if level is None:
        controls |= {"select_trunc_lvl": True}
    else:
        controls |= {"trunc_lvl": level - 1}

    def select():
        return pv.Vinecop.from_data(
            copula_scale(frame, discrete),
            var_types=_types(frame, discrete),
            controls=pv.FitControlsVinecop(num_threads=1, **controls),
        )

    return measured(select)


def our_fit(frame, level: int | None, **settings) -> Measured:
    return measured(truncopt.fit, frame, level=level, jobs=1, **settings)


def log_densities(model, frame, discrete=()):
    """Always by pyvinecopulib, on the rows' own ranks. The `discrete` columns are intervals.

    A list of models is their mixture.
    """
    if isinstance(model, list):
        each = [log_densities(member, frame, discrete) for member in model]
        return logsumexp(each, axis=0, b=1 / len(model))
    vinecop = model.to_vinecopulib() if isinstance(model, truncopt.Fit) else model
    vinecop.var_types = _types(frame, discrete)
    return vinecop.logpdf(copula_scale(frame, discrete))


def loglik(model, frame) -> float:
    return float(log_densities(model, frame).sum())


def held_out_ratio(ours, theirs, frame, discrete) -> float:
    """Lighter ties are broken at random, since average ranks would reward a spike.

    A row that either model cannot score counts for neither.
    """
    untied = pv.to_pseudo_obs(frame.to_numpy(dtype=float), "random", seeds=[1])
    rows = frame.assign(**{n: untied[:, at] for at, n in enumerate(frame) if n not in discrete})
    both = np.array([log_densities(model, rows, discrete) for model in (ours, theirs)])
    mine, peers = both[:, (both > UNSCORABLE).all(axis=0)].sum(axis=1)
    return mine / peers


def splits(frame):
    """70% to fit and 30% to score. A repeated row is kept once, so none is on both sides."""
    distinct = frame.drop_duplicates()
    for seed in range(SPLITS):
        shuffled, cut = (
            distinct.sample(frac=1, random_state=2026 + seed),
            round(0.7 * len(distinct)),
        )
        yield seed, shuffled[:cut], shuffled[cut:]


def beside_peer(tables, level: int | None, settings=None, controls=None) -> None:
    """The peer takes the same columns as discrete."""
    heading(
        "Table",
        "Discrete",
        "Level: ours / peer",
        "Held-out ratio",
        "Seconds: ours / peer",
        "Time ratio",
    )
    ratios = []
    for name, frame in tables.items():
        figures = []
        for seed, train, test in splits(frame):
            ours = our_fit(train, level, seed=seed, **settings or {})
            peer = peer_fit(train, level, ours.value.discrete, **controls or {})
            ratio = held_out_ratio(ours.value, peer.value, test, ours.value.discrete)
            levels = ours.value.level, peer.value.trunc_lvl + 1
            figures.append((ratio, ours.cpu_seconds, peer.cpu_seconds, *levels))
        ratio, mine, theirs, *levels = np.mean(figures, axis=0)
        discrete = f"{len(ours.value.discrete)} of {frame.shape[1]}"
        times = f"{mine:.1f} / {theirs:.1f}", f"{mine / theirs:.2f}"
        row(name, discrete, "{:.1f} / {:.1f}".format(*levels), f"{ratio:.4f}", *times)
        ratios.append(ratio)
    print(f"\nLeast {min(ratios):.3f}, mean {np.mean(ratios):.3f}")


def _types(frame, discrete):
    return ["d" if name in discrete else "c" for name in frame]
