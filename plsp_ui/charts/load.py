"""How each period's time is spent."""

from collections.abc import Iterator
from math import fsum

from plsp_ui.charts import style
from plsp_ui.charts.style import Figure, Json
from plsp_ui.charts.text import exact, tooltip
from plsp_ui.charts.time_axis import TimeAxis
from sim import Event
from validator import Report
from validator.evidence import Evidence, period_of

_CROSSED = {"shape": "x", "fgcolor": style.ERROR, "bgcolor": "white", "size": 6, "solidity": 0.5}
_LOOKS = {
    "run": {"color": style.GREY},
    "setup": style.hatched(style.GREY) | {"line": {"width": 0}},
    "missing": {"color": style.ERROR, "line": {"color": style.ERROR, "width": 1}, "pattern": _CROSSED},
    "idle": {"color": style.faded(style.RULE, 0.45)},
}


def load_chart(report: Report, evidence: Evidence, axis: TimeAxis) -> Figure:
    """Shares of each period's length. Time that the work needed and did not get counts too, even past the whole."""
    scope = axis.scope
    spent = [dict.fromkeys(_LOOKS, 0.0) for _ in scope.groups]
    for event in evidence.log:
        if event.kind != "idle":
            for period, time in shares(evidence, event):
                spent[(period - 1) // scope.step][event.kind] += time
    for period, time in _missing(report, evidence).items():
        spent[(period - 1) // scope.step]["missing"] += time
    middles, lengths, texts, parts = [], [], [], []
    when_closed = []
    for group, times in zip(scope.groups, spent, strict=True):
        if length := fsum(evidence.instance.period_lengths[group[0] - 1 : group[-1]]):
            times["idle"] = max(length - times["run"] - times["setup"], 0.0)
            middles.append(sum(scope.times(group)) / 2)
            lengths.append(length)
            lines = (
                f"{kind}: {exact(time, axis.boundaries[-1])}"
                for kind, time in times.items()
                if time or kind != "missing"
            )
            texts.append(tooltip(scope.when(group), f"length: {exact(length)}", *lines))
            drawn = times | {"idle": max(times["idle"] - times["missing"], 0.0)}
            parts.append({kind: round(time / length, 9) for kind, time in drawn.items()})
        elif times["missing"]:
            missing = f"missing: {exact(times['missing'], axis.boundaries[-1])}"
            when_closed.append((scope.times(group)[0], tooltip(scope.when(group), "closed", missing)))
    width = 0.9 if len(parts) < 100 else 1.0
    common = {"type": "bar", "x": middles, "width": [width * each for each in lengths], "showlegend": True}
    traces = [
        common | {"name": kind, "y": heights, "marker": look, "hoverinfo": "text", "hovertext": texts}
        for kind, look in _LOOKS.items()
        if any(heights := [part[kind] or None for part in parts]) or kind != "missing"
    ]
    traces += _closed_work(when_closed) + axis.closed_key()
    top = max((sum(part.values()) for part in parts), default=1.0)
    shares_axis = {"range": [0, 1.04 * top], "nticks": 4, "tickformat": ".0%", "fixedrange": True}
    return style.figure(traces, 120, scope.names, barmode="stack", yaxis=shares_axis, **axis.layout())


def _closed_work(points: list[tuple[float, str]]) -> list[Json]:
    """A closed period has no width for a bar, so work that is planned in one is a mark on its band."""
    marker = {"symbol": "square-x", "size": 13, "color": "white", "line": {"color": style.ERROR, "width": 2}}
    trace = {"type": "scatter", "mode": "markers", "name": "work when closed", "marker": marker, "showlegend": True}
    places = {"x": [time for time, _ in points], "y": [0.5] * len(points), "hovertext": [text for _, text in points]}
    return [trace | places | {"hoverinfo": "text"}] if points else []


def lacks_time(evidence: Evidence, event: Event) -> bool:
    """Whether a lot, or a setup that had to be done, was cut short."""
    return event.finished and event.missing > evidence.tolerance.time


def _missing(report: Report, evidence: Evidence) -> dict[int, float]:
    """For each period with an error. Stated setup time may overfill a period even where no work is cut short."""
    missing = {each.period: 0.0 for each in report.findings if each.severity == "error" and each.period}
    for event in evidence.log:
        if event.period in missing and lacks_time(evidence, event):
            missing[period_of(event)] += event.missing
    for each in report.findings:
        if each.check == "capacity" and each.period:
            missing[each.period] = max(missing[each.period], each.amount or 0.0)
    return missing


def shares(evidence: Evidence, event: Event) -> Iterator[tuple[int, float]]:
    """The time that a setup or lot takes in each of its periods."""
    boundaries, (first, last) = evidence.instance.boundaries, evidence.span(event)
    for period in range(first, last + 1):
        yield period, max(min(event.end, boundaries[period]) - max(event.start, boundaries[period - 1]), 0.0)
