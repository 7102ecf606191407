"""Each product's stock against its demand, on the machine's clock."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from math import fsum
from typing import NamedTuple

from plsp import Product
from plsp_ui.charts import marks, style
from plsp_ui.charts.marks import Mark
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.text import exact, label, tooltip
from plsp_ui.charts.time_axis import TimeAxis
from sim import Event
from validator.evidence import Evidence, period_of
from validator.ledger import Ledger

_STEM = {"symbol": "line-ns", "size": 10, "line": {"color": style.INK, "width": 3}}


class Path(NamedTuple):
    """The corners of a product's stock line, and for each end of a period its demand, closing stock and tooltip."""

    corners: list[tuple[float, float]]
    demand: dict[float, float]
    closing: dict[float, float]
    tooltips: dict[float, list[str]]


def stock_charts(evidence: Evidence, axis: TimeAxis, listed: Sequence[Mark]) -> Iterator[tuple[str, Figure]]:
    """A panel for each product, a few to a chart."""
    scope, stock = axis.scope, Ledger(evidence).stock
    lots = defaultdict(list)
    for event in evidence.log:
        if event.quantity:
            lots[event.product].append(event)
    for first in range(0, len(scope.shown), style.PANELS):
        positions = scope.shown[first : first + style.PANELS]
        products = [evidence.instance.products[position] for position in positions]
        paths = [_path(scope, each, stock[each.name], lots[each.name]) for each in products]
        traces = [
            style.key("stock", type="scatter", mode="lines", line={"color": style.GREY}, fill="tozeroy"),
            style.key("closing stock", type="scatter", mode="markers", marker={"color": style.GREY, "size": 6}),
            style.key("demand", type="scatter", mode="markers", marker=_STEM),
        ]
        if scope.step > 1:
            traces[0]["name"] = "highest stock"
            traces[1] |= {"name": "lowest stock", "mode": "lines", "line": {"color": style.GREY}}
        elif not _has_dots(scope):
            del traces[1]
        traces += axis.closed_key()
        for panel, (position, path) in enumerate(zip(positions, paths, strict=True)):
            traces += [each | {"yaxis": style.axis_of(panel)} for each in _traces(scope, position, path)]
        names = [product.name for product in products]
        placed = [
            (mark, stock[name][mark.finding.period - 1], style.axis_of(panel))
            for panel, name in enumerate(names)
            for mark in listed
            if mark.finding.check == "stock" and mark.finding.product == name and mark.finding.period
        ]
        layout = style.panels(names, list(map(_range, paths))) | axis.layout(style.axis_of(len(names) - 1))
        traces += [trace | {"hoverinfo": "skip"} for trace in marks.traces(placed)]
        height = style.PANEL_HEIGHT * len(names)
        chart = style.figure(traces, height, scope.names, hovermode="x", hoverdistance=-1, **layout)
        yield style.chart_name("stock", first), style.with_short_titles(chart, names)


def _path(scope: Scope, product: Product, stock: Sequence[float], lots: Sequence[Event]) -> Path:
    """Stock rises while a lot runs, and drops by the demand at the period's end. A group shows its extremes."""
    by_group = defaultdict(list)
    for lot in lots:
        by_group[(period_of(lot) - 1) // scope.step].append(lot)
    level, units = product.initial_stock, partial(exact, scale=max(*map(abs, stock), *product.demand))
    path = Path([(0.0, level)], defaultdict(float), {}, defaultdict(list))
    for index, group in enumerate(scope.groups):
        end, within = scope.times(group)[1], slice(group[0] - 1, group[-1])
        made, demand = fsum(lot.quantity for lot in by_group[index]), fsum(product.demand[within])
        closing = min(stock[within])
        if scope.step == 1:
            for lot in by_group[index]:
                path.corners.extend([(lot.start, level), (lot.end, level := level + lot.quantity)])
            path.corners.extend([(end, level), (end, level := closing)] if demand else [])
            path.demand[end] += demand
        else:
            path.corners.extend((time, max(stock[within])) for time in scope.times(group))
            path.demand[end] += demand / len(group)
        path.closing[end] = level = closing
        # Closed periods end at the same instant as the one before them, and share its tooltip.
        if made or demand or not path.tooltips[end]:
            what = f"closing stock {units(closing)}" + f" to {units(max(stock[within]))}" * (scope.step > 1)
            path.tooltips[end].append(tooltip(scope.when(group), f"made {exact(made)}, demand {exact(demand)}", what))
    path.corners.append((scope.instance.boundaries[-1], path.corners[-1][1]))
    return path


def _traces(scope: Scope, position: int, path: Path) -> list[Json]:
    colour, name = style.colour(position), label(scope.instance.products[position].name)
    due = {time: units for time, units in path.demand.items() if units}
    line = {"type": "scatter", "mode": "lines", "hoverinfo": "skip"}
    demand = line | {
        "name": f"demand: {name}",
        "x": [x for time in due for x in (time, time, None)],
        "y": [y for units in due.values() for y in (0, units, None)],
        "line": {"color": style.INK, "width": 3 if _has_dots(scope) else 2},
    }
    stock = line | {
        "name": f"stock: {name}",
        "x": [time for time, _ in path.corners],
        "y": [level for _, level in path.corners],
        "line": {"color": colour, "width": 1.5},
        "fill": "tozeroy",
        "fillcolor": style.faded(colour, 0.25),
    }
    closing = line | {
        "name": f"closing stock: {name}",
        "mode": "markers" if _has_dots(scope) else "lines",
        "x": list(path.closing),
        "y": list(path.closing.values()),
        "line": {"color": colour, "width": 2 * (scope.step > 1), "shape": "vh"},
        "marker": {"color": colour, "size": 8, "line": {"color": "white", "width": 1}},
    }
    return [stock, demand, closing, line | {"line": {"width": 0}, "hoverinfo": "text"} | _hover_points(path)]


def _hover_points(path: Path) -> Json:
    """Plotly shows the nearest point. That is the period's middle where all are equally long, or else one of its edges.

    They lie a little late, so that a dot on a boundary tells of the period that it closes.
    """
    spans = list(pairwise([0.0, *path.closing]))
    lengths = [end - start for start, end in spans if end > start] or [0.0]
    shift, places = 0.03 * min(lengths), [0.5] if max(lengths) < 1.01 * min(lengths) else [0.001, 0.999]
    points = [
        (start + place * (end - start) + shift * (end > start), path.closing[end], "<br>".join(path.tooltips[end]))
        for start, end in spans
        for place in places
    ]
    # A point past the horizon would lie off the chart.
    return {
        "x": [min(time, spans[-1][1]) for time, _, _ in points],
        "y": [level for _, level, _ in points],
        "hovertext": [text for _, _, text in points],
    }


def _has_dots(scope: Scope) -> bool:
    return len(scope.groups) <= 60


def _range(path: Path) -> tuple[float, float]:
    levels = [0.0, *(level for _, level in path.corners), *path.demand.values(), *path.closing.values()]
    return min(levels), max(levels)
