"""Warn of pair copulas whose parameter ended at a bound that limits the dependence or its tails.

Other bounds do no harm, because there the family turns into a simpler one that fits: independence,
the Gaussian for a Student copula, a symmetric copula for Tawn's, or Frank's for BB8.
"""

from collections.abc import Iterable

from ..bicop.families import HIGHEST_GUMBEL_IN_R, Families
from ..errors import warn
from ..model import Fit
from ..structure import Cluster, PairCopula
from ..wording import first_few

MOST_LISTED = 3
CLOSENESS = 1e-5  # A parameter is at its bound if it is within this share of it.
# For each family, the positions of the parameters whose upper bound limits the dependence.
LIMITING = {
    **dict.fromkeys(("gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb8"), (0,)),
    **dict.fromkeys(("bb1", "bb6", "bb7"), (0, 1)),
    "tawn": (2,),
}
SEVERAL_PARAMETERS = ("bb1", "bb6", "bb7", "bb8", "tawn")
# Below this δ, a BB8 copula with the highest θ is nearly Frank's, and δ sets its strength.
BB8_NEAR_JOE = 0.95
# A pair's own ν stops at 2. A shared one stops at 2.01, and its search ends within 0.01 of that.
NEARLY_FEWEST_DEGREES = 2.025

TOO_DEPENDENT = (
    "The data may be more dependent than the model can show. Allow other `--families`, such as "
    "gaussian and student, or `--exclude` one of two columns that nearly determine each other."
)
TOO_HEAVY = (
    "A Student copula cannot have fewer than 2 degrees of freedom, so joint extremes may be more "
    "frequent than the model says. Check its tails with `truncopt diagnose`."
)


def warn_of_bounds(fits: Iterable[Fit]) -> None:
    """Warn once for all these fits, if any of their pair copulas is at its bound."""
    warn_of_clusters([clusters_at_bounds(fit) for fit in fits])


def clusters_at_bounds(fit: Fit) -> list[Cluster]:
    """The clusters whose pair copula is as dependent, or as heavy in its tails, as it can be."""
    if fit.estimator not in ("copula", "student"):
        return []
    families = Families.named(fit.settings.families or "all")
    rivals = () if fit.settings.keep_families else families.names
    # In a family of several parameters, the others can still raise the dependence. So its bound
    # does little harm if it won against a family that has no such limit.
    beat_elliptical = "gaussian" in rivals or "student" in rivals
    beat_tll = "tll" in rivals and not fit.origin.shared_edges

    def is_limited(copula: PairCopula) -> bool:
        if _has_fewest_degrees(copula) and not beat_tll:
            return True
        if beat_elliptical and copula.family in SEVERAL_PARAMETERS:
            return False
        return _is_at_upper_bound(copula, for_r=families.for_r)

    return [c for c in fit.levels.clusters() if c.copula and is_limited(c.copula)]


def warn_of_clusters(by_run: list[list[Cluster]]) -> None:
    """Warn of the clusters at bounds, of which there is a list for each run."""

    def is_heavy(cluster: Cluster) -> bool:
        return cluster.copula is not None and _has_fewest_degrees(cluster.copula)

    _warn([[c for c in clusters if not is_heavy(c)] for clusters in by_run], TOO_DEPENDENT)
    _warn([[c for c in clusters if is_heavy(c)] for clusters in by_run], TOO_HEAVY)


def _warn(by_run: list[list[Cluster]], advice: str) -> None:
    described = {
        frozenset(cluster.pair): _described(cluster) for clusters in by_run for cluster in clusters
    }
    if not described:
        return
    listed = first_few(list(described.values()), MOST_LISTED, "; ")
    where = f" in {sum(map(bool, by_run))} of {len(by_run)} runs" if len(by_run) > 1 else ""
    warn(f"A pair copula's parameter ended at its bound{where}: {listed}. {advice}")


def _has_fewest_degrees(copula: PairCopula) -> bool:
    """Whether a Student copula's tails are as heavy as they can be.

    Columns that nearly determine each other take ν there too, but then the correlation says more.
    """
    if copula.family != "student" or _is_at_upper_bound(copula, for_r=False):
        return False
    return copula.parameters[1] < NEARLY_FEWEST_DEGREES


def _is_at_upper_bound(copula: PairCopula, *, for_r: bool) -> bool:
    from ..bicop.optimiser import highest_parameters

    if copula.family not in LIMITING:
        return False
    if copula.family == "bb8" and copula.parameters[1] < BB8_NEAR_JOE:
        return False
    highest = highest_parameters(copula.family)
    if for_r and copula.family == "gumbel":
        highest = [HIGHEST_GUMBEL_IN_R]
    # For a correlation, what counts is its distance from 1.
    closeness = CLOSENESS**2 if copula.family in ("gaussian", "student") else CLOSENESS
    return any(
        abs(copula.parameters[at]) >= highest[at] * (1 - closeness)
        for at in LIMITING[copula.family]
    )


def _described(cluster: Cluster) -> str:
    assert cluster.copula
    first, second = cluster.pair
    copula = cluster.copula
    return f"{copula} for {first!r} and {second!r}, at a Kendall's tau of {copula.tau:.3f}"
