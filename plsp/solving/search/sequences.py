"""The price of a sequence of lots.

Here a plan is only an order of lots, each of which makes some consecutive demands of one product. For a given order,
making everything as late as possible is cheapest. So one pass from the horizon backwards places and prices it.

Holding cost is the integral of (period due - period now) over the time spent making a demand, times the product's rate.
The part with the period due is the same for every sequence, and is counted in advance. Placing a lot then subtracts the
integral of the period's number over its run time.

`Pricing.place` is the annealer's hot loop. It does without small helper functions, since a call costs more than most of
its lines.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from math import ceil, inf

from plsp.models.scaled import EPSILON, ScaledInstance


@dataclass(slots=True)
class Lot:
    """A product, by position, and the demands that it makes: `first` up to, but without, `end`. It is never changed."""

    product: int
    first: int
    end: int


@dataclass(slots=True)
class Tail:
    """A sequence's lots from one of them to the last, once they are placed. It is never changed.

    Attributes:
        start: When their work begins. Earlier lots have to be done by then.
        setup_period: The period in which their first setup starts. An earlier setup has to start before that period.
        cost: That of the whole sequence, were the earlier lots to add nothing.
    """

    start: float
    setup_period: int
    cost: float


class Pricing:
    """Places lots for one instance.

    Periods of length 1 before time 0 let a sequence that does not fit be priced too. A demand that takes more than a
    period is cut into parts, so that several lots can share it.

    Attributes:
        one_start: Whether at most one setup may start in a period, as in the flow model.
        names: The products, and then None for a cold machine. Everything else knows them by position.
        opening: The state in which the machine starts.
        setups: The time and cost, by origin and target.
        due: For each product, the period of each of its demands.
        empty_tail: What a backward pass starts from.
        late_penalty: For each period by which a sequence reaches back before time 0. It outweighs any saving.
    """

    def __init__(self, d: ScaledInstance, one_start: bool = True) -> None:
        self.boundary = d.boundary
        self.one_start = one_start
        self.names: list[str | None] = [*d.products, None]
        self.opening = self.names.index(d.instance.initial_setup)
        self.setups = [[d.setup(origin, target) for target in d.products] for origin in self.names]
        self.due: list[list[int]] = []
        # For each product and demand: the run time of all its demands before that one.
        self._work_before: list[list[float]] = []
        # The latest time at which all the product's work could start, in one piece, for that demand to be on time.
        self._latest_origin: list[list[float]] = []
        # The cost of holding one period's output for one period.
        self._rate = [d.instance.product(j).holding_cost * d.unit[j] / d.unit_time[j] for j in d.products]
        fixed_cost = sum(each.holding_cost * sum(d.unused_stock[each.name][1:]) for each in d.instance.products)
        for j, rate in zip(d.products, self._rate, strict=True):
            periods, times = _demands_in_parts(d, j)
            work_before = list(accumulate(times, initial=0.0))
            self.due.append(periods)
            self._work_before.append(work_before)
            self._latest_origin.append([d.boundary[t] - done for t, done in zip(periods, work_before[1:], strict=True)])
            fixed_cost += rate * sum(t * time for t, time in zip(periods, times, strict=True))
        self.empty_tail = Tail(d.boundary[-1], d.horizon + 1, fixed_cost)
        # Up to a time in some period, the integral of the period's number is `_base[period] + period * time`.
        self._base = [0.0, *accumulate(-time for time in d.boundary)]
        self._unhurried = lru_cache(1 << 18)(self._at_their_latest)
        dearest = max(cost for row in self.setups for _, cost in row)
        self.late_penalty = 10 * (dearest + max(self._rate) * d.horizon) or 1.0

    def place(self, lot: Lot, previous: int, tail: Tail) -> Tail:
        """The tail with one more lot in front, and the setup to it from `previous`, both as late as they can go."""
        product, end = lot.product, lot.end
        boundary, base = self.boundary, self._base
        work_before, latest_origin = self._work_before[product], self._latest_origin[product]
        clock = tail.start

        # The lot's last demands may be due after the tail begins. Those are pressed, and made in one piece up to it.
        origin = clock - work_before[end]
        first_pressed = end
        while first_pressed > lot.first and latest_origin[first_pressed - 1] >= origin:
            first_pressed -= 1
        integral = 0.0
        if first_pressed < end:
            start = origin + work_before[first_pressed]
            last_period, first_period = bisect_right(boundary, clock), bisect_right(boundary, start)
            integral = base[last_period] + last_period * clock - base[first_period] - first_period * start
            clock = start
        # The demands before those are made as late as their own due dates allow, whatever the tail.
        if first_pressed > lot.first:
            clock, more = self._unhurried(product, lot.first, first_pressed)
            integral += more
        cost = tail.cost - self._rate[product] * integral
        if previous == product:
            return Tail(clock, tail.setup_period, cost)

        setup_time, setup_cost = self.setups[previous][product]
        clock -= setup_time
        if clock >= -EPSILON:
            period = bisect_right(boundary, clock + EPSILON)
        else:
            period = ceil(clock)
        if period >= tail.setup_period and self.one_start:
            # Only one setup may start in a period, so this one moves to the end of the period before.
            period = tail.setup_period - 1
            clock = min(clock, boundary[period]) if period >= 0 else period
        return Tail(clock, period, cost + setup_cost)

    def product_before(self, lots: list[Lot], index: int) -> int:
        """The state from which the lot at this index is set up."""
        return lots[index - 1].product if index else self.opening

    def tails(self, lots: list[Lot]) -> list[Tail]:
        """The tail from each lot on, and then the empty one. So the first is the whole sequence."""
        backwards = [self.empty_tail]
        for index in reversed(range(len(lots))):
            backwards.append(self.place(lots[index], self.product_before(lots, index), backwards[-1]))
        return backwards[::-1]

    def lateness(self, whole: Tail) -> float:
        """How far a sequence reaches back before time 0. It is 0 for one that fits."""
        lateness = max(-whole.start - EPSILON, 0.0)
        if whole.setup_period < 1:
            lateness += 1
        return lateness

    def total(self, whole: Tail) -> float:
        """A sequence's cost, with a penalty if it does not fit."""
        return whole.cost + self.late_penalty * self.lateness(whole)

    def time_by_period(self, lot: Lot, tail: Tail) -> dict[int, float]:
        """The run time of a lot in each period, in order, when it is placed in front of that tail. It has to fit."""
        times: dict[int, float] = {}
        clock = tail.start
        work_before = self._work_before[lot.product]
        for index in reversed(range(lot.first, lot.end)):
            clock = min(clock, self.boundary[self.due[lot.product][index]])
            left = work_before[index + 1] - work_before[index]
            while left > 0:
                period = max(bisect_left(self.boundary, clock - 1e-13), 1)
                room = clock - self.boundary[period - 1]
                time = left if period == 1 or left <= room + 1e-12 else room
                times[period] = times.get(period, 0.0) + time
                clock, left = clock - time, left - time
        return dict(sorted(times.items()))

    def _at_their_latest(self, product: int, first: int, end: int) -> tuple[float, float]:
        """When these demands start with nothing in their way, and the integral of the period over their run time."""
        work_before = self._work_before[product]
        origin, integral = inf, 0.0
        for index in reversed(range(first, end)):
            origin = min(origin, self._latest_origin[product][index])
            integral += self._integral_to(origin + work_before[index + 1])
            integral -= self._integral_to(origin + work_before[index])
        return origin + work_before[first], integral

    def _integral_to(self, time: float) -> float:
        period = bisect_right(self.boundary, time)
        return self._base[period] + period * time


def _demands_in_parts(d: ScaledInstance, j: str) -> tuple[list[int], list[float]]:
    """The period and the run time of each of a product's demands, cut so that none takes more than a period."""
    periods, times = [], []
    for t, units in enumerate(d.demand[j]):
        # All demands that outlast the horizon are alike.
        time = min(d.unit_time[j] * units, d.horizon + 1.0)
        if time:
            parts = max(ceil(time - EPSILON), 1)
            periods += [t] * parts
            times += [time / parts] * parts
    return periods, times
