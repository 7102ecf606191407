"""What the user has said about the calendar."""

from dataclasses import dataclass

from plsp.errors import InputError, quoted
from plsp.files.tables import dates
from plsp.files.tables.dates import Span


@dataclass(frozen=True)
class CalendarSettings:
    """The settings `calendar`, `start` and `end`. None leaves it to the tables.

    Attributes:
        kind: One of `options.CALENDARS`.
        start: The day, week or month with which the first period begins.
        end: One that the last period holds.
    """

    kind: str | None = None
    start: Span | None = None
    end: Span | None = None

    def __post_init__(self) -> None:
        if self.start and self.end and self.end.end <= self.start.day:
            raise InputError("the setting end lies before start. Swap them.")

    @property
    def first_weekday(self) -> int:
        """The day on which a week begins, where Monday is 0."""
        return self.start.start.weekday() if self.start and self.start.unit == "day" else 0

    def is_before_start(self, span: Span) -> bool:
        """Whether it is over when the first period begins."""
        return self.start is not None and span.end <= self.start.day

    def is_after_end(self, span: Span) -> bool:
        """Whether it begins when `end` is over."""
        return self.end is not None and span.start >= self.end.end


def date_setting(name: str, cell: str) -> Span:
    """The value of `start` or `end`."""
    spans = {span for order in dates.orders() if (span := dates.parse(cell, order)) and span.has_year}
    if not spans:
        raise InputError(f"{name} is {quoted(cell)}. Write a date, week or month with its year, such as 2027-01-04.")
    if len(spans) > 1:
        raise dates.two_ways(cell)
    return spans.pop()
