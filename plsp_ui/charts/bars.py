"""A chart of setups and lots as bars, with a row for each product."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plsp_ui.charts import style
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.text import label, tooltip
from plsp_ui.charts.time_axis import TimeAxis

# The pixels above the first row, where closed periods are marked.
_HEADROOM = 14


class Bar(NamedTuple):
    """A setup or lot, as it is drawn."""

    kind: str  # "setup" or "lot".
    row: int
    start: float
    end: float
    tooltip: str
    text: str = ""  # Written on the bar, where it fits.


def bar_chart(axis: TimeAxis, scope: Scope, bars: Sequence[Bar], more: Sequence[Json] = ()) -> Figure:
    """The bars in the scope's rows, with `more` traces over them.

    Setups are hatched, lots solid, and work of no time is a diamond.
    """
    names = scope.names
    row_height = _row_height(len(names))
    rows = style.row_axis(names, above=_HEADROOM / row_height)
    _, top = rows["range"]
    closed = _closed_periods(axis, height=top + _HEADROOM / 2 / row_height)
    traces = [*_traces(scope, bars), *closed, *more]
    chart = style.figure(traces, row_height * len(names) + _HEADROOM, scope.margin_names)
    chart["layout"] |= axis.layout()
    chart["layout"] |= {"yaxis": rows, "barmode": "overlay", "uniformtext": {"mode": "hide", "minsize": 11}}
    return style.with_short_names(chart, names)


def row_colour(scope: Scope, row: int) -> str:
    """The colour of a row's product. The row of all other products is grey."""
    return style.colour(scope.shown[row]) if row < len(scope.shown) else style.GREY


def _row_height(rows: int) -> int:
    if rows <= 6:
        return 46
    if rows <= 15:
        return 30
    return 22


def _traces(scope: Scope, bars: Sequence[Bar]) -> Iterator[Json]:
    """The legend's entries, and a trace for each kind of work in each row."""
    lasting = defaultdict(list)
    instant = defaultdict(list)
    for bar in bars:
        if bar.end <= bar.start:
            instant[bar.kind, bar.row].append(bar)
        else:
            lasting[bar.kind, bar.row].append(bar)
    yield style.legend_entry("lot", type="bar", orientation="h", marker=style.solid(style.GREY))
    yield style.legend_entry("setup", type="bar", orientation="h", marker=style.hatched(style.GREY))
    for kind, row in sorted(lasting):
        yield _rectangles(scope, kind, row, lasting[kind, row])
    for kind, row in sorted(instant):
        yield _diamonds(scope, kind, row, instant[kind, row])
    if instant:
        diamond = _diamond("white", style.GREY)
        yield style.legend_entry("takes or gets no time", type="scatter", mode="markers", marker=diamond)


def _rectangles(scope: Scope, kind: str, row: int, bars: Sequence[Bar]) -> Json:
    colour = row_colour(scope, row)
    trace = _named_trace(scope, kind, row, bars)
    if any(bar.text for bar in bars):
        trace |= {
            "text": [bar.text for bar in bars],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"size": 11, "color": style.ink_on(colour)},
        }
    return trace | {
        "type": "bar",
        "orientation": "h",
        "base": [bar.start for bar in bars],
        "x": [bar.end - bar.start for bar in bars],
        "width": 0.62,
        "marker": style.solid(colour) if kind == "lot" else style.hatched(colour),
    }


def _diamonds(scope: Scope, kind: str, row: int, bars: Sequence[Bar]) -> Json:
    """Work that takes no time. A lot lies a little below its row and a setup above, as they may share an instant."""
    colour = row_colour(scope, row)
    if kind == "lot":
        height = row + 0.12
        fill = colour
    else:
        height = row - 0.12
        fill = "white"
    return _named_trace(scope, kind, row, bars) | {
        "type": "scatter",
        "mode": "markers",
        "x": [bar.start for bar in bars],
        "y": [height] * len(bars),
        "marker": _diamond(fill, colour),
    }


def _diamond(fill: str, outline: str) -> Json:
    return {"symbol": "diamond", "size": 9, "color": fill, "line": {"color": outline, "width": 2}}


def _named_trace(scope: Scope, kind: str, row: int, bars: Sequence[Bar]) -> Json:
    return {
        "name": f"{kind}: {label(scope.names[row])}",
        "y": [row] * len(bars),
        "hoverinfo": "text",
        "hovertext": [bar.tooltip for bar in bars],
    }


def _closed_periods(axis: TimeAxis, height: float) -> Iterator[Json]:
    """A triangle over each run of closed periods, whose tooltip names them."""
    yield from axis.closed_legend()
    if axis.closed:
        yield {
            "type": "scatter",
            "name": "closed",
            "mode": "markers",
            "x": [axis.boundaries[run.start] for run in axis.closed],
            "y": [height] * len(axis.closed),
            "marker": {"symbol": "triangle-down", "size": 10 if len(axis.closed) < 20 else 5, "color": style.GREY},
            "hoverinfo": "text",
            "hovertext": [tooltip("Closed", axis.scope.when(run)) for run in axis.closed],
        }
