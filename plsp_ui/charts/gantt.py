"""What the machine did, with a row for each product."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from plsp import words
from plsp_ui.charts import load, marks, style
from plsp_ui.charts.marks import Mark
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.text import exact, label, tooltip
from plsp_ui.charts.time_axis import TimeAxis
from sim import Event
from validator.evidence import Evidence, product_of

# A setup and a lot of every product in every period, at the size up to which nothing is grouped.
MAX_BARS = 22_000
_BARS_NEAR_FINDINGS = 3000
_BLOCKS = 100


class Bar(NamedTuple):
    """`kind` is "setup" or "lot". `text` is written on the bar, where it fits."""

    kind: str
    row: int
    start: float
    end: float
    tooltip: str
    text: str = ""


def is_grouped(evidence: Evidence) -> bool:
    """Whether there is too much work to draw each piece."""
    return sum(event.kind == "setup" or bool(event.quantity) for event in evidence.log) > MAX_BARS


def machine_chart(evidence: Evidence, axis: TimeAxis, listed: Sequence[Mark]) -> Figure:
    """The event log, with the findings marked."""
    scope = axis.scope
    work = [event for event in evidence.log if event.kind == "setup" or event.quantity]
    blocks: list[Json] = []
    if is_grouped(evidence):
        work, blocks = _grouped(evidence, scope, work, listed)
    placed = [
        (mark, scope.row(mark.finding.product) if mark.finding.product else -0.5, "y")
        for mark in listed
        if mark.time is not None
    ]
    bars = [_bar(evidence, scope, event) for event in work]
    at_fault = {each.finding.period for each in listed if each.finding.severity == "error" and each.finding.period}
    cut_short = [event for event in work if load.lacks_time(evidence, event) and event.period in at_fault]
    more = [*blocks, *_pauses(evidence, scope), *_overruns(cut_short, scope), *marks.traces(placed)]
    chart = bar_chart(axis, bars, more)
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    chart["layout"]["shapes"] += [
        shade | {"x0": axis.boundaries[t - 1], "x1": axis.boundaries[t], "fillcolor": style.faded(style.ERROR, 0.08)}
        for t in sorted(at_fault)
    ]
    return chart


def bar_chart(axis: TimeAxis, bars: Sequence[Bar], more: Sequence[Json] = ()) -> Figure:
    """Setups are hatched and lots are solid. Either is a diamond where it takes no time."""
    scope, by_trace = axis.scope, defaultdict(list)
    for bar in bars:
        by_trace[bar.end <= bar.start, bar.kind, bar.row].append(bar)
    traces = [
        style.key("lot", type="bar", orientation="h", marker=style.solid(style.GREY)),
        style.key("setup", type="bar", orientation="h", marker=style.hatched(style.GREY)),
        *(_trace(scope, *key, own) for key, own in sorted(by_trace.items())),
    ]
    if any(instant for instant, _, _ in by_trace):
        diamond = {"symbol": "diamond", "size": 9, "color": "white", "line": {"color": style.GREY, "width": 2}}
        traces.append(style.key("takes or gets no time", type="scatter", mode="markers", marker=diamond))
    row_height = 46 if len(scope.names) <= 6 else 30 if len(scope.names) <= 15 else 22
    rows = style.row_axis(scope.names, above=14 / row_height)
    height = row_height * len(scope.names) + 14
    chart = style.figure([*traces, *_closed(axis, rows["range"][1] + 7 / row_height), *more], height, scope.names)
    chart["layout"] |= axis.layout() | {
        "yaxis": rows,
        "barmode": "overlay",
        "uniformtext": {"mode": "hide", "minsize": 11},
    }
    return style.with_short_names(chart, scope.names)


def _colour(scope: Scope, row: int) -> str:
    return style.colour(scope.shown[row]) if row < len(scope.shown) else style.GREY


def _trace(scope: Scope, instant: bool, kind: str, row: int, bars: Sequence[Bar]) -> Json:
    colour, starts = _colour(scope, row), [bar.start for bar in bars]
    trace: Json = {"name": f"{kind}: {label(scope.names[row])}", "y": [row] * len(bars)}
    trace |= {"hoverinfo": "text", "hovertext": [bar.tooltip for bar in bars]}
    if instant:
        beside = {"y": [row + (0.12 if kind == "lot" else -0.12)] * len(bars)}
        fill = colour if kind == "lot" else "white"
        marker = {"symbol": "diamond", "size": 9, "color": fill, "line": {"color": colour, "width": 2}}
        return trace | {"type": "scatter", "mode": "markers", "x": starts, "marker": marker} | beside
    look = style.solid(colour) if kind == "lot" else style.hatched(colour)
    if any(bar.text for bar in bars):
        trace |= {"text": [bar.text for bar in bars], "textposition": "inside", "insidetextanchor": "middle"}
        trace |= {"textangle": 0, "textfont": {"size": 11, "color": style.ink_on(colour)}}
    lengths = [bar.end - bar.start for bar in bars]
    return trace | {"type": "bar", "orientation": "h", "base": starts, "x": lengths, "width": 0.62, "marker": look}


def _bar(evidence: Evidence, scope: Scope, event: Event) -> Bar:
    product, (first, last) = product_of(event), evidence.span(event)
    boundaries = evidence.instance.boundaries
    time = partial(exact, scale=boundaries[-1])
    if event.kind == "run":
        kind, title, price = "lot", f"Lot: {exact(event.quantity)} of {product}", ""
    else:
        kind, title = "setup", f"Setup for {product}" + (f", after {event.origin}" if event.origin else "")
        price = f"Costs {words.money(evidence.instance.setup(event.origin, product)[1])}" * event.finished
    taken = f"Takes {time(event.end - event.start)}"
    if event.missing > evidence.tolerance.time:
        taken = f"Gets {time(event.end - event.start)}, and {'lacks' if event.finished else 'still needs'} "
        taken += time(event.missing)
    text = tooltip(
        title,
        f"From {time(event.start)}: {time(max(event.start - boundaries[first - 1], 0))} into {evidence.when(first)}",
        f"To {time(event.end)}: {time(max(event.end - boundaries[last - 1], 0))} into {evidence.when(last)}",
        taken,
        price,
    )
    return Bar(kind, scope.row(product), event.start, event.end, text, words.number(event.quantity) * (kind == "lot"))


def _pauses(evidence: Evidence, scope: Scope) -> Iterator[Json]:
    """A dotted line joins the pieces of a setup that stands still."""
    x: list[float | None] = []
    y: list[int | None] = []
    for setup in (setup for gap in evidence.gaps for setup in gap.setups):
        for before, after in pairwise(setup.pieces):
            x += [before.end, after.start, None]
            y += [scope.row(setup.product), scope.row(setup.product), None]
    if x:
        line = {"color": style.INK, "width": 1.5, "dash": "dot"}
        yield style.key("setup paused", type="scatter", mode="lines", line=line) | {"x": x, "y": y}


def _overruns(cut_short: Sequence[Event], scope: Scope) -> Iterator[Json]:
    """Under work that had to stop early, how far it would have reached."""
    if cut_short:
        x = [time for event in cut_short for time in (event.end, event.end + event.missing, None)]
        y = [scope.row(event.product) + 0.4 for event in cut_short for _ in range(3)]
        texts = [tooltip(f"{event.product} lacks {words.number(event.missing)}") for event in cut_short]
        hover = {"hoverinfo": "text", "hovertext": [text for text in texts for _ in range(3)]}
        line = {"color": style.ERROR, "width": 5}
        yield style.key("missing time", type="scatter", mode="lines", line=line) | {"x": x, "y": y} | hover


def _closed(axis: TimeAxis, height: float) -> Iterator[Json]:
    yield from axis.closed_key()
    if axis.closed:
        yield {
            "type": "scatter",
            "name": "closed",
            "mode": "markers",
            "x": [axis.boundaries[run[0]] for run in axis.closed],
            "y": [height] * len(axis.closed),
            "marker": {"symbol": "triangle-down", "size": 10 if len(axis.closed) < 20 else 5, "color": style.GREY},
            "hoverinfo": "text",
            "hovertext": [tooltip("Closed", axis.scope.when(run)) for run in axis.closed],
        }


def _grouped(
    evidence: Evidence, scope: Scope, work: Sequence[Event], listed: Sequence[Mark]
) -> tuple[list[Event], list[Json]]:
    """The work near findings, which stays as it is, and for the rest a block for each row and stretch of periods."""
    periods = evidence.instance.periods
    size = -(-len(periods) // _BLOCKS)
    spans = [evidence.span(event) for event in work]
    crowd, near, room = Counter(last for _, last in spans), set[int](), _BARS_NEAR_FINDINGS
    for mark in listed:
        if (more := sum(crowd[period] for period in mark.periods if period not in near)) <= room:
            near, room = near | {*mark.periods}, room - more
    # A block ends where single bars begin.
    edges = [t for t in periods if (t - 1) % size == 0 or (t in near) != (t - 1 in near)]
    stretches = [range(*pair) for pair in pairwise([*edges, periods.stop])]
    stretch_of = {t: index for index, stretch in enumerate(stretches) for t in stretch}
    single, totals = [], defaultdict[tuple[int, int], dict[str, float]](lambda: defaultdict(float))
    for event, (first, last) in zip(work, spans, strict=True):
        if first in near or last in near:
            single.append(event)
        for period, time in load.shares(evidence, event):
            if period not in near:
                total = totals[scope.row(event.product), stretch_of[period]]
                total[event.kind] += time
                total["lots"] += event.kind == "run"
    rows, times = [row for row, _ in totals], [scope.times(stretches[index]) for _, index in totals]
    texts = [
        tooltip(
            f"{scope.names[row]}: {words.count(int(total['lots']), 'lot')}",
            scope.when(stretches[index]),
            f"Runs for {exact(total['run'])}, sets up for {exact(total['setup'])}",
        )
        for (row, index), total in totals.items()
    ]
    busy = [
        (total["run"] + total["setup"]) / (end - start or 1.0)
        for total, (start, end) in zip(totals.values(), times, strict=True)
    ]
    busiest = max(busy, default=0.0) or 1.0
    block = {"type": "bar", "orientation": "h", "name": "work, grouped", "showlegend": True, "y": rows}
    place = {"base": [start for start, _ in times], "x": [end - start for start, end in times]}
    look = {
        "width": [0.1 + 0.6 * share / busiest for share in busy],
        "marker": {"color": [style.faded(_colour(scope, row), 0.45) for row in rows], "line": {"width": 0}},
    }
    return single, [block | place | look | {"hoverinfo": "text", "hovertext": texts}]
