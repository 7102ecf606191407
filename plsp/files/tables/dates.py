"""Dates in their common spellings, matched to an instance's period labels."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

from plsp.errors import InputError, quoted
from plsp.files import options

# Stands in for a year that is not given. It is a leap year, and no plan's.
_NO_YEAR = 1604
# A third way to read "Jan-27", tried only where there are labels to match.
_MONTH_YEAR = "month-year"
_TIME = r"(?:[ T]+(\d{1,2}):(\d\d)(?::\d\d(?:\.\d+)?)? ?([AP]M)?(?:Z|[+-]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d{1,2})(?:[-/.](\d{1,2}))?|(\d\d)(\d\d))" + _TIME, re.ASCII | re.I)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})(?:\2 ?(\d{4}|\d\d))?" + _TIME, re.ASCII | re.I)
_MONTH = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)


def parse(cell: str, order: str) -> datetime | None:
    """The moment that a cell names, if it is a date."""
    with suppress(ValueError, OverflowError):
        if match := _YEAR_FIRST.fullmatch(cell):
            return _at(int(match[1]), match[2] or match[4], match[3] or match[5] or "1", *match.groups()[5:])
        if (match := _YEAR_LAST.fullmatch(cell)) and (match[4] or match[2] == "/"):
            # Nobody who writes dates with dots puts the month first.
            day, month = match.group(1, 3) if order != "month-first" or match[2] == "." else match.group(3, 1)
            year = int(match[4]) + 2000 * (len(match[4]) == 2) if match[4] else _NO_YEAR
            return _at(year, month, day, *match.groups()[4:])
        if match := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", cell):
            return datetime(int(match[2]), int(match[1]), 1)
        if order == _MONTH_YEAR and (match := re.fullmatch(r"([A-Za-z]{3,9})[- ](\d\d)", cell)):
            return parse(f"1 {match[1]} 20{match[2]}", order)
        if re.fullmatch(r"[3-7]\d{4}", cell):
            # A spreadsheet's count of days, shown without its date format.
            return datetime(1899, 12, 30) + timedelta(int(cell))
        if len(cell) < 60 and _MONTH.search(cell):
            from dateutil import parser

            return parser.parse(
                cell, default=datetime(_NO_YEAR, 1, 1), dayfirst=not re.match(r"\d{4}", cell), ignoretz=True
            )
    return None


def in_order(cells: Sequence[str]) -> list[str] | None:
    """Dates sorted by time; None unless all cells are dates with years."""
    orders = [
        [cell for _, cell in sorted(zip(moments, cells, strict=True))]
        for moments in _readings(cells, _orders())
        if all(moment.year != _NO_YEAR for moment in moments)
    ]
    if not orders or list(cells) in orders:
        return list(cells) if orders else None
    if orders[0] != orders[-1]:
        raise _two_ways(next(one for one, two in zip(orders[0], orders[-1], strict=True) if one != two))
    return orders[0]


def matched(cells: Iterable[str], labels: Sequence[str]) -> dict[str, int]:
    """The period of each cell that is the date of a label. The order of day and month has to fit the most cells."""
    cells = sorted(cells)
    orders = _orders() + [_MONTH_YEAR] * (options.current.get().dates != "month-first")
    calendars = _readings(labels, orders) if cells else []
    rising = [each for each in calendars if all(one < two for one, two in pairwise(each))]
    results = [_periods(cells, calendar, order) for calendar in rising or calendars for order in orders]
    best = [each for each in results if len(each) == max(map(len, results))]
    for cell in cells if best and len(best[0]) == len(cells) else ():
        if len({each[cell] for each in best}) > 1:
            raise _two_ways(cell)
    return best[0] if best else {}


def _periods(cells: list[str], calendar: list[datetime], order: str) -> dict[str, int]:
    by_day = defaultdict(list)
    for period, moment in enumerate(calendar, 1):
        by_day[moment.replace(year=_NO_YEAR)].append((moment.year, period))
    found = {}
    for cell in cells:
        if when := parse(cell, order):
            periods = [
                t
                for year, t in by_day[when.replace(year=_NO_YEAR)]
                if when.year == year or _NO_YEAR in (year, when.year)
            ]
            if len(periods) == 1:
                found[cell] = periods[0]
    return found


def _readings(cells: Sequence[str], orders: list[str]) -> list[list[datetime]]:
    readings = [[parse(cell.strip(), order) for cell in cells] for order in orders]
    return [list(filter(None, each)) for each in readings if each and all(each)]


def _orders() -> list[str]:
    chosen = options.current.get().dates
    return [chosen] if chosen else ["day-first", "month-first"]


def _at(year: int, month: str, day: str, *time: str | None) -> datetime:
    hour, minute, half = time
    hours = int(hour or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hour or 0)
    return datetime(year, int(month), int(day), hours, int(minute or 0))


def _two_ways(cell: str) -> InputError:
    return InputError(
        f"the date {quoted(cell)} can be read two ways. Say which with --dates day-first or --dates month-first."
    )
