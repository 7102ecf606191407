"""A calendar that an instance states, in a table of periods or in its JSON."""

from collections.abc import Sequence

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.tables.calendar import timeline
from plsp.files.tables.calendar.draft import UNIT_OF
from plsp.files.tables.calendar.settings import CalendarSettings
from plsp.files.tables.calendar.timeline import Timeline
from plsp.files.tables.dates import Span


def with_settings(labels: tuple[str, ...] | None, settings: CalendarSettings) -> tuple[str, ...] | None:
    """Labels that stand for the days, weeks or months that the settings ask for. They add and remove no period."""
    if settings.kind in (None, "as-listed") and not settings.start and not settings.end:
        return labels
    readings = [_dated(spans) for spans in timeline.readings_of(labels or ())]
    readings = [spans for spans in readings if len(spans) == len(labels or ())]
    if not labels or not readings:
        raise InputError(
            "the instance states its own periods, and their labels are no dates with years. "
            f"Leave out {option('calendar')}, and the settings calendar, start and end."
        )
    for spans in sorted(readings, key=lambda spans: spans != sorted(spans)):
        stretches = _stretches(spans, settings)
        if len(set(stretches)) == len(stretches) and all(map(timeline.holds, stretches, spans)):
            return timeline.labels_for(stretches, [labels])
    raise InputError(
        f"the instance states its own periods, and labels such as {quoted(labels[0])} are not one for each of the "
        f"calendar's {settings.kind}. Leave out {option('calendar')} and the setting calendar."
    )


def note_if_out_of_order(labels: Sequence[str]) -> None:
    """A table of periods is taken as it stands, but one that goes back in time is hardly meant so."""
    readings = timeline.readings_of(labels)
    are_dated = all(len(_dated(spans)) == len(labels) for spans in readings)
    if readings and are_dated and not any(Timeline(spans).rises for spans in readings):
        notes.add("Its labels are not in order of time. The periods run in the order of the rows all the same.")


def _dated(spans: Sequence[Span | None]) -> list[Span]:
    return [span for span in spans if span and span.has_year]


def _stretches(spans: list[Span], settings: CalendarSettings) -> list[Span]:
    guessed = _dated(timeline.stretches_of(spans))
    unit = UNIT_OF.get(settings.kind or "") or guessed[0].unit
    if settings.kind not in UNIT_OF and (unit != "week" or not settings.first_weekday):
        return guessed
    return [
        timeline.around(span.day, unit, settings.first_weekday if span.unit == "day" else span.start.weekday())
        for span in spans
    ]
