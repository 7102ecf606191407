"""Where on the clock each finding lies, and the stretch that explains it."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plsp_ui.charts import style
from plsp_ui.charts.style import Json
from plsp_ui.charts.text import tooltip
from validator import Finding, Report
from validator.evidence import Evidence

MAX_FINDINGS = 200
_SYMBOLS = {"error": ("x", style.ERROR), "warning": ("triangle-up", style.WARNING)}


class Mark(NamedTuple):
    """A listed finding. One about cost has no `time`, and no `periods` to zoom to."""

    number: int
    finding: Finding
    time: float | None
    periods: range


def marks_of(report: Report, evidence: Evidence) -> list[Mark]:
    """The findings that are listed. Warnings must not crowd an error out."""
    numbered = sorted(enumerate(report.findings, 1), key=lambda entry: entry[1].severity != "error")
    return [_mark(number, finding, evidence) for number, finding in sorted(numbered[:MAX_FINDINGS])]


def traces(placed: Sequence[tuple[Mark, float, str]]) -> Iterator[Json]:
    """A numbered symbol for each mark, at a height on a vertical axis."""
    few = len(placed) <= 30
    for severity, (symbol, colour) in _SYMBOLS.items():
        own = [entry for entry in placed if entry[0].finding.severity == severity]
        for index, axis in enumerate(dict.fromkeys(axis for _, _, axis in own)):
            marks, heights = zip(*((mark, height) for mark, height, on in own if on == axis), strict=True)
            yield {
                "type": "scatter",
                "name": severity,
                "showlegend": not index,
                "mode": "markers+text" if few else "markers",
                "x": [mark.time for mark in marks],
                "y": heights,
                "yaxis": axis,
                "cliponaxis": False,
                "text": _numbers(marks, heights),
                "textposition": "top left",
                "textfont": {"color": colour, "size": 12, "weight": 700, "shadow": "auto"},
                "marker": {
                    "symbol": symbol,
                    "size": 14,
                    "color": colour,
                    "line": {"color": "white", "width": few * 1.5},
                },
                "hoverinfo": "text",
                "hovertext": [tooltip(f"{m.number}. {severity}: {m.finding.code}", m.finding.message) for m in marks],
            }


def _numbers(marks: Sequence[Mark], heights: Sequence[float]) -> list[str]:
    """Marks on one spot share one text."""
    spots: dict[tuple[float | None, float], list[str]] = {}
    for mark, height in zip(marks, heights, strict=True):
        spots.setdefault((mark.time, height), []).append(str(mark.number))
    return [", ".join(spots.pop((mark.time, height), ())) for mark, height in zip(marks, heights, strict=True)]


def _mark(number: int, finding: Finding, evidence: Evidence) -> Mark:
    if finding.period is None:
        return Mark(number, finding, None, range(0))
    period, boundaries = finding.period, evidence.instance.boundaries
    start, end = boundaries[period - 1], boundaries[period]
    first, last = _open_neighbours(boundaries, period, 2 if finding.check == "stock" else 1)
    if finding.check != "setup":
        return Mark(number, finding, end, range(first, last + 1))
    pieces = [
        (piece, setup)
        for gap in evidence.gaps
        for setup in gap.setups
        if setup.product == finding.product and evidence.span(setup.pieces[0])[0] <= period <= (setup.last.period or 0)
        for piece in setup.pieces
    ]
    if not pieces:
        return Mark(number, finding, (start + end) / 2, range(first, last + 1))
    # A setup that does not fit is explained by all that lies between the work before it and its end.
    piece, setup = max(pieces, key=lambda entry: (entry[0].period == period, entry[0].missing))
    before = evidence.span(setup.after)[1] if setup.after else evidence.span(setup.pieces[0])[0]
    first = max(min(before, first), evidence.span(setup.pieces[0])[0] - 1, 1)
    return Mark(number, finding, min(max(piece.end, start), end), range(min(first, period), last + 1))


def _open_neighbours(boundaries: Sequence[float], period: int, reach: int) -> tuple[int, int]:
    """The periods that lie so many open ones before this one, and one open one after it."""
    first = period
    for _ in range(reach):
        first = max(bisect_left(boundaries, boundaries[first - 1]), 1)
    later = (each for each in range(period + 1, len(boundaries)) if boundaries[each] > boundaries[period])
    return first, next(later, len(boundaries) - 1)
