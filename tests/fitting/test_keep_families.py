"""A refit that keeps each edge's family and rotation."""

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv

import truncopt
from truncopt import TruncOptError


def bicop(family, rotation, *parameters):
    return pv.Bicop(getattr(pv.BicopFamily, family), rotation, np.array([parameters], float).T)


VINECOP = pv.Vinecop.from_structure(
    structure=pv.CVineStructure([1, 2, 3, 4, 5], trunc_lvl=2),
    pair_copulas=[
        [
            bicop("clayton", 90, 2),
            bicop("tawn", 270, 0.4, 1, 3),
            bicop("tawn", 180, 0.9, 0.5, 3),
            bicop("gumbel", 270, 2),
        ],
        [bicop("joe", 90, 1.8), pv.Bicop(), bicop("student", 0, 0.4, 5)],
    ],
)


def sample(seed, rows=1000):
    values = VINECOP.inverse_rosenblatt(np.random.default_rng(seed).random((rows, 5)))
    return pd.DataFrame(values, columns=truncopt.read_vine(VINECOP).variables)


def copulas(fit, level=None):
    """Each pair copula, with its arguments in alphabetical order."""
    return {
        tuple(sorted(c.pair)): c.copula if c.pair[0] < c.pair[1] else c.copula.flipped()
        for c in fit.levels.clusters(level)
    }


def families(fit, level=None):
    return {pair: (copula.family, copula.rotation) for pair, copula in copulas(fit, level).items()}


@pytest.mark.parametrize("seed", range(3))  # Each sample numbers its columns differently inside.
def test_it_recovers_the_parameters_whatever_the_order_of_the_columns(seed):
    truth, frame = truncopt.read_vine(VINECOP), sample(seed)
    frame = frame.iloc[:, np.random.default_rng(seed).permutation(5)]
    fit = truncopt.fit(frame, structure=truth, keep_families=True)
    assert families(fit) == families(truth) and fit.settings.keep_families
    assert fit.summary()[-1].loglik > truth.loglik(frame)
    for pair, true in copulas(truth, 2).items():
        found = copulas(fit)[pair].parameters
        assert found == pytest.approx(true.parameters, rel=0.25)
        # A Tawn copula of one of VineCopula's two types stays of that type.
        assert [value == 1 for value in found] == [value == 1 for value in true.parameters]
    assert fit.summary()[-1].parameters == 10


def test_families_stay_where_others_would_fit_better(cli, store):
    store.save(truncopt.read_vine(VINECOP), "old")
    frame = sample(0, 300).apply(lambda column: -column if column.name == "V5" else column)
    frame["V1"] = (3 * frame["V1"]).round()
    frame.loc[::10, "V2"] = np.nan
    frame.assign(w=np.linspace(1, 2, 300)).to_csv("t.csv", index=False)
    line = ["fit", "t.csv", "--structure", "old", "--weights", "w", "--missing", "pairwise"]
    cli(*line, "--keep-families", "--name", "kept")
    cli(*line, "--name", "free")
    assert families(store.load("kept")) == families(store.load("old"))
    assert families(store.load("free")) != families(store.load("old"))
    assert store.load("kept").discrete == ["V1"]
    assert store.compare("kept", "free").winner == "free"


def test_new_trees_choose_their_own_families():
    old = truncopt.fit(sample(0, 300), structure=VINECOP, level=2, families="frank,tll")
    fit = truncopt.fit(sample(1, 300), structure=old, level=3, keep_families=True)
    assert families(fit, 2) == families(old) and ("tll", 0) in families(old).values()
    assert {c.copula.family for c in fit.levels[3].clusters} - {"frank", "tll", "indep"}


def test_refusals():
    # As a parameter of the test, a Vinecop would outlive Python, and pyvinecopulib reports a leak.
    for options, message in (
        ({}, "needs `structure`"),
        ({"structure": VINECOP.structure}, "no families to keep"),
        ({"structure": VINECOP, "estimator": "gaussian"}, "does not choose among families"),
        ({"structure": VINECOP, "families": "clayton,gumbel,joe,student"}, "excludes: 'tawn'"),
    ):
        with pytest.raises(TruncOptError, match=message):
            truncopt.fit(sample(0, 50), keep_families=True, **options)


def test_shared_degrees_of_freedom_are_not_given_up_in_silence(store):
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(300, 6)) + rng.normal(size=(300, 1))
    frame = pd.DataFrame(normal / np.sqrt(rng.chisquare(4, (300, 1))), columns=list("abcdef"))
    shared = truncopt.fit(frame, level=4)
    assert shared.origin.shared_edges
    with pytest.warns(truncopt.TruncOptWarning, match="estimates them for each edge"):
        kept = truncopt.fit(frame, structure=shared, keep_families=True)
    store.save(shared, "shared")
    store.save(kept, "kept")
    # The extra parameters raise the weight, which decides between runs of one level.
    found = store.compare("shared", "kept")
    assert found.winner == "kept" and "prefers 'shared'" in found.verdict


@pytest.mark.slow
def test_a_structure_does_not_drop_its_transform_and_weights_in_silence(cli, store):
    (sample(0, 100) - 0.5).cumsum().assign(w=np.linspace(1, 2, 100) ** 2).to_csv(
        "t.csv", index=False
    )
    reading = ["--transform", "differences", "--weights", "w"]
    cli("fit", "t.csv", *reading, "--level", "2", "--estimator", "gaussian", "--name", "old")
    line = ["fit", "t.csv", "--structure", "old", "--estimator", "gaussian"]
    assert "--transform 'differences' and --weights 'w'" in cli(*line).stderr
    assert "was fitted with" not in cli(*line, "--like", "old", "--name", "same").stderr
    assert store.load("same").weight == pytest.approx(store.load("old").weight)
