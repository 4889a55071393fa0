"""The share of a sparse Gaussian vine's true independences that are found, over all statements."""

import numpy as np

from benchmarks.measure import heading, row
from tests.support.sparse_vines import correlation_of, is_zero_partial, sparse_vine, statements
from truncopt.markov.implications import implications
from truncopt.markov.separation import links_of

SEEDS = 4


def counts(levels):
    """True statements, those that the cherry tree finds, those that are found, and false claims."""
    links, correlation = links_of(levels), correlation_of(levels)
    models = implications(links, structure_only=True), implications(links)
    total = np.zeros(4, int)
    for a, b, given in statements(levels.variables):
        true = is_zero_partial(correlation, a, b, given)
        by_structure, found = (model.separates((a,), (b,), given) for model in models)
        total += true, true and by_structure, true and found, found and not true
    return total


if __name__ == "__main__":
    heading("Independence copulas", "True statements", "By the cherry tree", "Found", "False")
    shapes = [(size, level) for size in range(5, 9) for level in (3, 4, size)]
    for share in 0.2, 0.5, 0.75:
        vines = (
            sparse_vine(*shape, share, 100 + seed) for shape in shapes for seed in range(SEEDS)
        )
        row(f"{share:.0%}", *sum(map(counts, vines)))
