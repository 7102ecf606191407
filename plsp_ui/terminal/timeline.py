"""The machine's time as a few lines of text.

Each product has a row, and each period the same number of cells, however long it is. A setup or lot marks the cells
that its share of the period covers. Here the setup for B runs out of time in period 2:

    period |1     |2     |
    A      |####  |      |
    B      |    ~~|~~~!##|
           |      |^^^^^^|
"""

from collections import defaultdict
from math import ceil, floor

from rich.cells import cell_len, set_cell_size

from plsp import Instance
from plsp.words import count
from plsp_ui.terminal import output
from sim import Event
from validator import Finding, Report

_MAX_PRODUCTS = 12
_MAX_NAME = 18
_MIN_CELLS = 6
_MAX_CELLS = 20
_MARKS = {"setup": "~", "run": "#"}
_STYLES = {"~": "yellow", "#": "cyan", "!": "bold red", "^": "bold red", "|": "dim"}
_LEGEND = {"#": "lot", "~": "setup", "!": "out of time", "^": "error", "x": "closed"}


def show(instance: Instance, report: Report) -> None:
    """Print the timeline; of a long plan, the part around its first error."""
    names = [output.printable(product.name) for product in instance.products]
    name_width = min(max(len("period"), *map(cell_len, names)), _MAX_NAME)
    room = max(output.console().width - name_width - 2, 2 * _MIN_CELLS)
    errors = [each for each in report.findings if each.severity == "error" and each.period]
    focus = errors[0].period if errors else None
    periods = _window(instance, focus, size=room // (_MIN_CELLS + 1))
    cells = max(min(room // len(periods) - 1, _MAX_CELLS), 1)

    def print_row(name: str, columns: list[str], styles: dict[str, str]) -> None:
        chart = " |" + "".join(set_cell_size(column, cells) + "|" for column in columns)
        output.say(_fitted(name, name_width), *((mark, styles.get(mark, "")) for mark in chart))

    print_row("period", [str(period) for period in periods], {})
    if instance.period_labels:
        labels = [output.printable(instance.period_labels[period - 1]) for period in periods]
        if max(map(cell_len, labels)) <= cells:
            print_row("", labels, {})

    bars = _bars(instance, report, periods, cells)
    active = [product.name for product in instance.products if product.name in bars]
    shown = _products_to_show(active, errors)
    rows = {name: ["".join(bars[name][period]) for period in periods] for name in shown}
    if errors:
        at_fault = {each.period for each in errors}
        rows[""] = ["^" * cells if period in at_fault else "" for period in periods]
    for name, columns in rows.items():
        print_row(name, columns, _STYLES)
    notes = _legend(rows) + _what_is_left_out(instance, periods, len(active) - len(shown))
    output.say(("   ".join(notes), "dim"))


def _fitted(name: str, width: int) -> str:
    """A name, padded or cut short to that width."""
    name = output.printable(name)
    if cell_len(name) > width:
        name = set_cell_size(name, width - 2) + ".."
    return set_cell_size(name, width)


def _products_to_show(active: list[str], errors: list[Finding]) -> list[str]:
    """The first few products, in the instance's order. That of the first error is always among them."""
    at_fault = errors[0].product if errors else None
    chosen = sorted(active, key=lambda name: name != at_fault)[:_MAX_PRODUCTS]
    return [name for name in active if name in chosen]


def _legend(rows: dict[str, list[str]]) -> list[str]:
    used = "".join(column for columns in rows.values() for column in columns)
    entries = [f"{mark} {meaning}" for mark, meaning in _LEGEND.items() if mark in used]
    return entries or ["The machine idles."]


def _what_is_left_out(instance: Instance, periods: range, hidden_products: int) -> list[str]:
    notes = []
    if len(periods) < len(instance.periods):
        notes.append(f"(periods {periods[0]} to {periods[-1]} of {len(instance.periods):,})")
    if hidden_products:
        notes.append(f"({count(hidden_products, 'more product')} not shown)")
    if notes:
        notes.append("--html FILE shows more.")
    return notes


def _window(instance: Instance, focus: int | None, size: int) -> range:
    """The `size` periods to show. An error's cause lies before it, so most of them lie before the `focus`."""
    last = min(max((focus or 1) + size // 4, size), len(instance.periods))
    return range(max(last - size + 1, 1), last + 1)


def _bars(instance: Instance, report: Report, periods: range, cells: int) -> dict[str | None, dict[int, list[str]]]:
    """For each product at work in these periods, a row of marks for each period."""

    def blank_row() -> dict[int, list[str]]:
        return {period: [" " if instance.period_lengths[period - 1] else "x"] * cells for period in periods}

    bars: defaultdict[str | None, dict[int, list[str]]] = defaultdict(blank_row)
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
        was_cut_short = event.finished and event.missing > 1e-9 * (end - start)
        if was_cut_short and period in periods and period in at_fault:
            last_cell = ceil(_position(instance, event.end, period, cells)) - 1
            bars[event.product][period][min(max(last_cell, 0), cells - 1)] = "!"
    return dict(bars)


def _cells(instance: Instance, event: Event, period: int, cells: int) -> range:
    """The cells of a period that an event covers. A lot gets at least one, however short it is."""
    left = _position(instance, event.start, period, cells)
    right = _position(instance, event.end, period, cells)
    is_lot_of_period = event.quantity and event.period == period
    if right - left < 1e-3 and not is_lot_of_period:
        return range(0)
    first = min(floor(left + 0.5), cells - 1)
    return range(first, max(floor(right + 0.5), first + 1))


def _position(instance: Instance, time: float, period: int, cells: int) -> float:
    """How many cells into a period a time lies: 0 for one before the period, and `cells` for one after it."""
    length = instance.period_lengths[period - 1]
    if not length:
        return 0.0
    share = (time - instance.boundaries[period - 1]) / length
    return min(max(share, 0.0), 1.0) * cells
