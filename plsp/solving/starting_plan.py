"""A first plan for the flow model, by simulated annealing on the order in which demands are made.

For a given order, making everything as late as possible is cheapest, so an order can be priced in one backward pass.
"""

import random
from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from math import ceil, exp
from time import perf_counter
from typing import Any, NamedTuple

from plsp.models.data import EPSILON, Data
from plsp.models.flow import COLD
from plsp.solving.result import Effort


class Demand(NamedTuple):
    """One period's net demand for one product."""

    product: str
    due: int
    run_time: float
    holding_rate: float  # For each period that a unit of its run time lies early.


# Going backwards: the clock, the period in which the setup placed last starts, and the cost so far.
State = tuple[float, int, float]


def starting_arcs(d: Data, m: Any, effort: Effort) -> list[tuple[Any, float]] | None:
    """A value for each setup variable of the flow model, or None where no order that fits was found."""
    pricing = _Pricing(d)
    if not pricing.demands:
        return None
    order = _anneal(pricing, len(m.arcs) ** 2 // 300, effort)
    states = pricing.states(order)
    if pricing.lateness(states[0]) > 0:
        return None
    chosen = set()
    origins = [d.instance.initial_setup, *(demand.product for demand in order)]
    for origin, (target, *_), (start, first, _) in zip(origins, order, states, strict=False):
        if origin != target:
            end = start + d.setup(origin, target)[0]
            last = next(q for q in range(first, d.horizon + 1) if end <= d.boundary[q] + EPSILON)
            chosen.add((origin or COLD, target, first, last))
    return [(variable, float(key in chosen)) for key, variable in m.w.items()]


class _Pricing:
    """Prices an order. Periods of length 1 before time 0 let an order that does not fit be priced too."""

    def __init__(self, d: Data) -> None:
        self.d = d
        self.demands = [
            Demand(j, t, d.unit_time[j] * units, d.instance.product(j).holding_cost * d.unit[j] / d.unit_time[j])
            for j in d.products
            for t, units in enumerate(d.demand[j])
            if units
        ]
        self.setups = {(i, j): d.setup(i, j) for i in [None, *d.products] for j in d.products}
        # The integral of the period's number over time, up to each boundary.
        self.area = list(accumulate(t * length for t, length in enumerate(d.length)))
        holding = max((each.holding_rate for each in self.demands), default=0.0)
        self.typical_cost = sum(cost for _, cost in self.setups.values()) / len(self.setups) or holding or 1.0
        self.late_penalty = 10 * (self.typical_cost + holding * d.horizon)
        self.at_horizon: State = (d.boundary[-1], d.horizon + 1, 0.0)

    def step(self, state: State, demand: Demand, previous: str | None) -> State:
        """Place a demand, and the setup from the product before it, as late as they can go."""
        clock, next_setup, cost = state
        product, due, run_time, holding_rate = demand
        boundary = self.d.boundary
        end = min(clock, boundary[due])
        clock = end - run_time
        cost += holding_rate * (due * run_time - self._area(end) + self._area(clock))
        if previous != product:
            time, price = self.setups[previous, product]
            clock -= time
            period = bisect_right(boundary, clock + EPSILON) if clock >= -EPSILON else ceil(clock)
            if period >= next_setup:
                period = next_setup - 1
                clock = min(clock, boundary[period]) if period >= 0 else period
            return clock, period, cost + price
        return clock, next_setup, cost

    def states(self, order: list[Demand]) -> list[State]:
        """The state after placing each demand and all that follow it."""
        states = [self.at_horizon]
        for index in reversed(range(len(order))):
            previous = order[index - 1].product if index else self.d.instance.initial_setup
            states.append(self.step(states[-1], order[index], previous))
        return states[::-1]

    def lateness(self, first: State) -> float:
        """How far an order reaches back before time 0."""
        return max(-first[0] - EPSILON, 0.0) + (first[1] < 1)

    def total(self, first: State) -> float:
        """An order's cost, with a penalty if it does not fit."""
        return first[2] + self.late_penalty * self.lateness(first)

    def _area(self, time: float) -> float:
        period = bisect_right(self.d.boundary, time)
        return self.area[period - 1] + period * (time - self.d.boundary[period - 1]) if period else 0.0


def _anneal(pricing: _Pricing, moves: int, effort: Effort) -> list[Demand]:
    """Move stretches of one product's demands to other places, ever more reluctant to accept a worse order."""
    order = min(_batched_orders(pricing), key=lambda order: pricing.total(pricing.states(order)[0]))
    states = pricing.states(order)
    best, best_key = order, (pricing.lateness(states[0]), states[0][2])
    rng, began, allowed = random.Random(0), perf_counter(), min(effort.seconds_left / 3, 60.0)
    temperature = 0.0
    for move in range(moves):
        if move % 100 == 0:
            done = max(move / moves, (perf_counter() - began) / allowed if allowed else 1.0)
            if done >= 1 or effort.interrupted:
                break
            temperature = pricing.typical_cost * 0.5 * 0.04**done
            if effort.progress is not None and not best_key[0]:
                effort.progress(best_key[1] + _holding_on_initial_stock(pricing.d), None)
        candidate, low, high = _moved(order, rng)
        first = _repriced(pricing, candidate, states, low, high)
        rise = pricing.total(first) - pricing.total(states[0])
        if candidate is not order and (rise <= 0 or rng.random() < exp(-rise / temperature)):
            order, states = candidate, pricing.states(candidate)
            if (key := (pricing.lateness(states[0]), states[0][2])) < best_key:
                best, best_key = order, key
    return best


def _batched_orders(pricing: _Pricing) -> list[list[Demand]]:
    """For each of several cycle lengths: one lot for each product in each cycle, the most urgent first."""
    orders = []
    for cycle in sorted({ceil(pricing.d.horizon / count) for count in range(1, min(pricing.d.horizon, 40) + 1)} | {1}):
        lots = defaultdict(list)
        for demand in pricing.demands:
            lots[(demand.due - 1) // cycle, demand.product].append(demand)
        orders.append([demand for lot in sorted(lots.values(), key=lambda lot: lot[0].due) for demand in lot])
    return orders


def _moved(order: list[Demand], rng: random.Random) -> tuple[list[Demand], int, int]:
    """A neighbouring order, and the range of places in which it differs."""
    start = end = rng.randrange(len(order))
    product, grow = order[start].product, rng.choice((0.0, 0.7, 1.0))
    while start and order[start - 1].product == product and rng.random() < grow:
        start -= 1
    while end + 1 < len(order) and order[end + 1].product == product and rng.random() < grow:
        end += 1
    end += 1
    step = rng.choice((-1, 1))
    place, edges = (start if step < 0 else end), 1 + int(rng.expovariate(0.3))
    # Landing inside another product's lot costs a setup more, so most moves stop only between lots.
    anywhere = rng.random() < 0.2
    while edges and 0 <= place + step <= len(order):
        place += step
        edges -= anywhere or place in (0, len(order)) or order[place - 1].product != order[place].product
    if start <= place <= end:
        return order, 0, 0
    low, high = min(start, place), max(end, place)
    middle = order[start:end] + order[low:start] if place < start else order[end:high] + order[start:end]
    # A product's demands stay in the order in which they fall due.
    own = iter([demand for demand in order[low:high] if demand.product == product])
    return order[:low] + [next(own) if each.product == product else each for each in middle] + order[high:], low, high


def _repriced(pricing: _Pricing, order: list[Demand], old: list[State], low: int, high: int) -> State:
    """The first state of a changed order. Once it is back in step with the old one, the rest is known."""
    top = min(high + 1, len(order))
    state = old[top]
    for index in reversed(range(top)):
        state = pricing.step(
            state, order[index], order[index - 1].product if index else pricing.d.instance.initial_setup
        )
        if index <= low and abs(state[0] - old[index][0]) < 1e-12 and state[1] == old[index][1]:
            return old[0][0], old[0][1], old[0][2] + state[2] - old[index][2]
    return state


def _holding_on_initial_stock(d: Data) -> float:
    return sum(each.holding_cost * sum(d.unused_stock[each.name][1:]) for each in d.instance.products)
