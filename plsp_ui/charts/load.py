"""How each period's time is spent."""

from collections.abc import Iterator
from math import fsum

from plsp_ui.charts import style
from plsp_ui.charts.marks import LACK_TIME
from plsp_ui.charts.style import Figure
from plsp_ui.charts.text import exact, tooltip
from plsp_ui.charts.time_axis import TimeAxis
from sim import Event
from validator import Report
from validator.evidence import Evidence

_CROSSED = {"shape": "x", "fgcolor": style.ERROR, "bgcolor": "white", "size": 6, "solidity": 0.5}
_LOOKS = {
    "run": {"color": style.GREY},
    "setup": style.hatched(style.GREY) | {"line": {"width": 0}},
    "idle": {"color": style.faded(style.RULE, 0.45)},
    "missing": style.solid(style.ERROR) | {"pattern": _CROSSED},
}


def load_chart(report: Report, evidence: Evidence, axis: TimeAxis) -> Figure:
    """Shares of each period's length. Time that the plan needs and does not have stands above the whole."""
    scope = axis.scope
    spent = [dict.fromkeys(_LOOKS, 0.0) for _ in scope.groups]
    for event in evidence.log:
        if event.kind != "idle":
            for period, time in shares(evidence, event):
                spent[(period - 1) // scope.step][event.kind] += time
    for finding in report.findings:
        if finding.code in LACK_TIME and finding.period and finding.amount:
            spent[(finding.period - 1) // scope.step]["missing"] += finding.amount
    middles, lengths, texts, parts = [], [], [], []
    for group, times in zip(scope.groups, spent, strict=True):
        if length := fsum(evidence.instance.period_lengths[group[0] - 1 : group[-1]]):
            times["idle"] = max(length - times["run"] - times["setup"], 0.0)
            middles.append(sum(scope.times(group)) / 2)
            lengths.append(length)
            lines = (f"{kind}: {exact(time)}" for kind, time in times.items() if time or kind != "missing")
            texts.append(tooltip(scope.when(group), f"length: {exact(length)}", *lines))
            parts.append({kind: time / length for kind, time in times.items()})
    width = 0.9 if len(parts) < 100 else 1.0
    common = {"type": "bar", "x": middles, "width": [width * each for each in lengths], "showlegend": True}
    traces = [
        common | {"name": kind, "y": heights, "marker": look, "hoverinfo": "text", "hovertext": texts}
        for kind, look in _LOOKS.items()
        if any(heights := [part[kind] or None for part in parts]) or kind != "missing"
    ]
    traces += axis.closed_key()
    top = min(1 + max((part["missing"] for part in parts), default=0.0), 2.0)
    shares_axis = {"range": [0, 1.04 * top], "tickvals": [0, 0.5, 1, 1.5, 2], "tickformat": ".0%", "fixedrange": True}
    return style.figure(traces, 120, scope.names, barmode="stack", yaxis=shares_axis, **axis.layout())


def shares(evidence: Evidence, event: Event) -> Iterator[tuple[int, float]]:
    """The time that a setup or lot takes in each of its periods."""
    boundaries, (first, last) = evidence.instance.boundaries, evidence.span(event)
    for period in range(first, last + 1):
        yield period, max(min(event.end, boundaries[period]) - max(event.start, boundaries[period - 1]), 0.0)
