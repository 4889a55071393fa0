"""Check the constraints of a fit: that some vine can meet them, and that the result does."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations

from ..errors import TruncOptError, quoted, unknown
from ..search.constraints import Constraints
from ..search.feasibility import MOST_STEPS, feasibility
from ..settings import Pair, Settings
from ..structure import Forest, Levels, braces

MOST_LISTED = 12  # The most pairs that a message lists.
SHAPE_NAMES = {None: "vine", "cvine": "C-vine", "dvine": "D-vine"}


@dataclass(frozen=True)
class NamedConstraints:
    """Constraints by the names of the `variables`, which masks number in this order."""

    variables: Sequence[str]
    require: tuple[Pair, ...]
    forbid: tuple[Pair, ...]
    shape: str | None
    given: Levels | None = None

    @classmethod
    def of(
        cls, variables: Sequence[str], settings: Settings, given: Levels | None = None
    ) -> "NamedConstraints":
        for name in chain(*settings.require, *settings.forbid):
            if name not in variables:
                raise unknown("variable", name, sorted(variables))
        return cls(variables, settings.require, settings.forbid, settings.shape, given)

    def as_masks(self) -> Constraints:
        bit = {name: 1 << index for index, name in enumerate(self.variables)}
        edges: list[Iterable[Sequence[str]]] = [([a], [b]) for a, b in self.require]
        edges += [cluster.parents for cluster in self.given.clusters()] if self.given else []
        masks = ([sum(bit[name] for name in parent) for parent in edge] for edge in edges)
        return Constraints(
            required=frozenset((min(parents), max(parents)) for parents in masks),
            forbidden=frozenset(bit[a] | bit[b] for a, b in self.forbid),
            shape=self.shape,
            given_trees=len(self.given) if self.given else 0,
        )

    def check_met_by(self, levels: Levels, subject: str) -> None:
        """Refuse a structure that breaks a constraint. The `subject` begins the message."""
        edges = {frozenset(cluster.pair) for cluster in levels[2].clusters}
        linked = {frozenset(cluster.pair) for cluster in levels.clusters()}
        clusters = {frozenset(cluster.variables) for cluster in levels.clusters()}
        if lacking := [pair for pair in self.require if frozenset(pair) not in edges]:
            fault = f"lacks {_listed(lacking)} in its first tree, against `--require`"
        elif present := [pair for pair in self.forbid if frozenset(pair) in linked]:
            fault = f"has {_listed(present)} in a cluster, against `--forbid`"
        elif not _has_shape(levels, self.shape):
            fault = f"is not a {SHAPE_NAMES[self.shape]}, against `--shape`"
        else:
            given = self.given.clusters() if self.given else ()
            lost = [c.variables for c in given if frozenset(c.variables) not in clusters]
            if not lost:
                return
            fault = f"lacks the given cluster {braces(lost[0])}"
        raise TruncOptError(f"{subject} {fault}.")

    def check_feasible(self, level: int) -> None:
        """Refuse constraints that no vine of this level meets, and name the pairs at fault."""
        self._check_required()
        if self.forbid:
            self._check_partners(level)
        if not (self.forbid or self.shape):  # Any forest of required edges is part of some vine.
            return
        found = feasibility(self.as_masks(), len(self.variables), level)
        if found.shape:
            return
        vine = f"{SHAPE_NAMES[self.shape]} of level {level}"
        vine += " on the given trees" if self.given else ""
        lower = "lower `--level`, or " if level > 2 else ""
        if not found.certain:
            raise TruncOptError(
                f"A long search found no {vine} that {self.in_words()}. There may be one, but to "
                f"get a fit, {lower}leave out some of these pairs."
            )
        raise TruncOptError(
            f"No {vine} {self._at_fault(level).in_words()}. "
            f"To get a fit, {lower}leave out one of these pairs."
        )

    def _check_required(self) -> None:
        """The required edges must fit into a first tree of the shape."""
        if both := sorted(set(self.require) & set(self.forbid)):
            raise TruncOptError(
                f"A pair cannot be both required and forbidden: {_listed(both)}. "
                "Leave it out of `--require` or of `--forbid`."
            )
        forest: Forest[str] = Forest()
        if not all(forest.connect(a, b) for a, b in self.require):
            import networkx as nx

            cycle = nx.find_cycle(nx.Graph(self.require))
            raise TruncOptError(
                f"The required pairs {_listed(cycle)} form a cycle, which a tree cannot have. "
                "Leave one of them out of `--require`."
            )
        for name, degree in Counter(chain(*self.require)).items():
            if self.shape == "dvine" and degree > 2:
                raise TruncOptError(
                    f"A D-vine's first tree is a path, so {name!r} cannot be in all of the "
                    f"required pairs {_listed([p for p in self.require if name in p])}. "
                    "Keep two of them, or leave out `--shape`."
                )

    def _check_partners(self, level: int) -> None:
        """In a vine's graph, it takes at least level − 1 variables to separate two others."""
        size = len(self.variables)
        way_out = "Lower `--level`, or forbid fewer pairs." if level > 2 else "Forbid fewer pairs."
        name, most = Counter(chain(*self.forbid)).most_common(1)[0]
        if size - 1 - most < level - 1:
            raise TruncOptError(
                f"At level {level}, each variable shares a cluster with at least {level - 1} of "
                f"the others. Forbidding {_listed([p for p in self.forbid if name in p])} leaves "
                f"{name!r} with {size - 1 - most}. {way_out}"
            )
        if size - 2 * most >= level - 1:  # Any two variables have enough partners in common.
            return
        import networkx as nx

        allowed = nx.Graph(combinations(sorted(self.variables), 2))
        allowed.remove_edges_from(self.forbid)
        cut = nx.minimum_node_cut(allowed) if nx.is_connected(allowed) else set()
        if len(cut) < level - 1:
            allowed.remove_nodes_from(cut)
            part = min(nx.connected_components(allowed), key=len)
            across = [p for p in self.forbid if len(part & set(p)) == 1 and cut.isdisjoint(p)]
            raise TruncOptError(
                f"A vine of level {level} links {quoted(sorted(part))} with the rest through at "
                f"least {level - 1} of the other variables. Forbidding {_listed(across)} leaves "
                f"{quoted(sorted(cut)) or 'none'}. {way_out}"
            )

    def _at_fault(self, level: int) -> "NamedConstraints":
        """Leave out one pair after another, for as long as still no vine meets the rest."""
        rest, pairs = self, (*self.forbid, *self.require)
        for pair in pairs:
            fewer = replace(
                rest,
                require=tuple(other for other in rest.require if other != pair),
                forbid=tuple(other for other in rest.forbid if other != pair),
            )
            steps = MOST_STEPS // len(pairs) + 1
            found = feasibility(fewer.as_masks(), len(self.variables), level, steps)
            if found.certain and not found.shape:
                rest = fewer
        return rest

    def in_words(self) -> str:
        parts = [f"has {_listed(self.require)} in its first tree"] if self.require else []
        parts += [f"keeps {_listed(self.forbid)} out of its clusters"] if self.forbid else []
        return " and ".join(parts)


def _has_shape(levels: Levels, shape: str | None) -> bool:
    """Each tree of a C-vine is a star, with one separator at most, and of a D-vine a path."""
    separators = [level.separators for level in levels.values()]
    if shape == "cvine":
        return all(len(of_level) <= 1 for of_level in separators)
    return shape is None or all(separator.multiplicity <= 2 for separator in separators[0])


def _listed(pairs: Sequence[Pair]) -> str:
    return quoted(map(tuple, pairs), MOST_LISTED)
