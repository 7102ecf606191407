"""The price of a sequence of lots.

For a given sequence, making everything as late as possible is cheapest, so one backward pass prices it.
"""

from bisect import bisect_right
from functools import lru_cache
from itertools import accumulate
from math import ceil
from typing import TypeAlias

from plsp.models.scaled import EPSILON, ScaledInstance

# A product's position, and the slice of its demands that the lot makes.
Lot: TypeAlias = tuple[int, int, int]
# Going backwards: the clock, the period in which the setup placed last starts, and the cost so far.
State: TypeAlias = tuple[float, int, float]


class Pricing:
    """Periods of length 1 before time 0 let a sequence that does not fit be priced too.

    A demand that takes more than a period is cut into parts, so that several lots can share it.
    """

    def __init__(self, d: ScaledInstance) -> None:
        self.boundary = d.boundary
        self.names: list[str | None] = [*d.products, None]
        self.opening = self.names.index(d.instance.initial_setup)
        self.setups = [[d.setup(origin, target) for target in d.products] for origin in self.names]
        self.due: list[list[int]] = []
        self._work: list[list[float]] = []  # The run time of a product's demands before each one.
        self._latest: list[list[float]] = []  # The latest time at which its work could start, for each demand alone.
        self._rate = [d.instance.product(j).holding_cost * d.unit[j] / d.unit_time[j] for j in d.products]
        # Holding is paid from the period of making to the one due. The latter part is the same for every sequence.
        cost = sum(each.holding_cost * sum(d.unused_stock[each.name][1:]) for each in d.instance.products)
        for j, rate in zip(d.products, self._rate, strict=True):
            times = [min(d.unit_time[j] * units, d.horizon + 1.0) for units in d.demand[j]]
            parts = [
                (t, time / count) for t, time in enumerate(times) if time for count in [_parts(time)] * _parts(time)
            ]
            work = list(accumulate((time for _, time in parts), initial=0.0))
            self.due.append([t for t, _ in parts])
            self._work.append(work)
            self._latest.append([d.boundary[t] - done for (t, _), done in zip(parts, work[1:], strict=True)])
            cost += rate * sum(t * time for t, time in parts)
        self.at_horizon: State = (d.boundary[-1], d.horizon + 1, cost)
        # The integral of the period's number over time is `_base[period] + period * time`.
        self._base = [0.0, *accumulate(-time for time in d.boundary)]
        self._unhurried = lru_cache(1 << 18)(self._at_their_latest)
        dearest = max(price for row in self.setups for _, price in row)
        self.late_penalty = 10 * (dearest + max(self._rate) * d.horizon) or 1.0

    def step(self, state: State, lot: Lot, previous: int) -> State:
        """Place a lot, and the setup from the product before it, as late as they can go."""
        clock, next_setup, cost = state
        product, first, end = lot
        boundary, base, work, latest = self.boundary, self._base, self._work[product], self._latest[product]
        # The demands that the clock presses are made in one piece, and those before them each when it is due.
        origin, pressed = clock - work[end], end
        while pressed > first and latest[pressed - 1] >= origin:
            pressed -= 1
        area = 0.0
        if pressed < end:
            start = origin + work[pressed]
            last, period = bisect_right(boundary, clock), bisect_right(boundary, start)
            area, clock = base[last] + last * clock - base[period] - period * start, start
        if pressed > first:
            clock, more = self._unhurried(product, first, pressed)
            area += more
        cost -= self._rate[product] * area
        if previous == product:
            return clock, next_setup, cost
        time, price = self.setups[previous][product]
        clock -= time
        period = bisect_right(boundary, clock + EPSILON) if clock >= -EPSILON else ceil(clock)
        if period >= next_setup:
            period = next_setup - 1
            clock = min(clock, boundary[period]) if period >= 0 else period
        return clock, period, cost + price

    def states(self, lots: list[Lot]) -> list[State]:
        """The state after placing each lot and all that follow it. The last is the one that they start from."""
        states = [self.at_horizon]
        for index in reversed(range(len(lots))):
            states.append(self.step(states[-1], lots[index], lots[index - 1][0] if index else self.opening))
        return states[::-1]

    def lateness(self, first: State) -> float:
        """How far a sequence reaches back before time 0."""
        return max(-first[0] - EPSILON, 0.0) + (first[1] < 1)

    def total(self, first: State) -> float:
        """A sequence's cost, with a penalty if it does not fit."""
        return first[2] + self.late_penalty * self.lateness(first)

    def _at_their_latest(self, product: int, first: int, end: int) -> tuple[float, float]:
        """When these demands start with nothing in their way, and the integral of the period over their run time."""
        work, origin, area = self._work[product], float("inf"), 0.0
        for index in reversed(range(first, end)):
            origin = min(origin, self._latest[product][index])
            for sign, time in ((1, origin + work[index + 1]), (-1, origin + work[index])):
                period = bisect_right(self.boundary, time)
                area += sign * (self._base[period] + period * time)
        return origin + work[first], area


def _parts(time: float) -> int:
    return max(ceil(time - EPSILON), 1)
