"""The linearised influence of a row, against what a refit with a changed weight really does."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support import diagnosis_trials as trials
from truncopt import Cluster, Levels, PairCopula
from truncopt.bicop.evaluation import BivariateCopula
from truncopt.inference.stepwise import StepwiseInfluence
from truncopt.margins.pseudo_observations import Sample

ROWS = 300
STARTS = (
    PairCopula("gumbel", 0, (2.0,), 1),
    PairCopula("clayton", 90, (1.0,), 1),
    PairCopula("frank", 0, (2.0,), 1),
)


def maximised(start, first, second, weights):
    def loss(parameters):
        copula = BivariateCopula(replace(start, parameters=tuple(parameters)))
        return -np.nansum(weights * copula.log_density(first, second))

    bounds = [(1.01 if start.family == "gumbel" else 0.01, 20)]
    found = minimize(loss, start.parameters, method="Powell", bounds=bounds, tol=1e-9)
    return replace(start, parameters=tuple(found.x))


def stepwise_fit(values, discrete, weights):
    """The vine a - b - c, fitted by hand. The rotated copula takes c first."""
    sample = Sample.of(values, discrete, weights)
    a, b, c = map(sample.score_column, range(3))
    ab, cb = maximised(STARTS[0], a, b, weights), maximised(STARTS[1], c, b, weights)
    given_b = BivariateCopula(ab).h_function(a, b), BivariateCopula(cb).h_function(c, b)
    ac = maximised(STARTS[2], *given_b, weights)
    clusters = [
        Cluster(("a", "b"), ("a", "b"), copula=ab),
        Cluster(("b", "c"), ("c", "b"), copula=cb),
        Cluster(("a", "b", "c"), ("a", "c"), copula=ac),
    ]
    return Levels("abc", clusters), sample


@pytest.mark.parametrize("discrete", [(), (0, 1)], ids=["continuous", "discrete"])
def test_an_influence_predicts_a_refit(discrete):
    rng = np.random.default_rng(0)
    trees = [[trials.bicop("gumbel", 2), trials.bicop("frank", -4)], [trials.bicop("frank", 3)]]
    values = trials.d_vine(trees).inverse_rosenblatt(rng.random((ROWS, 3)))
    if discrete:
        values[:, 0], values[:, 1] = values[:, 0].clip(0.4), np.floor(5 * values[:, 1])
    values[::9, 2] = np.nan
    weights = rng.uniform(0.5, 1.5, ROWS)
    levels, sample = stepwise_fit(values, discrete, weights)
    estimates = StepwiseInfluence(levels, sample).estimates

    predicted, found = [], []
    for change in 0.02 * rng.normal(size=(4, ROWS)):
        refitted, _ = stepwise_fit(values, discrete, weights * (1 + change))
        for before, after in zip(levels.clusters(), refitted.clusters(), strict=True):
            predicted.append(estimates[before.variables].influences[0] @ change)
            found.append(after.copula.parameters[0] - before.copula.parameters[0])
    predicted, found = np.reshape([predicted, found], (2, -1, 3))
    errors = np.linalg.norm(predicted - found, axis=0) / np.linalg.norm(found, axis=0)
    assert errors.max() < 0.1
