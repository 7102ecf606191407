"""The horizontal axis: the machine's clock, divided into periods."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len

from plsp import Instance
from plsp_ui.charts import style
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Json
from plsp_ui.charts.text import label

MAX_TICKS = 5000
_LABEL = 24
_CLOSED = style.faded(style.GREY, 0.3)
# What a figure is laid out for. In a page, the script does it again for the real width and for each zoom.
_PIXELS = 800


class Tick(NamedTuple):
    """A period that the axis can name. `width` is that of its text, in pixels."""

    period: int
    start: float
    end: float
    text: str
    width: int


class TimeAxis:
    """`boundaries` are the periods' edges. Of a very long horizon, only the groups and the `close_ups` have ticks.

    `reach` is how far work would run past the horizon, if it does.
    """

    def __init__(
        self, scope: Scope, boundaries: Sequence[float], close_ups: Iterable[range] = (), reach: float = 0.0
    ) -> None:
        self.scope, self.boundaries, self.reach = scope, boundaries, reach
        periods: Sequence[int] = scope.instance.periods
        if len(periods) > MAX_TICKS:
            near = (period for each in close_ups for period in (*each[:20], *each[-20:]))
            periods = sorted({*(group[0] for group in scope.groups), *near})
        self.ticks = [
            _tick(scope.instance, period, boundaries[period - 1], boundaries[period])
            for period in periods
            if boundaries[period] > boundaries[period - 1]
        ]
        runs = groupby(scope.instance.periods, lambda period: boundaries[period] == boundaries[period - 1])
        closed = [list(run) for is_closed, run in runs if is_closed]
        self.closed = [range(run[0], run[-1] + 1) for run in closed]
        if len(self.closed) > len(scope.groups):
            self.closed = []

    @property
    def whole(self) -> list[float]:
        """The horizon, with room for a mark at either end."""
        end = min(max(self.boundaries[-1], self.reach), 3 * self.boundaries[-1]) or 1.0
        return [-0.008 * end, 1.008 * end]

    def layout(self, lowest_axis: str = "y") -> Json:
        """The axis, and a band where periods are closed: they take no time, so its width is in pixels."""
        scale, named = _PIXELS / self.whole[1], list[Tick]()
        for tick in self.ticks:
            if not named or (tick.start - named[-1].start) * scale >= max(tick.width, named[-1].width):
                named.append(tick)
        lined = self.ticks if len(self.ticks) <= _PIXELS / 8 else named
        axis = {
            "type": "linear",
            "range": self.whole,
            "anchor": lowest_axis,
            "tickvals": [(tick.start + tick.end) / 2 for tick in named],
            "ticktext": [tick.text for tick in named],
            "tickangle": 0,
            "ticks": "",
            "showgrid": False,
            "zeroline": False,
            "showline": True,
            "linecolor": style.GREY,
            "showspikes": False,
            "minor": {"tickvals": [*(tick.start for tick in lined), self.boundaries[-1]], "ticks": "outside"}
            | {"showgrid": True, "gridcolor": style.RULE},
        }
        band = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "name": "closed"}
        line = {"color": _CLOSED, "width": 10 if len(self.ticks) < 40 else 2}
        times = (self.boundaries[run[0]] for run in self.closed)
        return {"xaxis": axis, "shapes": [band | {"x0": time, "x1": time, "line": line} for time in times]}

    def closed_key(self) -> list[Json]:
        """The legend's entry for the bands, if there are any."""
        band = {"symbol": "line-ns", "size": 11, "line": {"color": _CLOSED, "width": 8}}
        return [style.key("closed period", type="scatter", mode="markers", marker=band)] * bool(self.closed)

    def for_script(self) -> Json:
        """What the page's script needs to zoom."""
        return {"whole": self.whole, "ticks": self.ticks, "end": self.boundaries[-1]}


def _tick(instance: Instance, period: int, start: float, end: float) -> Tick:
    text, characters = str(period), len(str(period))
    if instance.period_labels:
        name = instance.period_labels[period - 1]
        text, characters = f"{text}<br>{label(name, _LABEL)}", max(characters, cell_len(name[:_LABEL]))
    return Tick(period, start, end, text, 7 * characters + 14)
