"""Warn of pair copulas whose parameter ended at a bound that limits the strength of dependence.

Other bounds do no harm, because there the family turns into a simpler one that fits: independence,
the Gaussian for a Student copula, a symmetric copula for Tawn's, or Frank's for BB8.
"""

from collections.abc import Iterable

from ..bicop.families import HIGHEST_GUMBEL_IN_R, Families
from ..errors import warn
from ..model import Fit
from ..structure import Cluster, PairCopula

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


def warn_of_bounds(fits: Iterable[Fit]) -> None:
    """Give one warning for all these fits, if any of their pair copulas is at its bound."""
    warn_of_clusters([clusters_at_bounds(fit) for fit in fits])


def clusters_at_bounds(fit: Fit) -> list[Cluster]:
    """The clusters whose pair copula is as dependent as its family can be."""
    if fit.estimator != "copula":
        return []
    families = Families.named(fit.settings.families or "all")
    # In a family of several parameters, the others can still raise the dependence. So its bound
    # does little harm if it won against a family that has no such limit.
    unlimited_rival = not fit.settings.keep_families and (
        "gaussian" in families or "student" in families
    )
    return [
        cluster
        for cluster in fit.levels.clusters()
        if (copula := cluster.copula)
        and not (unlimited_rival and copula.family in SEVERAL_PARAMETERS)
        and _is_at_bound(copula, for_r=families.for_r)
    ]


def warn_of_clusters(by_run: list[list[Cluster]]) -> None:
    """Give one warning of the clusters at bounds, of which there is a list for each run."""
    described = {
        frozenset(cluster.pair): _described(cluster) for clusters in by_run for cluster in clusters
    }
    if not described:
        return
    listed = "; ".join(list(described.values())[:MOST_LISTED])
    more = f"; and {len(described) - MOST_LISTED} more" if len(described) > MOST_LISTED else ""
    where = f" in {sum(map(bool, by_run))} of {len(by_run)} runs" if len(by_run) > 1 else ""
    warn(
        f"A pair copula's parameter ended at its bound{where}: {listed}{more}. The data may "
        "be more dependent than the model can show. Allow other `--families`, such as gaussian "
        "and student, or `--exclude` one of two columns that nearly determine each other."
    )


def _is_at_bound(copula: PairCopula, *, for_r: bool) -> bool:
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
