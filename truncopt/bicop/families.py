"""The pair-copula families, by pyvinecopulib's names, and the sets of them that a fit may use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..errors import TruncOptError, unknown

# Name: number of parameters.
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
ROTATIONLESS = ("gaussian", "student", "frank")
NAMES = ("indep", *FAMILIES, "tll")
SETS = {"all": NAMES, "parametric": NAMES[:-1], "r": NAMES[:-1]}
ALIASES = {"independence": "indep", "normal": "gaussian", "t": "student"}
HIGHEST_GUMBEL_IN_R = 17.0


@dataclass(frozen=True)
class Families:
    """R's VineCopula holds no `tll`, no Gumbel above 17 and no Tawn with two asymmetries."""

    names: tuple[str, ...]
    for_r: bool = False

    @classmethod
    def named(cls, text: str) -> "Families":
        return cls(SETS.get(text) or tuple(text.split(",")), for_r=text == "r")

    @property
    def parametric(self) -> list[str]:
        return [name for name in self.names if name in FAMILIES]

    def count(self, name: str) -> int:
        """Of a family's free parameters."""
        return FAMILIES[name] - (self.for_r and name == "tawn")

    def __contains__(self, name: str) -> bool:
        return name in self.names


@dataclass(frozen=True)
class Penalty:
    """What a pair copula must gain to be chosen, in nats."""

    each: float = 1.0  # of its first three parameters
    further: float = 1.0  # only `tll` has more
    tolls: Mapping[str, float] = field(default_factory=dict)  # by family
    surcharge: float = 0.0  # on `each`, in a search, where the best of many tries is often noise

    def of(self, family: str, count: float) -> float:
        return (
            self.each * min(count, 3) + self.further * max(count - 3, 0) + self.tolls.get(family, 0)
        )

    def in_search(self) -> "Penalty":
        return replace(self, each=self.each + self.surcharge)


def checked_families(asked: object) -> str:
    """One spelling for each set.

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
    if strange := sorted(names.difference(NAMES)):
        raise unknown("family", strange[0], [*SETS, *NAMES])
    ordered = tuple(name for name in NAMES if name in names)
    return next((key for key, known in SETS.items() if known == ordered), ",".join(ordered))
