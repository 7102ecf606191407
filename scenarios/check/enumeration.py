"""The true optimum of a small instance under a rule, found without any formulation.

A plan is a sequence of setups and a timing. The sequence says which products are set up, in what order, and in which
periods each setup starts and ends. Given that, the start times and the quantities are an LP: see `timing`. This module
goes through the sequences by branch and bound, period by period. At each node, either no further setup starts in the
current period, or one does, for some product and with some last period.

A node's lower bound lets any product run without a setup from the current period on, and charges the cheapest setup of
each product that is still waiting for its first. A branch ends once that bound is no cheaper than the best plan so far.
"""

from collections.abc import Iterator
from math import inf

from plsp.instance import Instance
from plsp.plan import Plan, Row
from scenarios.check.timing import Lot, Setup, Timing, TimingLP, Undecided

__all__ = ["Undecided", "cheapest"]

MAX_BRANCHES = 4000


def cheapest(instance: Instance, rule: str, below: float = inf, branches: int = MAX_BRANCHES) -> Plan | None:
    """Find the cheapest plan that the rule admits, with its cost as the claim.

    The result is None if no plan costs less than `below`. A search that needs more than that many `branches` raises
    `Undecided`.
    """
    search = _Search(instance, rule, below, branches)
    search.branch([], 1)
    return search.best


class _Search:
    """One branch and bound. `best` is the best plan so far, and only a plan that costs less than `below` matters."""

    def __init__(self, instance: Instance, rule: str, below: float, branches: int) -> None:
        self.instance = instance
        self.rule = rule
        self.below = below
        self.branches_left = branches
        self.best: Plan | None = None
        self.horizon = len(instance.periods)
        self.clock = instance.boundaries  # Period t lasts from clock[t - 1] to clock[t].
        self.noise = 1e-9 * self.clock[-1]
        self.names = [product.name for product in instance.products]
        self.least_setup_cost = {name: self._least_setup_cost(name) for name in self.names}
        self.lp = TimingLP(instance)

    def branch(self, setups: list[Setup], period: int) -> None:
        """Try all that can follow these setups, where the next one starts in `period` or later."""
        waiting = self._waiting_for_a_setup(setups)
        setup_cost = sum(setup.cost for setup in setups) + sum(self.least_setup_cost[name] for name in waiting)
        is_too_late = any(min(self.lp.due_periods[name]) < period for name in waiting)
        if setup_cost >= self.below or is_too_late:
            return
        self.branches_left -= 1
        if self.branches_left < 0:
            raise Undecided

        lots = list(self._possible_lots(setups, period))
        timing = self.lp.solve(setups, lots)
        if timing is None:
            return
        cost = setup_cost + timing.holding_cost
        if cost >= self.below:
            return
        if period > self.horizon:
            # Every period is decided, so the bound is the cost of a real plan. The next must beat it by over noise.
            self.best = self._plan(setups, lots, timing, cost)
            self.below = cost - 1e-9 * abs(cost) - 1e-12
            return

        self.branch(setups, period + 1)
        for setup in self._next_setups(setups, period):
            self.branch([*setups, setup], self._first_period_after(setup))

    def _least_setup_cost(self, product: str) -> float:
        """The cost of the cheapest way to set up a product, from a cold machine or from any other product."""
        setups = (self.instance.setup(origin, product) for origin in (None, *self.names) if origin != product)
        return min(cost for _, cost in setups)

    def _waiting_for_a_setup(self, setups: list[Setup]) -> list[str]:
        """The products that have to be made, and for which the machine has not yet been set up."""
        done = {self.instance.initial_setup, *(setup.product for setup in setups)}
        return [name for name, due_periods in self.lp.due_periods.items() if due_periods and name not in done]

    def _first_period_after(self, setup: Setup) -> int:
        """The first period in which the rule lets another setup start."""
        if self.rule == "free":
            return setup.last_period
        if self.rule == "one-start":
            return max(setup.last_period, setup.first_period + 1)
        return setup.last_period + 1

    def _next_setups(self, setups: list[Setup], first: int) -> Iterator[Setup]:
        """Every setup that can come next and start in period `first`, once for each period in which it can end."""
        if sum(setup.first_period == first for setup in setups) >= self._most_starts_in_a_period():
            return
        current = setups[-1].product if setups else self.instance.initial_setup
        latest_end = first if self.rule == "whole" else self.horizon
        for product in self.names:
            if product == current:
                continue
            time, cost = self.instance.setup(current, product)
            for last in range(first, latest_end + 1):
                # Take periods of 10, and a setup of 14 from period 1 to period 2. It may start between 0 and 6.
                earliest = max(self.clock[first - 1], self.clock[last - 1] - time)
                latest = min(self.clock[first], self.clock[last] - time)
                fits = earliest <= latest + self.noise
                # A setup that can only end just as period `last` starts was tried as one that ends a period earlier.
                was_tried = last > first and latest + time <= self.clock[last - 1] + self.noise
                if fits and not was_tried and self._has_a_use(product, last):
                    yield Setup(product, first, last, earliest, max(latest, earliest), time, cost)

    def _most_starts_in_a_period(self) -> int:
        """A period has no use for more than a lot of every product, and the start of one more setup."""
        if self.instance.changeovers:
            return len(self.names) + 1
        return len(self.names)

    def _has_a_use(self, product: str, last_period: int) -> bool:
        """Whether a setup that ends in this period can be of any use."""
        if self.instance.changeovers:
            return True  # Even with nothing to make, it may be a cheap detour to another product.
        return max(self.lp.due_periods[product], default=0) >= last_period

    def _possible_lots(self, setups: list[Setup], first_undecided: int) -> Iterator[Lot]:
        """Every place for a lot: a product can run from the end of its setup to the start of the next one.

        From the first undecided period on, any product may run without a setup. That makes the LP a lower bound.
        """
        products = [self.instance.initial_setup, *(setup.product for setup in setups)]
        for turn, product in enumerate(products):
            is_last_turn = turn == len(setups)
            first = setups[turn - 1].last_period if turn > 0 else 1
            last = self.horizon if is_last_turn else setups[turn].first_period
            for period in range(first, last + 1):
                if is_last_turn and period >= first_undecided:
                    yield from (Lot(turn, period, name) for name in self.names)
                elif product is not None:
                    yield Lot(turn, period, product)

    def _plan(self, setups: list[Setup], lots: list[Lot], timing: Timing, cost: float) -> Plan:
        """The plan as rows that leave nothing open: each has its setup time, and its place in the period."""
        quantities = dict(zip(lots, timing.quantities, strict=True))
        setup_times = self._setup_times(setups, timing)
        made = [lot for lot in lots if quantities[lot] > 1e-9]
        rows: list[Row] = []
        for lot in sorted({*setup_times, *made}):
            quantity = round(max(quantities.get(lot, 0), 0), 9)
            sequence = 1 + sum(row.period == lot.period for row in rows)
            rows.append(Row(lot.period, lot.product, quantity, setup_times.get(lot, 0), sequence))
        return Plan(tuple(rows), round(cost, 9) + 0.0)  # Adding 0.0 turns -0.0 into 0.0.

    def _setup_times(self, setups: list[Setup], timing: Timing) -> dict[Lot, float]:
        """How much of each setup lies in each period. Its last period is always listed, so that it gets a row."""
        times = {}
        for turn, (setup, start) in enumerate(zip(setups, timing.setup_starts, strict=True), 1):
            for t in range(setup.first_period, setup.last_period + 1):
                piece = round(min(start + setup.time, self.clock[t]) - max(start, self.clock[t - 1]), 9)
                if piece > 0 or t == setup.last_period:
                    times[Lot(turn, t, setup.product)] = max(piece, 0.0)
        return times
