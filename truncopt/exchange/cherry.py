"""The truncated vine beneath a bare cherry tree (the paper's section 4)."""

from collections.abc import Iterable, Sequence

from ..errors import TruncOptError
from ..structure import Cluster, Levels, braces

Members = frozenset[str]
Pairs = dict[Members, tuple[str, str]]  # every cluster of a vine, with the pair that it links


def levels_from_clusters(clusters: list[list[str]], names: Sequence[str] | None) -> Levels:
    """Only the top level is given. Where several vines lie beneath it, this is one of them."""
    variables = list(dict.fromkeys(name for cluster in clusters for name in cluster))
    if all(name.isdecimal() and len(name) < 10 for name in variables):
        variables.sort(key=int)
    if names is not None:
        labels = [str(label) for label in range(1, len(names) + 1)]
        if set(names) != set(variables):
            if variables != labels:
                raise TruncOptError(f"To take {len(names)} names, clusters use 1 to {len(names)}.")
            clusters = [[names[int(label) - 1] for label in cluster] for cluster in clusters]
        variables = list(names)
    top = _checked(clusters)
    position = {name: index for index, name in enumerate(variables)}
    return Levels(
        variables,
        (
            Cluster(tuple(members), (a, b) if position[a] < position[b] else (b, a))
            for members, (a, b) in _vine(top, top).items()
        ),
    )


def _checked(clusters: list[list[str]]) -> list[Members]:
    """A cherry tree grows from one cluster by one new variable at a time."""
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
    waiting, covered = sets[1:], set(sets[0])
    grown = [sets[0]]
    for placed in grown:
        touching = [members for members in waiting if len(members & placed) == size - 1]
        for members in touching:
            if members <= covered:
                raise TruncOptError(
                    f"Cluster {_shown([members])} closes a cycle, so this is no cherry tree."
                )
            covered |= members
            waiting.remove(members)
        grown += touching
    if waiting:
        raise TruncOptError(
            f"This is no cherry tree: {_shown(waiting)} must share exactly {size - 1} variables "
            f"with one of {_shown(grown)}."
        )
    return sets


def _vine(clusters: list[Members], top: list[Members]) -> Pairs:
    """The separators are the core of the level below. Build on them, then hang on the leaves."""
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
    own: dict[Members, list[Members]] = {members: [] for members in clusters}
    for shared in separators:
        for members in holders[shared]:
            own[members].append(shared)
    for members, shared_sets in own.items():
        if len(shared_sets) > 2:
            around = [other for shared in shared_sets for other in holders[shared]]
            at_fault = [cluster for cluster in top if any(other <= cluster for other in around)]
            raise TruncOptError(
                f"No vine has these clusters: {_shown(at_fault)}. {_shown([members])} would meet "
                f"its neighbours in {_shown(shared_sets)}, and a vine allows two such sets."
            )
    pairs = _vine(separators, top)
    for members, (first, *rest) in own.items():
        (name,) = members - first
        if rest:
            pairs[members] = name, *(members - rest[0])  # type: ignore[assignment]
        else:
            _attach(pairs, first, name)
    return pairs


def _attach(pairs: Pairs, below: Members, name: str) -> None:
    """Add a variable to a cluster, and to one chain of clusters beneath it."""
    while below:
        partner = min(pairs.get(below, below))
        pairs[below | {name}] = name, partner
        below -= {partner}


def _shown(sets: Iterable[Members], most: int = 8) -> str:
    shown = [braces(sorted(members)) for members in sets]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")
