"""pyvinecopulib's Dissmann selection, and our fit, each on one thread."""

import warnings

import numpy as np
import pyvinecopulib as pv

import truncopt
from benchmarks.measure import Measured, measured


def warm_up() -> None:
    """Load the libraries and the cached lookup table before any clock starts."""
    warnings.simplefilter("ignore", truncopt.TruncOptWarning)
    truncopt.fit(np.random.default_rng(0).random((50, 3)), level=3)


def peer_fit(values, level: int, **controls) -> Measured:
    def select():
        settings = pv.FitControlsVinecop(trunc_lvl=level - 1, num_threads=1, **controls)
        return pv.Vinecop.from_data(pv.to_pseudo_obs(np.asarray(values)), controls=settings)

    return measured(select)


def our_fit(values, level: int, **settings) -> Measured:
    return measured(truncopt.fit, values, level=level, jobs=1, **settings)


def loglik(model, values) -> float:
    """Always by pyvinecopulib, on the rows' own ranks."""
    vinecop = model.to_vinecopulib() if isinstance(model, truncopt.Fit) else model
    return vinecop.loglik(pv.to_pseudo_obs(np.asarray(values)))


def reweighed(fit: truncopt.Fit, frame, **settings) -> truncopt.Fit:
    from truncopt.selection import weigh_levels
    from truncopt.settings import checked_request
    from truncopt.tables.reading import read_table

    return weigh_levels(fit.levels, read_table(frame), checked_request(settings).settings)
