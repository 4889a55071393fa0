"""Marks for the parameters of a test."""

import pytest


def slow_except(values, quick):
    """Only the value `quick` is left to `make test`."""
    assert quick in values
    return [pytest.param(v, marks=() if v == quick else pytest.mark.slow) for v in values]
