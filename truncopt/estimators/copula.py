"""Information as the log-likelihood of pair copulas: tabulated for a search, exact to finish."""

import math
from abc import abstractmethod
from collections import OrderedDict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..vinecopulib import from_bicop, to_bicop
from .base import Estimator, Join, Node, columns_of, inherited
from .lookup import Scores, bands_of, binned, correlations, lookup, parameter_charge
from .pair_data import Pair
from .pair_fit import fit_pair
from .sample import Sample
from .smooth import smooth_fits

Column = NDArray[Any]

CACHE_BYTES = 256 * 2**20
CHUNK_POINTS = 2**15  # so that a chunk's arrays stay in the processor's cache


class Copulas(Estimator):
    """Keeps each node's two conditional columns while memory allows, and makes them again after."""

    charge = 1.0  # nats for each parameter

    def __init__(self, sample: Sample, columns: Sequence[Column]) -> None:
        super().__init__(sample)
        self._columns = columns
        self._cache: OrderedDict[Node, tuple[Column, Column]] = OrderedDict()
        self._capacity = CACHE_BYTES // (2 * max(column.nbytes for column in columns) + 400)
        self._chunk = max(CHUNK_POINTS // self.rows, 1)

    def arguments(self, joins: Sequence[Join]) -> list[tuple[Column, Column]]:
        """For each join: the two own variables, each given the variables that both sides share."""
        if not joins[0][0].parents:
            return [(self._columns[a.serial], self._columns[b.serial]) for a, b in joins]
        found = self._conditionals(list({node: None for join in joins for node in join}))
        return [
            (
                found[a][a.parents[0].mask == a.mask & b.mask],
                found[b][b.parents[0].mask == a.mask & b.mask],
            )
            for a, b in joins
        ]

    def _conditionals(self, nodes: list[Node]) -> dict[Node, tuple[Column, Column]]:
        found, missing = {}, []
        for node in nodes:
            if node in self._cache:
                found[node] = self._cache[node]
                self._cache.move_to_end(node)
            else:
                missing.append(node)
        if missing:
            made = self._condition(missing, self.arguments([n.parents for n in missing]))  # type: ignore[misc]
            for node, columns in zip(missing, made, strict=True):
                found[node] = self._cache[node] = columns
            while len(self._cache) > self._capacity:
                self._cache.popitem(last=False)
        return found

    @abstractmethod
    def _condition(
        self, nodes: list[Node], arguments: list[tuple[Column, Column]]
    ) -> list[tuple[Column, Column]]:
        """Each argument given the other too, under the node's copula."""

    def _record(self, node: Node, loglik: float, parameters: float) -> None:
        node.parameters = parameters
        node.gain = loglik / (node.effective_rows * math.log(2))
        node.score = (loglik - self.charge * parameters) / (node.effective_rows * math.log(2))
        node.information = inherited(node) + node.gain
        self.evaluations += 1


class ExactCopulas(Copulas):
    affordable = 0

    def __init__(self, sample: Sample, families: Collection[str]) -> None:
        super().__init__(
            sample, [sample.column(index) for index in range(sample.uniforms.shape[1])]
        )
        self.families = families
        if len(families) > 1:
            lookup()  # before threads can race to build it

    def weigh(self, nodes: list[Node]) -> None:
        def fit(arguments: tuple[Column, Column]) -> tuple[Any, float]:
            return fit_pair(Pair(*arguments, self.sample.weights), self.families)

        fitted = self.spread(fit, self.arguments([node.parents for node in nodes]))  # type: ignore[misc]
        for node, (bicop, loglik) in zip(nodes, fitted, strict=True):
            node.copula = from_bicop(bicop)
            self._record(node, loglik, bicop.npars)

    def _condition(
        self, nodes: list[Node], arguments: list[tuple[Column, Column]]
    ) -> list[tuple[Column, Column]]:
        made = []
        for node, columns in zip(nodes, arguments, strict=True):
            assert node.copula
            made.append(Pair(*columns).conditioned(to_bicop(node.copula)))
        return made


class TabulatedCopulas(Copulas):
    """Where a kernel estimate fits better, that gives the score; the columns stay parametric."""

    def __init__(self, sample: Sample, *, seed: int = 0, nonparametric: bool = False) -> None:
        scores = np.nan_to_num(ndtri(sample.untied(seed).T))
        super().__init__(sample, list(np.ascontiguousarray(scores, dtype=np.float32)))
        self._nonparametric = nonparametric
        # With few rows an evaluation is all overhead, and a long search mostly fits noise.
        self.affordable = 420 * self.rows / (self.rows + 1400)
        self.charge = parameter_charge(sample.effective_rows)
        self._table = lookup()
        self._choices: dict[Node, tuple[int, int, bool]] = {}  # row, variant, negative

    def weigh(self, nodes: list[Node]) -> None:
        arguments = self.arguments([node.parents for node in nodes])  # type: ignore[misc]
        for start in range(0, len(nodes), self._chunk):
            chunk = slice(start, start + self._chunk)
            self._choose(nodes[chunk], *_stacked(arguments[chunk]))

    def _mass(self, nodes: list[Node]) -> Scores | None:
        """Each row's weight for each node: 0 where it has a gap."""
        weights, present = self.sample.weights, self.sample.present
        if weights is None and present is None:
            return None
        mass = np.tile(np.ones(self.rows) if weights is None else weights, (len(nodes), 1))
        if present is not None:
            mass *= [present[columns_of(node.mask)].all(axis=0) for node in nodes]
        mass *= ([node.effective_rows for node in nodes] / mass.sum(axis=1))[:, None]
        return mass.astype(np.float32)

    def _choose(self, nodes: list[Node], x: Scores, y: Scores) -> None:
        mass = self._mass(nodes)
        correlation = correlations(x, y, mass)
        bands, negative = bands_of(correlation), correlation < 0
        y[negative] *= -1
        counts = binned(x, y, bands, mass)
        floors = (
            smooth_fits(x, y, mass).clip(0).tolist() if self._nonparametric else [0.0] * len(nodes)
        )
        members: dict[int, list[int]] = {}
        for index, band in enumerate(bands.tolist()):
            members.setdefault(band, []).append(index)
        for band, indices in members.items():
            fits = self._table.fits(counts[indices], band, self.charge)
            flat, first = fits.reshape(len(indices), -1), int(self._table.starts[band])
            winners = zip(indices, flat.argmax(1).tolist(), flat.max(1).tolist(), strict=True)
            for index, winner, fit in winners:
                if fit <= 0:
                    self._record(nodes[index], floors[index], 0)
                    continue
                variant, row = divmod(winner, fits.shape[2])
                parameters = float(self._table.parameter_counts[first + row])
                self._choices[nodes[index]] = first + row, variant, bool(negative[index])
                loglik = max(fit, floors[index]) + self.charge * parameters
                self._record(nodes[index], loglik, parameters)

    def _condition(
        self, nodes: list[Node], arguments: list[tuple[Column, Column]]
    ) -> list[tuple[Column, Column]]:
        made = list(arguments)  # independence changes nothing
        dependent = [index for index, node in enumerate(nodes) if node in self._choices]
        for start in range(0, len(dependent), self._chunk):
            indices = dependent[start : start + self._chunk]
            rows, columns, signs = [], [], []
            for index in indices:
                row, variant, negative = self._choices[nodes[index]]
                turn, order = -1 if variant & 2 else 1, -1 if variant & 1 else 1
                rows.append(row)
                columns.append(arguments[index][::order])
                signs.append((turn, -turn if negative else turn)[::order])
            x, y = _stacked(columns)
            x_sign, y_sign = np.array(signs, dtype=np.float32).T[:, :, None]
            x, y = self._table.condition(x * x_sign, y * y_sign, np.array(rows))
            for place, index in enumerate(indices):
                pair = x[place] * x_sign[place], y[place] * y_sign[place]
                made[index] = pair[::-1] if self._choices[nodes[index]][1] & 1 else pair
        return made


def _stacked(arguments: Sequence[Sequence[Column]]) -> tuple[Scores, Scores]:
    return np.array([pair[0] for pair in arguments]), np.array([pair[1] for pair in arguments])
