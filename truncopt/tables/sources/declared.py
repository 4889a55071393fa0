"""Use what SPSS, SAS and Stata declare about a column: a date format, or labels for its values.

All three store a date as a count of time units, so only its display format tells it from a number.
"""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import quoted, warn
from ..cells import as_text
from ..sheet import Column

SAS_EPOCH = datetime.datetime(1960, 1, 1)  # Stata's too
SPSS_EPOCH = datetime.datetime(1582, 10, 14)
SECONDS_PER_DAY = 86_400


def _after(epoch: datetime.datetime, seconds_each: float, count: float) -> str:
    """Write a count of time units as a date, or as a gap if it lies outside the calendar."""
    try:
        return as_text(epoch + datetime.timedelta(seconds=round(count * seconds_each, 3)))
    except OverflowError:
        return ""


def _period(per_year: int, form: str, count: float) -> str:
    """Write one of Stata's counts of weeks, months, quarters or half-years since 1960."""
    years, period = divmod(int(count), per_year)
    return f"{SAS_EPOCH.year + years}-{form.format(period + 1)}"


# For each program, the patterns of its formats, without their widths. The first one that matches
# gives the function that writes the date, or None for a part of one, such as the time of day.
DATE_FORMATS: dict[str, dict[str, Callable[[float], str] | None]] = {
    "SPSS": {
        "[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": partial(_after, SPSS_EPOCH, 1),
        "WKDAY|MONTH|TIME": None,
    },
    "SAS": {
        "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|([BE]|IS)8601(D[NTXZ]|LX)"
        "|NLDATM[A-Z]*|EURDFDT": partial(_after, SAS_EPOCH, 1),
        "DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON"
        "|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(WEEK|WORD)DAT[EX]|WEEKDAY"
        "|(YY)?WEEK[UVW]|([BE]|IS)8601DA|NLDATE[A-Z]*|EURDF(D[DEN]|DWN|M[NY]|WDX|WKX)"
        "|MINGUO|NENGO|H(EB)?DATE": partial(_after, SAS_EPOCH, SECONDS_PER_DAY),
        "TIME|TOD|TIMEAMPM|NLTIM(E|AP)|([BE]|IS)8601(T[MXZ]|LZ)": None,
    },
    "Stata": {
        "%-?T?D.*": partial(_after, SAS_EPOCH, SECONDS_PER_DAY),
        "%-?TC.*": partial(_after, SAS_EPOCH, 0.001),
        "%-?TW.*": partial(_period, 52, "W{:02}"),
        "%-?TM.*": partial(_period, 12, "{:02}"),
        "%-?TQ.*": partial(_period, 4, "Q{}"),
        "%-?TH.*": partial(_period, 2, "H{}"),
        # Years are written as they are. A business calendar is a file of its own, so its days
        # keep their numbers, as do the periods of a generic calendar.
        "%-?T[YBG].*": as_text,
    },
}


def with_date_format(column: Column, program: str, display_format: str | None) -> Column:
    """Mark a column of numbers as dates, if this format of the program shows them so."""
    if isinstance(column.content, np.ndarray):
        name = re.sub(r"[\d.]+$", "", (display_format or "").strip().upper())
        for pattern, as_date in DATE_FORMATS[program].items():
            if re.fullmatch(pattern, name):
                return replace(column, dated=True, as_date=as_date)
    return column


def warn_of_value_labels(names: Sequence[str]) -> None:
    if names:
        warn(
            f"{quoted(names)} have value labels, and are read as their codes. "
            "Leave out with `--exclude` those whose codes have no order."
        )
