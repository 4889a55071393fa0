"""The candidate families of a pair copula, and starting values for them from the lookup table."""

from typing import Any

import numpy as np

from .._support.arrays import Floats
from .families import FAMILIES, ROTATIONLESS, Families, Penalty
from .lookup import lookup, new_scratch, tables_for
from .lookup_kernels import bin_points, correlation_of, locate
from .optimiser import Start

# Each row gives one variant's log-likelihood as a combination of those of the four parities.
VARIANTS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, -1, 1], [1, -1, 1, -1]], np.float32)


class CandidateFamilies:
    """The families from which a pair copula is selected, with their penalty."""

    def __init__(self, families: Families, penalty: Penalty) -> None:
        self.families = families
        self._penalty = penalty
        self.only_gaussian = families.names == ("gaussian",)
        self.tables = None if self.only_gaussian else tables_for(families, penalty)

    def count(self, bicop: Any) -> float:
        """The number of free parameters, which for `tll` is the effective number."""
        name = bicop.family.name
        return self.families.count(name) if name in FAMILIES else float(bicop.npars)

    def penalty(self, bicop: Any) -> float:
        """In nats, what is subtracted from this copula's log-likelihood."""
        return self._penalty.of(bicop.family.name, self.count(bicop))


def starting_values(
    scores: Floats, weights: Floats | None, candidates: CandidateFamilies
) -> list[tuple[float, Start]]:
    """The best tabulated copula of each family and rotation, for two rows of normal scores.

    Each comes with its approximate penalised log-likelihood, and the highest comes first.
    """
    table, tables = lookup(), candidates.tables
    assert tables
    x, y = np.ascontiguousarray(scores, np.float32)
    mass = np.ones_like(x) if weights is None else weights.astype(np.float32)
    correlation = correlation_of(x, y, mass)
    band = tables.served_by[np.searchsorted(tables.borders, abs(correlation))]
    rows = slice(*tables.starts[band : band + 2])
    observed_sign = np.float32(np.copysign(1, correlation))
    # In the weakest band, the correlation says little about the sign of the dependence.
    signs = (observed_sign, -observed_sign) if band == 0 else (observed_sign,)
    scratch = new_scratch(len(x), 0)
    found = []
    for sign in signs:
        locate(x, y, np.float32(1), sign, tables.scales[band], scratch)
        bin_points(mass, scratch)
        penalised = VARIANTS @ np.vecdot(tables.log_densities[rows], scratch.parities).T
        penalised -= tables.penalties[rows]
        for name in candidates.families.parametric:
            own = table.family_rows[band].get(name)
            if own is None:
                continue
            for rotated in (False,) if name in ROTATIONLESS else (False, True):
                variants = penalised[2:, own] if rotated else penalised[:2, own]
                swapped, index = divmod(int(variants.argmax()), variants.shape[1])
                values = table.parameters[rows.start + own[index], : FAMILIES[name]].copy()
                start = _oriented(
                    name, values, negative=bool(sign < 0), rotated=rotated, swapped=swapped == 1
                )
                found.append((float(variants[swapped, index]), start))
    return sorted(found, key=lambda scored: -scored[0])


def _oriented(name: str, values: Floats, *, negative: bool, rotated: bool, swapped: bool) -> Start:
    """A variant of a tabulated copula, as pyvinecopulib's family, rotation and parameters."""
    if name in ROTATIONLESS:
        if negative:
            values[0] *= -1
        return Start(name, 0, values)
    if name == "tawn" and swapped != negative:  # A rotation by 90° swaps the arguments too.
        values = values[[1, 0, 2]]
    if negative:
        return Start(name, 90 if rotated else 270, values)
    return Start(name, 180 if rotated else 0, values)
