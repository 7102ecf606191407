"""How a table names an instance's periods: by number, by label, or by a date that lies in one."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from plsp.errors import InputError, quoted, suggestion
from plsp.files import notes
from plsp.files.tables import dates, vocabulary
from plsp.files.tables.calendar import numbering, placing, timeline
from plsp.files.tables.calendar.numbering import is_spelt_out, period_number
from plsp.files.tables.dates import SATURDAY, WEEKDAYS, Span
from plsp.files.tables.numbers import NumberReader
from plsp.files.tables.table import Table
from plsp.instance import Instance, conventions_of


class PeriodReader:
    """Reads the period cells of one table. Where a cell could name two periods, all cells decide together.

    Args:
        instance: It has the periods.
        table: The table that the cells are from.
        cells: All of them that will be read.
        reader: Reads the table's numbers.
        header: That of their column. Under "Week" or "Month", a bare number may be a week's or a month's.
    """

    def __init__(
        self, instance: Instance, table: Table, cells: Iterable[str], reader: NumberReader, header: str = ""
    ) -> None:
        self._instance, self._labels = instance, instance.period_labels or ()
        self._position = {label: period for period, label in enumerate(self._labels, 1)}
        self._reader, self._own_numbers = reader, numbering.own_numbers(instance)
        self._numbers_are_labels = False
        distinct = set(cells)
        names = table.names(self._labels)
        by_label = (
            {cell: self._position[label] for cell in distinct if (label := names.get(cell))} if self._labels else {}
        )
        numbers = {cell: number for cell in distinct if (number := period_number(cell, reader)) is not None}

        by_week = self._as_weeks_or_months(numbers, header)
        self._periods = by_week | by_label if by_week else self._by_number_or_label(numbers, by_label)
        self._placement = None
        unread = distinct - self._periods.keys()
        if self._labels and any(dates.parse_any(cell) or dates.week_in_figures(cell) for cell in unread):
            # The cells that are labels take part, as they may settle whether the day or the month comes first.
            self._placement = placing.place(unread | by_label.keys(), self._labels, instance.notes)
        if self._placement:
            self._periods = self._placement.period_of | self._periods

    def knows(self, cell: str) -> bool:
        """Whether a cell names a period."""
        return cell in self._periods

    def read(self, cell: str) -> int:
        """The number of the period that a cell names."""
        if cell not in self._periods:
            raise self._unknown(cell)
        return self._periods[cell]

    def span(self, cell: str) -> Span | None:
        """The time that a cell names, in or out of a period. None for a number, and where all cells are labels."""
        return self._placement.span_of.get(cell) if self._placement else None

    def moment(self, cell: str) -> datetime | None:
        """When in its period a cell lies, if it is a date."""
        span = self.span(cell)
        return span.start if span and span.unit == "day" else None

    def is_after(self, cell: str, period: int) -> bool:
        """Whether a date lies after the end of a period."""
        if self.knows(cell):
            return self.read(cell) > period
        span = self.span(cell)
        stretch = self._placement.timeline.stretches[period - 1] if self._placement else None
        return span is not None and span.has_year and stretch is not None and span.start >= stretch.end

    def _by_number_or_label(self, numbers: dict[str, int], by_label: dict[str, int]) -> dict[str, int]:
        """The periods of the cells that are numbers or labels. A number is a position, unless demand says otherwise."""
        if not numbers:
            return by_label
        by_position = {cell: number for cell, number in numbers.items() if number in self._instance.periods}
        by_own_number = {cell: self._own_numbers[n] for cell, n in numbers.items() if n in self._own_numbers}
        conventions = conventions_of(self._instance)

        demand_has_numbers_as_labels = self._own_numbers and not conventions.periods_were_added
        if demand_has_numbers_as_labels:
            # Its columns are such as 51, 52 and 1, and the plan's mean the same. Only "period 1" is a position.
            self._numbers_are_labels = True
            bare = {cell: period for cell, period in by_own_number.items() if not is_spelt_out(cell)}
            return bare | {cell: period for cell, period in by_position.items() if is_spelt_out(cell)}

        # Where we added periods, a stored plan counts only the listed ones, whether it writes "2" or "period 2".
        goes_beyond_listed = len(by_position) > len(by_own_number)
        counts_all = conventions.numbers_may_count_all and goes_beyond_listed
        if self._own_numbers and not counts_all:
            if by_own_number:
                numbering.note_numbers_count_listed(self._instance)
            return by_own_number | by_label

        if by_position:
            numbering.note_numbers_count_all(self._instance)
        if self._a_label_is_another_number():
            return self._by_one_kind(numbers, by_position, by_label)
        return by_position | by_label

    def _by_one_kind(
        self, numbers: dict[str, int], by_position: dict[str, int], by_label: dict[str, int]
    ) -> dict[str, int]:
        """With labels such as 2, 3 and 4, a table has to use either positions or labels throughout."""
        bare = {cell for cell in numbers if not is_spelt_out(cell)} | by_label.keys()
        if not bare <= by_position.keys():
            self._numbers_are_labels = True
            return {cell: period for cell, period in by_position.items() if cell not in bare} | by_label
        if not bare <= by_label.keys():
            return by_position
        for cell in sorted(bare):
            if by_label[cell] != by_position[cell]:
                raise InputError(
                    f"period {quoted(cell)} could be a period's number or the label of period {by_label[cell]}. "
                    f'Write numbers as "period {cell}", or give the labels a letter.'
                )
        return by_position

    def _a_label_is_another_number(self) -> bool:
        for label, period in self._position.items():
            if (number := period_number(label, self._reader)) in self._instance.periods and number != period:
                return True
        return False

    def _as_weeks_or_months(self, numbers: dict[str, int], header: str) -> dict[str, int]:
        """Cells such as 52 and 1 for the labels 2026-W52 and 2027-W01. Empty unless they are meant so."""
        if not numbers or not self._labels or any(map(is_spelt_out, numbers)):
            return {}
        unit = "month" if vocabulary.MONTH.names(header) else "week"
        header_says_so = unit == "month" or vocabulary.WEEK.names(header)
        if not header_says_so and not len(self._labels) < max(numbers.values()) <= 53:
            return {}
        in_year = _numbers_in_year(self._labels, unit)
        if not in_year:
            return {}
        if any(in_year.count(number) != 1 for number in numbers.values()):
            if header_says_so:
                notes.add(f"The numbers under {quoted(header)} are not the calendar's {unit}s, so count its periods.")
            return {}
        found = {cell: in_year.index(number) + 1 for cell, number in numbers.items()}
        for cell in sorted(cell for cell in found if found[cell] != numbers[cell])[:1]:
            notes.add(f"Its periods are read as the numbers of {unit}s: {cell} is {self._labels[found[cell] - 1]}.")
        return found

    def _unknown(self, cell: str) -> InputError:
        count, listed = len(self._instance.periods), len(self._own_numbers)
        if not cell:
            return InputError("the period is blank. Give every row its period or date.")
        # "Jan 44" could be a month, but is likelier a slip.
        if (span := self.span(cell)) and span.has_year and not re.fullmatch(r"\D+ \d\d", cell):
            return InputError(f"no period has the label {quoted(cell)}{self._why_in_no_period(span)}")
        if self._numbers_are_labels:
            return InputError(
                f"no period has the label {quoted(cell)}: the periods are {notes.some(self._labels)}. "
                "Add it to the instance, with no demand if it has none."
            )
        if self._labels and period_number(cell, self._reader) is None:
            return InputError(f"no period has the label {quoted(cell)}. {suggestion(cell, self._labels)}")
        if period_number(cell, self._reader) is not None and listed:
            return InputError(
                f"period {quoted(cell)} is outside the horizon: a number counts the {listed} period(s) that demand "
                f"lists. Write labels such as {self._labels[0]}, or set calendar in the instance's settings."
            )
        if period_number(cell, self._reader) is not None:
            return InputError(f"period {quoted(cell)} is outside the horizon. Periods count from 1 to {count}.")
        return InputError(
            f"period {quoted(cell)} is not a whole number. Count from 1 to {count}, or give the instance labels."
        )

    def _why_in_no_period(self, span: Span) -> str:
        assert self._placement is not None
        periods = self._placement.timeline
        stretches = [stretch for stretch in periods.stretches if stretch] or [span]
        first, last = min(stretches), max(stretches)
        # Without that, the calendar would have no weekends.
        is_weekend = span.unit == first.unit == "day" and span.start.weekday() >= SATURDAY
        where = f"{'and calendar to days ' if is_weekend else ''}in the instance's settings"
        if span.end <= first.start:
            start = timeline.start_to_hold(span, first)
            return (
                f": it lies before the first, {self._labels[0]}. Add the periods up to there, or if they come from "
                f"the demand, set start to {start} {where}."
            )
        if span.start >= last.end:
            return (
                f": it lies after the last, {self._labels[-1]}. Add the periods up to there, or if they come from "
                f"the demand, set end to {timeline.name_of(span)} {where}."
            )
        if span.unit != "day" and periods.period_holding(dates.day(span.start)):
            return f": that {span.unit} does not fit in one period. Give its date instead."
        return (
            f": that {WEEKDAYS[span.start.weekday()] if span.unit == 'day' else span.unit} lies between two periods. "
            "Move the row into one, or add that period to the calendar."
        )


def _numbers_in_year(labels: Sequence[str], unit: str) -> list[int]:
    """The number of each label's week or month. Empty unless they are all of that unit."""
    for spans in timeline.readings_of(labels):
        stretches = [each for each in timeline.stretches_of(spans) if each and each.unit == unit]
        is_known = unit == "month" or all(span and (span.has_year or span.unit == "week") for span in spans)
        if len(stretches) == len(labels) and is_known:
            return [each.start.month if unit == "month" else each.start.isocalendar().week for each in stretches]
    return []
