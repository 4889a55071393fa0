"""Find the vines among the objects of an R file, and read the one that the user chooses."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..errors import TruncOptError
from ..structure import Levels
from ..tables.sources.r_values import RValue
from ..wording import first_few
from . import rvinecopulib
from .r_model import levels_from_r
from .vinecopulib_parts import MOST_VARIABLES

# Lists are searched to this depth, which is far more than a person would build.
DEEPEST = 20
MOST_LISTED = 20


class SeveralVinesError(TruncOptError):
    """The file holds several vines, and none was chosen."""


def levels_from_objects(
    objects: Mapping[str, RValue],
    model: str | int | None,
    layout: str | None,
    names: Sequence[str] | None,
    trees: int | None,
) -> tuple[Levels, tuple[str, ...]]:
    """Return the vine that `model` names or numbers, or the only one, and its discrete columns."""
    value = _chosen(objects, model)
    if rvinecopulib.is_model(value) or rvinecopulib.is_structure(value):
        if layout not in (None, "vinecopulib"):
            raise TruncOptError(
                "This is a model of R's rvinecopulib, in its own layout. Drop `--from`."
            )
        return rvinecopulib.levels_from_rvinecopulib(value, names, trees)
    return levels_from_r(value, layout, names, trees), ()


def _chosen(objects: Mapping[str, RValue], asked: str | int | None) -> RValue:
    """Pick a vine. Unless one is asked for, a model goes before a structure or a bare matrix."""
    found = [each for name, value in objects.items() for each in _vines_in(value, name, DEEPEST)]
    # A lone matrix that is no vine's is still read, so that the error can name the cell at fault.
    found = found or [(name, value) for name, value in objects.items() if _is_square(value)][:1]
    if not found:
        raise TruncOptError(
            "The R file holds no model of VineCopula or rvinecopulib, and no square matrix. "
            "Write one with saveRDS or dput. A table goes to `truncopt fit`."
        )
    found.sort(key=lambda named: not _is_model(named[1]))
    if asked is None:
        if len(found) == 1 or sum(_is_model(value) for _, value in found) == 1:
            return found[0][1]
        raise SeveralVinesError(
            f"The R file holds several vines: {_listed(found)}. "
            "Choose one by its name or number, as in `--model 1`."
        )
    by_number = {str(number): value for number, (_, value) in enumerate(found, start=1)}
    # R lets the members of a list share a name, and then takes the first.
    chosen = (by_number | dict(reversed(found))).get(str(asked))
    if chosen is None:
        raise TruncOptError(
            f"The R file holds no vine {asked!r}. Give `--model` one of these names or numbers: "
            f"{_listed(found)}."
        )
    return chosen


def _vines_in(value: RValue, name: str, depth: int) -> Iterator[tuple[str, RValue]]:
    """Yield each vine under the expression that gives it in R, such as fits$wet or fits[[2]]."""
    if _is_model(value) or rvinecopulib.is_structure(value) or _holds_labels(value):
        yield name, value
    elif depth and value.kind == "list":
        own_names = value.attribute("names")
        for place, item in enumerate(value.items):
            own = own_names[place] if place < len(own_names) else None
            path = f"{name}${own}".removeprefix("$") if own else f"{name}[[{place + 1}]]"
            yield from _vines_in(item, path, depth - 1)
    elif depth and not value.kind:  # The slots of an S4 object are its attributes.
        for slot, item in value.attributes.items():
            yield from _vines_in(item, f"{name}@{slot}", depth - 1)


def _is_model(value: RValue) -> bool:
    return _is_square(value.members.get("Matrix", RValue())) or rvinecopulib.is_model(value)


def _is_square(value: RValue) -> bool:
    sides = value.attribute("dim")
    return len(sides) == 2 and sides[0] == sides[1]


def _holds_labels(value: RValue) -> bool:
    """Whether it is a square matrix of d rows with the labels 1 to d, or 0 to d − 1, and zeros.

    A workspace also has matrices of correlations, parameters and families.
    """
    size = math.isqrt(value.length)
    if value.kind != "number" or not _is_square(value) or not 2 <= size <= MOST_VARIABLES:
        return False
    labels = set(range(size + 1))
    diagonals = value.items[:: size + 1], value.items[size - 1 : -1 : size - 1]
    has_each_label = any(len(labels.intersection(diagonal)) == size for diagonal in diagonals)
    return has_each_label and all(cell in labels or math.isnan(cell) for cell in value.items)


def _listed(found: Sequence[tuple[str, RValue]]) -> str:
    shown = [
        f"{number}. {name!r} ({_kind(value)})" if name else f"{number}. ({_kind(value)})"
        for number, (name, value) in enumerate(found, start=1)
    ]
    return first_few(shown, MOST_LISTED)


def _kind(value: RValue) -> str:
    if rvinecopulib.is_model(value):
        return "rvinecopulib"
    return "VineCopula" if _is_model(value) else "a structure"
