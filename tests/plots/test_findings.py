"""The sentences with which a report opens, and the places of the variables in its picture."""

from itertools import combinations

import numpy as np
import pytest

from graphstore.views.report.findings import findings_on
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.sparse_vines import sparse_vine
from truncopt import Cluster, Fit, PairCopula
from truncopt.plots.network_layout import place_variables
from truncopt.settings import Settings
from truncopt.structure import Levels

INDEPENDENCE = PairCopula("indep", 0, (), 0)


def said(levels, *, structure_only=False):
    found = findings_on(Fit(levels, Settings("imported")), structure_only=structure_only)
    return {
        topic: "".join(p if isinstance(p, str) else "–".join(p.names) for p in pieces)
        for topic, pieces, _ in found
    }


def star(*copulas):
    pairs = [("h", name) for name in "abcde"[: len(copulas)]]
    edges = [Cluster(p, p, copula=copula) for p, copula in zip(pairs, copulas, strict=True)]
    return Levels(["h", *(leaf for _, leaf in pairs)], edges)


def test_the_figures_are_the_closed_forms():
    found = said(
        star(
            PairCopula("clayton", 0, (1.0,), 1),  # τ = 1/3, and a lower tail of 1/2
            PairCopula("gumbel", 90, (4.0,), 1),  # τ = −3/4
            PairCopula("gumbel", 0, (2.0,), 1),  # τ = 1/2, and an upper tail of 2 − √2
            PairCopula("clayton", 180, (0.5,), 1),  # τ = 1/5, and an upper tail of 1/4
            INDEPENDENCE,
        )
    )
    assert found["Strongest"].endswith("h–b (−0.75), h–c (0.50) and h–a (0.33).")
    assert found["Hubs"].startswith("h (4) has the most")
    assert "for 1 of the first tree's 5 pairs: h–a (0.50)." in found["Tails"]
    assert "for 2, led by h–c (0.59)." in found["Tails"]
    assert "11 of the 15 pairs" in found["Independences"]


def test_nothing_is_found_where_there_is_nothing():
    found = said(star(INDEPENDENCE, INDEPENDENCE, INDEPENDENCE))
    assert "Every edge" in found["Strongest"] and "none" in found["Hubs"]
    assert found["Tails"].count("none") == 2
    assert "6 of the 6" in found["Independences"] and "unconditionally" in found["Independences"]
    bare = said(random_levels(3, 3))
    assert "structure only" in bare["Strongest"] and "no pair copulas" in bare["Tails"]
    assert "no independence" in bare["Independences"]
    assert "no evidence" in said(quick_fit(sample_frame(3), level=2).levels)["Tails"]


@pytest.mark.parametrize("only", [False, True])
def test_the_independences_are_counted_as_they_are_listed(only):
    levels = sparse_vine(9, 4, 0.5, 3)
    listed = Fit(levels, Settings("imported")).independences(structure_only=only)
    assert f" {len(listed)} of the 36 " in said(levels, structure_only=only)["Independences"]


@pytest.mark.parametrize("frame", [(820, 510), (380, 580)])
@pytest.mark.parametrize("count", [2, 9, 70])
def test_boxes_keep_apart_and_neighbours_lie_close(count, frame):
    levels = random_levels(count, min(count, 3))
    widths = np.random.default_rng(count).uniform(24, 200, count)
    sizes = {name: (width, 24) for name, width in zip(levels.variables, widths, strict=True)}
    places = dict(zip(sizes, place_variables([levels], sizes, frame), strict=True))
    for a, b in combinations(sizes, 2):
        assert (2 * np.abs(places[a] - places[b]) > np.add(sizes[a], sizes[b])).any()

    def mean_distance(pairs):
        return np.mean([np.hypot(*(places[a] - places[b])) for a, b in pairs])

    linked = mean_distance(edge.pair for edge in levels[2].clusters)
    assert count == 2 or linked < 0.75 * mean_distance(combinations(sizes, 2))


def test_runs_that_share_no_variable_are_placed_too():
    vines = [star(INDEPENDENCE), random_levels(3, 2)]
    sizes = {name: (40, 24) for levels in vines for name in levels.variables}
    assert len(np.unique(place_variables(vines, sizes, (820, 510)).round(), axis=0)) == 5
