"""Required edges, forbidden pairs and shapes, against brute force."""

import functools
import random
from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import kendalltau, norm, rankdata

import truncopt
from tests.support.simulation import random_vinecop, simulate, true_levels
from truncopt import TruncOptError
from truncopt.selection.constraint_checks import NamedConstraints

METHODS = ("anneal", "greedy", "dissmann")


@functools.cache
def all_vines(names, level):
    """Every vine, as a tuple of trees. A tree maps each of its clusters to its conditioned pair."""
    if level == 1:
        return [({frozenset([name]): None for name in names},)]
    found = []
    for vine in all_vines(names, level - 1):
        lower = vine[-1]
        edges = [(a, b) for a, b in combinations(lower, 2) if len(a | b) == level]
        for chosen in combinations(edges, len(lower) - 1):
            graph = nx.Graph(chosen)
            if len(graph) == len(lower) and nx.is_tree(graph):
                found.append((*vine, {a | b: a ^ b for a, b in chosen}))
    return found


def as_trees(fit):
    trees = (
        {frozenset(c.variables): frozenset(c.pair) for c in level.clusters}
        for level in fit.levels.values()
    )
    return (None, *trees)


def meets(vine, require=(), forbid=(), shape=None):
    first = list(vine[1])
    if any(set(pair) <= cluster for pair in forbid for cluster in vine[-1]):
        return False
    if shape == "dvine" and max(degree for _, degree in nx.Graph(map(tuple, first)).degree) > 2:
        return False
    stars = (len(frozenset.intersection(*tree)) >= k for k, tree in enumerate(vine[1:], 1))
    return all(frozenset(pair) in first for pair in require) and (shape != "cvine" or all(stars))


def gaussian_table(size, seed=0, rows=300):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, size)) @ rng.normal(size=(size, size))
    return pd.DataFrame(
        values + rng.normal(size=(rows, size)), columns=[f"x{i}" for i in range(size)]
    )


def gaussian_weigher(frame):
    """A function that gives a vine's weight from the partial correlations of its edges."""
    scores = pd.DataFrame(
        norm.ppf(rankdata(frame, axis=0) / (len(frame) + 1)), columns=frame.columns
    )

    @functools.cache
    def gain(cluster, pair):
        precision = np.linalg.inv(scores[[*pair, *(cluster - pair)]].corr())
        return -np.log2(1 - precision[0, 1] ** 2 / (precision[0, 0] * precision[1, 1])) / 2

    return lambda vine: sum(gain(*edge) for tree in vine[1:] for edge in tree.items())


def d_vine(order, level):
    def tree(size):
        stretches = (order[at : at + size] for at in range(len(order) - size + 1))
        return {frozenset(s): frozenset([s[0], s[-1]]) for s in stretches}

    return (None, *map(tree, range(2, level + 1)))


def c_vine(roots, names):
    def tree(size):
        others = set(names) - set(roots[:size])
        return {frozenset([*roots[:size], x]): frozenset([roots[size - 1], x]) for x in others}

    return (None, *map(tree, range(1, len(roots) + 1)))


def random_constraints(names, draw):
    pairs = draw.sample(list(combinations(names, 2)), len(names) + 2)
    required = draw.choice([0, 0, 1, 2, 3])
    forbid = pairs[required:][: draw.randrange(len(names))]
    shape = draw.choice([None, None, "cvine", "dvine"])
    return {"require": tuple(pairs[:required]), "forbid": tuple(forbid), "shape": shape}


@pytest.mark.parametrize(
    ("size", "level"),
    [
        (5, 2),
        (5, 3),
        (5, 4),
        (5, 5),
        *(pytest.param(6, t, marks=pytest.mark.slow) for t in (3, 4, 5)),
    ],
)
def test_constraints_are_refused_exactly_if_no_vine_meets_them(size, level):
    names, draw = tuple("abcdef"[:size]), random.Random(level)
    outcomes = set()
    for _ in range(60):
        asked = random_constraints(names, draw)
        possible = any(meets(vine, **asked) for vine in all_vines(names, level))
        outcomes.add(possible)
        if possible:
            NamedConstraints(names, **asked).check_feasible(level)
        else:
            with pytest.raises(TruncOptError, match=r"\('\w', '\w'\)") as caught:
                NamedConstraints(names, **asked).check_feasible(level)
            assert "long search" not in str(caught.value)
    assert outcomes == {True, False}


@pytest.mark.parametrize("level", [2, 3, 4])
def test_every_method_meets_them_and_annealing_finds_the_best(level):
    frame, draw = gaussian_table(5), random.Random(level)
    names, weight = tuple(frame), gaussian_weigher(frame)

    def objective(vine):
        """What annealing on pair copulas maximises, as docs/method.md defines it."""
        trees = enumerate(vine[1:], 1)
        return sum((1 + 12 / 2**k / np.sqrt(300)) * weight((None, tree)) for k, tree in trees)

    fitted = 0
    while fitted < 8:
        asked = random_constraints(names, draw)
        if not (vines := [vine for vine in all_vines(names, level) if meets(vine, **asked)]):
            continue
        fitted += 1
        for method in METHODS:
            fit = truncopt.fit(frame, level=level, estimator="gaussian", method=method, **asked)
            assert meets(as_trees(fit), **asked) and fit.level == level
            if method == "anneal":
                assert fit.weight == pytest.approx(max(map(weight, vines)))
        fit = truncopt.fit(frame, level=level, families="gaussian", **asked)
        assert objective(as_trees(fit)) > 0.97 * max(map(objective, vines))


@pytest.mark.parametrize("method", METHODS)
def test_the_strongest_pairs_of_a_larger_table_can_be_forbidden(method):
    frame = gaussian_table(12)
    free = truncopt.fit(frame, level=2, estimator="gaussian")
    edges = [cluster.pair for cluster in free.levels[2].clusters]
    asked = {"forbid": edges[:8], "require": edges[9:]}
    fit = truncopt.fit(frame, level=5, estimator="gaussian", method=method, **asked)
    assert meets(as_trees(fit), **asked)


@pytest.mark.slow
def test_a_level_near_the_full_one_can_leave_out_the_forbidden_pairs():
    frame = gaussian_table(24)
    forbid = [(f"x{i}", f"x{i + 10}") for i in range(4)]
    fit = truncopt.fit(frame, level=20, estimator="gaussian", method="greedy", forbid=forbid)
    assert meets(as_trees(fit), forbid=forbid)


def test_a_planted_vine_is_found_when_half_of_the_other_pairs_are_forbidden():
    vinecop = random_vinecop(15, 3)
    frame, truth = simulate(vinecop, 500), true_levels(vinecop)
    linked = {frozenset(cluster.pair) for cluster in truth.clusters()}
    forbid = [pair for pair in combinations(frame, 2) if frozenset(pair) not in linked][::2]
    fit = truncopt.fit(frame, level=3, estimator="gaussian", forbid=forbid)
    assert meets(as_trees(fit), forbid=forbid)
    assert fit.weight > 0.99 * truncopt.fit(frame, structure=vinecop, estimator="gaussian").weight


@pytest.mark.parametrize("level", [2, 4])
def test_the_searches_over_orders_find_the_best_of_eight_variables(level):
    frame = gaussian_table(8, seed=level)
    names, weight = tuple(frame), gaussian_weigher(frame)
    vines = {
        "dvine": (d_vine(order, level) for order in permutations(names) if order[0] < order[-1]),
        "cvine": (c_vine(roots, names) for roots in permutations(names, level - 1)),
    }
    for shape, every in vines.items():
        fit = truncopt.fit(frame, level=level, estimator="gaussian", shape=shape)
        assert meets(as_trees(fit), shape=shape)
        assert fit.weight == pytest.approx(max(map(weight, every)))


def test_dissmanns_method_takes_the_usual_root_and_path():
    frame = gaussian_table(6)
    taus = {
        frozenset(p): abs(kendalltau(*frame[list(p)].T.values)[0]) for p in combinations(frame, 2)
    }
    options = {"level": 3, "method": "dissmann", "families": "gaussian"}
    root = max(frame, key=lambda name: sum(tau for pair, tau in taus.items() if name in pair))
    assert all(root in edge for edge in as_trees(truncopt.fit(frame, shape="cvine", **options))[1])
    longest = max(sum(taus[frozenset(p)] for p in pairwise(o)) for o in permutations(frame))
    path = as_trees(truncopt.fit(frame, shape="dvine", **options))[1]
    assert sum(taus[edge] for edge in path) == pytest.approx(longest)


@pytest.mark.parametrize("method", METHODS)
def test_a_chosen_level_can_meet_the_constraints(method):
    frame = gaussian_table(5, rows=2000)
    options = {"estimator": "gaussian", "method": method}
    assert truncopt.fit(frame, **options).level > 3
    fit = truncopt.fit(frame, forbid=[("x0", "x1"), ("x0", "x2")], **options)
    assert fit.level == 3 and meets(as_trees(fit), forbid=[("x0", "x1"), ("x0", "x2")])


@pytest.mark.parametrize("estimator", ["copula", "student"])
@pytest.mark.parametrize("shape", [None, "cvine", "dvine"])
def test_a_vine_with_shared_degrees_of_freedom_meets_them(estimator, shape):
    frame = gaussian_table(9, rows=200)
    frame = frame.div(np.sqrt(np.random.default_rng(1).chisquare(4, len(frame))), axis=0)
    asked = {"forbid": [("x0", "x1")], "require": [("x2", "x3")], "shape": shape}
    fit = truncopt.fit(frame, estimator=estimator, **asked)
    assert meets(as_trees(fit), **asked) and fit.origin.shared_edges


def test_a_chosen_level_makes_up_for_a_wrong_edge():
    chain = np.random.default_rng(0).normal(size=(500, 4)).cumsum(axis=1)
    frame = pd.DataFrame(chain, columns=list("abcd"))
    assert truncopt.fit(frame, require=[("a", "b")]).level == 2
    assert truncopt.fit(frame, shape="dvine").level == 2
    assert truncopt.fit(frame, require=[("a", "c")]).level == 3


@pytest.mark.parametrize("shape", [None, "cvine", "dvine"])
@pytest.mark.parametrize("estimator", ["copula", "gaussian", "knn", "grid"])
def test_every_estimator_meets_them_with_ties_gaps_and_weights(estimator, shape):
    frame, options = gaussian_table(7, rows=120), {}
    frame["x1"] = frame["x1"].clip(0).round()
    if estimator != "grid":
        frame.loc[::9, "x2"] = np.nan
        options["missing"] = "pairwise"
    if estimator in ("copula", "gaussian"):
        frame["w"] = np.linspace(1, 2, len(frame))
        options |= {"weights": "w", "families": "gaussian,clayton"}
    asked = {"require": [("x1", "x2")], "forbid": [("x3", "x4"), ("x1", "x5")], "shape": shape}
    fit = truncopt.fit(frame, level=3, estimator=estimator, effort=0.2, **asked, **options)
    assert meets(as_trees(fit), **asked)


def test_the_order_of_the_columns_and_of_the_pairs_does_not_matter():
    frame = gaussian_table(9)
    options = {"level": 4, "estimator": "gaussian"}
    one = truncopt.fit(frame, forbid=[("x1", "x2"), ("x3", "x0")], **options)
    other = truncopt.fit(frame.iloc[:, ::-1], forbid=[["x0", "x3"], ["x2", "x1"]], **options)
    assert as_trees(one) == as_trees(other) and one.settings == other.settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": ["ab", "cd"]}, "'ab' is not a pair"),
        ({"require": ("a", "b")}, "list of pairs"),
        ({"forbid": [("a", "a")]}, "two different variables"),
        ({"forbid": [("a", "z")]}, "no variable 'z'"),
        ({"shape": "star"}, "no shape 'star'"),
        ({"require": [("a", "b")], "forbid": [("b", "a")]}, r"forbidden: \('a', 'b'\)"),
        ({"require": list(pairwise("eabca"))}, r"pairs (\('[abc]', '[abc]'\),? ){3}form a cycle"),
        ({"require": [("a", x) for x in "bcd"], "shape": "dvine"}, "'a' cannot be in all"),
        ({"forbid": [("a", "b")], "level": 6}, r"\('a', 'b'\) leaves 'a' with 4"),
        ({"forbid": [(x, y) for x in "abc" for y in "def"]}, "leaves none"),
        (
            {"require": [("a", "b"), ("a", "c"), ("d", "e")], "shape": "cvine"},
            r"No C-vine of level 2 has \('a', 'c'\), \('d', 'e'\) in its first tree\.",
        ),
        (
            {"require": list(pairwise("abcdef")), "forbid": [("a", "c"), ("a", "f")], "level": 3},
            r"No vine of level 3 has .* keeps \('a', 'c'\) out",
        ),
    ],
)
def test_refusals_name_the_pairs_at_fault(options, message):
    frame = gaussian_table(6).set_axis(list("abcdef"), axis=1)
    with pytest.raises(TruncOptError, match=message):
        truncopt.fit(frame, **options)


def test_a_run_records_them_and_compare_shows_their_cost(cli, store):
    gaussian_table(5).rename(columns={"x0": "a, b", "x1": "--c"}).to_csv("t.csv", index=False)
    quick = ["t.csv", "--level", 3, "--estimator", "gaussian"]
    flags = ["--require", "a, b", "--c", "--forbid", "x3", "x2", "--forbid", "x2", "x4"]
    cli("fit", *quick, "--name", "free")
    shown = cli("fit", *quick, *flags, "--shape", "dvine", "--name", "bound").stdout
    assert "forbidden in any cluster: (x2, x3), (x2, x4)" in shown and "shape dvine" in shown
    asked = {
        "require": (("--c", "a, b"),),
        "forbid": (("x2", "x3"), ("x2", "x4")),
        "shape": "dvine",
    }
    assert meets(as_trees(store.load("bound")), **asked)
    comparison = store.compare("free", "bound")
    assert comparison.settings[1] == {"name": "bound", **asked}
    assert comparison.winner == "free" and comparison.weights[-1].difference < 0
    before = store.load("bound")
    store.export("bound", to="a.json")
    store.delete("bound")
    store.import_("a.json")
    assert store.load("bound") == before and not store.check()


@pytest.mark.slow
def test_a_batch_meets_them_and_resumes_only_with_the_same(store):
    frame, asked = gaussian_table(6), {"require": [("x0", "x1")], "forbid": [("x2", "x3")]}
    options = {"estimator": "gaussian", "subsamples": 3}
    runs = store.batch(frame, "b", **options, **asked)
    assert all(meets(as_trees(store.load(run)), **asked) for run in runs) and len(runs) == 3
    assert store.batch(frame, "b", **options, **asked).resumed == 3
    with pytest.raises(TruncOptError, match="other data or settings"):
        store.batch(frame, "b", **options)
    runs = store.batch(frame, "levels", levels=range(2, 6), families="gaussian", **asked)
    assert all(meets(as_trees(store.load(run)), **asked) for run in runs) and len(runs) == 4
    with pytest.raises(TruncOptError, match="At level 6"):
        store.batch(frame, "high", levels=range(2, 7), **asked)


@pytest.mark.parametrize("method", METHODS)
def test_a_search_above_given_trees_keeps_them(method):
    frame = gaussian_table(5)
    names, weight = tuple(frame), gaussian_weigher(frame)
    first = [("x0", "x1"), ("x0", "x2"), ("x0", "x3"), ("x3", "x4")]
    for forbid in ([], [("x1", "x4")]):
        asked = {"level": 4, "forbid": forbid, "method": method}
        fit = truncopt.fit(frame, structure=first, estimator="gaussian", **asked)
        assert meets(as_trees(fit), first, forbid) and fit.level == 4
        assert (fit.method, fit.settings.given_level) == (method, 2)
        again = truncopt.fit(gaussian_table(5, seed=1), like=fit, method="greedy")
        assert meets(as_trees(again), first, forbid) and again.settings.given_level == 2
        if method == "anneal":
            vines = (vine for vine in all_vines(names, 4) if meets(vine, first, forbid))
            assert fit.weight == pytest.approx(max(map(weight, vines)))


@pytest.mark.parametrize("options", [{"estimator": "gaussian"}, {"families": "gaussian"}])
def test_annealing_leaves_two_given_trees_alone(options):
    frame = gaussian_table(10)
    lower = truncopt.fit(gaussian_table(10, seed=1), level=3, estimator="gaussian", shape="cvine")
    fit = truncopt.fit(frame, structure=lower, level=6, **options)
    assert as_trees(fit)[:3] == as_trees(lower) and fit.level == 6
    assert (
        fit.weight
        > truncopt.fit(frame, structure=lower, level=6, method="greedy", **options).weight
    )
    star = truncopt.fit(frame, structure=lower, level=5, shape="cvine", **options)
    assert as_trees(star)[:3] == as_trees(lower) and meets(as_trees(star), shape="cvine")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": [("x0", "x2")]}, r"lacks \('x0', 'x2'\)"),
        ({"forbid": [("x0", "x2")], "level": 3}, r"that it fixes has \('x0', 'x2'\)"),
        ({"shape": "cvine"}, "not a C-vine"),
    ],
)
def test_a_given_structure_must_meet_them(options, message):
    frame = gaussian_table(4)
    with pytest.raises(TruncOptError, match=message):
        truncopt.fit(frame, structure=list(pairwise(frame)), **options)
