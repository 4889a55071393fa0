"""Which fits get Student copulas with shared degrees of freedom, once their search has ended."""

from dataclasses import replace
from typing import Literal, NamedTuple

from ..estimators.base import Vine
from ..search.methods import Search
from ..settings import Settings


class Found(NamedTuple):
    """A fitted vine, and the number of its edges that share their degrees of freedom."""

    vine: Vine
    shared_edges: int


def search_settings(settings: Settings) -> Settings:
    """A Student vine takes a Gaussian one's structure, since determinants decide both weights."""
    return replace(settings, estimator="gaussian") if settings.estimator == "student" else settings


def with_sharing(
    search: Search, settings: Settings, vine: Vine, free: Literal["nothing", "structure", "level"]
) -> Found:
    """The vine that the settings call for. `free` says how much the user has left to the search.

    The default considers sharing only if the user has chosen neither families nor a criterion.
    Only annealing changes the structure for it, since the other methods have rules of their own.
    """
    is_default = (settings.families, settings.criterion) == ("all", "auto") and not search.kept
    if settings.estimator != "student" and not is_default:
        return Found(vine, 0)
    from ..search.sharing import shared_if_better, student_vine  # pyvinecopulib loads slowly.

    may_restructure = free != "nothing" and settings.method == "anneal"
    extend = may_restructure and free == "level"
    if is_default:
        return Found(
            *shared_if_better(search, vine, extend=extend, may_restructure=may_restructure)
        )
    return Found(*student_vine(search, vine, extend=extend))
