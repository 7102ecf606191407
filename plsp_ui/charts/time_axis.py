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
    """The axis that several charts share, with a tick for each open period and a band for each run of closed ones.

    `boundaries` are the periods' edges. Of a very long horizon, only the first period of each group and the periods of
    the `close_ups` have ticks. `reach` is how far work would run past the horizon, if it does.
    """

    def __init__(
        self, scope: Scope, boundaries: Sequence[float], close_ups: Iterable[range] = (), reach: float = 0.0
    ) -> None:
        self.scope = scope
        self.boundaries = boundaries
        self.reach = reach
        self.ticks = [
            _tick(scope.instance, period, boundaries[period - 1], boundaries[period])
            for period in _periods_with_ticks(scope, close_ups)
            if boundaries[period] > boundaries[period - 1]
        ]
        self.closed = _closed_runs(scope.instance.periods, boundaries)
        if len(self.closed) > len(scope.groups):
            self.closed = []  # So many bands would cover the chart.

    @property
    def whole(self) -> list[float]:
        """The horizon, with room for a mark at either end."""
        horizon = self.boundaries[-1]
        end = min(max(horizon, self.reach), 3 * horizon)
        if not end:
            end = 1.0  # Every period is closed.
        return [-0.008 * end, 1.008 * end]

    def layout(self, lowest_axis: str = "y") -> Json:
        """The axis, and a band where periods are closed: they take no time, so its width is in pixels."""
        named = self._ticks_that_fit()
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
            "minor": {
                "tickvals": [*(tick.start for tick in lined), self.boundaries[-1]],
                "ticks": "outside",
                "showgrid": True,
                "gridcolor": style.RULE,
            },
        }
        band = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "name": "closed"}
        line = {"color": _CLOSED, "width": 10 if len(self.ticks) < 40 else 2}
        times = (self.boundaries[run.start] for run in self.closed)
        return {"xaxis": axis, "shapes": [band | {"x0": time, "x1": time, "line": line} for time in times]}

    def closed_legend(self) -> list[Json]:
        """The legend's entry for the bands, if there are any."""
        if not self.closed:
            return []
        band = {"symbol": "line-ns", "size": 11, "line": {"color": _CLOSED, "width": 8}}
        return [style.legend_entry("closed period", type="scatter", mode="markers", marker=band)]

    def for_script(self) -> Json:
        """What the page's script needs to zoom."""
        return {"whole": self.whole, "ticks": self.ticks, "end": self.boundaries[-1]}

    def _ticks_that_fit(self) -> list[Tick]:
        """From left to right, each tick whose text does not run into that of the last one taken."""
        _, end = self.whole
        pixels_per_time = _PIXELS / end
        named = self.ticks[:1]
        for tick in self.ticks[1:]:
            previous = named[-1]
            if (tick.start - previous.start) * pixels_per_time >= max(tick.width, previous.width):
                named.append(tick)
        return named


def _periods_with_ticks(scope: Scope, close_ups: Iterable[range]) -> Sequence[int]:
    if len(scope.instance.periods) <= MAX_TICKS:
        return scope.instance.periods
    periods = {group.start for group in scope.groups}
    for close_up in close_ups:
        periods.update(close_up[:20], close_up[-20:])
    return sorted(periods)


def _closed_runs(periods: range, boundaries: Sequence[float]) -> list[range]:
    """Each unbroken run of closed periods."""
    runs = []
    for is_closed, group in groupby(periods, lambda period: boundaries[period] == boundaries[period - 1]):
        if is_closed:
            run = list(group)
            runs.append(range(run[0], run[-1] + 1))
    return runs


def _tick(instance: Instance, period: int, start: float, end: float) -> Tick:
    text = str(period)
    characters = len(text)
    if instance.period_labels:
        name = instance.period_labels[period - 1]
        text += f"<br>{label(name, _LABEL)}"
        characters = max(characters, cell_len(name[:_LABEL]))
    return Tick(period, start, end, text, width=7 * characters + 14)
