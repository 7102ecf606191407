"""The calendar of an instance that has no table of periods. It comes from the periods that the demand lists."""

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.files.tables import dates
from plsp.files.tables.calendar import dated, headings, named, numbered
from plsp.files.tables.calendar.listing import ADD_PERIODS, Calendar, Listing
from plsp.files.tables.calendar.numbering import period_number
from plsp.files.tables.calendar.settings import CalendarSettings
from plsp.files.tables.numbers import NumberReader


def calendar_of(listing: Listing, settings: CalendarSettings, reader: NumberReader, count_from_one: bool) -> Calendar:
    """The periods are dates with years, or numbers, or else names.

    Args:
        listing: The periods as the demand has them.
        settings: What the user has said.
        reader: Reads the table's numbers.
        count_from_one: Numbers that start above 1 are period numbers even in a wide table, as the plan has shown.
    """
    cells = listing.cells
    if "" in cells:
        raise listing.refusal("", "the period is blank. Give every row its period or date.")
    if not cells and not (settings.start and settings.end):
        raise InputError("it names no period. Give the columns period, product and demand.")
    if readings := dated.readings_of(cells, settings):
        return dated.calendar(listing, readings, settings)
    numbers = {cell: number for cell in cells if (number := period_number(cell, reader)) is not None}
    if len(numbers) == len(cells):
        calendar = numbered.calendar(listing, numbers, settings, count_from_one)
        if calendar.labels is None and settings.start and settings.kind not in (None, "as-listed"):
            return dated.for_numbers(calendar, settings)
    else:
        _check_all_alike(listing)
        calendar = named.calendar(listing, as_listed=settings.kind == "as-listed")
    if settings.kind not in (None, "as-listed") or settings.start or settings.end:
        raise listing.refusal(
            cells[0],
            f"the period {quoted(cells[0])} is no date with a year, which {option('calendar')} and the settings "
            "calendar, start and end need. Leave those out, or write dates. Periods that count from 1 take both "
            "calendar and start.",
        )
    return calendar


def _check_all_alike(listing: Listing) -> None:
    """A row such as "Average", or a mistyped date, would otherwise become a period with a capacity of its own."""
    cells = listing.cells
    periods = headings.periods_among(cells)
    with_year = [cell for cell in cells if (span := dates.parse_any(cell)) and span.has_year]
    example = next((cell for cell in cells if cell in periods), None)
    for cell in cells:
        if cell not in periods:
            unlike = f"is no period like {quoted(example)}" if example else "is no period"
            raise listing.refusal(cell, f"{quoted(cell)} {unlike}. Correct or remove it, or {ADD_PERIODS}.")
    if len(with_year) == len(cells):
        odd = next(cell for cell in cells if not dates.parse(cell, dates.orders()[0]))
        raise listing.refusal(
            odd,
            f"{quoted(odd)} has its day and month the other way round. Write all alike, or check {option('dates')}.",
        )
