"""Finding the runs that have a given cluster or separator, against the loaded runs themselves."""

from itertools import combinations

import pytest

from graphstore.records import Batch, Membership, new_record
from tests.support.samples import quick_fit, random_levels, sample_frame
from tests.support.stored import ODD, add
from truncopt import Fit, TruncOptError
from truncopt.settings import Settings

BATCH = Batch("some", "groups", "recipe", 4)


def sets_of(fit, kind):
    return {
        frozenset(part.variables)
        for tree in fit.levels.values()
        for part in getattr(tree, f"{kind}s")
    }


@pytest.fixture
def fits(store):
    fits = {
        f"r{seed}": Fit(random_levels(5, 2 + seed % 4, seed), Settings("imported"))
        for seed in range(8)
    }
    members = [Membership(BATCH, 3 - at, str(at)) for at in range(4)] + [None] * 4
    tags = [{"odd": str(at % 2)} for at in range(8)]
    add(store, list(map(new_record, fits.values(), fits, tags, members)))
    return fits


def names(rows):
    return [row.name for row in rows]


@pytest.mark.parametrize(("kind", "sizes"), [("cluster", (2, 3, 4, 5)), ("separator", (1, 2, 3))])
def test_exactly_the_runs_that_have_the_set_are_found(store, fits, kind, sizes):
    for size in sizes:
        counts = set()
        for wanted in list(combinations(fits["r0"].variables, size))[:5]:
            expected = [name for name in fits if frozenset(wanted) in sets_of(fits[name], kind)]
            assert names(store.runs(**{kind: list(wanted)[::-1]}, sort="name")) == expected
            counts.add(len(expected))
        assert 0 < max(counts) < len(fits)


def test_the_search_combines_with_the_other_filters(store, fits):
    cluster = fits["r3"].levels[3].clusters[0].variables
    separator = fits["r3"].levels[2].separators[0].variables
    both = {"cluster": [*cluster, cluster[0]], "separator": separator[0]}
    expected = [
        name
        for name, fit in fits.items()
        if frozenset(cluster) in sets_of(fit, "cluster")
        and frozenset(separator) in sets_of(fit, "separator")
    ]
    assert "r3" in expected
    assert sorted(names(store.runs(**both, sort="rows"))) == expected
    assert names(store.runs(**both, sort="name", reverse=True, limit=1)) == expected[-1:]
    in_batch = [name for name in ("r3", "r1") if name in expected]
    others = {"batch": "some", "tags": {"odd": "1"}, "variables": [cluster[0]]}
    assert names(store.runs(**both, **others)) == in_batch
    assert names(store.track(*cluster[:2], **both, **others)) == in_batch
    assert len(store.runs(cluster=[], separator=[])) == len(fits)


def test_names_stay_text_and_mistakes_are_explained(store):
    assert store.runs(cluster=["a", "b"]) == []
    frame = sample_frame(len(ODD)).set_axis(ODD, axis=1)
    fit = store.load(store.save(quick_fit(frame, level=len(ODD)), "odd"))
    assert names(store.runs(cluster=list(fit.variables))) == ["odd"]
    with pytest.raises(TruncOptError, match="at least two variables"):
        store.runs(cluster=fit.variables[0])
    with pytest.raises(TruncOptError, match="no variable 'nile'"):
        store.runs(separator=["nile"])
