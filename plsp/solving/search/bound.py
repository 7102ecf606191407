"""A lower bound on the cost of any plan for a textbook plant, from a rent on the machine's time.

At each moment the machine belongs to at most one product: it sets up for it, runs it, or waits for its next lot. Drop
that rule, and charge a rent for each moment instead. Each product can then find its cheapest plan alone. A real plan
pays at most the rent of the whole horizon, so

    the products' least costs with rent - the rent of the whole horizon <= the cost of any real plan.

That holds for any rents. It is Lagrangian relaxation, and Barahona and Anbil's volume algorithm looks for the best
rents: they rise where products overlap, and fall where none has the machine.

A product plans on a grid of cells, with its setup time and the demand so far rounded down to whole cells. That loses no
real plan. Shift its output so far by a random share of a cell, and round it down: on average, the plan on the grid then
holds the same stock, and rents no more. The grid starts coarse, for speed, and is made finer as the rents settle.

Under changeovers, each setup counts as the quickest and cheapest that leads to its product.
"""

from collections.abc import Callable, Iterator
from itertools import count
from math import ceil, floor, isfinite
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.solving.search.one_product import Product

Vector: TypeAlias = NDArray[np.float64]
# The rent may change so often in the longest period. That is also the coarsest grid.
_RENTS_IN_A_PERIOD = 4
# In states of the dynamic programme: what one grid may take in all, and what one pass over it may.
_STATES_FOR_A_GRID, _MOST_STATES = 700_000_000, 350_000_000
_MOST_BYTES, _MOST_PASSES, _FINEST = 100_000_000, 500, 512
# A finer grid that raises the bound by less than this share is the last.
_WORTHWHILE = 0.002


def bounds(d: ScaledInstance, known_cost: Callable[[], float], cheapest: Callable[..., float]) -> Iterator[float]:
    """A bound after each pass. `known_cost` gives that of the best plan so far, and `cheapest` is `one_product`'s."""
    rents = np.zeros(ceil(d.boundary[-1] * _RENTS_IN_A_PERIOD - EPSILON))
    direction, step, before = None, 0.1, -np.inf
    for cells_for_a_rent in (2**power for power in count()):
        grid = _Grid(d, len(rents), cells_for_a_rent, cheapest)
        if not grid.is_affordable:
            return
        best, excess = grid.bound_at(rents)
        if not isfinite(best):
            return
        yield best
        direction, step, failures = excess if direction is None else direction, max(step, 0.01), 0
        for _ in range(min(_STATES_FOR_A_GRID // grid.states, _MOST_PASSES)):
            free = np.where((rents > 0) | (direction > 0), direction, 0.0)
            if step < 1e-4 or not free.any():
                break
            tried = np.maximum(rents + step * (known_cost() - best) / max(float(free @ free), 1e-3) * free, 0.0)
            bound, excess = grid.bound_at(tried)
            yield bound
            direction = 0.1 * excess + 0.9 * direction
            if bound > best:
                best, rents, failures = bound, tried, 0
                if excess @ direction >= 0:
                    step = min(1.1 * step, 2.0)
            elif (failures := failures + 1) % 10 == 0:
                step *= 0.66
        if grid.rounds_nothing or (cells_for_a_rent > 4 and best - before < _WORTHWHILE * known_cost()):
            return
        before = best


class _Grid:
    """The products on one grid.

    Attributes:
        states: Those of one pass over all products.
        is_affordable: Whether a pass is quick and small enough.
        rounds_nothing: Whether a finer grid would be no truer.
    """

    def __init__(self, d: ScaledInstance, rents: int, cells_for_a_rent: int, cheapest: Callable[..., float]) -> None:
        self._cheapest, self._cells_for_a_rent = cheapest, cells_for_a_rent
        self._cells = cells = rents * cells_for_a_rent
        self._fineness = fineness = _RENTS_IN_A_PERIOD * cells_for_a_rent
        ends = fineness * np.array(d.boundary[1:])
        self._products: list[Product] = []
        self._constant = -_saving_of_first_setup(d)
        self.rounds_nothing = _are_whole(ends)
        for j in d.products:
            product = d.instance.product(j)
            work = fineness * d.unit_time[j] * np.cumsum(d.demand[j][1:])
            holding_cost = product.holding_cost * d.unit[j] / d.unit_time[j] / fineness
            # Where a period ends inside a cell, its demand is due after the cell, and its stock is counted before.
            needed, holding = np.zeros(cells + 1, dtype=np.int64), np.zeros(cells + 1)
            np.maximum.at(needed, np.minimum(np.ceil(ends - EPSILON).astype(int), cells), (work + EPSILON).astype(int))
            np.add.at(holding, np.minimum((ends + EPSILON).astype(int), cells), holding_cost)
            self._constant += product.holding_cost * sum(d.unused_stock[j][1:]) - holding_cost * work.sum()
            time, cost = _least_setup(d, j)
            is_set_up = d.instance.initial_setup == j
            needed = np.maximum.accumulate(needed)
            self._products.append(Product(floor(fineness * time + EPSILON), cost, is_set_up, needed, holding))
            self.rounds_nothing &= _are_whole(np.append(work, fineness * time))
        levels = [int(product.needed[-1]) + 2 for product in self._products]
        self.states = max(cells * sum(levels), 1)
        self.is_affordable = self.states <= _MOST_STATES and cells * max(levels) <= _MOST_BYTES and fineness <= _FINEST
        if self.is_affordable:
            self._values, self._ways = np.zeros((3, max(levels))), np.zeros((cells, max(levels)), dtype=np.uint8)

    def bound_at(self, rents: Vector) -> tuple[float, Vector]:
        """The bound, and for each rent by how much the products' use of the machine exceeds 1."""
        rent_until = np.cumsum(np.append(0.0, np.repeat(rents / self._fineness, self._cells_for_a_rent)))
        in_use = np.zeros(self._cells)
        paid = sum(self._cheapest(each, rent_until, self._values, self._ways, in_use) for each in self._products)
        # The last term keeps rounding from lifting the bound above an optimum that it meets.
        bound = paid + self._constant - rent_until[-1] - 1e-11 * abs(paid)
        return float(bound), in_use.reshape(len(rents), -1).mean(axis=1) - 1


def _are_whole(numbers: Vector) -> bool:
    return bool(np.abs(numbers - np.round(numbers)).max() < EPSILON)


def _least_setup(d: ScaledInstance, j: str) -> tuple[float, float]:
    """The least time of any setup for a product, and the least cost of one from another product."""
    setups = [d.setup(origin, j) for origin in d.products if origin != j] or [d.setup(None, j)]
    time = min(time for time, _ in setups)
    if d.instance.initial_setup is None:
        time = min(time, d.setup(None, j)[0])
    return time, float(min(cost for _, cost in setups))


def _saving_of_first_setup(d: ScaledInstance) -> float:
    """A cold machine's first setup may be cheaper than any changeover."""
    if d.instance.initial_setup is not None:
        return 0.0
    return max(0.0, *(_least_setup(d, j)[1] - d.setup(None, j)[1] for j in d.products))
