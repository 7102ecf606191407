"""A calendar from demand whose periods are names with no year, such as W1, "Jan 4" or "Night"."""

import re
from datetime import datetime
from itertools import pairwise

from plsp.caller import option
from plsp.errors import InputError
from plsp.files import notes
from plsp.files.tables import dates
from plsp.files.tables.calendar import headings
from plsp.files.tables.calendar.listing import ADD_PERIODS, Calendar, Listing
from plsp.files.tables.calendar.numbered import HALF_A_YEAR, old_year_first

_COUNTED = re.compile(r"(\D*)(\d{1,6})(\D*)")


def calendar(listing: Listing, as_listed: bool) -> Calendar:
    """The names have to stand in their order, and are refused where that is in doubt, unless `as_listed` vouches."""
    cells = listing.cells
    if as_listed:
        return Calendar.as_listed(cells)
    spans = [span for cell in cells if (span := dates.parse_any(cell))]
    if len(spans) == len(cells) and all(span.unit == "week" and not span.has_year for span in spans):
        return _weeks(listing, {cell: span.start.isocalendar().week for cell, span in zip(cells, spans, strict=True)})
    if not listing.is_complete or not _seems_in_order(cells):
        raise _in_doubt()
    if headings.are_plain_words(cells) or 0 < len(spans) < len(cells):
        notes.add(f"Its periods are {notes.some_quoted(cells)}, in this order. A table of periods settles that.")
    elif _skips_a_count(cells) or (listing.is_list_of_orders and _skips_a_day(cells)):
        notes.add(f"Its periods are taken as listed, with none between: {notes.some(cells)}.")
    return Calendar.as_listed(cells)


def _weeks(listing: Listing, number_of: dict[str, int]) -> Calendar:
    """Weeks such as W51, W52 and W1. In a long table, the order of the rows need not be theirs."""
    weeks = list(dict.fromkeys(number_of.values()))
    if not _go_forward(weeks):
        if listing.is_wide:
            raise _in_doubt()
        weeks = _within_half_a_year(weeks)
    spelling = {number: cell for cell, number in reversed(number_of.items())}
    every = [weeks[0]]
    for before, after in pairwise(weeks):
        # With no year, a week 53 is there only if it is listed.
        every += range(before + 1, after + 1) if before < after else [*range(before + 1, 53), *range(1, after + 1)]
    label_of = {number: spelling.get(number) or _spelt_like(spelling[weeks[0]], number) for number in every}
    gaps = [label_of[number] for number in every if number not in spelling]
    kept = every if listing.is_list_of_orders else weeks
    if gaps and listing.is_list_of_orders:
        notes.add(
            f"Weeks with no order are periods with no demand: {notes.some(gaps)}. "
            "To close one, give it length 0 in a table of periods."
        )
    elif gaps:
        notes.add(f"Its periods are taken as listed, so the machine does not work in {notes.some(gaps)}.")
    were_added = len(kept) > len(weeks)
    return Calendar(
        len(kept),
        tuple(label_of[number] for number in kept),
        {cell: kept.index(number) + 1 for cell, number in number_of.items()},
        were_added,
        {position: label_of[number] for position, number in enumerate(weeks, 1) if were_added},
    )


def _go_forward(weeks: list[int]) -> bool:
    """Whether they rise, but for one turn of the year. W1, W2, W51, W52 do not: that is how a pivot sorts them."""
    steps = [after - before for before, after in pairwise(weeks)]
    falls = [step for step in steps if step < 0]
    if not falls:
        return max(steps, default=0) < 40
    return len(falls) == 1 and -falls[0] > HALF_A_YEAR and weeks[-1] < weeks[0]


def _within_half_a_year(weeks: list[int]) -> list[int]:
    """Weeks in a muddle, in order of time. That is certain only where they lie close together."""
    rising = sorted(weeks)
    if rising[-1] - rising[0] < HALF_A_YEAR:
        return rising
    by_time = old_year_first(weeks)
    if by_time[0] - by_time[-1] <= HALF_A_YEAR:
        raise _in_doubt()
    notes.add(f"Its weeks have no year, and are read as running from week {by_time[0]} to week {by_time[-1]}.")
    return by_time


def _spelt_like(example: str, number: int) -> str:
    return re.sub(r"\d+", lambda digits: str(number).zfill(2 if digits[0].startswith("0") else 1), example)


def _seems_in_order(labels: list[str]) -> bool:
    """Not where they are in alphabetical order, as a pivot leaves them, or where dates or counts go back."""
    if readings := _as_dates(labels):
        return any(all(one < two or one.month - two.month > 6 for one, two in pairwise(days)) for days in readings)
    dated = [span.start for label in labels if (span := dates.parse_any(label)) and span.has_year]
    if dated != sorted(dated):
        return False
    if counts := _counts(labels):
        falls = [after for before, after in pairwise(counts) if after <= before]
        return not falls or (falls == [1] and counts[-1] < counts[0] and len(counts) > 2)
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), label) for label in labels]
    return len(labels) < 3 or labels != sorted(labels) or (padded != labels and padded == sorted(padded))


def _counts(labels: list[str]) -> list[int]:
    """The numbers in labels such as "Day 1" and "Day 2". Empty for any others."""
    matches = [match for label in labels if (match := _COUNTED.fullmatch(label))]
    if len(matches) < len(labels) or len({(match[1], match[3]) for match in matches}) > 1:
        return []
    return [int(match[2]) for match in matches]


def _skips_a_count(labels: list[str]) -> bool:
    """Such as "Day 1" and "Day 3", or "Jan" and "Mar"."""
    spans = [span for label in labels if (span := dates.parse_any(label))]
    if len(spans) == len(labels):
        months = [span.start.month for span in spans if span.unit == "month"]
        return any((after - before) % 12 > 1 for before, after in pairwise(months))
    return any(after - before > 1 for before, after in pairwise(_counts(labels)))


def _skips_a_day(labels: list[str]) -> bool:
    """Such as "Jan 4" and "Jan 6", or "Mon" and "Wed". Dates that lie a week apart skip none."""
    weekdays = [day for day in map(dates.weekday_of, labels) if day is not None]
    if len(weekdays) == len(labels):
        return any(after - before > 1 for before, after in pairwise(weekdays))
    steps = [{(after - before).days for before, after in pairwise(days)} for days in _as_dates(labels)]
    has_months = any((span := dates.parse_any(label)) and span.unit == "month" for label in labels)
    return bool(steps) and not has_months and not any(each <= {1} or each <= {7} for each in steps)


def _as_dates(labels: list[str]) -> list[list[datetime]]:
    """When each begins, in each order of day and month that reads them all."""
    orders = [order for order in dates.orders() if order != dates.MONTH_YEAR]
    readings = [[span.start for label in labels if (span := dates.parse(label, order))] for order in orders]
    return [days for days in readings if len(days) == len(labels)]


def _in_doubt() -> InputError:
    return InputError(
        f"the order of its periods is not certain. Use dates with years, or {ADD_PERIODS}. "
        f"If the file has them in their order, {option('calendar', 'as-listed')} says so."
    )
