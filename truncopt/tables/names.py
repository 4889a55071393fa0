"""What a column's name says, in the languages in which public tables mostly come."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Singular only: "days" and "hours" are durations.
YEAR = _words(
    "year yr yyyy jahr jjjj annee aaaa ano anio anno jaar vuosi rok yil год 年 年份 wateryear wy"
)
MONTH = _words("month mnth monat mois mes mese maand manad maned kuukausi miesiac mesic месяц 月")
DAY_OF_YEAR = _words("doy yday jday dayofyear julian")
DAY = _words("day jour giorno dag paiva dzien день 日") | DAY_OF_YEAR
HOUR = _words("hour stunde heure hora uur timme tunti godzina час 時 时")
MINUTE = _words("minute minuto minuut")
QUARTER = _words("quarter qtr quartal trimestre kwartaal")
WEEK = _words("week woche semaine semana settimana")
WEEKDAY = _words("weekday wday dow dayofweek wochentag")
DATE = _words("date datum datetime timestamp fecha dato дата 日付 日期 zeitstempel epoch unixtime")
TIME = _words("time t ts dt zeit temps tiempo tempo tijd tid data period periode unix hhmm")
# These leave the meaning of a calendar word as it is.
QUALIFIERS = _words(
    "of the de du del des water hydro hydrological hydrologic calendar fiscal obs observation utc "
    "gmt local lst no nr num number va nu"
)
NUMBER = _words("no nr num nbr number nummer numero numer code codigo key ref")
NUMBERED = _words(
    "policy pol police poliza polizza polis claim contract contrat contrato vertrag vertrags "
    "account acct konto customer client cliente kunde kunden invoice order case serial record "
    "patient sinistre siniestro sinistro schaden versicherungs loan member"
)
SERIES = _words(
    "station stations stn site gauge gage pegel messstelle estacion estacao stazione ticker permno "
    "gvkey"
)
MONTH_NAMES = tuple(
    map(
        re.compile,
        (
            *("jan|ene|gen", "fe[bv]", "ma?r|maer", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu"),
            *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckt]t|out", "nov", "d[ei][cz]"),
        ),
    )
)


@lru_cache(4096)
def words_of(name: str) -> tuple[str, ...]:
    """Without accents, and without a note in brackets.

    >>> words_of("PolicyNum"), words_of("Année (UTC)"), words_of("MESS_DATUM"), words_of("#YY")
    (('policy', 'num'), ('annee',), ('mess', 'datum'), ('yy',))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=.)[(\[].*", " ", name.replace("°", "o"))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return tuple(
        re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    )


def core_of(name: str) -> tuple[str, ...]:
    return tuple(word for word in words_of(name) if word not in QUALIFIERS)


def month_named(text: str) -> int | None:
    word = "".join(words_of(text))
    found = (at for at, start in enumerate(MONTH_NAMES, start=1) if start.match(word))
    return next(found, None) if word.isalpha() and len(word) <= 10 else None
