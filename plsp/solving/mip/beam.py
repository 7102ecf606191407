"""A better plan by beam search: settle the setups period by period, and keep a few of the best ways to have done so.

A partial plan is worth the optimum of the LP in which the other periods are still relaxed. Those that have settled the
same periods compare fairly. This finds plans that differ from the last one everywhere, as fix-and-optimise cannot.
"""

from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plsp.solving.mip.highs import Program
from plsp.solving.mip.layout import Layout
from plsp.solving.mip.matrix import Vector
from plsp.solving.mip.relaxation import Relaxation
from plsp.solving.result import SolverLimits

# Within a period, this many times the width may wait to be settled.
_WAITING = 3
_DEVEX = 1


class _Partial(NamedTuple):
    """A partial plan: its bounds on the columns, and the LP's optimum, solution and basis within them."""

    cost: float
    lower: Vector
    upper: Vector
    values: Vector
    basis: Any


def search(
    program: Program, layout: Layout, width: int, backwards: bool, to_beat: float, limits: SolverLimits
) -> Vector | None:
    """A solution whose LP costs less than `to_beat`, or None. It takes about as long as `width` dives."""
    # Exact steepest-edge weights would have to be worked out again for each partial plan's basis.
    lp = Relaxation(program, layout, limits, simplex_dual_edge_weight_strategy=_DEVEX)
    step_of = layout.period.max() + 1 - layout.period if backwards else layout.period
    beam = _solved(lp, to_beat)
    for step in np.unique(step_of[lp.setups]).tolist():
        # The products that are ready from the step before on tell what a partial plan hands on.
        handed_on = (layout.ready_for >= 0) & (step_of >= step - 1)
        waiting = beam
        settled: dict[bytes, _Partial] = {}
        while waiting and len(settled) < width:
            if not limits.seconds_left:
                return None
            best, *waiting = waiting
            fractional = lp.fractional(best.values)
            due = fractional[step_of[fractional] <= step]
            if due.size:
                waiting += _branches(lp, best, lp.first_to_settle(due), to_beat)
                waiting = sorted(waiting, key=lambda partial: partial.cost)[: _WAITING * width]
            else:
                # Of those that hand on the same, the first is the cheapest.
                settled.setdefault(np.rint(100 * best.values[handed_on]).astype(int).tobytes(), best)
        beam = list(settled.values())
    return lp.solution_with(beam[0].values, 1.0) if beam else None


def _branches(lp: Relaxation, partial: _Partial, columns: NDArray[np.int64], to_beat: float) -> list[_Partial]:
    """The partial plan with the most doubtful of these setups rounded down, and with it rounded up."""
    column = int(columns[np.argmin(np.abs(partial.values[columns] % 1 - 0.5))])
    for other in np.flatnonzero((lp.lower != partial.lower) | (lp.upper != partial.upper)).tolist():
        lp.bound(other, partial.lower[other], partial.upper[other])
    value, branches = partial.values[column], []
    for lower, upper in (partial.lower[column], floor(value)), (ceil(value), partial.upper[column]):
        lp.bound(column, lower, upper)
        lp.highs.setBasis(partial.basis)
        branches += _solved(lp, to_beat)
    return branches


def _solved(lp: Relaxation, to_beat: float) -> list[_Partial]:
    """The partial plan that the LP's bounds describe, unless it is hopeless."""
    cost = lp.solve()
    if cost >= to_beat - 1e-7 * abs(to_beat):
        return []
    return [_Partial(cost, lp.lower.copy(), lp.upper.copy(), lp.values(), lp.highs.getBasis())]
