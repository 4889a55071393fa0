"""The pair-copula families, by pyvinecopulib's names, and the sets of them that a fit may use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..errors import TruncOptError, unknown

# The parametric families, with their numbers of parameters.
FAMILIES = {
    "gaussian": 1,
    "student": 2,
    "clayton": 1,
    "gumbel": 1,
    "frank": 1,
    "joe": 1,
    "bb1": 2,
    "bb6": 2,
    "bb7": 2,
    "bb8": 2,
    "tawn": 3,
}
# These reach negative dependence through a parameter, and are never rotated.
ROTATIONLESS = ("gaussian", "student", "frank")
NAMES = ("indep", *FAMILIES, "tll")
SETS = {"all": NAMES, "parametric": NAMES[:-1], "r": NAMES[:-1]}
ALIASES = {"independence": "indep", "normal": "gaussian", "t": "student"}
HIGHEST_GUMBEL_IN_R = 17.0
MOST_PARAMETERS = max(FAMILIES.values())


@dataclass(frozen=True)
class Families:
    """The allowed families.

    `for_r` keeps to what R's VineCopula can hold: no `tll`, no Gumbel parameter above 17, and no
    Tawn copula with two asymmetry parameters.
    """

    names: tuple[str, ...]
    for_r: bool = False

    @classmethod
    def named(cls, text: str) -> "Families":
        """The families that a result of `checked_families` stands for."""
        return cls(SETS.get(text) or tuple(text.split(",")), for_r=text == "r")

    @property
    def parametric(self) -> list[str]:
        return [name for name in self.names if name in FAMILIES]

    def count(self, name: str) -> int:
        """The number of a parametric family's free parameters."""
        if self.for_r and name == "tawn":
            return FAMILIES[name] - 1
        return FAMILIES[name]

    def __contains__(self, name: str) -> bool:
        return name in self.names


@dataclass(frozen=True)
class Penalty:
    """What is subtracted from a pair copula's log-likelihood, in nats. The default is AIC."""

    per_parameter: float = 1.0
    per_further_parameter: float = 1.0  # For each beyond the third, which only `tll` has.
    # By family: the log of the prior odds of the likeliest family against this one.
    family_priors: Mapping[str, float] = field(default_factory=dict)
    # A search adds this to `per_parameter`, because the best of many tries is often noise.
    extra_in_search: float = 0.0

    def of(self, family: str, count: float) -> float:
        """The penalty of a copula of this family with `count` parameters."""
        return (
            self.per_parameter * min(count, MOST_PARAMETERS)
            + self.per_further_parameter * max(count - MOST_PARAMETERS, 0)
            + self.family_priors.get(family, 0)
        )

    def in_search(self) -> "Penalty":
        """The stricter penalty that applies while structures are compared."""
        return replace(self, per_parameter=self.per_parameter + self.extra_in_search)


def checked_families(asked: object) -> str:
    """Check the value of `families`, and give it the one spelling that each set has.

    >>> checked_families("T, gaussian"), checked_families(["R"])
    ('gaussian,student', 'r')
    """
    listed = asked if isinstance(asked, Iterable) and not isinstance(asked, str) else [asked]
    words = [word.strip().lower() for item in listed for word in str(item).split(",")]
    if len(words) == 1 and words[0] in SETS:
        return words[0]
    names = {ALIASES.get(word, word) for word in words}
    if not names or names & SETS.keys():
        raise TruncOptError("`--families` is one of all, parametric and r, or a list of names.")
    if unrecognised := sorted(names.difference(NAMES)):
        raise unknown("family", unrecognised[0], [*SETS, *NAMES])
    ordered = tuple(name for name in NAMES if name in names)
    return next((key for key, known in SETS.items() if known == ordered), ",".join(ordered))
