"""The few places where a plan is most likely to be short, and why.

A product's risk builds up from one lot to the next, so neighbouring periods tell the same story. Only the peak of each
such stretch is a candidate. Risks that are about equal differ only by chance, so the peaks are graded coarsely, and
within a grade the earliest come first.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plsp import words
from scenarios.stress.conditions import Planned, StressConditions
from scenarios.stress.result import WeakSpot
from scenarios.stress.tally import Tally

MAX_WEAK_SPOTS = 5
# The highest risk gets this grade, and one below a tenth of it gets 0 and is left out.
_TOP_GRADE = 5


class _Place(NamedTuple):
    """A product and a period, as indices from 0 into a tally's arrays."""

    product: int
    period: int


def weak_spots(conditions: StressConditions, plan: Planned, tally: Tally) -> tuple[WeakSpot, ...]:
    """A plan's weakest spots, in the order of time."""
    grades = np.round(_TOP_GRADE * tally.short_runs / max(tally.short_runs.max(), 1))
    peaks = [place for place in _peaks(plan, tally) if grades[place] > 0]
    worst = sorted(peaks, key=lambda place: (-grades[place], place.period))[:MAX_WEAK_SPOTS]
    return tuple(
        WeakSpot(
            product=conditions.instance.products[place.product].name,
            period=place.period + 1,
            risk=float(tally.short_runs[place] / tally.runs),
            cause=_cause(conditions, plan, tally, place),
        )
        for place in sorted(worst, key=lambda place: (place.period, place.product))
    )


def _peaks(plan: Planned, tally: Tally) -> Iterator[_Place]:
    """For each product, from each of its lots to the next, the first period with the highest risk."""
    for product, short_runs in enumerate(tally.short_runs):
        lot_periods = np.flatnonzero(plan.output[product]).tolist()
        for start, end in pairwise(sorted({0, *lot_periods, len(short_runs)})):
            peak = start + int(short_runs[start:end].argmax())
            if short_runs[peak]:
                yield _Place(product, peak)


def _cause(conditions: StressConditions, plan: Planned, tally: Tally, place: _Place) -> str:
    product = conditions.instance.products[place.product]
    output = plan.output[place.product]
    periods_so_far = place.period + 1
    demanded = sum(product.demand[:periods_so_far])
    stock = product.initial_stock + float(output[:periods_so_far].sum()) - demanded
    left = words.number(stock) if stock > conditions.tolerance.quantity[product.name] else "nothing"
    cause = f"The plan leaves {left} in stock after an expected demand of {words.number(demanded)} so far"

    later_lot_periods = periods_so_far + 1 + np.flatnonzero(output[periods_so_far:])
    if later_lot_periods.size:
        cause += f", and the next lot is in period {later_lot_periods[0]}."
    else:
        cause += ", and makes no more."
    if late := tally.late_runs[place] / tally.runs:
        cause += f" Output is behind the plan by then in {words.percent(late)} of the runs."
    return cause
