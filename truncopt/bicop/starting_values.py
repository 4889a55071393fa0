"""What an exact fit chooses from, and where it starts: the lookup's best of each family."""

from typing import Any

import numpy as np

from .._support.arrays import Floats
from .families import FAMILIES, ROTATIONLESS, Families, Penalty
from .lookup import lookup, new_scratch, tables_for
from .lookup_kernels import bin_points, correlation_of, locate

Start = tuple[str, int, Floats]  # family, rotation, parameters

# Each variant's log-likelihood, from those of the four parities.
VARIANTS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, -1, 1], [1, -1, 1, -1]], np.float32)


class CandidateFamilies:
    """The families that a fit may choose from, and what each costs."""

    def __init__(self, families: Families, charge: Penalty) -> None:
        self.families, self._charge = families, charge
        self.only_gaussian = families.names == ("gaussian",)
        self.tables = None if self.only_gaussian else tables_for(families, charge)

    def count(self, bicop: Any) -> float:
        name = bicop.family.name
        return self.families.count(name) if name in FAMILIES else float(bicop.npars)

    def cost(self, bicop: Any) -> float:
        return self._charge.of(bicop.family.name, self.count(bicop))


def offers_for(
    scores: Floats, weights: Floats | None, menu: CandidateFamilies
) -> list[tuple[float, Start]]:
    """Each with its log-likelihood less the charge. Best first."""
    table, tables = lookup(), menu.tables
    assert tables
    x, y = np.ascontiguousarray(scores, np.float32)
    mass = np.ones_like(x) if weights is None else weights.astype(np.float32)
    correlation, scratch = correlation_of(x, y, mass), new_scratch(len(x), 0)
    band = tables.served_by[np.searchsorted(tables.borders, abs(correlation))]
    rows, leaning = slice(*tables.starts[band : band + 2]), np.float32(np.copysign(1, correlation))
    offers = []
    for sign in (leaning, -leaning) if band == 0 else (leaning,):
        locate(x, y, np.float32(1), sign, tables.scales[band], scratch)
        bin_points(mass, scratch)
        fits = VARIANTS @ np.vecdot(tables.log_densities[rows], scratch.parities).T
        fits -= tables.costs[rows]
        for name in menu.families.parametric:
            own = table.spans[band].get(name)
            for turned in () if own is None else (0,) if name in ROTATIONLESS else (0, 2):
                part = fits[turned : turned + 2, own]
                swapped, index = divmod(int(part.argmax()), part.shape[1])
                values = table.parameters[rows.start + own[index], : FAMILIES[name]].copy()
                start = _oriented(name, values, bool(sign < 0), turned > 0, swapped > 0)
                offers.append((float(part[swapped, index]), start))
    return sorted(offers, key=lambda offer: -offer[0])


def _oriented(name: str, values: Floats, negative: bool, turned: bool, swapped: bool) -> Start:
    """A variant of a tabulated copula, as pyvinecopulib's family, rotation and parameters."""
    if name in ROTATIONLESS:
        values[0] *= -1 if negative else 1
        return name, 0, values
    if name == "tawn" and swapped != negative:  # a quarter turn swaps the arguments too
        values = values[[1, 0, 2]]
    if negative:
        return name, 90 if turned else 270, values
    return name, 180 if turned else 0, values
