"""Simulated annealing over vines. Budgets count evaluations, so a seed fixes the result."""

import math
from random import Random

from ..estimators.base import Estimator, Vine
from ..settings import Progress
from .moves import Groups, Workpiece, as_vine
from .trees import total_score

# As shares of what the trees above the first score for each variable.
HOTTEST, COLDEST = 0.45, 0.04
HOPELESS = 0.06  # a change this far behind, two trees up, is given up

LOW_TREES = 0.6  # each tree is changed this much as often as the one below
FINALISTS = 4
SAME = 1e-9  # bits


def anneal(
    estimator: Estimator, start: Vine, *, effort: float, rng: Random, progress: Progress
) -> list[Vine]:
    """The best few vines met, best first. None is worse than `start` unless that is among them."""
    piece = Workpiece(estimator, start)
    score = total_score(start)
    finalists: list[tuple[float, Groups]] = [(score, dict(piece.edges))]
    scale = abs(sum(n.score for tree in start[1:] for n in tree if not n.barred)) / len(start[0])
    budget = math.ceil(effort * estimator.affordable * sum(map(len, start)))
    # Moves are charged too, or a search that meets nothing new would never end.
    overhead = -float(estimator.evaluations)
    while (spent := estimator.evaluations + overhead) < budget:
        progress("Annealing", int(spent), budget)
        groups = piece.open_groups()
        if not groups[0]:
            break
        odds = [len(open_ones) * LOW_TREES**tree for tree, open_ones in enumerate(groups)]
        group = rng.choice(rng.choices(groups, odds)[0])
        temperature = scale * HOTTEST * (COLDEST / HOTTEST) ** (spent / budget)
        acceptable = temperature * math.log(1 - rng.random())
        change = piece.propose(group, rng, hopeless=acceptable - HOPELESS * scale)
        overhead += estimator.move_cost * (1 + (len(change.edges) / 4 if change else 0))
        if change and change.delta >= acceptable:
            piece.apply(change)
            score += change.delta
            if (len(finalists) < FINALISTS or score > finalists[-1][0]) and all(
                abs(score - known) > SAME for known, _ in finalists
            ):
                finalists.append((score, dict(piece.edges)))
                finalists = sorted(finalists, key=lambda entry: -entry[0])[:FINALISTS]
    return [as_vine(edges) for _, edges in finalists]
