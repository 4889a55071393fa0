"""LAPACK fails on other matrices on each processor, so these tests make it fail on all."""

import numpy as np
import pytest
import scipy.linalg

import truncopt
from tests.support.conditional import DEPENDENT, tables
from tests.support.samples import sample_frame
from truncopt._support import linalg
from truncopt.inference.gcm import measure


def diverge(*arguments, **keywords):
    raise np.linalg.LinAlgError("did not converge")


def spoil(real):
    def spoilt(*arguments, **keywords):
        found = real(*arguments, **keywords)
        return [part * np.nan for part in found] if isinstance(found, tuple) else found * np.nan

    return spoilt


def figures():
    table, frame = next(tables(DEPENDENT["linear"], 200, 2, 1)), sample_frame(2)
    return [
        *measure(table, ("a",), ("b",), ("c0", "c1")),
        truncopt.information(frame, estimator="knn"),
        truncopt.information(frame, families="parametric"),
    ]


@pytest.mark.parametrize("failure", [lambda real: diverge, spoil], ids=["raises", "gives NaN"])
def test_a_failing_driver_changes_no_figure(monkeypatch, failure):
    expected = figures()
    for name in ("svd", "eigh", "solve"):
        monkeypatch.setattr(np.linalg, name, failure(getattr(np.linalg, name)))
    assert figures() == pytest.approx(expected, rel=1e-3)


def test_singular_matrices_give_finite_answers():
    singular = np.ones((2, 2))
    assert linalg.solve(singular, np.array([2.0, 2.0])) == pytest.approx([1, 1])
    assert np.isfinite(
        [linalg.log_determinant(singular), *linalg.whitening(singular, 1e-9).flat]
    ).all()


def test_when_every_driver_fails_the_error_is_ours(monkeypatch):
    for library in (np.linalg, scipy.linalg):
        monkeypatch.setattr(library, "svd", diverge)
    with pytest.raises(truncopt.TruncOptError, match="did not converge"):
        linalg.svd(np.eye(2))
