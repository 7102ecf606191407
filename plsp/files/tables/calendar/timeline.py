"""The stretch of time that each period stands for.

A label such as 2027-W02 says it. A date does not: dates that all lie whole weeks apart stand for their ISO weeks,
firsts or lasts of months for their months, and any others for their days.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from plsp.errors import quoted
from plsp.files import notes
from plsp.files.tables import dates
from plsp.files.tables.dates import DAY, SUNDAY, WEEK, Span, Unit

_ADVICE_ON_SUNDAYS = "If your weeks begin on Sundays, give the first as start in the instance's settings."


class Timeline:
    """Finds the period that holds a day, a week or a month. A period whose label is no date holds none."""

    def __init__(self, labels: Sequence[Span | None]) -> None:
        self.labels = labels
        self.stretches = stretches_of(labels)
        self._in_time = sorted((each, period) for period, each in enumerate(self.stretches, 1) if each)
        self._starts = [each.start for each, _ in self._in_time]

    def period_holding(self, span: Span) -> int | None:
        """The period's number. None where it lies in no period, or in several."""
        index = bisect_right(self._starts, span.start) - 1
        if index < 0 or (index and self._starts[index - 1] == self._starts[index]):
            return None
        stretch, period = self._in_time[index]
        if holds(stretch, span):
            return period
        # In a calendar of one period, no neighbour shows that its date stands for a week or a month.
        return period if len(self.stretches) == 1 and span.start == stretch.start else None

    @property
    def rises(self) -> bool:
        """Whether the periods follow each other in time."""
        periods = [period for _, period in self._in_time]
        return periods == sorted(periods)


def holds(stretch: Span, span: Span) -> bool:
    """A date or a timestamp is held by where it starts. A week or a month has to fit in whole."""
    return stretch.start <= span.start < stretch.end and (span.unit == "day" or span.end <= stretch.end)


def stretches_of(labels: Sequence[Span | None]) -> list[Span | None]:
    """The stretch that each label stands for."""
    days = [label for label in labels if label and label.unit == "day"]
    moments = sorted({each.start for each in days})
    if len(moments) > len({each.day for each in days}):
        # Several periods in a day are shifts, and each lasts as long as the closest two lie apart.
        shift = min(later - earlier for earlier, later in pairwise(moments))
        return [each._replace(end=each.start + shift) if each and each.unit == "day" else each for each in labels]
    unit = unit_of_days(days)
    return [around(each.day, unit) if each and each.unit == "day" else each for each in labels]


def unit_of_days(spans: Iterable[Span]) -> Unit:
    """What these dates stand for, if each is a period."""
    days = sorted({span.day for span in spans})
    if len(days) < 2:
        return "day"
    if all(day.day == 1 for day in days) or all((day + DAY).day == 1 for day in days):
        return "month"
    if all(day.weekday() == days[0].weekday() for day in days):
        return "week"
    return "day"


def around(day: datetime, unit: Unit, first_weekday: int = 0) -> Span:
    """The day, week or month that a day lies in."""
    if unit == "month":
        return dates.month(day.year, day.month)
    if unit == "week":
        first = day - timedelta(days=(day.weekday() - first_weekday) % 7)
        return Span(first, first + WEEK, "week")
    return dates.day(day)


def orders_for(labels: Sequence[str]) -> list[str]:
    """The ways in which these could be read."""
    return [dates.WEEK_FIGURES] if dates.are_weeks_in_figures(labels) else dates.orders()


def readings_of(labels: Sequence[str], orders: Sequence[str] = ()) -> list[list[Span | None]]:
    """The labels as dates, in each order of day and month that leaves the fewest of them unread."""
    readings: list[list[Span | None]] = []
    for order in orders or orders_for(labels):
        spans = [dates.parse(label.strip(), order) for label in labels]
        if any(spans) and spans not in readings:
            readings.append(spans)
    fewest = min((spans.count(None) for spans in readings), default=0)
    return [spans for spans in readings if spans.count(None) == fewest]


def labels_for(stretches: Sequence[Span], wishes: Iterable[Sequence[str]] = ()) -> tuple[str, ...]:
    """Labels that are read back as these stretches: the first of `wishes` that is, or else ours.

    So the labels alone carry the calendar, also into a JSON file.
    """
    for labels in (*wishes, list(map(name_of, stretches))):
        for spans in readings_of(labels):
            if [each and each[:2] for each in stretches_of(spans)] == [each[:2] for each in stretches]:
                return tuple(labels)
    return tuple(map(_as_range, stretches))


def name_of(stretch: Span) -> str:
    """Such as 2027-01-04, 2027-W01 or 2027-01."""
    if stretch.unit == "day":
        return stretch.start.date().isoformat()
    if stretch.unit == "month":
        return f"{stretch.start:%Y-%m}"
    if stretch.unit == "week" and stretch.start.weekday() == 0:
        year, number, _ = stretch.start.isocalendar()
        return f"{year}-W{number:02}"
    return _as_range(stretch)


def start_to_hold(span: Span, first: Span) -> str:
    """The setting `start` that takes in an earlier date, and keeps the periods of the kind that `first` is."""
    if first.unit == "month" or span.unit != "day":
        return name_of(around(span.day, "month") if first.unit == "month" else span)
    if first.end - first.start == WEEK:
        return around(span.day, "week", first.start.weekday()).start.date().isoformat()
    return name_of(span)


def note_sundays(labels: Collection[tuple[str, Span]], known: Sequence[str] = ()) -> None:
    """For dates that stand for ISO weeks: where weeks begin on a Sunday, that is six days off.

    If the `known` notes say so already, it is not said again.
    """
    if any(note.endswith(_ADVICE_ON_SUNDAYS) for note in known):
        return
    for text, span in labels:
        if span.unit == "day" and span.start.weekday() == SUNDAY:
            week = _as_range(around(span.day, "week")).replace("/", " to ")
            notes.add(
                f"{quoted(text)} is a Sunday, and stands for the ISO week that ends with it, {week}. "
                + _ADVICE_ON_SUNDAYS
            )
            return


def _as_range(stretch: Span) -> str:
    return f"{stretch.start.date().isoformat()}/{(stretch.end - DAY).date().isoformat()}"
