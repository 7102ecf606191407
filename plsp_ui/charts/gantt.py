"""What the machine did, with a row for each product."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from plsp import words
from plsp_ui.charts import blocks, load, machine_band, marks, style
from plsp_ui.charts.bars import Bar, bar_chart
from plsp_ui.charts.machine_band import extent
from plsp_ui.charts.marks import Mark, PlacedMark
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.text import exact, tooltip
from plsp_ui.charts.time_axis import TimeAxis
from sim import Event
from validator.evidence import MachineEvidence, product_of

# A setup and a lot of every product in every period, at the size up to which nothing is grouped.
MAX_BARS = 22_000


def is_grouped(evidence: MachineEvidence) -> bool:
    """Whether there is too much work to draw each piece. Several machines share the bars that a page can take."""
    return len(_setups_and_lots(evidence)) > MAX_BARS / len(evidence.instance.machines or [None])


def machine_chart(evidence: MachineEvidence, axis: TimeAxis, scope: Scope, listed: Sequence[Mark]) -> Figure:
    """A machine's event log in the scope's rows, with its findings marked and each period with an error shaded."""
    listed = [mark for mark in listed if mark.finding.machine == evidence.machine.name]
    work = _setups_and_lots(evidence)
    traces: list[Json] = []
    if is_grouped(evidence):
        work, grouped_work = blocks.grouped(evidence, scope, work, listed)
        traces.append(grouped_work)
    at_fault = {each.finding.period for each in listed if each.finding.severity == "error" and each.finding.period}
    cut_short = [event for event in work if load.lacks_time(evidence, event) and event.period in at_fault]
    traces += _pauses(evidence, scope)
    traces += _overruns(evidence, cut_short, scope)
    traces += marks.traces([_placed(mark, scope) for mark in listed if mark.time is not None])
    chart = bar_chart(axis, scope, [_bar(evidence, scope, event) for event in work], traces)
    chart["layout"]["shapes"] += [_shade(axis, period) for period in sorted(at_fault)]
    return machine_band.marked(chart, evidence.machine, axis)


def _setups_and_lots(evidence: MachineEvidence) -> list[Event]:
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


def _bar(evidence: MachineEvidence, scope: Scope, event: Event) -> Bar:
    product = product_of(event)
    row = scope.row(product)
    lines = _timing(evidence, event)
    start, end = extent(evidence, scope, event)
    if event.kind == "run":
        text = tooltip(f"Lot: {exact(event.quantity)} of {product}", *lines)
        return Bar("lot", row, start, end, text, words.number(event.quantity))
    title = f"Setup for {product}"
    if event.origin:
        title += f", after {event.origin}"
    if event is evidence.initial_setup:
        lines.append("Under way at the start, and costs nothing")
    elif event.finished:
        lines.append(f"Costs {words.money(evidence.machine.setup(event.origin, product).cost)}")
    return Bar("setup", row, start, end, tooltip(title, *lines))


def _timing(evidence: MachineEvidence, event: Event) -> list[str]:
    """The lines of a tooltip that say when a setup or lot starts and ends, and how long it takes."""
    boundaries = evidence.machine.boundaries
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


def _pauses(evidence: MachineEvidence, scope: Scope) -> Iterator[Json]:
    """A dotted line that joins the pieces of each setup that stands still. Plotly breaks a line at None."""
    x: list[float | None] = []
    y: list[int | None] = []
    for gap in evidence.gaps:
        for setup in gap.setups:
            for before, after in pairwise(setup.pieces):
                row = scope.row(setup.product)
                x += [extent(evidence, scope, before).end, extent(evidence, scope, after).start, None]
                y += [row, row, None]
    if x:
        line = {"color": style.INK, "width": 1.5, "dash": "dot"}
        yield style.legend_entry("setup paused", type="scatter", mode="lines", line=line) | {"x": x, "y": y}


def _overruns(evidence: MachineEvidence, cut_short: Sequence[Event], scope: Scope) -> Iterator[Json]:
    """A line under the work that had to stop early, as far as it would have reached."""
    if not cut_short:
        return
    x, y, texts = [], [], []
    for event in cut_short:
        points = [extent(evidence, scope, event).end, machine_band.reach(evidence, scope, event), None]
        x += points
        y += [scope.row(event.product) + 0.4] * len(points)
        texts += [tooltip(f"{event.product} lacks {words.number(event.missing)}")] * len(points)
    entry = style.legend_entry("missing time", type="scatter", mode="lines", line={"color": style.ERROR, "width": 5})
    yield entry | {"x": x, "y": y, "hoverinfo": "text", "hovertext": texts}
