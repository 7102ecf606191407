"""Time cut into periods of one kind, and the calendar that one reading of the demand's dates makes of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from plsp.files.tables.calendar import timeline
from plsp.files.tables.dates import DAY, SATURDAY, Span, Unit

UNIT_OF: dict[str, Unit] = {"days": "day", "weekdays": "day", "weeks": "week", "months": "month"}


@dataclass(frozen=True)
class Grid:
    """Time cut into `days`, `weekdays`, `weeks` or `months`."""

    kind: str
    first_weekday: int = 0

    def period_at(self, day: datetime) -> Span:
        """What is due at a weekend has to be made by Friday, so among weekdays that is its period."""
        while self.kind == "weekdays" and day.weekday() >= SATURDAY:
            day -= DAY
        return timeline.around(day, UNIT_OF[self.kind], self.first_weekday)

    def periods_from(self, day: datetime) -> Iterator[Span]:
        """Every period that is not over on that day."""
        while day.year < 9999:
            if self.kind == "weekdays" and day.weekday() >= SATURDAY:
                day += DAY
            else:
                yield (period := self.period_at(day))
                day = period.end


@dataclass(frozen=True)
class Draft:
    """The calendar under one order of day and month. `every` period from first to last, of which `periods` are kept."""

    order: str
    span_of: dict[str, Span]
    grid: Grid
    period_of: dict[str, Span]
    every: list[Span]
    periods: list[Span]

    @property
    def gaps(self) -> list[Span]:
        """The periods that no cell lies in."""
        listed = set(self.period_of.values())
        return [period for period in self.every if period not in listed]

    @property
    def adds_periods(self) -> bool:
        """Whether it keeps a period that no cell lies in."""
        return len(self.periods) > len(set(self.period_of.values()))

    @property
    def numbers(self) -> dict[str, int]:
        """Each cell's period, by number."""
        number_of = {period: number for number, period in enumerate(self.periods, 1)}
        return {cell: number_of[period] for cell, period in self.period_of.items()}

    @property
    def follows_the_file(self) -> bool:
        """Whether the file lists its periods in order of time."""
        starts = [span.start for span in self.span_of.values()]
        return starts == sorted(starts)
