"""An instance as the annealer's tables, and whole sequences of lots: their price, and some to start from."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil, fsum, inf
from typing import NamedTuple

from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.solving.search.placing import GRID, Plant, integral, lateness, place


class Lot(NamedTuple):
    """A product, by position, and the demands that it makes: `first` up to, but without, `end`."""

    product: int
    first: int
    end: int


class Placed(NamedTuple):
    """Where a lot lies, and what it costs. See `placing.Lots`."""

    start: float
    setup_period: int
    cost: float


class Merit(NamedTuple):
    """Less is better. A sequence that fits has no lateness, and beats any that does not."""

    lateness: float
    cost: float


class Pricing:
    """Prices sequences for one instance. A demand that takes more than a period is cut up, so that lots can share it.

    Attributes:
        plant: The tables, as lists.
        demands: For each product, the numbers of its demands.
        due: Each demand's period.
        horizon: The number of periods.
    """

    def __init__(self, d: ScaledInstance, one_start: bool = True) -> None:
        states: list[str | None] = [*d.products, None]
        setups = [d.setup(origin, target) for origin in states for target in d.products]
        rate = [float(d.instance.product(j).holding_cost * d.unit[j] / d.unit_time[j]) for j in d.products]
        dearest = max(cost for _, cost in setups)
        grid = range(int(GRID * d.boundary[-1]) + 2)
        self.horizon = d.horizon
        self.plant = Plant(
            products=len(d.products),
            opening=states.index(d.instance.initial_setup),
            one_start=one_start,
            late_penalty=10.0 * (dearest + max(rate) * d.horizon) or 1.0,
            boundary=[*d.boundary, inf],
            base=[0.0, *accumulate(-time for time in d.boundary)],
            period_at_grid=[bisect_right(d.boundary, point / GRID) for point in grid],
            setup_time=[float(time) for time, _ in setups],
            setup_cost=[float(cost) for _, cost in setups],
            rate=rate,
            work_before=[],
            latest_origin=[],
            unhurried=[],
        )
        self.demands: list[range] = []
        self.due: list[int] = []
        self._fixed_cost = sum(each.holding_cost * sum(d.unused_stock[each.name][1:]) for each in d.instance.products)
        for j, own_rate in zip(d.products, rate, strict=True):
            periods, times = _demands_in_parts(d, j)
            self._add_demands(periods, times)
            self._fixed_cost += own_rate * fsum(t * time for t, time in zip(periods, times, strict=True))

    def placed(self, lots: Sequence[Lot]) -> list[Placed]:
        """Each lot as late as it can be, and then the horizon's end, with the cost that every sequence has."""
        backwards = [Placed(self.plant.boundary[self.horizon], self.horizon + 1, self._fixed_cost)]
        for index in reversed(range(len(lots))):
            later = backwards[-1]
            previous = self.product_before(lots, index)
            backwards.append(Placed(*place(self.plant, *lots[index], previous, later.start, later.setup_period)))
        return backwards[::-1]

    def merit(self, lots: Sequence[Lot]) -> Merit:
        """That of a whole sequence."""
        placed = self.placed(lots)
        return Merit(lateness(placed[0].start, placed[0].setup_period), fsum(each.cost for each in placed))

    def product_before(self, lots: Sequence[Lot], index: int) -> int:
        """The state from which the lot at this index is set up."""
        return lots[index - 1].product if index else self.plant.opening

    def time_by_period(self, lot: Lot, until: float) -> dict[int, float]:
        """The run time of a lot in each period, in order, when it has to be done by then. It has to fit."""
        times: dict[int, float] = {}
        clock, boundary, work_before = until, self.plant.boundary, self.plant.work_before
        for index in reversed(range(lot.first, lot.end)):
            clock = min(clock, boundary[self.due[index]])
            left = work_before[index + 1] - work_before[index]
            while left > 0:
                period = max(bisect_left(boundary, clock - 1e-13), 1)
                room = clock - boundary[period - 1]
                time = left if period == 1 or left <= room + 1e-12 else room
                times[period] = times.get(period, 0.0) + time
                clock, left = clock - time, left - time
        return dict(sorted(times.items()))

    def cyclic_sequences(self) -> Iterator[list[Lot]]:
        """For each of several cycle lengths: one lot for each product in each cycle, the most urgent first."""
        for length in sorted({ceil(self.horizon / count) for count in range(1, min(self.horizon, 40) + 1)} | {1}):
            by_urgency = []
            for product, demands in enumerate(self.demands):
                first = demands.start
                for size in Counter((self.due[each] - 1) // length for each in demands).values():
                    by_urgency.append((self.due[first], Lot(product, first, first + size)))
                    first += size
            lots: list[Lot] = []
            for _, lot in sorted(by_urgency):
                goes_on = lots and lots[-1].product == lot.product
                lots.append(lots.pop()._replace(end=lot.end) if goes_on else lot)
            yield lots

    def _add_demands(self, periods: list[int], times: list[float]) -> None:
        """One product's, and the gap after them."""
        plant = self.plant
        work_before = list(accumulate(times, initial=0.0))
        origins = [plant.boundary[t] - done for t, done in zip(periods, work_before[1:], strict=True)]
        unhurried: list[float] = []
        more_urgent: list[int] = []
        for index, origin in enumerate(origins):
            # It is made in one piece with those before it, back to one that has to be done sooner than that allows.
            while more_urgent and origins[more_urgent[-1]] >= origin:
                more_urgent.pop()
            first = more_urgent[-1] + 1 if more_urgent else 0
            piece = integral(plant, origin + work_before[first], origin + work_before[index + 1])
            unhurried.append(piece + (unhurried[first - 1] if first else 0.0))
            more_urgent.append(index)
        self.demands.append(range(len(self.due), len(self.due) + len(periods)))
        self.due += [*periods, 0]
        plant.work_before.extend(work_before)
        plant.latest_origin.extend([*origins, 0.0])
        plant.unhurried.extend([*unhurried, 0.0])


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
