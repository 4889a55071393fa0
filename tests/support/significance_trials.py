"""One trial of each test of difference or change, without a store. The benchmark repeats them."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.stats import norm, rankdata

import truncopt
from graphstore.analysis import batch_change
from graphstore.analysis.data_for_tests import BatchRows
from tests.support.series import chain, framed, stepped
from truncopt.fitting.vuong_comparison import compare_fits
from truncopt.markov import agreement
from truncopt.markov.separation import links_of
from truncopt.markov.statements import Statement
from truncopt.settings import silent
from truncopt.tables.table import Table

QUICK = {"method": "greedy", "estimator": "gaussian"}


class Simulated(NamedTuple):
    """Draws so many rows of a chain, whose law is the same with its columns reversed."""

    kind: Callable

    def __call__(self, rng, rows):
        return self.kind(rng, rows, chain(10))


def equal_models(rng, draw, rows=500):
    """Whether a vine is told from its mirror image, on rows whose law is its own mirror image."""
    values = draw(rng, 2 * rows)[:, :5]
    train, test = framed(values[:rows]), framed(values[rows:])
    if not isinstance(draw, Simulated):  # real columns differ, so mirror half the rows
        flip = rng.random(rows) < 0.5
        test.loc[flip] = test.loc[flip].to_numpy()[:, ::-1]
    mirrored = train.set_axis(train.columns[::-1], axis=1)
    fits = [truncopt.fit(frame, level=3, **QUICK) for frame in (train, mirrored)]
    return (
        compare_fits(dict(zip("ab", fits, strict=True)), test, {}, silent).tests[0].p_value < 0.05
    )


def windows(rows, window=200, step=200):
    return [np.arange(at, at + window) for at in range(0, rows - window + 1, step)]


def groups(sizes):
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])


def answers(frame, pair, parts):
    """What `track` says of the pair, and what `stability` says, of these parts at level 3."""
    links = [links_of(truncopt.fit(frame.iloc[part], level=3, **QUICK).levels) for part in parts]
    table, labels = Table(tuple(frame), frame.to_numpy()), list(map(str, range(len(parts))))
    runs = [SimpleNamespace(name=name, label=name, variables=table.variables) for name in labels]
    batch, (a, b) = BatchRows("batch", runs, (table, parts)), sorted(pair)
    figures, _ = batch_change.tested_pair(batch, links, Statement((a,), (b,), None), silent)
    shares, changes = (
        agreement.pair_shares(links, table.variables),
        agreement.changes(links, labels),
    )
    return [*figures.values()], batch_change.tested_changes(batch, links, shares, changes, silent)


def no_change(rng, draw, step=200):
    """Whether `track` finds a change, the share of its intervals that miss, and `stability`."""
    frame = framed(draw(rng, 1200))
    pair = list(rng.choice(frame.columns, 2, replace=False))
    track, stability = answers(frame, pair, windows(len(frame), step=step))
    long = framed(np.vstack([draw(rng, 1150) for _ in range(20)]))
    scores = norm.ppf(rankdata(long[[*pair, *track[0]["tested_given"]]], axis=0) / (len(long) + 1))
    precision = np.linalg.inv(np.corrcoef(scores.T))
    truth = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    missed = np.mean([not row["low"] <= truth <= row["high"] for row in track])
    return min(row["p_change"] for row in track[1:]) < 0.05, missed, stability.p_value < 0.05


def no_change_in_groups(rng, draw, sizes):
    """Whether `track` and `stability` find a change among groups of these sizes."""
    frame = framed(draw(rng, sum(sizes)))
    pair = list(rng.choice(frame.columns, 2, replace=False))
    track, stability = answers(frame, pair, groups(sizes))
    return min(row["p_change"] for row in track[1:]) < 0.05, stability.p_value < 0.05


def one_step(rng, case):
    """Whether `stability` finds, places and pins it, and whether `track` finds and places it."""
    frame, pair = stepped(rng, case)
    track, stability = answers(frame, pair, windows(len(frame)))
    first = min(stability.pairs, key=lambda row: row.p_change)
    placed, tracked = (
        np.argmin(p_values) == 2 and min(p_values) < 0.05
        for p_values in ([c.p_value for c in stability.changes], [r["p_change"] for r in track[1:]])
    )
    pinned = {first.a, first.b} == pair and first.p_change < 0.05
    return stability.p_value < 0.05, placed, pinned, placed and pinned, tracked
