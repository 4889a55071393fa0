import numpy as np
import pytest

import truncopt
from tests.support.paper import literal_greedy, literal_information
from tests.support.samples import cluster_sets, data_file, sample_frame


@pytest.mark.parametrize(
    ("name", "level", "weight"),
    [("magic", 10, 11.9530), ("redwine", 11, 13.1506), ("abalone", 7, 14.9733)],
)
def test_published_weights(cli, name, level, weight):
    run = cli.json("fit", data_file(f"paper/{name}.csv"), "--paper", "--level", level)
    assert run["weight"] == pytest.approx(weight, abs=0.00005)


@pytest.mark.parametrize("tied", [False, True], ids=["distinct", "tied"])
@pytest.mark.parametrize("seed", range(8))
def test_greedy_with_grid_is_the_literal_recipe(seed, tied):
    size, level = 5 + seed % 4, 3 + seed % 3
    frame = sample_frame(size, 150, seed)
    if tied:
        frame.iloc[0] = frame.iloc[1]
    fit = truncopt.fit(frame, level=level, paper=True, seed=seed)
    clusters, weights = literal_greedy(literal_information(frame.values, level, seed), size, level)
    for t, found in fit.levels.items():
        assert cluster_sets(found) == {frozenset(frame.columns[list(c)]) for c in clusters[t]}
        assert found.weight == pytest.approx(weights[t])
        assert found.weight == pytest.approx(sum(c.gain for c in fit.levels.clusters(t)))


@pytest.mark.parametrize(("rows", "size"), [(10, 2), (16, 2), (64, 3), (243, 5), (900, 2), (40, 9)])
def test_closed_form_equals_the_written_out_grid(rows, size):
    frame = sample_frame(size, rows)
    expected = literal_information(frame.values, size)(range(size))
    assert truncopt.information(frame, estimator="grid") == pytest.approx(expected)


def test_ties_give_a_finite_weight():
    values = np.random.default_rng(0).integers(3, size=(300, 3))
    weight = truncopt.fit(values, level=3, paper=True).weight
    assert np.isfinite(weight)
    assert weight == pytest.approx(literal_information(values, 3)(range(3)))


def test_the_seed_decides_the_thinning():
    first, again, other = (
        truncopt.fit(sample_frame(), level=4, paper=True, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again
    assert first.weight != other.weight
