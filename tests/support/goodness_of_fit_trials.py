"""One trial of the check picture's verdict on a true model. The benchmark repeats it."""

import numpy as np

import truncopt
from tests.support.series import chain, framed, gaussian
from truncopt.inference.goodness_of_fit import misfit
from truncopt.simulation.query import Model


def plain(rng, rows):
    return framed(gaussian(rng, rows, chain(4))).assign(w=1.0)


def tied(rng, rows):
    """Only the ends are tied, since a rounded inner variable would no longer separate the chain."""
    frame = plain(rng, rows)
    return frame.assign(x1=frame["x1"].clip(0), x4=frame["x4"].round().clip(-1, 1))


def weighted(rng, rows):
    return plain(rng, rows).assign(w=rng.lognormal(size=rows))


def stratified(rng, rows):
    """Rows with a high x1 are sampled a quarter as often, and weigh four times as much."""
    frame = plain(rng, 3 * rows)
    frame["w"] = np.where(frame["x1"] > 0.5, 4.0, 1.0)
    return frame[rng.random(len(frame)) < 1 / frame["w"]][:rows]


def awkward(rng, rows):
    frame = tied(rng, rows).assign(w=rng.lognormal(size=rows))
    return frame.assign(x3=frame["x3"].mask(rng.random(rows) < 0.5))


TABLES = {
    "plain": plain,
    "ties": tied,
    "weights": weighted,
    "weights that follow a variable": stratified,
    "ties, weights and gaps": awkward,
}


def true_model(case):
    """A Gaussian chain, fitted on so many rows that it is as good as true."""
    frame = TABLES[case](np.random.default_rng(1000), 20_000)
    options = {"weights": "w", "missing": "pairwise", "method": "dissmann"}
    return truncopt.fit(frame, level=2, families="gaussian", **options)


def condemned(rng, case, fit, rows=400):
    """Whether any pair of a fresh table from the model's law is marked."""
    found = misfit(Model([fit.levels], fit.settings), TABLES[case](rng, rows), {})
    return (found.divergences > found.chance_limits(np.arange(len(found.divergences)))).any()
