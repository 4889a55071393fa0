"""Find a truncated vine whose top level is a given cherry tree (the paper's section 4).

The separators of a cherry tree are clusters of the level below, so the vine is built recursively
from them. A vine exists only if no cluster meets its neighbours in more than two separators.
"""

from collections.abc import Iterable, Sequence

from ..errors import TruncOptError
from ..structure import Cluster, Levels, braces

Members = frozenset[str]
# Every cluster of a vine, with the pair that it links.
Pairs = dict[Members, tuple[str, str]]
# A longer name of digits is taken for text, and not sorted as a number.
MOST_DIGITS = 9


def levels_from_clusters(clusters: list[list[str]], names: Sequence[str] | None) -> Levels:
    """Build all the levels from the top one. Where several vines fit it, this gives one of them.

    `names` either puts the clusters' own variables in order, or replaces their labels 1, 2, 3 and
    so on.
    """
    variables = list(dict.fromkeys(name for cluster in clusters for name in cluster))
    if all(name.isdecimal() and len(name) <= MOST_DIGITS for name in variables):
        variables.sort(key=int)
    if names is not None:
        labels = [str(label) for label in range(1, len(names) + 1)]
        if set(names) != set(variables):
            if variables != labels:
                raise TruncOptError(f"To take {len(names)} names, clusters use 1 to {len(names)}.")
            clusters = [[names[int(label) - 1] for label in cluster] for cluster in clusters]
        variables = list(names)
    top = _check_cherry_tree(clusters)
    position = {name: index for index, name in enumerate(variables)}
    return Levels(
        variables,
        (
            Cluster(tuple(members), (a, b) if position[a] < position[b] else (b, a))
            for members, (a, b) in _vine_beneath(top, top).items()
        ),
    )


def _check_cherry_tree(clusters: list[list[str]]) -> list[Members]:
    """Return the clusters as sets, or refuse them if they are not a cherry tree.

    A cherry tree grows from one cluster, by clusters that each bring exactly one new variable.
    """
    if not clusters or len(clusters[0]) < 2:
        raise TruncOptError("There are no clusters. Write one cluster a line, as in: a, b, c")
    size = len(clusters[0])
    for cluster in clusters:
        if not len(cluster) == len(set(cluster)) == size:
            raise TruncOptError(
                f"Cluster {braces(cluster)} must have {size} different variables, as the first "
                "has. If the file is a matrix, say whose with `--from`."
            )
    sets = [frozenset(cluster) for cluster in clusters]
    waiting = sets[1:]
    covered = set(sets[0])
    grown = [sets[0]]
    for placed in grown:  # This is a breadth-first search, and the list grows as it runs.
        touching = [members for members in waiting if len(members & placed) == size - 1]
        for members in touching:
            if members <= covered:
                raise TruncOptError(
                    f"Cluster {_listed([members])} closes a cycle, so this is no cherry tree."
                )
            covered |= members
            waiting.remove(members)
        grown += touching
    if waiting:
        raise TruncOptError(
            f"This is no cherry tree: {_listed(waiting)} must share exactly {size - 1} variables "
            f"with one of {_listed(grown)}."
        )
    return sets


def _vine_beneath(clusters: list[Members], top: list[Members]) -> Pairs:
    """Return the vine that has these clusters: first that of their separators, then themselves.

    `top` has the user's own clusters, so that an error can name them.
    """
    pairs: Pairs = {}
    if len(clusters) == 1 or len(clusters[0]) == 1:
        order = sorted(clusters[0])
        for count in range(1, len(order)):
            _attach(pairs, frozenset(order[:count]), order[count])
        return pairs
    holders: dict[Members, list[Members]] = {}
    for members in clusters:
        for name in sorted(members):
            holders.setdefault(members - {name}, []).append(members)
    separators = [shared for shared, holding in holders.items() if len(holding) > 1]
    separators_of: dict[Members, list[Members]] = {members: [] for members in clusters}
    for shared in separators:
        for members in holders[shared]:
            separators_of[members].append(shared)
    for members, shared_sets in separators_of.items():
        if len(shared_sets) > 2:
            around = [other for shared in shared_sets for other in holders[shared]]
            at_fault = [cluster for cluster in top if any(other <= cluster for other in around)]
            raise TruncOptError(
                f"No vine has these clusters: {_listed(at_fault)}. {_listed([members])} would meet "
                f"its neighbours in {_listed(shared_sets)}, and a vine allows two such sets."
            )
    pairs = _vine_beneath(separators, top)
    for members, (first, *rest) in separators_of.items():
        (name,) = members - first
        if rest:  # The cluster joins its two separators.
            (partner,) = members - rest[0]
            pairs[members] = name, partner
        else:  # The cluster is a leaf, and its new variable is in none of the lower levels yet.
            _attach(pairs, first, name)
    return pairs


def _attach(pairs: Pairs, below: Members, name: str) -> None:
    """Add a variable to a cluster, and to one chain of clusters beneath it."""
    while below:
        partner = min(pairs.get(below, below))
        pairs[below | {name}] = name, partner
        below -= {partner}


def _listed(sets: Iterable[Members], most: int = 8) -> str:
    """List the first few sets for a message."""
    shown = [braces(sorted(members)) for members in sets]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")
