"""A calendar from demand whose periods are days, weeks or months with a year.

Time is cut into periods of one kind, which the settings name or the dates show, and each date is put in the period
that holds it. A list of orders then gets every period from its first to its last. Any other table keeps those that it
lists.
"""

from collections.abc import Sequence
from datetime import time

from plsp import limits
from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.tables import dates
from plsp.files.tables.calendar import timeline
from plsp.files.tables.calendar.draft import Draft, Grid
from plsp.files.tables.calendar.draft_notes import note_dates, note_gaps
from plsp.files.tables.calendar.listing import Calendar, Listing
from plsp.files.tables.calendar.settings import CalendarSettings
from plsp.files.tables.dates import DAY, SATURDAY, Span


def readings_of(cells: Sequence[str], settings: CalendarSettings) -> dict[str, dict[str, Span]]:
    """The cells as dates with years, in each order of day and month that reads them all. Empty if none does."""
    readings: dict[str, dict[str, Span]] = {}
    orders = timeline.orders_for(cells)
    if settings.kind == "weeks" and all("." in cell and dates.week_in_figures(cell) for cell in cells):
        orders = [dates.WEEK_FIGURES]
    elif orders == [dates.WEEK_FIGURES]:
        notes.add(f"Periods such as {quoted(cells[0])} are read as weeks, since some are above 12.")
    for order in orders:
        span_of = {cell: span for cell in cells if (span := dates.parse(cell, order)) and span.has_year}
        is_complete = len(span_of) == len(cells)
        if is_complete and span_of not in readings.values() and (order != dates.MONTH_YEAR or _are_months(span_of)):
            readings[order] = span_of
    return readings


def calendar(listing: Listing, readings: dict[str, dict[str, Span]], settings: CalendarSettings) -> Calendar:
    """`readings` are those of `readings_of`."""
    draft = _likeliest(_drafts(listing, readings, settings))
    labels = _labels(draft)
    note_dates(draft, settings)
    if settings.kind is None:
        note_gaps(draft, labels)
    listed = sorted(set(draft.numbers.values()))
    were_added = draft.adds_periods
    # Only a calendar with a period for each of the demand's dates can have been counted by those.
    has_period_for_each = len(listed) == len({span.day for span in draft.span_of.values()})
    label_of_number = {}
    if were_added and has_period_for_each and not settings.start:
        label_of_number = {number: labels[period - 1] for number, period in enumerate(listed, 1)}
    early = tuple(cell for cell, span in draft.span_of.items() if settings.is_before_start(span))
    return Calendar(len(labels), labels, draft.numbers, were_added, label_of_number, early)


def for_numbers(numbered: Calendar, settings: CalendarSettings) -> Calendar:
    """Dates for periods that count from 1, where the settings give their kind and their start."""
    assert settings.kind is not None and settings.start is not None
    periods: list[Span] = []
    for period in Grid(settings.kind, settings.first_weekday).periods_from(settings.start.day):
        if period.start >= settings.end.end if settings.end else len(periods) == numbered.count:
            break
        periods.append(period)
    if not periods or len(periods) > limits.MAX_PERIODS or (len(periods) < numbered.count and not settings.end):
        raise InputError("the settings start and end leave no period, or too many. Check them.")
    period_of = {cell: period for cell, period in numbered.period_of.items() if period <= len(periods)}
    return Calendar(len(periods), timeline.labels_for(periods), period_of)


def _are_months(span_of: dict[str, Span]) -> bool:
    """Whether cells such as "Jan-27" and "Feb-27" are months: as days, "Jan-27" and "Jan-28" would be a year apart."""
    months = sorted(12 * span.start.year + span.start.month for span in span_of.values())
    if len(months) < 2:
        return False
    has_no_gap = months[-1] - months[0] == len(months) - 1
    return has_no_gap or (all(map(dates.is_month_and_year, span_of)) and months[-1] - months[0] < 12)


def _drafts(listing: Listing, readings: dict[str, dict[str, Span]], settings: CalendarSettings) -> list[Draft]:
    """One for each reading that makes a calendar at all."""
    drafts, refusals = [], []
    for order, span_of in readings.items():
        try:
            drafts.append(_draft(listing, order, span_of, settings))
        except InputError as refusal:
            refusals.append(refusal)
    if not drafts:
        raise refusals[0]
    return drafts


def _draft(listing: Listing, order: str, span_of: dict[str, Span], settings: CalendarSettings) -> Draft:
    """Put each cell in its period, leaving out those after `end`, and choose which periods to keep."""
    inside = {cell: span for cell, span in span_of.items() if not settings.is_after_end(span)}
    timely = {cell: span for cell, span in inside.items() if not settings.is_before_start(span)}
    grid = _grid(list(timely.values()) or list(span_of.values()), settings)
    period_of = {cell: grid.period_at(span.day) for cell, span in timely.items()}
    for cell, span in timely.items():
        if span.unit != "day" and not timeline.holds(period_of[cell], span):
            raise listing.refusal(
                cell,
                f"{quoted(cell)} does not fit in one period of a calendar of {grid.kind}. Give its date instead, or "
                "choose another calendar.",
            )
    listed = set(period_of.values())
    every = _first_to_last(grid, listed, settings)
    # What is due before the first period falls in it.
    period_of = {cell: max(period_of.get(cell, every[0]), every[0]) for cell in inside}
    fills_gaps = settings.kind != "as-listed" and (settings.kind is not None or listing.is_list_of_orders)
    periods = every
    if listed and not fills_gaps:
        # Only the gaps are left out. The settings start and end still reach beyond what is listed.
        first, last = min(listed), max(listed)
        periods = [period for period in every if period in listed or not first < period < last]
    return Draft(order, span_of, grid, period_of, every, periods)


def _grid(spans: list[Span], settings: CalendarSettings) -> Grid:
    ends = [span for span in (settings.start, settings.end) if span]
    kind = settings.kind
    if kind is None or kind == "as-listed":
        has_one_day = len({span.day for span in spans}) < 2
        kind = _kind_shown_by([*spans, *ends[:1]] if has_one_day else spans)
    for span in spans:
        if span.unit in ("week", "range"):
            return Grid(kind, span.start.weekday())
    return Grid(kind, settings.first_weekday)


def _kind_shown_by(spans: list[Span]) -> str:
    units = {span.unit for span in spans}
    unit = timeline.unit_of_days(spans) if units == {"day"} else None
    if "month" in units or unit == "month":
        return "months"
    if units != {"day"} or unit == "week":
        return "weeks"
    return "days" if any(span.start.weekday() >= SATURDAY for span in spans) else "weekdays"


def _first_to_last(grid: Grid, listed: set[Span], settings: CalendarSettings) -> list[Span]:
    if not listed and not settings.start:
        raise InputError("all of it is due after the setting end. Set a later end, or a start too.")
    first_day = settings.start.day if settings.start else min(listed).start
    last_day = settings.end.end - DAY if settings.end else max((each.start for each in listed), default=first_day)
    every: list[Span] = []
    for period in grid.periods_from(first_day):
        if every and period.start > last_day:
            break
        every.append(period)
        limits.at_most(len(every), limits.MAX_PERIODS, "periods or more between the first date and the last")
    return every


def _likeliest(drafts: list[Draft]) -> Draft:
    """Where day and month could be either way round, the reading that leaves no gap, or that the file is sorted by."""
    if all(draft.numbers == drafts[0].numbers and _labels(draft) == _labels(drafts[0]) for draft in drafts[1:]):
        return min(drafts, key=lambda draft: len(draft.gaps))
    cell = next(cell for cell, span in drafts[0].span_of.items() if span != drafts[1].span_of[cell])
    in_order = [draft for draft in drafts if draft.follows_the_file]
    gapless = [draft for draft in in_order or drafts if not draft.gaps]
    if len(gapless) == 1:
        chosen = gapless[0]
    elif len(in_order) == 1 and not in_order[0].adds_periods:
        # A sorted file shows the order of its periods. That is too little to add capacity on.
        chosen = in_order[0]
    else:
        raise dates.two_ways(cell)
    meaning = chosen.span_of[cell].start.date()
    notes.add(f"Dates are read {chosen.order}, so {quoted(cell)} is {meaning}. --dates settles that.")
    return chosen


def _labels(draft: Draft) -> tuple[str, ...]:
    """The file's own spellings where it has one for every period. Weeks that it names by a date get such a date."""
    spelling: dict[Span, str] = {}
    for cell, period in draft.period_of.items():
        if draft.span_of[cell].start.time() == time():
            spelling.setdefault(period, cell)
    wishes = []
    if len(spelling) == len(draft.periods):
        wishes.append([spelling[period] for period in draft.periods])
    weekdays = {span.start.weekday() if span.unit == "day" else None for span in draft.span_of.values()}
    if draft.grid.kind == "weeks" and len(weekdays) == 1 and (weekday := weekdays.pop()) is not None:
        into_week = (weekday - draft.grid.first_weekday) % 7 * DAY
        wishes.append([(period.start + into_week).date().isoformat() for period in draft.periods])
    return timeline.labels_for(draft.periods, wishes)
