"""Placing a table's dates in an instance's periods.

Both the labels and the cells may be open to several readings: day or month first, and with no year. Every pair of
readings is tried, and the one that places the most cells stands.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from plsp.errors import quoted
from plsp.files import notes
from plsp.files.tables import dates
from plsp.files.tables.calendar import timeline
from plsp.files.tables.calendar.timeline import Timeline
from plsp.files.tables.dates import Span


class Placement(NamedTuple):
    """One reading of the cells and the labels. `period_of` has the cells that lie in a period."""

    span_of: dict[str, Span]
    period_of: dict[str, int]
    timeline: Timeline

    def repeats_label(self, cell: str) -> bool:
        """Whether a cell that was placed is the very date of its period's label."""
        label = self.timeline.labels[self.period_of[cell] - 1]
        return label is not None and label.day == self.span_of[cell].day

    def merit(self) -> tuple[int, bool, int]:
        """Higher for a likelier reading."""
        return len(self.period_of), all(map(self.repeats_label, self.period_of)), len(self.span_of)


def place(cells: Collection[str], labels: Sequence[str], known: Sequence[str]) -> Placement | None:
    """The reading that fits. None if the labels or the cells hold no date.

    `known` are the instance's notes, which are not given again.

    Raises:
        InputError: Where two readings fit equally well, and differ.
    """
    placements = list(_placements(sorted(cells), labels))
    if not placements:
        return None
    best = max(placements, key=Placement.merit)
    for other in placements:
        if other.period_of == best.period_of or len(other.period_of) < len(best.period_of):
            continue
        cell = min(cell for cell, _ in other.period_of.items() ^ best.period_of.items())
        if other.merit()[:2] == best.merit()[:2]:
            raise dates.two_ways(cell)
        notes.add(f"Dates such as {quoted(cell)} are read so that they are the periods' labels. --dates settles that.")
    _note_guesses(best, labels, known)
    return best


def _placements(cells: list[str], labels: Sequence[str]) -> Iterator[Placement]:
    cell_readings = _cell_readings(cells, labels)
    label_readings = timeline.readings_of(labels) if cell_readings else []
    for span_of in cell_readings:
        years = sorted({span.start.year for span in span_of.values() if span.has_year})
        timelines = [Timeline(spans) for reading in label_readings for spans in _with_years(reading, years)]
        for each in [each for each in timelines if each.rises] or timelines:
            yield _placement(span_of, each)


def _cell_readings(cells: list[str], labels: Sequence[str]) -> list[dict[str, Span]]:
    """The cells as dates, in each order that reads the most of them: 13/01 settles it for 02/01 too."""
    readings = timeline.readings_of(cells, timeline.orders_for(cells))
    if dates.are_weeks_in_figures(labels):
        readings = timeline.readings_of(cells, [dates.WEEK_FIGURES, *dates.orders()[1:]])
    return [{cell: span for cell, span in zip(cells, spans, strict=True) if span} for spans in readings]


def _with_years(labels: list[Span | None], years: list[int]) -> Iterator[list[Span | None]]:
    """Labels such as "Dec 28" and "Jan 4", begun in each year that could hold the earliest cell."""
    if all(label is None or label.has_year for label in labels):
        yield labels
        return
    # Where the cells have no year either, any will do that has all the labels: 2020 has a 29 February and a week 53.
    first_years = (years[0], years[0] - 1, years[0] + 1) if years else (2020, 2019)
    for year in first_years:
        dated: list[Span | None] = []
        previous = None
        for label in labels:
            if label and not label.has_year:
                if previous and (previous.start - label.start).days > 180:
                    year += 1
                previous = label
            dated.append(label.in_year(year) if label and not label.has_year else label)
        yield dated


def _placement(span_of: dict[str, Span], periods: Timeline) -> Placement:
    years = {moment.year for each in periods.stretches if each for moment in (each.start, each.end)}
    has_months = any(each and each.unit == "month" for each in periods.stretches)
    dated, period_of = dict(span_of), {}
    for cell, span in span_of.items():
        if span.has_year:
            options = [span]
        elif has_months and dates.is_month_and_year(cell):
            options = []  # Among months, "Mar-28" is not the 28th of a March.
        else:
            options = [each for year in years if (each := span.in_year(year))]
        found = [(period, each) for each in options if (period := periods.period_holding(each))]
        if len(found) == 1:
            period_of[cell], dated[cell] = found[0]
    return Placement(dated, period_of, periods)


def _note_guesses(placement: Placement, labels: Sequence[str], known: Sequence[str]) -> None:
    note_day_counts({cell: placement.span_of[cell] for cell in placement.period_of})
    for cell, period in placement.period_of.items():
        label, stretch = placement.timeline.labels[period - 1], placement.timeline.stretches[period - 1]
        if label and stretch and label.unit != stretch.unit and not placement.repeats_label(cell):
            text = labels[period - 1]
            notes.add(
                f"The periods' dates stand for {stretch.unit}s, so {quoted(cell)} is in period {period} ({text})."
            )
            if stretch.unit == "week":
                timeline.note_sundays([(text, label)], known)
            return


def note_day_counts(span_of: dict[str, Span]) -> None:
    """Say so where plain numbers were taken for dates."""
    for cell, span in span_of.items():
        if dates.is_day_count(cell):
            notes.add(f"Numbers such as {cell} are read as a spreadsheet's dates: that one is {span.start.date()}.")
            return
