"""Fixtures that make structures by hand, without a fit."""

from dataclasses import replace

import pytest

from graphstore.records import Batch, Membership, new_record
from tests.support.stored import put
from truncopt import Cluster, Fit
from truncopt.settings import Settings
from truncopt.structure import Levels


@pytest.fixture
def chain():
    """Makes a D-vine along the given letters, without weights, as an import is."""

    def make(letters, level=2):
        runs = (
            tuple(letters[start : start + size])
            for size in range(2, level + 1)
            for start in range(len(letters) - size + 1)
        )
        clusters = [Cluster(names, (names[0], names[-1])) for names in runs]
        return Fit(Levels(tuple(letters), clusters), Settings("imported"))

    return make


@pytest.fixture
def save(store):
    """Saves a fit with a date, or at a position of the batch "years"."""

    def save(fit, name, *, created=None, position=None, tags=None):
        batch = Batch("years", "groups", "recipe", 3)
        member = None if position is None else Membership(batch, position, f"year {position}")
        record = new_record(fit, name, tags, member)
        return put(store, replace(record, created=created or record.created))

    return save
