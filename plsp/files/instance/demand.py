"""Demand as a table, long or wide like a plan. Lines for one product and period add up."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import fsum

from plsp import limits
from plsp.errors import located
from plsp.files import notes, options
from plsp.files.tables import quantities
from plsp.files.tables.calendar.from_demand import calendar_of
from plsp.files.tables.calendar.listing import Calendar, Listing
from plsp.files.tables.calendar.settings import CalendarSettings
from plsp.files.tables.quantities.entries import Context, Entries, Entry
from plsp.files.tables.table import Table
from plsp.instance import Instance
from plsp.tolerance import LEAST_QUANTITY

Demand = dict[str, tuple[float, ...]]


def in_own_calendar(found: Entries, settings: CalendarSettings, count_from_one: bool = False) -> Calendar:
    """The periods that the demand itself tells."""
    calendar = calendar_of(_listing(found), settings, found.reader, count_from_one)
    _note_outside(list(calendar.early), [cell for cell in found.place_of if cell not in calendar.period_of])
    return calendar


def in_stated_calendar(found: Entries, frame: Instance, settings: CalendarSettings) -> dict[str, int]:
    """The period of each cell, among those of `frame`. A cell that lies after the setting `end` has none."""
    # A table that names every period by its number means numbers, whatever the labels look like.
    if set(found.place_of) == set(map(str, frame.periods)):
        return {cell: int(cell) for cell in found.place_of}
    reader = found.period_reader(frame)
    span_of = {cell: span for cell in found.place_of if (span := reader.span(cell)) and span.has_year}
    early = {cell: 1 for cell, span in span_of.items() if settings.is_before_start(span) and not reader.knows(cell)}
    late = {cell for cell, span in span_of.items() if settings.is_after_end(span) and not reader.knows(cell)}
    _note_outside(list(early), sorted(late))
    return early | found.periods(reader, [cell for cell in found.place_of if cell not in early and cell not in late])


def added_up(
    found: Entries, entries: Iterable[Entry], period_of: Mapping[str, int], products: Iterable[str], periods: int
) -> Demand:
    """Each product's demand by period. An entry whose cell has no period is left out."""
    demand = {name: [0.0] * periods for name in products}
    lines: defaultdict[tuple[str, int], list[float]] = defaultdict(list)
    for entry in entries:
        if entry.quantity < -LEAST_QUANTITY:
            with located(found.table.place(entry.row)):
                limits.non_negative(entry.quantity, "demand")
        if entry.period in period_of:
            lines[entry.product, period_of[entry.period]].append(max(entry.quantity, 0.0))
    for (product, period), amounts in lines.items():
        demand[product][period - 1] = fsum(amounts)
    if any(len(amounts) > 1 for amounts in lines.values()):
        notes.add("Lines for one product and period are added up.")
    return {name: tuple(units) for name, units in demand.items()}


def check_size(products: int, periods: int) -> None:
    """Refuse a calendar that a few dates have made too long to hold."""
    limits.at_most(products * periods, limits.MAX_DEMANDS, "pairs of product and period")


def parse_alone(table: Table) -> Demand:
    """The demand in a table that has to tell the products and the periods itself."""
    found = quantities.read(table, quantities.DEMAND, Context(products=None))
    calendar = in_own_calendar(found, CalendarSettings(options.current.get().calendar))
    products = list(dict.fromkeys(found.products))
    check_size(len(products), calendar.count)
    return added_up(found, found.entries, calendar.period_of, products, calendar.count)


def _listing(found: Entries) -> Listing:
    cells_of = defaultdict(list)
    for entry in found.entries:
        cells_of[entry.product].append(entry.period)
    is_wide = found.layout != "long"
    return Listing(
        place_of=found.place_of,
        is_wide=is_wide,
        is_complete=is_wide or all(len(set(cells)) == len(found.place_of) for cells in cells_of.values()),
        states_a_zero=any(entry.quantity == 0 for entry in found.entries),
        orders_by_product=list(cells_of.values()),
    )


def _note_outside(early: list[str], late: list[str]) -> None:
    if early:
        notes.add(f"Demand that is due before start falls in the first period: {notes.some_quoted(early, 5)}.")
    if late:
        notes.add(f"Demand that is due after end is left out, and not checked: {notes.some_quoted(late, 5)}.")
