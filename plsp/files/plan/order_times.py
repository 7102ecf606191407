"""When each order of a plan is made, as far as its table tells. Only the order of these times matters."""

import re
from datetime import datetime, timedelta
from typing import TypeAlias

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.tables import dates, vocabulary
from plsp.files.tables.calendar.matching import PeriodReader
from plsp.files.tables.quantities.entries import Entries
from plsp.instance import Instance

# An order's finish, and then whatever else sorts those with one finish. Empty for an order with no date.
When: TypeAlias = tuple[datetime, ...]

_ANY_DAY = "2000-01-01"


def times_of(found: Entries, reader: PeriodReader) -> list[When]:
    """For each entry. A date may stand in the column of periods or in another, and a time of day in a third."""
    finishes = [reader.moment(entry.period) for entry in found.entries]
    if found.layout != "long" or not found.columns.others:
        return [(finish,) if finish else () for finish in finishes]
    header = found.table.header[found.columns.index_of["period"]]
    if not all(finishes) and not vocabulary.FINISH.names(header) and not vocabulary.DUE.names(header):
        terms = (vocabulary.FINISH, vocabulary.DUE, vocabulary.BUCKET, vocabulary.START)
        finishes = next(filter(any, (_dates_under(found, term) for term in terms)), finishes)
    clocks = [_times_under(found, vocabulary.START), _times_under(found, vocabulary.CLOCK)]
    finish_times = _times_under(found, vocabulary.FINISH)
    if not any(finishes):
        finishes = _days_with_no_date(found, has_clock=any(clocks) or bool(finish_times))
    finer = [finish_times, _dates_under(found, vocabulary.START), *clocks]
    complete = [[time for time in times if time] for times in finer if times and all(times)]
    return [(finish, *(times[row] for times in complete)) if finish else () for row, finish in enumerate(finishes)]


def check_finishes(found: Entries, period_of: dict[str, int], instance: Instance) -> None:
    """Refuse an order whose own finish date lies after the period that its row names: it would count too early."""
    if found.layout != "long" or not instance.period_labels:
        return
    for index in found.columns.others:
        header = found.table.header[index]
        if not vocabulary.FINISH.names(header) or not found.columns.holds_dates(index):
            continue
        cells = [found.table.period_in(cell) for cell in found.table.shown(index)]
        with notes.collected():  # These dates are only looked at, so how they are read needs no note.
            reader = PeriodReader(instance, found.table, cells, found.reader)
        for entry, cell in zip(found.entries, cells, strict=True):
            if reader.is_after(cell, period_of[entry.period]):
                raise InputError(
                    f"{found.table.place(entry.row)}: its {quoted(header)}, {quoted(cell)}, lies after its period, "
                    f"{quoted(entry.period)}. Count orders at that date with {found.columns.option('period', header)} "
                    f"or leave it out with {option('ignore', [header])}"
                )


def _days_with_no_date(found: Entries, has_clock: bool) -> list[datetime | None]:
    """Stand-in dates, where a weekday or a time of day sorts the orders of a period."""
    for cells in _columns_under(found, vocabulary.WEEKDAY):
        days = [int(cell) - 1 if re.fullmatch("[1-7]", cell) else dates.weekday_of(cell) for cell in cells]
        if None not in days:
            return [datetime.fromisoformat(_ANY_DAY) + timedelta(days=day or 0) for day in days]
    spans = [dates.parse_any(cell) for cell in found.place_of]
    # Within a week, a time of day alone says nothing.
    if has_clock and all(span is None or span.unit == "day" for span in spans):
        return [datetime.fromisoformat(_ANY_DAY)] * len(found.entries)
    return [None] * len(found.entries)


def _columns_under(found: Entries, term: vocabulary.Term) -> list[list[str]]:
    table = found.table
    named = [index for index in found.columns.others if term.names(table.header[index])]
    return [[table.period_in(cell) for cell in table.shown(index)] for index in named]


def _dates_under(found: Entries, term: vocabulary.Term) -> list[datetime | None]:
    """The first column of dates that a term names. Empty if there is none."""
    return next(filter(any, map(_dates_in, _columns_under(found, term))), [])


def _times_under(found: Entries, term: vocabulary.Term) -> list[datetime | None]:
    """The same for times of day, such as SAP's "Finish time". A shift's number sorts as an hour does."""
    for cells in _columns_under(found, term):
        times = _dates_in(
            [f"{_ANY_DAY} {cell}:00" if re.fullmatch(r"\d", cell) else f"{_ANY_DAY} {cell}" for cell in cells]
        )
        if all(times):
            return times
    return []


def _dates_in(cells: list[str]) -> list[datetime | None]:
    """Of two readings, the one with more dates is meant, or else the one in which they lie closer together."""

    def merit(days: list[datetime | None]) -> tuple[int, float]:
        known = [day for day in days if day]
        return len(known), (min(known) - max(known)).total_seconds() if known else 0.0

    readings = [[dates.parse(cell, order) for cell in cells] for order in dates.orders()]
    return max(
        ([span.start if span and span.unit == "day" else None for span in spans] for spans in readings), key=merit
    )
