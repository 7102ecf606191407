"""A first plan from the LP relaxation: settle its fractional setups one by one, from the first period to the last.

Each is tried both ways, and the cheaper stands. The LP still sees the later periods, which keeps an early choice from
being short-sighted. When time runs short, several setups are rounded at once.
"""

from collections.abc import Callable
from math import ceil, floor, inf
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from plsp.solving.mip.highs import Program
from plsp.solving.mip.layout import Layout
from plsp.solving.mip.matrix import Vector
from plsp.solving.mip.relaxation import Relaxation
from plsp.solving.result import SolverLimits

# A setup that is this near to 1 is not worth a try at 0.
_NEARLY = 0.9


def dive(
    program: Program, layout: Layout, limits: SolverLimits, seconds: float, on_bound: Callable[[float], None]
) -> Vector | None:
    """A solution, or None. After the first LP, whose optimum goes to `on_bound`, it aims to take `seconds`."""
    lp = Relaxation(program, layout, limits)
    if (bound := lp.solve()) == inf:
        return None
    on_bound(bound)
    began, horizon = perf_counter(), layout.period.max()
    while limits.seconds_left:
        values = lp.values()
        fractional = lp.fractional(values)
        if not fractional.size:
            return lp.solution_with(values, max(seconds / 4, 1.0))
        period = layout.period[fractional].min()
        # The period that the dive should have reached by now.
        due = horizon * (perf_counter() - began) / seconds if seconds else horizon
        if due > period + 1 and _round_together(lp, layout, values, fractional[layout.period[fractional] <= due]):
            continue
        if not _settle_one(lp, values, lp.first_to_settle(fractional[layout.period[fractional] == period])):
            return None
    return None


def _settle_one(lp: Relaxation, values: Vector, columns: NDArray[np.int64]) -> bool:
    """Round the largest of these up or down, whichever is cheaper. False if neither way has a solution."""
    column = int(columns[np.argmax(values[columns])])
    value = values[column]
    down, up = (lp.lower[column], floor(value)), (ceil(value), lp.upper[column])
    cost_down = None
    if value - floor(value) < _NEARLY:
        lp.bound(column, *down)
        cost_down = lp.solve()
    lp.bound(column, *up)
    cost_up = lp.solve()
    if cost_up < inf and (cost_down is None or cost_up <= cost_down):
        return True
    lp.bound(column, *down)
    return lp.solve() < inf


def _round_together(lp: Relaxation, layout: Layout, values: Vector, columns: NDArray[np.int64]) -> bool:
    """Round up the largest of these in each period, and any others that are ready by half. False undoes it."""
    chosen = set()
    for period in np.unique(layout.period[columns]).tolist():
        own = lp.first_to_settle(columns[layout.period[columns] == period])
        chosen.add(int(own[np.argmax(values[own])]))
        chosen.update(own[(values[own] >= 0.5) & (layout.ready_for[own] >= 0)].tolist())
    before = {column: lp.lower[column] for column in chosen}
    for column in chosen:
        lp.bound(column, ceil(values[column]), lp.upper[column])
    if lp.solve() < inf:
        return True
    for column, lower in before.items():
        lp.bound(column, lower, lp.upper[column])
    return False
