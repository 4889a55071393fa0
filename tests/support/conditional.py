"""Tables in which `a` and `b` are independent given all the other columns, and some in which
they are not."""

import numpy as np
import pyvinecopulib as pv

from tests.support.series import autoregressive, chain
from truncopt.tables.table import Table


def vine(family, *parameters):
    """A D-vine from a to b, cut just before the tree that would link them."""

    def draw(rng, rows, given):
        size = given + 2
        copula = pv.Bicop(getattr(pv.BicopFamily, family), 0, np.array(parameters).reshape(-1, 1))
        model = pv.Vinecop.from_structure(
            structure=pv.DVineStructure(list(range(1, size + 1)), given),
            pair_copulas=[[copula] * (size - 1 - tree) for tree in range(given)],
        )
        values = model.inverse_rosenblatt(rng.random((rows, size)))
        return values[:, 0], values[:, -1], values[:, 1:-1]

    return draw


def driven(effect):
    """Both sides are the same function of the given columns, each with its own noise."""

    def draw(rng, rows, given):
        causes = rng.normal(size=(rows, given))
        common = causes.sum(axis=1) / np.sqrt(given)
        return effect(common, rng.normal(size=rows)), effect(common, rng.normal(size=rows)), causes

    return draw


def counts(rng, rows, given):
    causes = rng.poisson(2, size=(rows, given))
    return rng.poisson(causes.mean(axis=1)), rng.poisson(causes.mean(axis=1)), causes


def censored(share, shape=lambda excess: excess):
    """Rain at stations: zero so often, and otherwise what `shape` makes of the excess."""

    def draw(rng, rows, given):
        causes = np.maximum(rng.normal(size=(rows, given)) - 0.5, 0)
        latent = causes.sum(axis=1) / np.sqrt(max(given, 1)) + rng.normal(size=(2, rows))
        return *shape(np.maximum(latent - np.quantile(latent, share), 0)), causes

    return draw


def lasting(memory):
    """A Gaussian chain from a to b, each of whose columns remembers its last row."""

    def draw(rng, rows, given):
        values = autoregressive(memory)(rng, rows, chain(given + 2) if given else np.eye(2))
        return values[:, 0], values[:, -1], values[:, 1:-1]

    return draw


def leaking(effect):
    """The noise of a reaches b."""

    def draw(rng, rows, given):
        causes, noise = rng.normal(size=(rows, given)), rng.normal(size=rows)
        common = 0.5 * causes.mean(axis=1)
        return common + noise, common + effect(noise, rng.normal(size=rows)), causes

    return draw


INDEPENDENT = {
    "Gaussian vine": vine("gaussian", 0.6),
    "Clayton vine": vine("clayton", 2.0),
    "Gumbel vine": vine("gumbel", 2.0),
    "Student vine": vine("student", 0.5, 3.0),
    "common U shape": driven(lambda common, noise: common**2 + noise),
    "common volatility": driven(lambda common, noise: np.exp(common / 2) * noise),
    "AR(0.5)": lasting(0.5),
    "tied counts": counts,
    "70% zeros": censored(0.7),
    "95% zeros": censored(0.95),
    "rare events": censored(0.95, np.sign),
}
DEPENDENT = {
    "linear": leaking(lambda leak, noise: 0.3 * leak + noise),
    "U shape": leaking(lambda leak, noise: 0.4 * leak**2 + noise),
    "spread": leaking(lambda leak, noise: np.exp(leak / 2) * noise),
}


def tables(draw, rows, given, repeats):
    for seed in range(repeats):
        values = np.column_stack(draw(np.random.default_rng(seed), rows, given))
        yield Table(("a", "b", *(f"c{index}" for index in range(given))), values.astype(float))
