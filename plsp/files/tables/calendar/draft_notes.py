"""What the user should know about a calendar that was made from the demand's dates."""

from datetime import time
from itertools import groupby

from plsp.errors import quoted
from plsp.files import notes
from plsp.files.tables.calendar import placing, timeline
from plsp.files.tables.calendar.draft import Draft
from plsp.files.tables.calendar.settings import CalendarSettings
from plsp.files.tables.dates import SATURDAY, Span


def note_dates(draft: Draft, settings: CalendarSettings) -> None:
    """Say where a date was given a meaning that it does not state."""
    placing.note_day_counts(draft.span_of)
    days = {cell: span for cell, span in draft.span_of.items() if span.unit == "day" and cell in draft.period_of}
    timed = [cell for cell, span in days.items() if span.start.time() != time()]
    if timed and settings.kind is None:
        notes.add(
            f"The time of day is dropped, as in {quoted(timed[0])}: a period is at least a day. "
            "For shifts, add a table of periods."
        )
    if draft.grid.kind == "weeks" and not (settings.start and settings.start.unit == "day"):
        timeline.note_sundays(days.items())
    weekend = [cell for cell, span in days.items() if span.start.weekday() >= SATURDAY]
    if weekend and draft.grid.kind == "weekdays":
        notes.add(f"What is due at a weekend counts on the Friday before: {notes.some_quoted(weekend, 5)}.")


def note_gaps(draft: Draft, labels: tuple[str, ...]) -> None:
    """Name the periods that were added, or left out."""
    gaps, kept = set(draft.gaps), set(draft.periods)
    label_of = dict(zip(draft.periods, labels, strict=True))
    kind = {"weekdays": "working days, Monday to Friday"}.get(draft.grid.kind, draft.grid.kind)
    if added := _runs(draft.every, gaps & kept, label_of):
        notes.add(
            f"Its periods are read as {kind}. Those with no order are periods with no demand: {notes.some(added)}. "
            "To close one, give it length 0 in a table of periods. --calendar chooses other periods."
        )
    left_out = {gap for gap in gaps - kept if gap.unit != "day" or gap.start.weekday() < SATURDAY}
    if runs := _runs(draft.every, left_out, label_of):
        notes.add(
            f"Its periods are taken as listed, so the machine does not work in {notes.some(runs)}. "
            f"--calendar {draft.grid.kind} makes those periods too."
        )


def _runs(every: list[Span], chosen: set[Span], label_of: dict[Span, str]) -> list[str]:
    """The chosen periods by name, and a long run of them as "A to B"."""
    runs = []
    for is_chosen, run in groupby(every, key=chosen.__contains__):
        names = [label_of.get(period) or timeline.name_of(period) for period in run] if is_chosen else []
        runs += [f"{names[0]} to {names[-1]}"] if len(names) > 3 else names
    return runs
