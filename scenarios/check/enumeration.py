"""The true optimum of a small instance under a rule, found without any formulation.

A plan is a sequence of setups and a timing. The sequence says which products are set up, in what order, and in which
periods each setup starts and ends. Given that, the start times and the quantities are an LP: see `timing`. This module
goes through the sequences by branch and bound, period by period. At each node, either no further setup starts in the
current period, or one does, for some product and with some last period.

A node's lower bound lets any product run without a setup from the current period on, and charges the cheapest setup of
each product that is still waiting for its first. A branch ends once that bound is no cheaper than the best plan so far.
"""

from collections.abc import Iterable, Iterator
from math import inf

from plsp.instance import Instance
from plsp.plan import Plan, Row
from plsp.rules import RULES
from scenarios.check.timing import Lot, Setup, Timing, TimingLP, Undecided

__all__ = ["Undecided", "cheapest", "following", "order_matters"]

MAX_BRANCHES = 4000


def cheapest(instance: Instance, rule: str, below: float = inf, branches: int = MAX_BRANCHES) -> Plan | None:
    """Find the cheapest plan that the rule admits, with its cost as the claim.

    The result is None if no plan costs less than `below`. A search that needs more than that many `branches` raises
    `Undecided`.
    """
    search = _Search(instance, rule, below, branches)
    search.branch([], 1)
    return search.best


def order_matters(instance: Instance) -> bool:
    """Whether it has changeovers or minimum lots, under which a period may need a product more than once."""
    return bool(instance.changeovers) or any(product.min_lot for product in instance.products)


def following(instance: Instance, rule: str, steps: Iterable[tuple[str | None, int, int]]) -> Plan | None:
    """The cheapest plan with these setups, each a product with its first and last period. None unless the rule has one.

    This confirms a sequence that was found in some other way. A step that the machine does not need is passed over.
    """
    search = _Search(instance, rule, inf, 0)
    setups: list[Setup] = []
    period = 1
    for product, first, last in steps:
        if product == search.state(setups, first):
            continue
        admitted = search.admitted_setups(setups, first) if first >= period else ()
        setup = next((each for each in admitted if (each.product, each.last_period) == (product, last)), None)
        if setup is None:
            return None
        setups.append(setup)
        period = search.first_period_after(setup)
    search.finish(setups)
    return search.best


class _Search:
    """One branch and bound. `best` is the best plan so far, and only a plan that costs less than `below` matters."""

    def __init__(self, instance: Instance, rule: str, below: float, branches: int) -> None:
        self.instance = instance
        self.rule = RULES[rule]
        self.below = below
        self.branches_left = branches
        self.best: Plan | None = None
        self.horizon = len(instance.periods)
        self.clock = instance.boundaries  # Period t lasts from clock[t - 1] to clock[t].
        self.noise = 1e-9 * self.clock[-1]
        self.names = [product.name for product in instance.products]
        self.least_setup_cost = {name: self._least_setup_cost(name) for name in self.names}
        self.order_matters = order_matters(instance)
        self.lp = TimingLP(instance, self.rule)

    def branch(self, setups: list[Setup], period: int) -> None:
        """Try all that can follow these setups, where the next one starts in `period` or later."""
        waiting = self._waiting_for_a_setup(setups)
        setup_cost = sum(setup.cost for setup in setups) + sum(self.least_setup_cost[name] for name in waiting)
        is_too_late = any(min(self.lp.deadlines[name]) < period for name in waiting)
        if setup_cost >= self.below or is_too_late:
            return
        self.branches_left -= 1
        if self.branches_left < 0:
            raise Undecided
        if period > self.horizon:
            self.finish(setups)
            return
        timing = self.lp.solve(setups, list(self._possible_lots(setups, period)), decided=period - 1)
        if timing is None or setup_cost + timing.cost >= self.below:
            return
        self.branch(setups, period + 1)
        for setup in self.admitted_setups(setups, period):
            if self._is_worth_trying(setups, setup):
                self.branch([*setups, setup], self.first_period_after(setup))

    def finish(self, setups: list[Setup]) -> None:
        """Keep the best plan that has just these setups, if it is the best so far."""
        setup_cost = sum(setup.cost for setup in setups)
        lots = list(self._possible_lots(setups, self.horizon + 1))
        timing = self.lp.solve(setups, lots, self.horizon)
        if timing and setup_cost + timing.cost < self.below and any(p.batch_size for p in self.instance.products):
            self.branches_left -= 10  # It takes about as long.
            timing = self.lp.solve(setups, lots, self.horizon, in_batches=True)
        if timing and (cost := setup_cost + timing.cost) < self.below:
            self.best = self._plan(setups, lots, timing, cost)
            self.below = cost - 1e-9 * abs(cost) - 1e-12  # The next must beat it by more than noise.

    def state(self, setups: list[Setup], period: int) -> str | None:
        """What the rule takes the machine to be set up for in a period, after these setups."""
        if self.rule.starts_cold and (not setups or setups[-1].last_period < period):
            return None
        return setups[-1].product if setups else self.instance.initial_setup

    def first_period_after(self, setup: Setup) -> int:
        """The first period in which the rule lets another setup start."""
        if self.rule.one_touch:
            return setup.last_period + 1
        if self.rule.one_start:
            return max(setup.last_period, setup.first_period + 1)
        return setup.last_period

    def admitted_setups(self, setups: list[Setup], first: int) -> Iterator[Setup]:
        """Every setup that can come next and start in period `first`, once for each period in which it can end."""
        current, opening = self.state(setups, first), self.clock[first - 1]
        if self.rule.full_or_empty and current is not None:
            yield Setup(None, first, first, opening, opening, time=0.0, cost=0.0)
        for product in self.names:
            if product == current:
                continue
            time, cost = self.instance.setup(current, product)
            for last in range(first, (self.horizon if self.rule.crosses else first) + 1):
                # Take periods of 10, and a setup of 14 from period 1 to period 2. It may start between 0 and 6.
                earliest = max(opening, self.clock[last - 1] - time)
                latest = min(opening if self.rule.owns_period else self.clock[first], self.clock[last] - time)
                if earliest <= latest + self.noise:
                    yield Setup(product, first, last, earliest, max(latest, earliest), time, cost)

    def _is_worth_trying(self, setups: list[Setup], setup: Setup) -> bool:
        """False where another branch is at least as good."""
        if setup.product is None:
            return True
        first, last = setup.first_period, setup.last_period
        # A setup that can only end just as its last period starts was tried as one that ends a period earlier.
        if last > first and setup.latest_start + setup.time <= self.clock[last - 1] + self.noise:
            return False
        begun_here = [str(each.product) for each in setups if each.first_period == first]
        if self.order_matters and self.rule.crosses:
            # Even with nothing to make, it may be a detour. A period needs no more than a lot of each, and one more.
            return len(begun_here) <= len(self.names)
        if setup.product in begun_here:
            return False
        if self.order_matters:
            return True
        # Of a period's setups, all but the last can be put in any order. So they are put in that of their names.
        any_order = [*begun_here, setup.product] if self.rule.starts_cold else begun_here
        is_late_of_use = self.instance.product(setup.product).backlog_cost is not None
        has_a_use = is_late_of_use or max(self.lp.deadlines[setup.product], default=0) >= last
        return has_a_use and any_order == sorted(any_order)

    def _least_setup_cost(self, product: str) -> float:
        """The cost of the cheapest way to set up a product, from a cold machine or from any other product."""
        setups = (self.instance.setup(origin, product) for origin in (None, *self.names) if origin != product)
        return min(cost for _, cost in setups)

    def _waiting_for_a_setup(self, setups: list[Setup]) -> list[str]:
        """The products that have to be made, and for which the machine has not yet been set up."""
        done = {self.state([], 1), *(setup.product for setup in setups)}
        return [name for name, deadlines in self.lp.deadlines.items() if deadlines and name not in done]

    def _possible_lots(self, setups: list[Setup], first_undecided: int) -> Iterator[Lot]:
        """Every place for a lot: a product can run from the end of its setup to the start of the next one.

        From the first undecided period on, any product may run without a setup. That makes the LP a lower bound.
        """
        for turn in range(len(setups) + 1):
            is_last_turn = turn == len(setups)
            first = setups[turn - 1].last_period if turn > 0 else 1
            last = self.horizon if is_last_turn else setups[turn].first_period
            for period in range(first, last + 1):
                if is_last_turn and period >= first_undecided:
                    yield from (Lot(turn, period, name) for name in self.names)
                elif (product := self.state(setups[:turn], period)) is not None:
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
                if setup.product is not None and (piece > 0 or t == setup.last_period):
                    times[Lot(turn, t, setup.product)] = max(piece, 0.0)
        return times
