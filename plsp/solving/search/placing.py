"""Where a lot lies, and what it costs.

Here a plan is only an order of lots, each of which makes some consecutive demands of one product. For a given order,
making everything as late as possible is cheapest. So one pass from the horizon backwards places and prices it.

Holding cost is the integral of (period due - period now) over the time spent making a demand, times the product's rate.
The part with the period due is the same for every sequence, and is counted in advance. Placing a lot then subtracts the
integral of the period's number over its run time.

This module and `moves` are the annealer's hot loop. They run as they are on lists, and are compiled for arrays (see
`compiled`). So they use only numbers, loops and indexing.
"""

from math import ceil
from typing import Any, NamedTuple, TypeAlias

from plsp.models.scaled import EPSILON

# A list, or a NumPy array.
Numbers: TypeAlias = Any
# Each period is looked up from a grid with so many points for the longest.
GRID = 4


class Plant(NamedTuple):
    """A textbook plant as flat tables. Times are scaled, and periods of length 1 before time 0 take what does not fit.

    Products are known by their position, and a cold machine comes after the last. Demands are numbered through all
    products, with a gap after each product's last.

    Attributes:
        products: How many there are.
        opening: The state in which the machine starts.
        one_start: Whether at most one setup may start in a period, as in the flow model.
        late_penalty: For each period by which a sequence reaches back before time 0. It outweighs any saving.
        boundary: Period t runs from `boundary[t - 1]` to `boundary[t]`. The last is infinite.
        base: Up to a time in period t, the integral of the period's number is `base[t] + t * time`.
        period_at_grid: The period of each point of the grid.
        setup_time: By `origin * products + target`.
        setup_cost: The same.
        rate: For each product, the cost of holding one period's output for one period.
        work_before: For each demand, the run time of all its product's earlier ones.
        latest_origin: For each, the latest time at which all its product's work could start, in one piece, for it to
            be on time.
        unhurried: For each, the integral over it and all its product's earlier ones, with nothing in their way.
    """

    products: int
    opening: int
    one_start: bool
    late_penalty: float
    boundary: Numbers
    base: Numbers
    period_at_grid: Numbers
    setup_time: Numbers
    setup_cost: Numbers
    rate: Numbers
    work_before: Numbers
    latest_origin: Numbers
    unhurried: Numbers


class Lots(NamedTuple):
    """A sequence, with an entry for each lot. The one after the last stands for the horizon's end.

    Attributes:
        count: How many lots there are, as its only entry.
        product: What the lot makes.
        first: Its first demand.
        end: The demand after its last.
        start: When its setup begins. Earlier lots have to be done by then.
        setup_period: The period in which the first setup from here on starts.
        cost: What it adds to the sequence's.
    """

    count: Numbers
    product: Numbers
    first: Numbers
    end: Numbers
    start: Numbers
    setup_period: Numbers
    cost: Numbers


def period_at(plant: Plant, time: float) -> int:
    """The period in which a time lies. A boundary belongs to the later one, and all before time 0 is period 0."""
    if time < 0:
        return 0
    period: int = plant.period_at_grid[int(time * GRID)]
    while plant.boundary[period] <= time:
        period += 1
    return period


def integral(plant: Plant, start: float, end: float) -> float:
    """That of the period's number, between two times."""
    first, last = period_at(plant, start), period_at(plant, end)
    result: float = plant.base[last] + last * end - plant.base[first] - first * start
    return result


def place(
    plant: Plant, product: int, first: int, end: int, previous: int, clock: float, later_setup: int
) -> tuple[float, int, float]:
    """A lot and the setup to it from `previous`, as late as they can go: their start, setup period and cost.

    The lots after it start at `clock`, and their first setup in the period `later_setup`.
    """
    work_before, latest_origin = plant.work_before, plant.latest_origin
    # The lot's last demands may be due after `clock`. Those are pressed, and made in one piece up to it.
    origin = clock - work_before[end]
    pressed = end
    while pressed > first and latest_origin[pressed - 1] >= origin:
        pressed -= 1
    made = 0.0
    if pressed < end:
        made = integral(plant, origin + work_before[pressed], clock)
    if pressed > first:
        # The others lie as they would with nothing in their way. Up to the most urgent one, they are one piece.
        urgent = pressed - 1
        origin = latest_origin[urgent]
        for demand in range(pressed - 2, first - 1, -1):
            if latest_origin[demand] < origin:
                urgent, origin = demand, latest_origin[demand]
        made += plant.unhurried[pressed - 1] - plant.unhurried[urgent]
        made += integral(plant, origin + work_before[first], origin + work_before[urgent + 1])
    clock = origin + work_before[first]
    cost = -plant.rate[product] * made
    if previous == product:
        return clock, later_setup, cost

    setup = previous * plant.products + product
    clock -= plant.setup_time[setup]
    period = later_setup
    if plant.one_start:
        period = period_at(plant, clock + EPSILON) if clock >= -EPSILON else ceil(clock)
        if period >= later_setup:
            # Only one setup may start in a period, so this one moves to the end of the period before.
            period = later_setup - 1
            latest = plant.boundary[period] if period >= 0 else float(period)
            if latest < clock:
                clock = latest
    return clock, period, cost + plant.setup_cost[setup]


def lateness(start: float, setup_period: int) -> float:
    """How far a sequence that begins so reaches back before time 0. It is 0 for one that fits."""
    late = -start - EPSILON if start < -EPSILON else 0.0
    return late + 1 if setup_period < 1 else late
