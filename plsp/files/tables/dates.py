"""Days, weeks and months in their common spellings."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.files import options
from plsp.files.tables.sheet import DAY_ZERO

Unit: TypeAlias = Literal["day", "week", "month", "range"]

DAY, WEEK = timedelta(days=1), timedelta(days=7)
# In the order in which `datetime.weekday` counts them, from 0.
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SATURDAY, SUNDAY = 5, 6
# A third way to read a date, beside day-first and month-first: "Jan-27" as January 2027.
MONTH_YEAR = "month-year"
# A fourth, which only cells above 12 call for: 12.2027 and 13.2027 as weeks.
WEEK_FIGURES = "week-figures"
# Stands in for a year that is not given. It has a 29 February and a week 53, and is no plan's.
_NO_YEAR = 1604

_TIME = r"(?:[ T,]+(\d{1,2}):(\d\d)(?::\d\d(?:\.\d+)?)? ?([AP]M)?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?)?"
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d{1,2})[-/.](\d{1,2})|(\d\d)(\d\d))" + _TIME, re.ASCII | re.I)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})(?:\2 ?(\d{4}|\d\d)|(?<=\d)\.)?" + _TIME, re.ASCII | re.I)
_WEEK_WORD = r"(?:w|wk|week|cw|kw|woche|tydz|tydzień|semaine|sem)\.?[ _-]?"
_BETWEEN = r"(?:[-/._]|,? | ?/ ?)"
_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}}){_BETWEEN}?{_WEEK_WORD}(?P<number>\d{{1,2}})", re.I),
    re.compile(rf"{_WEEK_WORD}(?P<number>\d{{1,2}})(?:{_BETWEEN}'?(?P<year>\d{{4}}|\d\d))?", re.I),
    re.compile(rf"{_WEEK_WORD}(?P<year>\d{{4}}){_BETWEEN}(?P<number>\d{{1,2}})", re.I),
)
_MONTHS = (
    re.compile(r"(?P<year>\d{4})(?:[-/.]|[-/. ]?M)(?P<number>\d{1,2})", re.I),
    re.compile(r"(?:M ?)?(?P<number>\d{1,2})[-/.](?P<year>\d{4})", re.I),
)
_YEAR_AND_NUMBER = re.compile(r"(?P<year>20\d\d)(?P<number>\d\d)")
_MONTH_AND_TWO_DIGITS = re.compile(r"([^\W\d_]{3,12})\.?[- ]'?(\d\d)")
_WEEK_COMMENCING = re.compile(r"^(w/c|wc|week of|week commencing|week starting) ", re.I)
_DAY_COUNT = re.compile(r"[3-7]\d{4}(\.\d+)?", re.ASCII)
# English first, and then German, Polish, French, Spanish, Italian, Dutch and Portuguese.
_MONTH_NAMES = (
    "january januar jänner styczeń stycznia janvier enero gennaio januari janeiro",
    "february februar luty lutego février febrero febbraio februari fevereiro",
    "march märz mrz marzec marca mars marzo maart mrt março",
    "april kwiecień kwietnia avril abril aprile",
    "may mai maj maja mayo maggio mei maio",
    "june juni czerwiec czerwca juin junio giugno junho",
    "july juli lipiec lipca juillet julio luglio julho",
    "august sierpień sierpnia août agosto augustus",
    "september wrzesień września septembre septiembre settembre setembro",
    "october oktober październik października octobre octubre ottobre outubro",
    "november listopad listopada novembre noviembre novembro",
    "december dezember grudzień grudnia décembre diciembre dicembre dezembro",
)
_IN_ENGLISH = {
    name[:length]: names[:3] for names in _MONTH_NAMES for name in names.split() for length in (3, 4, len(name))
}


class Span(NamedTuple):
    """The stretch of time that a cell names. A day's `start` has its time of day, and `end` is never part of it."""

    start: datetime
    end: datetime
    unit: Unit
    has_year: bool = True

    @property
    def day(self) -> datetime:
        """The first day, at midnight."""
        return self.start.replace(hour=0, minute=0)

    def in_year(self, year: int) -> "Span | None":
        """A span that has no year, put in one. None if that year has no such day or week."""
        with suppress(ValueError, OverflowError):
            if self.unit == "week":
                return week(year, self.start.isocalendar().week)
            if self.unit == "month":
                return month(year, self.start.month)
            return day(self.start.replace(year=year))
        return None


def day(moment: datetime) -> Span:
    """From a moment to the end of its day."""
    return Span(moment, moment.replace(hour=0, minute=0) + DAY, "day", moment.year != _NO_YEAR)


def week(year: int, number: int) -> Span:
    """An ISO week, from Monday."""
    monday = datetime.fromisocalendar(year, number, 1)
    return Span(monday, monday + WEEK, "week", year != _NO_YEAR)


def month(year: int, number: int) -> Span:
    """A month of the calendar."""
    first = datetime(year, number, 1)
    return Span(first, (first + 32 * DAY).replace(day=1), "month", year != _NO_YEAR)


def orders() -> list[str]:
    """The ways to read a date that the user has left open."""
    chosen = options.current.get().dates
    if chosen is None:
        return ["day-first", "month-first", MONTH_YEAR]
    return [chosen, MONTH_YEAR] if chosen == "day-first" else [chosen]


@lru_cache(maxsize=2**14)
def parse(cell: str, order: str) -> Span | None:
    """The day, week or month that a cell names, if any. `order` is one of `orders()`."""
    if len(cell) > 60:
        return None
    if order == WEEK_FIGURES and (span := week_in_figures(cell)):
        return span
    cell = _WEEK_COMMENCING.sub("", cell)
    with suppress(ValueError, OverflowError):
        span = _in_figures(cell, order) or _week_or_month(cell) or _range(cell) or _in_words(cell, order)
        # Nothing is planned for those years, and the weeks around them could not be counted.
        return span if span and 1000 < span.start.year < 9000 else None
    return None


def parse_any(cell: str) -> Span | None:
    """What a cell names in any order of day and month, for telling what kind of thing it is."""
    return parse(cell, "day-first") or parse(cell, "month-first")


def week_in_figures(cell: str) -> Span | None:
    """A cell that is written like a month, such as 14.2027 or 2027-14, read as a week."""
    for pattern in (*_MONTHS, _YEAR_AND_NUMBER):
        if (match := pattern.fullmatch(cell)) and "m" not in cell.casefold():
            with suppress(ValueError, OverflowError):
                return week(int(match["year"]), int(match["number"])) if "1000" < match["year"] < "9000" else None
    return None


def are_weeks_in_figures(cells: Collection[str]) -> bool:
    """Whether cells are written like months, but one of them is above 12."""
    return all(week_in_figures(cell) and not cell.isdecimal() for cell in cells) and not all(map(parse_any, cells))


def is_month_name(word: str) -> bool:
    """In any language that we know, whole or cut short."""
    return word.casefold() in _IN_ENGLISH


def weekday_of(cell: str) -> int | None:
    """The weekday whose first three letters begin a cell, if any. Monday is 0."""
    for number, name in enumerate(WEEKDAYS):
        if cell[:3].casefold() == name[:3].casefold():
            return number
    return None


def is_day_count(cell: str) -> bool:
    """Whether a cell could be a spreadsheet's date, shown without its date format."""
    return bool(_DAY_COUNT.fullmatch(cell))


def from_day_count(cell: str, day_zero: datetime) -> datetime:
    """The moment that a spreadsheet's count of days stands for, to the minute."""
    return day_zero + timedelta(minutes=round(float(cell) * 24 * 60))


def is_month_and_year(cell: str) -> bool:
    """Such as "Jan-27", which is how Excel shows a month, but could be a day."""
    return "-" in cell and bool(_MONTH_AND_TWO_DIGITS.fullmatch(cell))


def two_ways(cell: str) -> InputError:
    """For a date such as 03/04/2027, where it matters which is the day."""
    choices = f"{option('dates', 'day-first')} or {option('dates', 'month-first')}"
    return InputError(f"the date {quoted(cell)} can be read two ways. Say which with {choices}.")


def _in_figures(cell: str, order: str) -> Span | None:
    if match := _YEAR_FIRST.fullmatch(cell):
        return _at(int(match[1]), match[2] or match[4], match[3] or match[5], *match.groups()[5:])
    if (match := _YEAR_LAST.fullmatch(cell)) and (match[4] or match[2] == "/" or cell.endswith(".")):
        day_number, month_number = match.group(1, 3)
        # Nobody who writes dates with dots puts the month first.
        if order == "month-first" and match[2] != ".":
            day_number, month_number = month_number, day_number
        return _at(_year(match[4]), month_number, day_number, *match.groups()[4:])
    if is_day_count(cell):
        return day(from_day_count(cell, DAY_ZERO))
    return None


def _week_or_month(cell: str) -> Span | None:
    for patterns, span_of in ((_WEEKS, week), (_MONTHS, month)):
        for pattern in patterns:
            if match := pattern.fullmatch(cell):
                return span_of(_year(match["year"]), int(match["number"]))
    return None


def _range(cell: str) -> Span | None:
    """Such as "2027-01-06/2027-01-12", which includes both days."""
    if match := re.fullmatch(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)", cell, re.ASCII):
        first, last = map(datetime.fromisoformat, match.groups())
        return Span(first, last + DAY, "range") if first <= last else None
    return None


def _in_words(cell: str, order: str) -> Span | None:
    """A date with its month's name."""
    if not any(map(is_month_name, re.findall(r"[^\W\d_]+", cell))):
        return None
    from dateutil import parser

    english = re.sub(r"([^\W\d_]+)\.?", lambda word: _IN_ENGLISH.get(word[1].casefold(), word[0]), cell)
    if order == MONTH_YEAR and (match := _MONTH_AND_TWO_DIGITS.fullmatch(english)):
        english = f"{match[1]} 20{match[2]}"
    # Only a cell that names its day gives the same date whatever day we offer for a missing one.
    one, other = (
        parser.parse(english, default=offered, dayfirst=not re.match(r"\d{4}", cell), ignoretz=True)
        for offered in (datetime(_NO_YEAR, 1, 1), datetime(_NO_YEAR, 1, 15))
    )
    return day(one.replace(second=0, microsecond=0)) if one == other else month(one.year, one.month)


def _year(digits: str | None) -> int:
    if digits is None:
        return _NO_YEAR
    return 2000 + int(digits) if len(digits) == 2 else int(digits)


def _at(year: int, month_number: str, day_number: str, *time: str | None) -> Span:
    hour, minute, half = time
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half.upper() == "PM" else 0)
    return day(datetime(year, int(month_number), int(day_number), hours, int(minute or 0)))
