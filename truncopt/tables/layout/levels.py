"""Make one line of names from a header of several lines.

Agencies and loggers write units or descriptions under the names. Spreadsheets and pandas write
names in several levels, such as a price above a ticker.
"""

import re
from itertools import takewhile

from .. import names
from ..cells import is_missing, is_number
from ..dates import is_date
from ..sheet import Line, Sentence
from .shape import YEAR_DIGITS, Shape

# A cell that looks like a unit, a rule of dashes, or a field format such as the USGS's 14n.
UNIT = re.compile(
    r"[(\[].*[)\]]|[^\s]{0,5}/[^\s]{1,5}|[-=_:+]+|[%°‰$€£].?|\d+[sdn]|units?:?"
    r"|[mckµ]?[mgl][23²³]?|[hkm]?pa|deg ?[cft]?|pp[mb]|[km]?wh?|cfs|usd|eur|gbp|chf|sec|min|ft|mbar"
    r"|(?:milli|centi|zenti|kilo)?(?:met(?:er|re|ro)|lit(?:er|re|ro)|gram(?:me?|o)?)s?|cumecs|feet"
    r"|inch(?:es)?|(?:second|minute|hour|day|year|dollar|euro|pound|knot|degree|tonne|volt)s"
    r"|per ?cent|prozent|celsius|kelvin|fahrenheit|grad|tage|stunden|jours|heures|d[ií]as|horas",
    re.IGNORECASE,
)
# What stands for the unit of a date, such as "yyyy-mm-dd".
DATE_FORMAT = re.compile(r"[(\[]?(?:([ymdhjtas])\1+[-/.: ]*){2,}[)\]]?|utc|gmt", re.IGNORECASE)

# Cells with more characters than this, on average, are descriptions and not names.
DESCRIPTION_LENGTH = 20
# A line with this share of units is the last to be joined to the names.
UNIT_LINE_SHARE = 0.5
# In a line with fewer cells than this, a single symbol is enough to suggest units.
FEW_CELLS = 5
# A unit of more letters than this may be a name as well.
MAX_SYMBOL_LENGTH = 3


def merged_header(
    above: list[Line], shape: Shape, given: Line | None = None
) -> tuple[Line, list[Line]]:
    """The names, and the lines that they come from.

    The likeliest line is taken, unless one is `given`. If its names repeat, neighbouring lines are
    joined to it, provided that this makes all names distinct.
    """
    last = given or next(line for line in reversed(above) if shape.could_be_header(line))
    block = _block(above, last)
    best = given or _line_of_names(block[: block.index(last) + 1], shape)
    used, header = [best], best
    others = [line for line in block if line is not best and len(line.cells) == len(best.cells)]
    others.sort(
        key=lambda line: (_unit_share(line) >= UNIT_LINE_SHARE, abs(line.number - best.number))
    )
    for line in others:
        if not _has_duplicates(header, shape) and (
            _unit_share(line) or not _has_duplicates(line, shape)
        ):
            continue  # a name is merely missing
        joined = _joined(sorted([*used, line]), best, shape)
        if _count_unnamed(joined, shape) < _count_unnamed(header, shape):
            used, header = sorted([*used, line]), joined
    if _count_unnamed(header, shape):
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
    """The lines that no blank line separates from this one."""
    offset = member.number - lines.index(member)
    return [line for at, line in enumerate(lines) if line.number - at == offset]


def _line_of_names(block: list[Line], shape: Shape) -> Line:
    """The line most like names. In a tie the lowest wins, unless it may hold the units."""
    above = takewhile(shape.could_be_header, reversed(block[:-1]))
    widths = len(block[-1].cells), shape.width
    lines = [block[-1], *(line for line in above if len(line.cells) in widths)]
    if len(lines) > 1 and not _has_duplicates(lines[1], shape) and _may_be_units(*lines[:2]):
        lines[:2] = lines[1], lines[0]
    return max(lines, key=lambda line: _header_score(line, shape))


def _may_be_units(lower: Line, upper: Line) -> bool:
    """Whether the lower line may be the units of the upper one, in whatever language.

    It is not if the upper one looks like a title or settings, or if only the lower one is
    capitalised, as units seldom are.
    """
    settings = any(": " in cell or is_number(cell) for cell in upper.cells)
    title = isinstance(upper, Sentence) or len(upper.filled) < len(lower.filled)
    only_lower_capitalised = _is_capitalised(lower) and not _is_capitalised(upper)
    return not (title or settings or only_lower_capitalised)


def _is_capitalised(line: Line) -> bool:
    return all(len(cell) > 1 and cell.isalpha() and cell.istitle() for cell in line.cells)


def _header_score(line: Line, shape: Shape) -> float:
    """Score how much a line looks like the names. The points serve only to rank a few lines."""
    cells = shape.numeric_cells(line)
    date_cell = shape.date_cell(line)
    score = 0.0
    if len(line.cells) >= shape.width - 1:
        distinct = {cell.strip() for cell in cells if not is_missing(cell)}
        score += 2 * (len(distinct) / len(shape.numeric))
    if len(line.cells) >= shape.width:
        score += 1
    # A word such as "Date" stands above the dates. Above years that proves nothing, since they may
    # be "yyyy" in the names and "yr" in the units.
    says_date = not names.CALENDAR.isdisjoint(names.words_of(date_cell))
    if says_date and not DATE_FORMAT.fullmatch(date_cell) and shape.digits != YEAR_DIGITS:
        score += 1
    score -= 3 * _unit_share(line)
    if sum(map(len, cells)) > DESCRIPTION_LENGTH * len(cells):
        score -= 0.5
    if all(map(is_number, cells)):
        score -= 1.5
    # It starts like a setting or like a row.
    if line.cells[0].strip().endswith(":") or is_date(line.cells[0]):
        score -= 1
    return score


def _unit_share(line: Line) -> float:
    """The share of cells that are units, or 0 if a lone match may be a name, such as "Days"."""
    units = [cell for cell in line.filled if UNIT.fullmatch(cell) or DATE_FORMAT.fullmatch(cell)]
    symbol = len(line.filled) < FEW_CELLS and any(
        len(cell) <= MAX_SYMBOL_LENGTH or not cell.isalpha() for cell in units
    )
    return len(units) / len(line.filled) if len(units) > 1 or symbol else 0


def _count_unnamed(line: Line, shape: Shape) -> int:
    """How many columns of numbers have no name of their own."""
    return len(shape.numeric) - len(set(_names_of_numeric_columns(line, shape)))


def _has_duplicates(line: Line, shape: Shape) -> bool:
    cells = _names_of_numeric_columns(line, shape)
    return len(set(cells)) < len(cells)


def _names_of_numeric_columns(line: Line, shape: Shape) -> list[str]:
    return [cell.strip() for cell in shape.numeric_cells(line) if cell.strip()]


def _joined(lines: list[Line], main: Line, shape: Shape) -> Line:
    """Join the levels of each name. A merged cell is written only over its first column."""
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
