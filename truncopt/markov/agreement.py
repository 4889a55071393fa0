"""Describe how far several vine structures on the same variables agree.

The shares are selection frequencies, as in stability selection (Meinshausen and Bühlmann, 2010).
They describe the fitted structures, and none of them is a test on data.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from .._support.rows import Rows
from ..settings import Progress
from .implications import CherryTree, SparseVine
from .separation import Graph, Link, Names, graph_of, reachable, smallest_separator, unlinked_pairs

Pair = tuple[str, str]
Structures = Sequence[Sequence[Link]]

# A boundary is scored on a quarter of the runs on each side, within these limits. A wide span has
# less noise, and a narrow one tells close changes apart. They were chosen by judgement.
NARROWEST_SPAN = 2
WIDEST_SPAN = 10
# A pair is gained or lost at a boundary if its share moves by more than this.
MAJORITY = 0.5


@dataclass(frozen=True)
class PairShare:
    """The share of runs in which the two sit in one cluster, and their mean gain in those."""

    a: str
    b: str
    share: float
    gain: float | None


@dataclass(frozen=True)
class ClusterShare:
    variables: Names
    share: float


@dataclass(frozen=True)
class IndependenceShare:
    """`share` of the runs imply it given some set, and `given_share` given this commonest one.

    `by_structure` says whether the cherry tree alone implies it in every run of `given_share`.
    """

    a: str
    b: str
    share: float
    given: Names
    given_share: float
    by_structure: bool


@dataclass(frozen=True)
class Change:
    """The boundary between two windows, with the pairs that most runs link on one side only."""

    before: str
    after: str
    score: float
    gained: tuple[Pair, ...]
    lost: tuple[Pair, ...]


def pair_shares(structures: Structures, variables: Names) -> Rows[PairShare]:
    """Return the share of the structures that link each pair, the most stable first."""
    gains: dict[frozenset[str], list[float]] = defaultdict(list)
    for links in structures:
        for link in links:
            gains[frozenset((link.first, link.second))].append(link.gain or 0.0)
    shares = []
    for a, b in combinations(variables, 2):
        bits = gains.get(frozenset((a, b)), [])
        mean_gain = sum(bits) / len(bits) if bits else None
        shares.append(PairShare(a, b, len(bits) / len(structures), mean_gain))
    return Rows(sorted(shares, key=lambda pair: (-pair.share, -(pair.gain or 0))))


def cluster_shares(structures: Structures, variables: Names) -> Rows[ClusterShare]:
    """Return the share of each cluster, the largest first and then the most stable."""
    counts = Counter(cluster for links in structures for cluster in _clusters(links))
    position = {name: index for index, name in enumerate(variables)}
    shares = (
        ClusterShare(tuple(sorted(cluster, key=position.__getitem__)), count / len(structures))
        for cluster, count in counts.items()
    )
    return Rows(sorted(shares, key=lambda c: (-len(c.variables), -c.share, c.variables)))


def _clusters(links: Sequence[Link]) -> Iterator[frozenset[str]]:
    """Iterate over the clusters of three or more variables, or over the pairs of a lone tree."""
    lowest = min(3, max(link.level for link in links))
    for link, given in _conditioning_sets(links):
        if link.level >= lowest:
            yield frozenset({link.first, link.second, *given})


def _conditioning_sets(links: Sequence[Link]) -> Iterator[tuple[Link, set[str]]]:
    """Yield each link with its conditioning set: the pair's common neighbours a level down."""
    for level in sorted({link.level for link in links}):
        below = graph_of(link for link in links if link.level < level)
        for link in (link for link in links if link.level == level):
            yield link, below.get(link.first, set()) & below.get(link.second, set())


def common_independences(
    models: Sequence[CherryTree], threshold: float, progress: Progress
) -> Rows[IndependenceShare]:
    """List the pairs that at least a share `threshold` of the models make independent."""
    # For each pair and each of its smallest separating sets, the models that give this set.
    separators: dict[Pair, dict[Names, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, model in enumerate(models):
        progress("Separating", index, len(models))
        for a, b, given in model.separated_pairs():
            separators[a, b][given].append(index)
    by_given: dict[Names, list[tuple[Pair, float]]] = defaultdict(list)
    for pair, sets in separators.items():
        counts = Counter({given: len(indices) for given, indices in sets.items()})
        if (share := counts.total() / len(models)) >= threshold:
            by_given[_commonest(counts)].append((pair, share))
    found = []
    for done, (given, pairs) in enumerate(by_given.items()):
        progress("Counting", done, len(by_given))
        components = [_components(model.graph, given) for model in models]
        for (a, b), share in pairs:
            by_structure = [component[a] != component[b] for component in components]
            # No model separates a pair by fewer variables than its own smallest set has.
            by_copulas = sum(
                own == given or models[index].separates((a,), (b,), given)
                for own, indices in separators[a, b].items()
                if len(own) <= len(given)
                for index in indices
                if not by_structure[index] and isinstance(models[index], SparseVine)
            )
            given_share = (sum(by_structure) + by_copulas) / len(models)
            found.append(IndependenceShare(a, b, share, given, given_share, not by_copulas))
    return Rows(sorted(found, key=lambda row: (-row.given_share, -row.share, row.a, row.b)))


def _components(graph: Graph, given: Names) -> dict[str, str]:
    """Label each variable by its connected component in the graph without `given`."""
    component: dict[str, str] = {}
    for name in graph:
        if name not in component and name not in given:
            component |= dict.fromkeys(reachable(graph, name, set(given))[0], name)
    return component


def most_typical(structures: Structures) -> int:
    """Return the position of the medoid, whose linked pairs differ least from the others'."""
    pairs = [_linked_pairs(links) for links in structures]
    counts = Counter(pair for linked in pairs for pair in linked)
    # Up to a constant, this is the sum of a structure's Hamming distances to all the structures.
    distances = [sum(len(pairs) - 2 * counts[pair] for pair in linked) for linked in pairs]
    return distances.index(min(distances))


def changes(structures: Structures, labels: Sequence[str]) -> Rows[Change]:
    """Give each boundary between consecutive structures a CUSUM score.

    The score adds up the squared differences between the pairs' shares on the two sides. It is
    scaled so that noise alone scores the same at every boundary.
    """
    pairs = [_linked_pairs(links) for links in structures]
    span = min(max(len(pairs) // 4, NARROWEST_SPAN), WIDEST_SPAN)
    found: Rows[Change] = Rows()
    for cut in range(1, len(pairs)):
        before, after = pairs[max(cut - span, 0) : cut], pairs[cut : cut + span]
        earlier, later = (Counter(p for linked in side for p in linked) for side in (before, after))
        shifts = {
            p: later[p] / len(after) - earlier[p] / len(before) for p in sorted(earlier | later)
        }
        scale = len(before) * len(after) / (len(before) + len(after))
        found.append(
            Change(
                before=labels[cut - 1],
                after=labels[cut],
                score=scale * sum(shift**2 for shift in shifts.values()),
                gained=tuple(pair for pair, shift in shifts.items() if shift > MAJORITY),
                lost=tuple(pair for pair, shift in shifts.items() if shift < -MAJORITY),
            )
        )
    return found


def _linked_pairs(links: Sequence[Link]) -> set[Pair]:
    return {(a, b) if a < b else (b, a) for a, b, *_ in links}


def commonest_given(
    structures: Structures, progress: Progress, only: Pair | None = None
) -> dict[Pair, Names]:
    """Return, for each pair, the set that most structures condition it on.

    That is the rest of the pair's cluster where it is linked, and else a set that separates it.
    With `only`, separating sets are sought for that one pair.
    """
    counts: dict[Pair, Counter[Names]] = defaultdict(Counter)
    for done, links in enumerate(structures):
        progress("Separating", done, len(structures))
        graph = graph_of(links)
        for (a, b, *_), given in _conditioning_sets(links):
            counts[min(a, b), max(a, b)][tuple(sorted(given))] += 1
        if only is None:
            for a, b, separator in unlinked_pairs(graph):
                counts[a, b][separator] += 1
        elif found := smallest_separator(graph, only[:1], only[1:]):
            counts[min(only), max(only)][found] += 1
    return {pair: _commonest(counts[pair]) for pair in sorted(counts)}


def _commonest(counts: Counter[Names]) -> Names:
    """Return the most frequent set. A tie goes to the first in alphabetical order."""
    return min(counts, key=lambda given: (-counts[given], given))
