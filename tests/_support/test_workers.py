import threading

import numpy as np
import pytest
import pyvinecopulib as pv

from truncopt._support.workers import in_pieces, threads


@pytest.mark.parametrize("rows", [1, 7, 8, 9, 30])
def test_pieces_give_what_one_call_gives(rows):
    bicop = pv.Bicop(pv.BicopFamily.clayton, 0, np.array([[2.0]]))
    points = np.asfortranarray(np.random.default_rng(0).random((rows, 2)))
    assert in_pieces(bicop.pdf, points, size=8) == pytest.approx(bicop.pdf(points))


def test_ctrl_c_stops_a_thread_at_its_next_piece():
    begun, pause, done = threading.Event(), threading.Event(), []

    def slow(piece):
        begun.set()
        pause.wait(0.01)
        done.append(piece)
        return piece

    with pytest.raises(KeyboardInterrupt), threads(2) as spread:
        spread(lambda rows: in_pieces(slow, rows, size=1), [np.arange(3000)])
        begun.wait()
        raise KeyboardInterrupt
    assert 0 < len(done) < 3000

    with threads(2) as spread:
        assert [*spread(lambda rows: in_pieces(np.negative, rows).sum(), [np.arange(4)])] == [-6]
