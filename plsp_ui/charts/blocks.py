"""The work of a plan that is too large to draw bar by bar.

The horizon is cut into about a hundred stretches of periods. A row's work in one stretch becomes one pale block, which
is thicker where the machine is busier. Around the first findings, setups and lots stay single bars.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

from plsp import words
from plsp_ui.charts import load, style
from plsp_ui.charts.bars import row_colour
from plsp_ui.charts.marks import Mark
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Json
from plsp_ui.charts.text import exact, tooltip
from sim import Event
from validator.evidence import MachineEvidence, Span

_BARS_NEAR_FINDINGS = 3000
_STRETCHES = 100


@dataclass
class _Block:
    """One row's work in one stretch of periods."""

    lots: int = 0
    run_time: float = 0.0
    setup_time: float = 0.0


def grouped(
    evidence: MachineEvidence, scope: Scope, work: Sequence[Event], listed: Sequence[Mark]
) -> tuple[list[Event], Json]:
    """The work near findings, which stays as it is, and a trace of blocks for the rest."""
    spans = [evidence.span(event) for event in work]
    near = _periods_near_findings(spans, listed)
    stretch_of = {period: stretch for stretch in _stretches(evidence.instance.periods, near) for period in stretch}
    single = []
    blocks: defaultdict[tuple[int, range], _Block] = defaultdict(_Block)
    for event, span in zip(work, spans, strict=True):
        if span.first in near or span.last in near:
            single.append(event)
        for period, time in load.time_by_period(evidence, event):
            if period in near:
                continue
            block = blocks[scope.row(event.product), stretch_of[period]]
            if event.kind == "run":
                block.lots += 1
                block.run_time += time
            else:
                block.setup_time += time
    return single, _trace(evidence, scope, blocks)


def _periods_near_findings(spans: Sequence[Span], listed: Sequence[Mark]) -> set[int]:
    """The periods of each finding in turn, as far as their bars fit in the number allowed."""
    bars_in = Counter(span.last for span in spans)
    near: set[int] = set()
    bars_left = _BARS_NEAR_FINDINGS
    for mark in listed:
        more_bars = sum(bars_in[period] for period in mark.periods if period not in near)
        if more_bars <= bars_left:
            near.update(mark.periods)
            bars_left -= more_bars
    return near


def _stretches(periods: range, near: set[int]) -> list[range]:
    """The horizon in equal stretches, cut again wherever single bars begin or end."""
    size = ceil(len(periods) / _STRETCHES)
    starts = [period for period in periods if (period - 1) % size == 0 or (period in near) != (period - 1 in near)]
    return [range(start, stop) for start, stop in pairwise([*starts, periods.stop])]


def _trace(evidence: MachineEvidence, scope: Scope, blocks: dict[tuple[int, range], _Block]) -> Json:
    rows, starts, lengths, busy_shares, texts = [], [], [], [], []
    for (row, stretch), block in blocks.items():
        start, end = scope.times(stretch)
        rows.append(row)
        starts.append(start)
        lengths.append(end - start)
        length = evidence.machine.boundaries[stretch[-1]] - evidence.machine.boundaries[stretch[0] - 1]
        # A stretch of closed periods has no length to divide by.
        busy_shares.append((block.run_time + block.setup_time) / (length or 1.0))
        title = f"{scope.names[row]}: {words.count(block.lots, 'lot')}"
        times = f"Runs for {exact(block.run_time)}, sets up for {exact(block.setup_time)}"
        texts.append(tooltip(title, scope.when(stretch), times))
    busiest = max(busy_shares, default=0.0) or 1.0
    return {
        "type": "bar",
        "orientation": "h",
        "name": "work, grouped",
        "showlegend": True,
        "y": rows,
        "base": starts,
        "x": lengths,
        "width": [0.1 + 0.6 * share / busiest for share in busy_shares],
        "marker": {"color": [style.faded(row_colour(scope, row), 0.45) for row in rows], "line": {"width": 0}},
        "hoverinfo": "text",
        "hovertext": texts,
    }
