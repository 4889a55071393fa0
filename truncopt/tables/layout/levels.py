"""Of the lines above the rows: which has the names, which the units, and which belong together."""

import re
from itertools import takewhile

from .. import names
from ..cells import is_missing, is_number
from ..dates import is_date
from ..sheet import Line, Sentence
from .shape import Shape

UNIT = re.compile(
    r"[(\[].*[)\]]|[^\s]{0,5}/[^\s]{1,5}|[-=_:+]+|[%°‰$€£].?|\d+[sdn]|units?:?"
    r"|[mckµ]?[mgl][23²³]?|[hkm]?pa|deg ?[cft]?|pp[mb]|[km]?wh?|cfs|usd|eur|gbp|chf|sec|min|ft|mbar"
    r"|(?:milli|centi|zenti|kilo)?(?:met(?:er|re|ro)|lit(?:er|re|ro)|gram(?:me?|o)?)s?|cumecs|feet"
    r"|inch(?:es)?|(?:second|minute|hour|day|year|dollar|euro|pound|knot|degree|tonne|volt)s"
    r"|per ?cent|prozent|celsius|kelvin|fahrenheit|grad|tage|stunden|jours|heures|d[ií]as|horas",
    re.IGNORECASE,
)
DATE_FORMAT = re.compile(r"[(\[]?(?:([ymdhjtas])\1+[-/.: ]*){2,}[)\]]?|utc|gmt", re.IGNORECASE)
DESCRIPTION = 20  # characters


def merged_header(
    above: list[Line], shape: Shape, given: Line | None = None
) -> tuple[Line, list[Line]]:
    """The names, and the lines that they come from. Where they repeat, other lines join in."""
    last = given or next(line for line in reversed(above) if shape.could_name(line))
    block = _block(above, last)
    best = given or _names(block[: block.index(last) + 1], shape)
    used, header = [best], best
    others = [line for line in block if line is not best and len(line.cells) == len(best.cells)]
    others.sort(key=lambda line: (_unit_share(line) >= 0.5, abs(line.number - best.number)))
    for line in others:
        if not _has_twins(header, shape) and (_unit_share(line) or not _has_twins(line, shape)):
            continue  # a name is merely missing
        joined = _joined(sorted([*used, line]), best, shape)
        if _repeats(joined, shape) < _repeats(header, shape):
            used, header = sorted([*used, line]), joined
    if _repeats(header, shape):
        used, header = [best], best
    # pandas gives the name of its index a line of its own.
    lowest = block[-1]
    if (
        lowest.number > best.number
        and lowest.filled == [lowest.cells[0].strip()]
        and shape.dated == 0
        and len(lowest.cells) == len(best.cells)
    ):
        return Line(header.number, (lowest.cells[0], *header.cells[1:])), [*used, lowest]
    return header, used


def _block(lines: list[Line], member: Line) -> list[Line]:
    """The lines that no blank parts from this one."""
    offset = member.number - lines.index(member)
    return [line for at, line in enumerate(lines) if line.number - at == offset]


def _names(block: list[Line], shape: Shape) -> Line:
    """The likeliest, and among equals the lowest, unless that stands under names as units do."""
    above = takewhile(shape.could_name, reversed(block[:-1]))
    widths = len(block[-1].cells), shape.width
    lines = [block[-1], *(line for line in above if len(line.cells) in widths)]
    if lines[1:] and not _has_twins(lines[1], shape) and _may_be_units(*lines[:2]):
        lines[:2] = lines[1], lines[0]
    return max(lines, key=lambda line: _likeness(line, shape))


def _may_be_units(lower: Line, upper: Line) -> bool:
    """In any language. A title seldom fills every column, and units are seldom all capitalised."""
    capitalised = [
        all(len(cell) > 1 and cell.isalpha() and cell.istitle() for cell in line.cells)
        for line in (lower, upper)
    ]
    settings = any(": " in cell or is_number(cell) for cell in upper.cells)
    title = isinstance(upper, Sentence) or len(upper.filled) < len(lower.filled)
    return not (title or settings or capitalised == [True, False])


def _likeness(line: Line, shape: Shape) -> float:
    cells, corner = shape.numeric_cells(line), shape.date_cell(line)
    dated = not DATE_FORMAT.fullmatch(corner) and bool(names.CALENDAR & set(names.words_of(corner)))
    dated &= shape.digits != 4  # a year may be "yyyy" in the names and "yr" in the units
    distinct = len({cell.strip() for cell in cells if not is_missing(cell)})
    wordy = sum(map(len, cells)) > DESCRIPTION * len(cells)
    odd = line.cells[0].strip().endswith(":") or any(map(is_date, line.cells[:1]))
    return (
        2 * (len(line.cells) >= shape.width - 1 and distinct / len(shape.numeric))
        + (len(line.cells) >= shape.width)
        + dated
        - 3 * _unit_share(line)
        - wordy / 2
        - 1.5 * all(map(is_number, cells))
        - odd
    )


def _unit_share(line: Line) -> float:
    """One such cell may be a name, as "Days" is, and as "min" and "m" are among many."""
    units = [cell for cell in line.filled if UNIT.fullmatch(cell) or DATE_FORMAT.fullmatch(cell)]
    symbol = len(line.filled) < 5 and any(len(cell) < 4 or not cell.isalpha() for cell in units)
    return len(units) / len(line.filled) if units[1:] or symbol else 0


def _repeats(line: Line, shape: Shape) -> int:
    """The columns of numbers that have no name of their own."""
    return len(shape.numeric) - len(set(_over_numbers(line, shape)))


def _has_twins(line: Line, shape: Shape) -> bool:
    cells = _over_numbers(line, shape)
    return len(set(cells)) < len(cells)


def _over_numbers(line: Line, shape: Shape) -> list[str]:
    return [cell.strip() for cell in shape.numeric_cells(line) if cell.strip()]


def _joined(lines: list[Line], main: Line, shape: Shape) -> Line:
    """A merged cell is written once, over the first of its columns."""
    levels = [[cell.strip() for cell in line.cells] for line in lines]
    for level in levels[:-1]:
        for at in range(1, len(level)):
            level[at] = level[at] or level[at - 1]
    cells = [
        " ".join(filter(None, parts))
        if at in shape.numeric
        else main.cells[at] or parts[0] or parts[-1]
        for at, parts in enumerate(zip(*levels, strict=True))
    ]
    return Line(lines[0].number, tuple(cells))
