"""Tables with a known truth, each with the options of its fit. The benchmark repeats them."""

import numpy as np
import pyvinecopulib as pv
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri

import truncopt
from tests.support.series import chain, framed, gaussian


def bicop(family, *parameters):
    return pv.Bicop(getattr(pv.BicopFamily, family), 0, np.array([parameters], dtype=float).T)


def d_vine(trees):
    size = len(trees[0]) + 1
    structure = pv.DVineStructure(list(range(1, size + 1)), len(trees))
    return pv.Vinecop.from_structure(structure, pair_copulas=trees)


MIXED = [
    [bicop("gumbel", 2), bicop("student", 0.7, 4), bicop("clayton", 2)],
    [bicop("frank", -2), bicop("gaussian", 0.2)],
]


def continuous(rng, rows):
    return framed(d_vine(MIXED).inverse_rosenblatt(rng.random((rows, 4))))


def zero_inflated(rng, rows):
    """A chain in which each variable depends on the value before it, which is 0 in half the rows.

    Cutting off a latent Gaussian chain would not do: a zero does not separate its neighbours.
    """
    uniforms = rng.random((rows, 4))
    for column, copula in enumerate([bicop("gumbel", 2), bicop("gaussian", 0.6)] * 2):
        if column < 3:
            before = uniforms[:, column]
            before = np.where(before < 0.5, rng.random(rows) / 2, before)
            uniforms[:, column + 1] = copula.hinv1(np.c_[before, uniforms[:, column + 1]])
    return framed(np.maximum(ndtri(uniforms), 0))


def autoregressive(rng, rows, memory=0.5):
    innovations = gaussian(rng, rows + 100, chain(4))
    return framed(lfilter([1], [1, -memory], innovations, axis=0)[100:])


def weights_and_gaps(rng, rows):
    frame = continuous(rng, rows).assign(w=rng.lognormal(sigma=0.7, size=rows))
    return frame.assign(x3=frame["x3"].mask(rng.random(rows) < 0.3))


def gumbel(rng, rows, tau=0.3):
    copula = bicop("gumbel", 1 / (1 - tau))
    return framed(d_vine([[copula] * 3]).inverse_rosenblatt(rng.random((rows, 4))))


def changing_sign(rng, rows, link=0.7):
    """Given x2, the correlation of x1 and x3 rises evenly from -0.4 to 0.4 with its rank."""
    noise = rng.normal(size=(rows, 4))
    rho = 0.8 * (ndtr(noise[:, 1]) - 0.5)
    noise[:, 2] = rho * noise[:, 0] + np.sqrt(1 - rho**2) * noise[:, 2]
    for column, parent in ((0, 1), (2, 1), (3, 2)):
        noise[:, column] = link * noise[:, parent] + np.sqrt(1 - link**2) * noise[:, column]
    return framed(noise)


def fitted(frame, **options):
    """The default selection of families, on the trees of Dissmann's search."""
    awkward = {"weights": "w", "missing": "pairwise"} if "w" in frame else {}
    search = {} if "structure" in options else {"level": 3, "method": "dissmann"}
    return truncopt.fit(frame, **search | awkward | options)


def diagnosed(frame, **options):
    return fitted(frame, **options).diagnose(frame)
