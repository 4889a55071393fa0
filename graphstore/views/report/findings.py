"""The few sentences with which a report opens: what a run found.

They describe the first tree, since only its pair copulas hold without conditions.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from truncopt import Cluster, Fit
from truncopt.wording import counted

# The most pairs or variables that a sentence names.
MOST_NAMED = 3
# A hub has at least this many neighbours, since two make only a chain.
FEWEST_AT_HUB = 3
# A smaller coefficient of tail dependence is not counted. It was chosen by judgement.
NOTABLE_TAIL = 0.1


class Mention(NamedTuple):
    """A variable or a pair in a sentence. A click on it selects it in the picture."""

    names: tuple[str, ...]


Piece = str | Mention


class Finding(NamedTuple):
    """A topic, and the pieces of the sentences on it. A `headline` comes first, in bold."""

    topic: str
    pieces: Sequence[Piece]
    headline: str = ""


def findings_on(fit: Fit, *, structure_only: bool) -> list[Finding]:
    """Describe a run's strongest dependences, its hubs, its tails and its independences."""
    dependent = [edge for edge in fit.levels[2].clusters if not _is_independent(edge)]
    return [
        Finding("Strongest", _strongest(dependent)),
        Finding("Hubs", _hubs(dependent)),
        Finding("Tails", _tails(fit.levels[2].clusters)),
        Finding("Independences", _independences(fit, structure_only=structure_only)),
    ]


def listed(items: Iterable[Sequence[Piece]]) -> Iterator[Piece]:
    """Join items with commas, and the last with "and"."""
    items = list(items)
    for index, item in enumerate(items):
        if index:
            yield " and " if index == len(items) - 1 else ", "
        yield from item


def _is_independent(edge: Cluster) -> bool:
    return edge.copula is not None and edge.copula.family == "indep"


def _strongest(edges: Sequence[Cluster]) -> list[Piece]:
    if not edges:
        return ["Every edge of the first tree has the independence copula."]
    if taus := {edge.pair: edge.copula.tau for edge in edges if edge.copula}:
        start, figures = "In the first tree, Kendall's τ is largest in size for ", taus
    else:
        start = "In the first tree, the mutual information in bits is largest for "
        figures = {edge.pair: edge.gain for edge in edges if edge.gain is not None}
    if not figures:
        return ["This run is a structure only, and does not say how strong a dependence is."]
    pairs = sorted(figures, key=lambda pair: -abs(figures[pair]))[:MOST_NAMED]
    return [start, *listed(_with_figure(pair, figures[pair]) for pair in pairs), "."]


def _with_figure(pair: tuple[str, str], figure: float) -> list[Piece]:
    return [Mention(pair), f" ({figure:z.2f})".replace("-", "−")]


def _hubs(edges: Sequence[Cluster]) -> list[Piece]:
    degrees = Counter(name for edge in edges for name in edge.pair).most_common()
    hubs = [(name, degree) for name, degree in degrees[:MOST_NAMED] if degree >= FEWEST_AT_HUB]
    if not hubs:
        return ["There is none: no variable has more than two neighbours in the first tree."]
    named = listed([Mention((name,)), f" ({degree})"] for name, degree in hubs)
    tied = sum(degree == hubs[-1][1] for _, degree in degrees[len(hubs) :])
    rest = f", tied with {tied} more" if tied else ""
    verb = "has" if len(hubs) == 1 else "have"
    return [*named, f" {verb} the most neighbours in the first tree{rest}."]


def _tails(edges: Sequence[Cluster]) -> list[Piece]:
    copulas = {edge.pair: edge.copula for edge in edges if edge.copula}
    if not copulas:
        return ["This run has no pair copulas, and so says nothing of the tails."]
    families = Counter(copula.family for copula in copulas.values())
    if families.keys() - {"indep"} == {"gaussian"}:
        return [
            "The first tree has only Gaussian dependence, which fades in the tails. That is no "
            "evidence about the tails of the data."
        ]
    sides = {
        "lower": {pair: copula.lower_tail or 0 for pair, copula in copulas.items()},
        "upper": {pair: copula.upper_tail or 0 for pair, copula in copulas.items()},
    }
    pieces: list[Piece] = []
    for side, coefficients in sides.items():
        count = sum(value > NOTABLE_TAIL for value in coefficients.values())
        if side == "lower":
            pieces.append(
                f"Lower tail dependence is above {NOTABLE_TAIL} for {count or 'none'} of the first "
                f"tree's {counted(len(copulas), 'pair')}"
            )
        else:
            pieces.append(f" Upper tail dependence is above it for {count or 'none'}")
        if count:
            pair = max(coefficients, key=coefficients.__getitem__)
            pieces += [", led by " if count > 1 else ": ", *_with_figure(pair, coefficients[pair])]
        pieces.append(".")
    if count := families["tll"]:
        pieces.append(f" No coefficient is known for {counted(count, 'nonparametric pair')}.")
    return pieces


def _independences(fit: Fit, *, structure_only: bool) -> list[Piece]:
    edges = [edge for edge in fit.levels.clusters() if structure_only or not _is_independent(edge)]
    pairs = len(fit.variables) * (len(fit.variables) - 1) // 2
    if len(edges) == pairs:
        return ["Every pair is linked, so the model implies no independence that we can derive."]
    # The example is on the best connected variables, which a reader is likeliest to care about.
    degrees = Counter(name for edge in edges for name in edge.pair)
    ranked = sorted(fit.variables, key=lambda name: -degrees[name])
    linked = {frozenset(edge.pair) for edge in edges}
    pair = next(pair for pair in combinations(ranked, 2) if frozenset(pair) not in linked)
    given = fit.independent(*pair, structure_only=structure_only).given
    condition = [" given ", *listed([name] for name in given)] if given else [" unconditionally"]
    return [
        f"The model assumes that {pairs - len(edges):,} of the {counted(pairs, 'pair')} are "
        "independent given some set of variables, such as ",
        Mention(pair),
        *condition,
        ".",
    ]
