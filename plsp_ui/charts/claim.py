"""A plan as its model states it, before any replay."""

from collections import defaultdict

from plsp import Plan, Row, words
from plsp_ui.charts.bars import Bar, bar_chart
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Figure
from plsp_ui.charts.text import exact, tooltip
from plsp_ui.charts.time_axis import TimeAxis


def claim_chart(plan: Plan, axis: TimeAxis) -> Figure:
    """Each period's stated setup times and lots, end to end from its start, even where they run past its end."""
    return bar_chart(axis, axis.scope, _bars(plan, axis.scope))


def reach(plan: Plan, scope: Scope) -> float:
    """When the last of the claimed work ends."""
    return max((bar.end for bar in _bars(plan, scope)), default=0.0)


def _bars(plan: Plan, scope: Scope) -> list[Bar]:
    instance = scope.instance
    bars = []
    time_used: defaultdict[int, float] = defaultdict(float)

    def place(kind: str, row: Row, time: float, title: str, written: str = "") -> None:
        start = instance.boundaries[row.period - 1] + time_used[row.period]
        time_used[row.period] += time
        text = tooltip(title, f"Claimed in {words.period(instance, row.period)}", f"Takes {exact(time)}")
        bars.append(Bar(kind, scope.row(row.product), start, start + time, text, written))

    for row in sorted(plan.rows, key=_order):
        if _sets_up(row):
            flag = f", with the flag {exact(row.setup)}" if row.setup else ""
            place("setup", row, max(row.setup_time or 0.0, 0.0), f"Setup for {row.product}{flag}")
        if row.quantity > 0:
            time = row.quantity * instance.product(row.product).unit_time
            place("lot", row, time, f"Lot: {exact(row.quantity)} of {row.product}", words.number(row.quantity))
    return bars


def _order(row: Row) -> tuple[float, bool, bool]:
    """A row's place in its period.

    With no stated sequence, the lots that need no setup come first, then the other lots, and last the setups that go on
    into the next period.
    """
    return row.sequence or 0, row.quantity <= 0, _sets_up(row)


def _sets_up(row: Row) -> bool:
    return max(row.setup_time or 0.0, row.setup or 0.0) > 1e-9
