"""What changed from one vine to another: its clusters, its separators and its pair copulas.

Variables are matched by name. A vine has at most one edge for each pair of variables, so edges are
matched by their conditioned pair. Two such edges describe the same conditional dependence only if
they also have the same conditioning set, and only then are their pair copulas compared.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._support.rows import Part, Printable, Rows, cell, without_empty_columns
from ..errors import TruncOptError, quoted
from ..structure import Cluster, Levels, PairCopula
from .separation import Names

# A smaller move of Kendall's tau or of a coefficient of tail dependence is not reported. It was
# chosen to lie above the tolerance of the optimiser, and far below any sampling error.
SMALLEST_MOVE = 0.001
# The kinds of change, in the order in which pairs are listed.
STRUCTURAL_CHANGES = ("gained", "lost", "tree", "given")
COPULA_CHANGES = ("family", "tau", "lower_tail", "upper_tail")
# The most rows of each table that are printed.
MOST_PRINTED = 40
NOT_A_TEST = (
    "A difference is not a test: two samples of one distribution also give different vines."
)


class NamedVine(NamedTuple):
    name: str
    levels: Levels


@dataclass(frozen=True)
class PairChange:
    """A pair of variables whose edge differs between two vines.

    A field is None where the vine has no edge for the pair, or no pair copulas.

    Attributes
    ----------
    a, b
        The names of the variables, in sorted order.
    changes
        One of "gained", "lost", "tree" (it moved to another tree) and "given" (it has another
        conditioning set in the same tree). For an edge of both vines, any of "family" (which
        includes the rotation), "tau", "lower_tail" and "upper_tail".
    tree_before, tree_after
        The tree that holds the edge. Its cluster is of the level one higher.
    given_before, given_after
        The conditioning set.
    family_before, family_after, rotation_before, rotation_after
        The pair copula, with `a` as its first argument.
    tau_before, tau_after
        Kendall's tau, given the conditioning set.
    lower_tail_before, lower_tail_after, upper_tail_before, upper_tail_after
        The coefficients of tail dependence. They are None for `tll`.
    """

    a: str
    b: str
    changes: tuple[str, ...]
    tree_before: int | None = None
    tree_after: int | None = None
    given_before: Names | None = None
    given_after: Names | None = None
    family_before: str | None = None
    family_after: str | None = None
    rotation_before: int | None = None
    rotation_after: int | None = None
    tau_before: float | None = None
    tau_after: float | None = None
    lower_tail_before: float | None = None
    lower_tail_after: float | None = None
    upper_tail_before: float | None = None
    upper_tail_after: float | None = None


@dataclass(frozen=True, repr=False)
class Difference(Printable):
    """What changed from one run to another. It describes two models, and is not a test.

    Attributes
    ----------
    before, after
        The names of the runs.
    level_before, level_after
        The level up to which each run was compared.
    variables_gained, variables_lost
        The variables that only the second run has, and those that only the first has.
    clusters_gained, clusters_lost, separators_gained, separators_lost
        The sets of variables that only the second run has, or only the first, over all levels.
        Each is a sorted list of names, and the smallest sets come first.
    pairs
        The pairs whose edge differs. Changes of structure come first, and then the changes of pair
        copulas, with the largest move of Kendall's tau first.
    notes
        Sentences on what could not be compared, and on how to read the result.
    """

    before: str
    after: str
    level_before: int
    level_after: int
    variables_gained: list[str]
    variables_lost: list[str]
    clusters_gained: list[list[str]]
    clusters_lost: list[list[str]]
    separators_gained: list[list[str]]
    separators_lost: list[list[str]]
    pairs: Rows[PairChange]
    notes: list[str]

    def parts(self) -> list[Part]:
        """Return the sentences and tables that are printed."""
        parts: list[Part] = [
            f"From {self.before!r} (level {self.level_before}) to {self.after!r} "
            f"(level {self.level_after})"
        ]
        if not self.pairs:
            return [*parts, "No cluster, separator or pair differs.", *self.notes]
        clusters = _set_lines("cluster", self.clusters_gained, self.clusters_lost)
        separators = _set_lines("separator", self.separators_gained, self.separators_lost)
        moved = [_move_line(p) for p in self.pairs if p.changes[0] in STRUCTURAL_CHANGES]
        refitted = [_copula_line(p) for p in self.pairs if p.changes[0] in COPULA_CHANGES]
        parts += _titled("Clusters gained or lost", clusters)
        parts += _titled("Separators gained or lost", separators)
        parts += _titled("Pairs gained, lost or moved", moved)
        if refitted:
            parts += _titled("Edges of both runs whose pair copula changed", refitted)
        return [*parts, *self.notes]


def difference(before: NamedVine, after: NamedVine, level: int | None = None) -> Difference:
    """Compare two vines up to `level`, or else whole. A vine that ends lower is taken whole."""
    tops = [vine.levels.resolve(None) for vine in (before, after)]
    if level is not None and level not in range(2, max(tops) + 1):
        raise TruncOptError(f"Neither run has level {level!r}. Choose one from 2 to {max(tops)}.")
    old_top, new_top = (min(top, int(level or top)) for top in tops)
    old_edges, new_edges = before.levels.clusters(old_top), after.levels.clusters(new_top)
    old_clusters = {frozenset(edge.variables) for edge in old_edges}
    new_clusters = {frozenset(edge.variables) for edge in new_edges}
    old_separators = _separators(before.levels, old_top)
    new_separators = _separators(after.levels, new_top)
    pairs = Rows(sorted(_pair_changes(old_edges, new_edges), key=_listing_order))
    return Difference(
        before=before.name,
        after=after.name,
        level_before=old_top,
        level_after=new_top,
        variables_gained=sorted(set(after.levels.variables) - set(before.levels.variables)),
        variables_lost=sorted(set(before.levels.variables) - set(after.levels.variables)),
        clusters_gained=_sorted_sets(new_clusters - old_clusters),
        clusters_lost=_sorted_sets(old_clusters - new_clusters),
        separators_gained=_sorted_sets(new_separators - old_separators),
        separators_lost=_sorted_sets(old_separators - new_separators),
        pairs=pairs,
        notes=list(_notes(before, after, (old_top, new_top), pairs)),
    )


def _separators(levels: Levels, top: int) -> set[frozenset[str]]:
    return {frozenset(s.variables) for size in range(2, top + 1) for s in levels[size].separators}


def _sorted_sets(sets: set[frozenset[str]]) -> list[list[str]]:
    return sorted(map(sorted, sets), key=lambda names: (len(names), names))


def _pair_changes(old_edges: list[Cluster], new_edges: list[Cluster]) -> Iterator[PairChange]:
    old_by_pair = {frozenset(edge.pair): edge for edge in old_edges}
    new_by_pair = {frozenset(edge.pair): edge for edge in new_edges}
    for pair in old_by_pair.keys() | new_by_pair.keys():
        a, b = sorted(pair)
        old, new = _described(old_by_pair.get(pair)), _described(new_by_pair.get(pair))
        if changes := _changes(old, new):
            fields = {f"{key}_before": value for key, value in old.items()}
            fields |= {f"{key}_after": value for key, value in new.items()}
            yield PairChange(a, b, changes, **fields)


def _described(edge: Cluster | None) -> dict[str, Any]:
    """Describe an edge in a way that does not depend on the order of the table's columns."""
    if edge is None:
        return {}
    place = {"tree": len(edge.variables) - 1, "given": tuple(sorted(edge.given))}
    if edge.copula is None:
        return place
    # Swapping a copula's arguments turns a rotation by 90 degrees into one by 270.
    copula = edge.copula if edge.pair[0] < edge.pair[1] else edge.copula.flipped()
    return place | {key: getattr(copula, key) for key in ("rotation", *COPULA_CHANGES)}


def _changes(old: dict[str, Any], new: dict[str, Any]) -> tuple[str, ...]:
    """Name what differs between the descriptions of one pair's edges."""
    if not old:
        return ("gained",)
    if not new:
        return ("lost",)
    for key in ("tree", "given"):
        if old[key] != new[key]:
            return (key,)
    if "family" not in old or "family" not in new:
        return ()
    changes = []
    if (old["family"], old["rotation"]) != (new["family"], new["rotation"]):
        changes.append("family")
    for key in ("tau", "lower_tail", "upper_tail"):
        if None not in (old[key], new[key]) and abs(new[key] - old[key]) >= SMALLEST_MOVE:
            changes.append(key)
    return tuple(changes)


def tau_move(pair: PairChange) -> float:
    """By how much Kendall's tau rose, for an edge that has a pair copula in both vines."""
    assert pair.tau_before is not None and pair.tau_after is not None
    return pair.tau_after - pair.tau_before


def _listing_order(pair: PairChange) -> tuple[bool, float, str, str]:
    """Put the changes of structure first, from the lowest tree, and then the largest moves."""
    if pair.changes[0] in STRUCTURAL_CHANGES:
        lowest_tree = min(tree for tree in (pair.tree_before, pair.tree_after) if tree)
        return False, lowest_tree, pair.a, pair.b
    return True, -abs(tau_move(pair)), pair.a, pair.b


def _notes(
    before: NamedVine, after: NamedVine, tops: tuple[int, int], pairs: Rows[PairChange]
) -> Iterator[str]:
    for vine, other in (before, after), (after, before):
        if own := sorted(set(vine.levels.variables) - set(other.levels.variables)):
            yield f"Only {vine.name!r} has {quoted(own)}."
    if tops[0] != tops[1]:
        higher, outcome = (after, "gained") if tops[1] > tops[0] else (before, "lost")
        yield (
            f"Only {higher.name!r} goes above level {min(tops)}, so its clusters there count as "
            f"{outcome}."
        )
    if bare := dict.fromkeys(vine.name for vine in (before, after) if not vine.levels.has_copulas):
        yield f"There are no pair copulas in {quoted(bare)}, so only the structures are compared."
    else:
        yield f"Moves of tau or of tail dependence below {SMALLEST_MOVE} are left out."
        if any(pair.changes[0] in ("tree", "given") for pair in pairs):
            yield (
                "Under another conditioning set, a pair's copula describes another dependence, "
                "so the two are not compared."
            )
    if pairs:
        yield NOT_A_TEST


def _set_lines(kind: str, gained: list[list[str]], lost: list[list[str]]) -> list[dict[str, Any]]:
    # A separator has one variable fewer than the clusters of its level.
    extra = 1 if kind == "separator" else 0
    lines: list[dict[str, Any]] = [
        {"level": len(names) + extra, "change": change, kind: names}
        for change, sets in (("gained", gained), ("lost", lost))
        for names in sets
    ]
    return sorted(lines, key=lambda line: line["level"])


def _move_line(pair: PairChange) -> dict[str, Any]:
    return {
        "pair": (pair.a, pair.b),
        "before": _place(pair.tree_before, pair.given_before),
        "after": _place(pair.tree_after, pair.given_after),
    }


def _place(tree: int | None, given: Names | None) -> str:
    if tree is None:
        return "not linked"
    return f"tree {tree}, given {cell(given)}" if given else f"tree {tree}"


def _copula_line(pair: PairChange) -> dict[str, Any]:
    fields = vars(pair)
    old, new = (
        PairCopula(fields[f"family_{side}"], fields[f"rotation_{side}"], (), 0)
        for side in ("before", "after")
    )
    line: dict[str, Any] = {
        "pair": (pair.a, pair.b),
        "given": pair.given_before or None,
        "family": f"{old} to {new}" if "family" in pair.changes else str(old),
    }
    for key in ("tau", "lower_tail", "upper_tail"):
        old_value, new_value = fields[f"{key}_before"], fields[f"{key}_after"]
        moved = key in pair.changes
        line[key.replace("_", " ")] = f"{old_value:.3f} to {new_value:.3f}" if moved else None
    return line


def _titled(title: str, lines: list[dict[str, Any]]) -> list[Part]:
    if not lines:
        return [f"{title}: none"]
    cut = f" (the first {MOST_PRINTED})" if len(lines) > MOST_PRINTED else ""
    return [f"{title}: {len(lines)}{cut}", without_empty_columns(lines[:MOST_PRINTED])]
