"""Choose the penalty of a pair copula's parameters and family, by empirical Bayes on a pilot."""

import math
from collections import Counter

from ..bicop.families import ROTATIONLESS, Families, Penalty
from ..estimators.base import Estimator, Tree
from ..estimators.gaussian import Gaussian
from ..estimators.tabulated import TabulatedCopulas
from ..margins.pseudo_observations import Sample
from ..settings import Progress, Settings
from .pilot import bic_penalty, copula_pilot, posterior_mean_share, share_logliks
from .trees import best_tree, grow, join_all, unscreened_joins

# These trade spurious parameters against missed dependence. The search's constants were tuned on
# some of the tables in docs/benchmarks.md.
ABOVE_BIC = 2.0  # In nats: how far the penalty exceeds BIC's where no pair is dependent.
SPARSITY_EXPONENT = 1.5  # How fast it falls towards AIC's as more pairs are dependent.
EXTRA_IN_SEARCH = 1.0  # In nats. See `Penalty.extra_in_search`.


def choose_penalty(sample: Sample, settings: Settings, progress: Progress) -> Penalty:
    """The penalty that the settings' criterion stands for.

    Under "auto", a parameter costs 1 + (1 − s)^1.5 (½ ln m + 1) nats, where m is the effective
    sample size and s the estimated share of dependent pairs above the first tree. That is AIC if
    all pairs are dependent, and stricter than BIC if none is. A second pilot under that penalty
    then gives the family priors.
    """
    bic = bic_penalty(sample)
    if settings.criterion == "bic":
        return Penalty(bic, bic)
    if settings.criterion != "auto":
        return Penalty()
    _, above = _pilot_pairs(copula_pilot(sample, smooth=False), progress)
    share = posterior_mean_share(share_logliks(above))
    if sample.intervals:
        # That pilot breaks ties at random, which hides dependence. Mean scores do not.
        _, above = _pilot_pairs(Gaussian(sample), progress)
        share = max(share, posterior_mean_share(share_logliks(above)))
    per_parameter = 1 + (1 - share) ** SPARSITY_EXPONENT * (bic + ABOVE_BIC - 1)
    families = Families.named(settings.families or "all")
    priors = _family_priors(sample, families, Penalty(per_parameter), progress)
    return Penalty(per_parameter, family_priors=priors, extra_in_search=EXTRA_IN_SEARCH)


def _family_priors(
    sample: Sample, families: Families, penalty: Penalty, progress: Progress
) -> dict[str, float]:
    """For each family, the log of how much more often a pilot selects the commonest family.

    Every count is raised by one. A family with rotations has two for each sign of dependence, and
    they share its count.
    """
    pilot = TabulatedCopulas(sample, families, penalty)
    first_tree, above = _pilot_pairs(pilot, progress)
    selected = Counter(pilot.families_of(first_tree + above))
    odds = {
        name: (selected[name] + 1) / (1 if name in ROTATIONLESS else 2)
        for name in families.parametric
    }
    return {name: math.log(max(odds.values()) / own) for name, own in odds.items()}


def _pilot_pairs(pilot: Estimator, progress: Progress) -> tuple[Tree, Tree]:
    """The best first tree, and pairs that the second and third trees could link.

    Two variables have no such pairs, so their only edge stands in for them.
    """
    vine = grow(best_tree, pilot, min(3, len(pilot.leaves)), progress)
    above = [node for tree in vine for node in join_all(pilot, unscreened_joins(tree), progress)]
    return vine[0], above or vine[0]
