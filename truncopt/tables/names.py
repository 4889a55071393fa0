"""Vocabularies for what a column's name says, in the common languages of public tables."""

import re
import unicodedata
from functools import lru_cache


def folded(text: str) -> str:
    """The text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


# Words of the calendar, in the singular only: "days" and "hours" are durations.
YEAR = _words(
    "year yr yyyy jahr jahres jjjj annee aaaa ano anio anno jaar vuosi rok roku yil год "
    "年 年度 年份 wateryear wy"
)
MONTH = _words("month mnth monat mois mes mese maand manad maned kuukausi miesiac mesic месяц 月")
DAY_OF_YEAR = _words("doy yday jday dayofyear julian julien juliano 通日")
DAY = _words("day jour giorno dag paiva dzien день 日") | DAY_OF_YEAR
HOUR = _words("hour stunde heure hora uur timme tunti godzina час 時 时")
MINUTE = _words("minute minuto minuta minuut 分")
QUARTER = _words("quarter qtr quartal trimestre kwartaal kwartal 四半期")
WEEK = _words("week woche semaine semana settimana tydzien yearweek 週")
WEEKDAY = _words("weekday wday dow dayofweek wochentag")
DATE = _words("date datum datetime timestamp fecha dato дата 日付 日期 zeitstempel epoch unixtime")
TIME = _words(
    "time t ts dt zeit temps tiempo tempo tijd tid data czas uhrzeit 時刻 "
    "period periode perioden periodo unix hhmm"
)
CALENDAR = YEAR | QUARTER | MONTH | WEEK | DAY | DATE | TIME
# These leave the meaning of a calendar word as it is.
QUALIFIERS = _words(
    "of the de du del des water hydro hydrological hydrologic calendar fiscal obs observation utc "
    "gmt local lst no nr num number va nu"
)
# Words for "number" or "code".
NUMBER = _words(
    "no nr num nbr number nummer numero numer nro code cod kod codigo key ref номер 番号 号 コード"
)
# Things that have a serial number in the records of insurers, banks and hospitals.
NUMBERED = _words(
    "policy pol police poliza polizza polis claim contract contrat contrato vertrag vertrags "
    "account acct konto customer client cliente kunde kunden invoice order case serial record "
    "patient sinistre siniestro sinistro schaden versicherungs loan member apolice polisy "
    "szkody klienta 証券 契約 顧客"
)
GAUGE = _words("gauge gage pegel")  # a station, or the level that it shows
# Names of the column that tells apart the series of a long table.
SERIES = GAUGE | _words(
    "station stn site messstelle estacion estacao stazione ticker permno gvkey stacji 地点"
)


@lru_cache(4096)
def words_of(name: str) -> tuple[str, ...]:
    """The words of a name, in lower case, without accents and without a note in brackets.

    >>> words_of("PolicyNum"), words_of("Année (UTC)"), words_of("MESS_DATUM"), words_of("#YY")
    (('policy', 'num'), ('annee',), ('mess', 'datum'), ('no', 'yy'))
    """
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z][A-Za-z])|(?<=.)[(\[].*",
        " ",
        name.replace("°", "o").replace("#", " no "),
    )
    return tuple(re.findall(r"[^\W_]+", folded(spaced)))


def subject_of(name: str) -> set[str]:
    """The words of "flow per day", "mm/year" or "sales to date" that say what is measured."""
    return set(words_of(re.split(r"(?i)/|[ _](?:per|pro|par|por|to)[ _]", name)[0]))


def core_of(name: str) -> tuple[str, ...]:
    """The words of a name without qualifiers, so that "fiscal year" is "year"."""
    return tuple(word for word in words_of(name) if word not in QUALIFIERS)
