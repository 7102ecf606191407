"""The machine's time as a few lines of text."""

from collections import defaultdict
from math import ceil, floor

from rich.cells import cell_len, set_cell_size

from plsp import Instance
from plsp.words import count
from plsp_ui.terminal import output
from sim import Event
from validator import Report

_MAX_PRODUCTS = 12
_MAX_NAME = 18
_MIN_CELLS, _MAX_CELLS = 6, 20
_MARKS = {"setup": "~", "run": "#"}
_STYLES = {"~": "yellow", "#": "cyan", "!": "bold red", "^": "bold red", "|": "dim"}
_LEGEND = {"#": "lot", "~": "setup", "!": "out of time", "^": "error", "x": "closed"}


def show(instance: Instance, report: Report) -> None:
    """Print the timeline; of a long plan, the part around its first error."""
    names = [output.printable(product.name) for product in instance.products]
    name_width = min(max(len("period"), *map(cell_len, names)), _MAX_NAME)
    room = max(output.console().width - name_width - 2, 2 * _MIN_CELLS)
    errors = [each for each in report.findings if each.severity == "error" and each.period]
    periods = _window(instance, errors[0].period if errors else None, room // (_MIN_CELLS + 1))
    cells = max(min(room // len(periods) - 1, _MAX_CELLS), 1)
    bars = _bars(instance, report, periods, cells)

    def line(name: str, columns: list[str], styles: dict[str, str]) -> None:
        name = output.printable(name)
        name = name if cell_len(name) <= name_width else set_cell_size(name, name_width - 2) + ".."
        chart = " |" + "".join(set_cell_size(column, cells) + "|" for column in columns)
        output.say(set_cell_size(name, name_width), *((mark, styles.get(mark, "")) for mark in chart))

    line("period", [str(period) for period in periods], {})
    labels = [output.printable(instance.period_labels[t - 1]) for t in periods] if instance.period_labels else []
    if labels and max(map(cell_len, labels)) <= cells:
        line("", labels, {})
    active = [product.name for product in instance.products if product.name in bars]
    shown = sorted(active, key=lambda name: not errors or name != errors[0].product)[:_MAX_PRODUCTS]
    rows = {name: ["".join(bars[name][period]) for period in periods] for name in active if name in shown}
    if errors:
        at_fault = {each.period for each in errors}
        rows[""] = ["^" * cells if period in at_fault else "" for period in periods]
    for name, columns in rows.items():
        line(name, columns, _STYLES)
    used = "".join(column for columns in rows.values() for column in columns)
    notes = [f"{mark} {meaning}" for mark, meaning in _LEGEND.items() if mark in used] or ["The machine idles."]
    if len(periods) < len(instance.periods):
        notes.append(f"(periods {periods[0]} to {periods[-1]} of {len(instance.periods):,})")
    if len(active) > len(shown):
        notes.append(f"({count(len(active) - len(shown), 'more product')} not shown)")
    if len(periods) < len(instance.periods) or len(active) > len(shown):
        notes.append("--html FILE shows more.")
    output.say(("   ".join(notes), "dim"))


def _window(instance: Instance, focus: int | None, size: int) -> range:
    """An error's cause lies before it, so most of the window does too."""
    last = min(max((focus or 1) + size // 4, size), len(instance.periods))
    return range(max(last - size + 1, 1), last + 1)


def _bars(instance: Instance, report: Report, periods: range, cells: int) -> dict[str | None, dict[int, list[str]]]:
    """For each product at work in these periods, a row of marks for each period."""
    bars: defaultdict[str | None, dict[int, list[str]]] = defaultdict(
        lambda: {period: [" " if instance.period_lengths[period - 1] else "x"] * cells for period in periods}
    )
    start, end = instance.boundaries[periods[0] - 1], instance.boundaries[periods[-1]]
    work = [event for event in report.log if event.kind != "idle" and event.end >= start and event.start <= end]
    # Lots are drawn over setups, so that the smallest lot shows.
    for event in sorted(work, key=lambda event: event.kind == "run"):
        for period in periods:
            for cell in _cells(instance, event, period, cells):
                bars[event.product][period][cell] = _MARKS[event.kind]
    at_fault = {each.period for each in report.findings if each.severity == "error" and each.check != "stock"}
    for event in work:
        period = event.period or 0
        if period in periods and period in at_fault and event.finished and event.missing > 1e-9 * (end - start):
            position = _position(instance, event.end, period, cells)
            bars[event.product][period][min(max(ceil(position) - 1, 0), cells - 1)] = "!"
    return dict(bars)


def _cells(instance: Instance, event: Event, period: int, cells: int) -> range:
    left, right = (_position(instance, time, period, cells) for time in (event.start, event.end))
    if right - left < 1e-3 and not (event.quantity and event.period == period):
        return range(0)
    first = min(floor(left + 0.5), cells - 1)
    return range(first, max(floor(right + 0.5), first + 1))


def _position(instance: Instance, time: float, period: int, cells: int) -> float:
    length = instance.period_lengths[period - 1]
    return min(max((time - instance.boundaries[period - 1]) / length, 0.0), 1.0) * cells if length else 0.0
