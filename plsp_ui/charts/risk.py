"""A stress test's charts. Each period is equally wide here, so that a closed one, which may have demand, is seen."""

from collections.abc import Iterator, Sequence

from plsp import words
from plsp.words import percent
from plsp_ui.charts import style
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.text import exact, label, tooltip
from plsp_ui.charts.time_axis import TimeAxis
from scenarios.stress.bands import PERCENTILES, StockBands
from scenarios.stress.result import PlanRisk

# Darker is always riskier, so the map reads the same in grey. Any risk at all stands out from none.
_SCALE = [[0, "#ffffff"], [1e-9, "#fff3d6"], [0.35, "#fdb863"], [0.7, "#c8501a"], [1, "#5c1606"]]


def heat_map(plan: PlanRisk, axis: TimeAxis, highest: float) -> Figure:
    """The risk of a shortage by product and period. A group, or the row of other products, shows its highest."""
    scope = axis.scope
    rows = [[0.0] * len(scope.groups) for _ in scope.names]
    for product in plan.products:
        risks = (max(product.shortage_risk[group[0] - 1 : group[-1]]) for group in scope.groups)
        rows[scope.row(product.name)] = list(map(max, rows[scope.row(product.name)], risks))
    whens = [scope.when(group) for group in scope.groups]
    trace = {
        "type": "heatmap",
        "name": "shortage risk",
        "z": rows,
        "x": [0, *(group[-1] for group in scope.groups)],
        "y": [row - 0.5 for row in range(len(rows) + 1)],
        "zmin": 0,
        "zmax": max(highest, 0.1),
        "xgap": int(len(scope.groups) <= 60),
        "ygap": 2,
        "colorscale": _SCALE,
        "colorbar": {
            "orientation": "h",
            "y": 1.1 if len(rows) < 10 else 1.02,
            "yanchor": "bottom",
            "thickness": 8,
            "tickformat": ".2~%",
        }
        | {"ypad": 0, "len": 0.9, "outlinecolor": style.RULE, "nticks": 5},
        "hoverinfo": "text",
        "hovertext": [
            [
                tooltip(name, when, f"Short in {'up to ' * (scope.step > 1 or row >= len(scope.shown))}{percent(risk)}")
                for when, risk in zip(whens, risks, strict=True)
            ]
            for row, (name, risks) in enumerate(zip(scope.names, rows, strict=True))
        ],
    }
    if len(scope.groups) <= 16:
        trace |= {"text": [list(map(_cell, risks)) for risks in rows], "texttemplate": "%{text}"}
    height = (34 if len(rows) <= 10 else 20) * len(rows) + 16
    layout: Json = axis.layout() | {"yaxis": style.row_axis(scope.names) | {"showgrid": False}, "showlegend": False}
    layout["xaxis"]["minor"]["showgrid"] = False
    return style.with_short_names(style.figure([trace], height, scope.names, **layout), scope.names)


def band_charts(bands: StockBands, compared: Sequence[StockBands], axis: TimeAxis) -> Iterator[tuple[str, Figure]]:
    """A panel for each product, on the same scale as in the `compared` plans."""
    scope = axis.scope
    for first in range(0, len(scope.shown), style.PANELS):
        positions = scope.shown[first : first + style.PANELS]
        square = {"symbol": "square", "size": 12}
        traces = [
            style.key("median", type="scatter", mode="lines", line={"color": style.GREY}),
            *(
                style.key(name, type="scatter", mode="markers", marker=square | {"color": style.faded(style.GREY, ink)})
                for name, ink in (("50% of runs", 0.5), ("90%", 0.2))
            ),
        ]
        for panel, position in enumerate(positions):
            traces += [each | {"yaxis": style.axis_of(panel)} for each in _band(bands, axis, position)]
        ranges = [
            (
                min(0.0, *(float(each.levels[0, position].min()) for each in compared)),
                max(0.0, *(float(each.levels[-1, position].max()) for each in compared)),
            )
            for position in positions
        ]
        names = [scope.instance.products[position].name for position in positions]
        layout = style.panels(names, ranges) | axis.layout(style.axis_of(len(names) - 1))
        height = style.PANEL_HEIGHT * len(names)
        chart = style.figure(traces, height, scope.names, hovermode="x", hoverdistance=-1, **layout)
        yield style.chart_name("stock", first), style.with_short_titles(chart, names)


def _band(bands: StockBands, axis: TimeAxis, position: int) -> list[Json]:
    scope, colour = axis.scope, style.colour(position)
    name = label(scope.instance.products[position].name)
    levels = bands.levels[:, position].tolist()
    edges = [edge for group in scope.groups for edge in (group[0] - 1, group[-1])]
    steps = [[level for level in each for _ in range(2)] for each in levels]
    line = {"type": "scatter", "mode": "lines", "hoverinfo": "skip", "line": {"width": 0}}
    areas = [
        line
        | {"name": f"{PERCENTILES[low]} to {PERCENTILES[high]}: {name}", "x": edges + edges[::-1]}
        | {"y": steps[low] + steps[high][::-1], "fill": "toself", "fillcolor": style.faded(colour, opacity)}
        for low, high, opacity in ((0, 4, 0.2), (1, 3, 0.35))
    ]
    median = line | {"name": f"median: {name}", "x": edges, "y": steps[2], "line": {"color": colour, "width": 2}}
    scale = float(abs(bands.levels[:, position]).max())
    texts = [
        tooltip(
            scope.when(group), f"median {middle}", f"50% of runs: {low} to {high}", f"90% of runs: {least} to {most}"
        )
        for group, column in zip(scope.groups, zip(*levels, strict=True), strict=True)
        for least, low, middle, high, most in [[words.number(float(exact(level, scale))) for level in column]]
    ]
    middles = [(group[0] - 1 + group[-1]) / 2 for group in scope.groups]
    return [*areas, median, line | {"x": middles, "y": levels[2], "hoverinfo": "text", "hovertext": texts}]


def _cell(risk: float) -> str:
    return "" if not risk else "&lt;1%" if risk < 0.01 else "&gt;99%" if 0.99 < risk < 1 else f"{risk:.0%}"
