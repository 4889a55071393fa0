"""Recognise columns of calendar years that do not date the rows, such as the year of a record."""

import re

from ...errors import warn
from .. import names
from ..sheet import Column, Floats
from .stamps import MIN_VALUES, YEARS, is_ordered, within

# Beside one of these words, a year says when an extreme was observed.
EXTREME = re.compile(
    r"record|re[kc]ord|\b(?:rec|max|min|(?:max|min)imum|hi|lo|(?:high|low)(?:est)?|peak|pk|extreme)"
    r"(?:\b|year|yr)"
)
# Beside one of these, it gives the age of a house, a car or a person, which is a variable.
AGE = re.compile(r"buil[dt]|construct|birth|born|model|manufact|vintage|found|bau|geburt")
# The end of a compound such as "startyear". Shorter words for a year end too many others.
YEAR_ENDING = re.compile(r"(?:year|yr|jahr|jaar)$")


def holds_years_of_events(name: str, values: Floats) -> bool:
    """Whether the column says in which year something happened, and so is no measurement.

    That is so for the year of an extreme, and for years in the order of the rows.
    """
    words = names.words_of(name)
    if not _could_be_years(name, values):
        return False
    if _has_year_word(words) and EXTREME.search(" ".join(words)):
        return True
    return _is_named_as_year(words) and is_ordered(values)


def warn_if_years(column: Column, values: Floats) -> None:
    """Warn of other years under a name such as "loss year". They may be meant as a variable."""
    words = names.words_of(column.name)
    if _could_be_years(column.name, values) and _is_named_as_year(words):
        warn(
            f"Column {column.name!r} holds calendar years, but is used. If it only says when "
            f"something happened, add `--exclude {column.name!r}`."
        )


def _could_be_years(name: str, values: Floats) -> bool:
    """Whether the values lie among the years, under a name that is no rate such as "mm/year"."""
    is_rate = names.subject_of(name) != set(names.words_of(name))
    return len(values) >= MIN_VALUES and within(values, *YEARS) and not is_rate


def _has_year_word(words: tuple[str, ...]) -> bool:
    return any(word in names.YEAR or YEAR_ENDING.search(word) for word in words)


def _is_named_as_year(words: tuple[str, ...]) -> bool:
    """Whether the name is like "event year" or "year of loss", and does not give an age."""
    year_of = _has_year_word(words[:1]) and not names.QUALIFIERS.isdisjoint(words[1:2])
    return (year_of or _has_year_word(words[-1:])) and not AGE.search(" ".join(words))
