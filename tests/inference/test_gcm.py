"""The test of conditional independence: its level, its power and its estimate."""

import numpy as np
import pytest
from scipy.stats import binom

from tests.support.conditional import DEPENDENT, INDEPENDENT, lasting, tables
from truncopt import TruncOptError, TruncOptWarning
from truncopt.inference.gcm import measure, measure_pairs
from truncopt.tables.table import Table


def rejections(draw, rows, given, repeats):
    samples = tables(draw, rows, given, repeats)
    return sum(measure(t, ("a",), ("b",), t.variables[2:])[1] < 0.05 for t in samples)


@pytest.mark.slow
@pytest.mark.parametrize("case", INDEPENDENT)
@pytest.mark.parametrize("given", [1, 2])
def test_it_holds_its_level(case, given):
    assert rejections(INDEPENDENT[case], 200, given, 150) <= binom.ppf(0.999, 150, 0.05)


@pytest.mark.parametrize("case", DEPENDENT)
def test_it_finds_dependence(case):
    assert rejections(DEPENDENT[case], 500, 2, 20) >= 18


def test_a_weak_linear_effect_is_found_more_often_than_not():
    assert rejections(DEPENDENT["linear"], 100, 1, 200) >= 125


def test_prices_draw_a_warning():
    with pytest.warns(TruncOptWarning, match="cannot hold its level"):
        rejections(lasting(0.99), 500, 1, 1)


def test_the_information_is_the_closed_form_on_gaussian_data():
    covariance = 0.5 + 0.5 * np.eye(4)
    values = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, 5000)
    table = Table(tuple("abcd"), np.exp(values))

    def entropy(size):
        return np.log2(np.linalg.det(covariance[:size, :size])) / 2

    for a, b, given in (("a", "b", ""), ("a", "b", "c"), ("ab", "c", "d")):
        exact = entropy(len(a + given)) + entropy(len(b + given))
        exact -= entropy(len(a + b + given)) + entropy(len(given))
        assert measure(table, *map(tuple, (a, b, given)))[0] == pytest.approx(exact, abs=0.02)


def test_a_list_agrees_with_single_tests_on_reversed_rows():
    table = next(tables(DEPENDENT["linear"], 200, 2, 1))
    statements = [("a", "b", ("c0",)), ("c0", "c1", ("a",)), ("b", "c1", ("c0",))]
    listed = np.array(measure_pairs(Table(table.variables, table.values[::-1]), statements))
    single = [measure(table, (a,), (b,), given) for a, b, given in statements]
    assert listed[:, :2] == pytest.approx(np.array(single), rel=1e-4)
    assert listed[:, 2].min() == pytest.approx(3 * listed[:, 1].min(), rel=1e-9, abs=0)


def test_degenerate_columns_give_no_false_evidence():
    rng = np.random.default_rng(1)
    c, flag = rng.normal(size=200), rng.integers(2, size=200)
    table = Table(("c", "copy", "twin", "flag", "b"), np.c_[c, 2 * c, -c, flag, c + flag])
    assert measure(table, ("copy",), ("twin",), ("c",)) == (0, 1)
    assert measure(table, ("copy",), ("twin",), ("flag",))[1] < 1e-10
    assert measure(table, ("flag",), ("b",), ("c", "copy"))[1] < 1e-10


def test_too_few_rows_are_refused():
    with pytest.raises(TruncOptError, match="at least 30 complete rows"):
        rejections(DEPENDENT["linear"], 20, 1, 1)


@pytest.mark.parametrize("case", ["95% zeros", "rare events"])
def test_rare_events_that_never_met_are_no_evidence(case):
    assert rejections(INDEPENDENT[case], 500, 0, 150) <= binom.ppf(0.999, 150, 0.05)
