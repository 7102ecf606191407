"""What the machine did, with a row for each product."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from plsp import words
from plsp_ui.charts import blocks, load, marks, style
from plsp_ui.charts.bars import Bar, bar_chart
from plsp_ui.charts.marks import Mark, PlacedMark
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.text import exact, tooltip
from plsp_ui.charts.time_axis import TimeAxis
from sim import Event
from validator.evidence import Evidence, product_of

# A setup and a lot of every product in every period, at the size up to which nothing is grouped.
MAX_BARS = 22_000


def is_grouped(evidence: Evidence) -> bool:
    """Whether there is too much work to draw each piece."""
    return len(_setups_and_lots(evidence)) > MAX_BARS


def machine_chart(evidence: Evidence, axis: TimeAxis, listed: Sequence[Mark]) -> Figure:
    """The event log, with the findings marked and each period that has an error shaded."""
    scope = axis.scope
    work = _setups_and_lots(evidence)
    traces: list[Json] = []
    if is_grouped(evidence):
        work, grouped_work = blocks.grouped(evidence, scope, work, listed)
        traces.append(grouped_work)
    at_fault = {each.finding.period for each in listed if each.finding.severity == "error" and each.finding.period}
    cut_short = [event for event in work if load.lacks_time(evidence, event) and event.period in at_fault]
    traces += _pauses(evidence, scope)
    traces += _overruns(cut_short, scope)
    traces += marks.traces([_placed(mark, scope) for mark in listed if mark.time is not None])
    chart = bar_chart(axis, [_bar(evidence, scope, event) for event in work], traces)
    chart["layout"]["shapes"] += [_shade(axis, period) for period in sorted(at_fault)]
    return chart


def _setups_and_lots(evidence: Evidence) -> list[Event]:
    return [event for event in evidence.log if event.kind == "setup" or event.quantity]


def _placed(mark: Mark, scope: Scope) -> PlacedMark:
    """A mark in its product's row, or above the first row if it has no product."""
    height = scope.row(mark.finding.product) if mark.finding.product else -0.5
    return PlacedMark(mark, height, "y")


def _shade(axis: TimeAxis, period: int) -> Json:
    return {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "line": {"width": 0},
        "x0": axis.boundaries[period - 1],
        "x1": axis.boundaries[period],
        "fillcolor": style.faded(style.ERROR, 0.08),
    }


def _bar(evidence: Evidence, scope: Scope, event: Event) -> Bar:
    product = product_of(event)
    row = scope.row(product)
    lines = _timing(evidence, event)
    if event.kind == "run":
        text = tooltip(f"Lot: {exact(event.quantity)} of {product}", *lines)
        return Bar("lot", row, event.start, event.end, text, words.number(event.quantity))
    title = f"Setup for {product}"
    if event.origin:
        title += f", after {event.origin}"
    if event.finished:
        _, cost = evidence.instance.setup(event.origin, product)
        lines.append(f"Costs {words.money(cost)}")
    return Bar("setup", row, event.start, event.end, tooltip(title, *lines))


def _timing(evidence: Evidence, event: Event) -> list[str]:
    """The lines of a tooltip that say when a setup or lot starts and ends, and how long it takes."""
    boundaries = evidence.instance.boundaries
    written = partial(exact, scale=boundaries[-1])

    def moment(time: float, period: int) -> str:
        offset = max(time - boundaries[period - 1], 0)
        return f"{written(time)}: {written(offset)} into {evidence.when(period)}"

    duration = written(event.end - event.start)
    if event.missing <= evidence.tolerance.time:
        taken = f"Takes {duration}"
    elif event.finished:
        taken = f"Gets {duration}, and lacks {written(event.missing)}"
    else:
        taken = f"Gets {duration}, and still needs {written(event.missing)}"
    span = evidence.span(event)
    return [f"From {moment(event.start, span.first)}", f"To {moment(event.end, span.last)}", taken]


def _pauses(evidence: Evidence, scope: Scope) -> Iterator[Json]:
    """A dotted line that joins the pieces of each setup that stands still. Plotly breaks a line at None."""
    x: list[float | None] = []
    y: list[int | None] = []
    for gap in evidence.gaps:
        for setup in gap.setups:
            for before, after in pairwise(setup.pieces):
                row = scope.row(setup.product)
                x += [before.end, after.start, None]
                y += [row, row, None]
    if x:
        line = {"color": style.INK, "width": 1.5, "dash": "dot"}
        yield style.legend_entry("setup paused", type="scatter", mode="lines", line=line) | {"x": x, "y": y}


def _overruns(cut_short: Sequence[Event], scope: Scope) -> Iterator[Json]:
    """A line under the work that had to stop early, as far as it would have reached."""
    if not cut_short:
        return
    x, y, texts = [], [], []
    for event in cut_short:
        points = [event.end, event.end + event.missing, None]
        x += points
        y += [scope.row(event.product) + 0.4] * len(points)
        texts += [tooltip(f"{event.product} lacks {words.number(event.missing)}")] * len(points)
    entry = style.legend_entry("missing time", type="scatter", mode="lines", line={"color": style.ERROR, "width": 5})
    yield entry | {"x": x, "y": y, "hoverinfo": "text", "hovertext": texts}
