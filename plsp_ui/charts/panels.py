"""A chart with one panel under another, each for a product."""

from collections.abc import Sequence

from plsp_ui.charts import style
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.time_axis import TimeAxis


def panel_chart(
    traces: Sequence[Json], titles: Sequence[str], ranges: Sequence[tuple[float, float]], axis: TimeAxis
) -> Figure:
    """A panel for each title and range of values, with the time axis under the last. Each trace names its `yaxis`."""
    layout = style.panels(titles, ranges) | axis.layout(lowest_axis=style.axis_of(len(titles) - 1))
    height = style.PANEL_HEIGHT * len(titles)
    chart = style.figure(traces, height, axis.scope.margin_names, hovermode="x", hoverdistance=-1, **layout)
    return style.with_short_titles(chart, titles)
