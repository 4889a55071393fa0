"""How far several structures on the same variables agree."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from .._support.rows import Rows
from ..settings import Progress
from .separation import Graph, Link, Names, graph_of, reachable, smallest_separator, unlinked_pairs

Pair = tuple[str, str]
Structures = Sequence[Sequence[Link]]

WIDEST_SPAN = 10  # runs on each side of a boundary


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
    """`share` of the runs imply it given some set, and `given_share` given this commonest one."""

    a: str
    b: str
    share: float
    given: Names
    given_share: float


@dataclass(frozen=True)
class Change:
    """The boundary between two windows, with the pairs that most runs link on one side only."""

    before: str
    after: str
    score: float
    gained: tuple[Pair, ...]
    lost: tuple[Pair, ...]


def pair_shares(structures: Structures, variables: Names) -> Rows[PairShare]:
    """Every pair, the most stable first."""
    gains: dict[frozenset[str], list[float]] = defaultdict(list)
    for link in (link for links in structures for link in links):
        gains[frozenset(link[:2])].append(link.gain or 0.0)
    found = ((pair, gains.get(frozenset(pair), [])) for pair in combinations(variables, 2))
    shares = (
        PairShare(*pair, len(bits) / len(structures), sum(bits) / len(bits) if bits else None)
        for pair, bits in found
    )
    return Rows(sorted(shares, key=lambda pair: (-pair.share, -(pair.gain or 0))))


def cluster_shares(structures: Structures, variables: Names) -> Rows[ClusterShare]:
    """The clusters of every level above the pairs: the largest first, then the most stable."""
    counts = Counter(cluster for links in structures for cluster in _clusters(links))
    position = {name: index for index, name in enumerate(variables)}
    shares = (
        ClusterShare(tuple(sorted(cluster, key=position.__getitem__)), count / len(structures))
        for cluster, count in counts.items()
    )
    return Rows(sorted(shares, key=lambda c: (-len(c.variables), -c.share, c.variables)))


def _clusters(links: Sequence[Link]) -> Iterator[frozenset[str]]:
    lowest = min(3, max(link.level for link in links))
    for link, given in _given_of_links(links):
        if link.level >= lowest:
            yield frozenset({*link[:2], *given})


def _given_of_links(links: Sequence[Link]) -> Iterator[tuple[Link, set[str]]]:
    """A link's cluster is its pair with their common neighbours one level down."""
    for level in sorted({link.level for link in links}):
        below = graph_of(link for link in links if link.level < level)
        for link in (link for link in links if link.level == level):
            yield link, below.get(link.first, set()) & below.get(link.second, set())


def common_independences(
    structures: Structures, threshold: float, progress: Progress
) -> Rows[IndependenceShare]:
    graphs = [graph_of(links) for links in structures]
    separators: dict[Pair, Counter[Names]] = defaultdict(Counter)
    for done, graph in enumerate(graphs):
        progress("Separating", done, len(graphs))
        for a, b, given in unlinked_pairs(graph):
            separators[a, b][given] += 1
    by_given: dict[Names, list[Pair]] = defaultdict(list)
    for pair, counts in separators.items():
        if counts.total() / len(graphs) >= threshold:
            by_given[_commonest(counts)].append(pair)
    found = []
    for done, (given, pairs) in enumerate(by_given.items()):
        progress("Counting", done, len(by_given))
        sides = [_sides(graph, given) for graph in graphs]
        for a, b in pairs:
            exactly = sum(side[a] != side[b] for side in sides)
            shares = separators[a, b].total() / len(graphs), exactly / len(graphs)
            found.append(IndependenceShare(a, b, shares[0], given, shares[1]))
    return Rows(sorted(found, key=lambda row: (-row.given_share, -row.share, row.a, row.b)))


def _sides(graph: Graph, given: Names) -> dict[str, str]:
    """For each variable, a name for the part that it lies in once `given` is taken out."""
    side: dict[str, str] = {}
    for name in graph:
        if name not in side and name not in given:
            side |= dict.fromkeys(reachable(graph, name, set(given))[0], name)
    return side


def most_typical(structures: Structures) -> int:
    """The structure whose linked pairs differ least from those of all the others."""
    pairs = [_pairs(links) for links in structures]
    counts = Counter(pair for linked in pairs for pair in linked)
    return min(range(len(pairs)), key=lambda i: sum(len(pairs) - 2 * counts[p] for p in pairs[i]))


def changes(structures: Structures, labels: Sequence[str]) -> Rows[Change]:
    """Each boundary's CUSUM score: the squared differences between the pairs' shares on its two
    sides, scaled so that noise alone scores the same everywhere."""
    pairs = [_pairs(links) for links in structures]
    span = min(max(len(pairs) // 4, 2), WIDEST_SPAN)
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
                gained=tuple(pair for pair, shift in shifts.items() if shift > 0.5),
                lost=tuple(pair for pair, shift in shifts.items() if shift < -0.5),
            )
        )
    return found


def _pairs(links: Sequence[Link]) -> set[Pair]:
    return {(a, b) if a < b else (b, a) for a, b, *_ in links}


def commonest_given(
    structures: Structures, progress: Progress, only: Pair | None = None
) -> dict[Pair, Names]:
    """For each pair, the set that most runs condition it on: in its cluster, or to separate it."""
    counts: dict[Pair, Counter[Names]] = defaultdict(Counter)
    for done, links in enumerate(structures):
        progress("Separating", done, len(structures))
        graph = graph_of(links)
        for (a, b, *_), given in _given_of_links(links):
            counts[min(a, b), max(a, b)][tuple(sorted(given))] += 1
        if only is None:
            for a, b, separator in unlinked_pairs(graph):
                counts[a, b][separator] += 1
        elif found := smallest_separator(graph, only[:1], only[1:]):
            counts[min(only), max(only)][found] += 1
    return {pair: _commonest(counts[pair]) for pair in sorted(counts)}


def _commonest(counts: Counter[Names]) -> Names:
    return min(counts, key=lambda given: (-counts[given], given))
