"""The true optimum of a small instance under a rule: every sequence of setups, with an LP for its timing.

It shares no code with any formulation. A branch ends once an LP shows that nothing below it can be cheaper.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from math import inf
from typing import Any, NamedTuple

import highspy

from plsp.instance import Instance
from plsp.plan import Plan, Row

MAX_BRANCHES = 4000


class Undecided(Exception):
    """There are too many sequences to go through."""


class _Setup(NamedTuple):
    product: str
    first: int  # The periods in which it starts and ends.
    last: int
    earliest: float  # When it may start, on the machine's clock.
    latest: float
    time: float
    cost: float


class _Lot(NamedTuple):
    turn: int  # How many setups come before it.
    period: int
    product: str


def cheapest(instance: Instance, rule: str, below: float = inf, branches: int = MAX_BRANCHES) -> Plan | None:
    """The cheapest plan that the rule admits, with its cost as the claim; None if there is none that costs less."""
    search = _Search(instance, rule, below, branches)
    search.branch([], 1)
    return search.best


class _Search:
    def __init__(self, instance: Instance, rule: str, below: float, branches: int) -> None:
        self.instance, self.rule, self.below, self.branches = instance, rule, below, branches
        self.best: Plan | None = None
        self.horizon, self.clock = len(instance.periods), instance.boundaries
        self.noise = 1e-9 * self.clock[-1]
        # What has to be made by each period's end; below 0 while initial stock lasts.
        self.due = {p.name: list(accumulate(p.demand, initial=-p.initial_stock)) for p in instance.products}
        self.holding_if_idle = -sum(p.holding_cost * sum(self.due[p.name][1:]) for p in instance.products)
        self.rises = {j: [t for t in instance.periods if due[t] > max(due[t - 1], 1e-9)] for j, due in self.due.items()}
        origins = [None, *self.due]
        self.least_cost = {j: min(instance.setup(i, j)[1] for i in origins if i != j) for j in self.due}
        self.lp: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.lp.setOptionValue("output_flag", False)
        self.lp.setOptionValue("presolve", "off")
        self.lp.setOptionValue("threads", 1)
        highspy.Highs.resetGlobalScheduler(True)

    def branch(self, setups: list[_Setup], period: int) -> None:
        """Try all that can follow these setups, where the next one starts in `period` or later."""
        had = {self.instance.initial_setup, *(setup.product for setup in setups)}
        waiting = [j for j, rises in self.rises.items() if rises and j not in had]
        setup_cost = sum(setup.cost for setup in setups) + sum(self.least_cost[j] for j in waiting)
        if setup_cost >= self.below or any(self.rises[j][0] < period for j in waiting):
            return
        self.branches -= 1
        if self.branches < 0:
            raise Undecided
        lots = list(self._lots(setups, period))
        timing = self._timing(setups, lots)
        if timing is None or (cost := setup_cost + timing[0]) >= self.below:
            return
        if period > self.horizon:
            self.best, self.below = self._plan(setups, lots, timing[1], cost), cost - 1e-9 * abs(cost) - 1e-12
            return
        self.branch(setups, period + 1)
        for setup in self._next_setups(setups, period):
            self.branch([*setups, setup], self._next_start(setup))

    def _next_start(self, setup: _Setup) -> int:
        if self.rule == "free":
            return setup.last
        return max(setup.last, setup.first + 1) if self.rule == "one-start" else setup.last + 1

    def _next_setups(self, setups: list[_Setup], first: int) -> Iterator[_Setup]:
        current = setups[-1].product if setups else self.instance.initial_setup
        # A lot of every product, and the start of one more setup, is all that a period has a use for.
        if sum(setup.first == first for setup in setups) >= len(self.due) + bool(self.instance.changeovers):
            return
        for product, rises in self.rises.items():
            if product == current:
                continue
            time, cost = self.instance.setup(current, product)
            for last in range(first, first + 1 if self.rule == "whole" else self.horizon + 1):
                earliest = max(self.clock[first - 1], self.clock[last - 1] - time)
                latest = min(self.clock[first], self.clock[last] - time)
                # To end just as its last period starts is to end in the one before.
                repeats = last > first and latest + time <= self.clock[last - 1] + self.noise
                has_use = self.instance.changeovers or (rises and rises[-1] >= last)
                if earliest <= latest + self.noise and has_use and not repeats:
                    yield _Setup(product, first, last, earliest, max(latest, earliest), time, cost)

    def _lots(self, setups: list[_Setup], undecided: int) -> Iterator[_Lot]:
        """Where a lot can lie. From `undecided` on, any product may run with no setup, which gives a lower bound."""
        products = [self.instance.initial_setup, *(setup.product for setup in setups)]
        for turn, product in enumerate(products):
            first = setups[turn - 1].last if turn else 1
            last = setups[turn].first if turn < len(setups) else self.horizon
            for period in range(first, last + 1):
                names = self.due if turn == len(setups) and period >= undecided else [product]
                yield from (_Lot(turn, period, name) for name in names if name is not None)

    def _timing(self, setups: list[_Setup], lots: list[_Lot]) -> tuple[float, list[float]] | None:
        """The least holding cost, with each setup's start time and then each lot's quantity."""
        products = [self.instance.product(lot.product) for lot in lots]
        rows: list[tuple[float, dict[int, float]]] = []  # Each is an upper limit, and its coefficients.
        stretches: defaultdict[tuple[int, int], dict[int, float]] = defaultdict(dict)
        for column, (lot, product) in enumerate(zip(lots, products, strict=True), len(setups)):
            stretches[lot.turn, lot.period][column] = product.unit_time
        for (turn, period), terms in stretches.items():
            begin, end = self.clock[period - 1], self.clock[period]
            if turn and setups[turn - 1].last == period:
                begin, terms[turn - 1] = setups[turn - 1].time, 1.0
            if turn < len(setups) and setups[turn].first == period:
                end, terms[turn] = 0.0, -1.0
            rows.append((end - begin, terms))
        for j, rises in self.rises.items():
            own = [(column, lot.period) for column, lot in enumerate(lots, len(setups)) if lot.product == j]
            rows += [(-self.due[j][t], {column: -1.0 for column, period in own if period <= t}) for t in rises]
        if any(limit < 0 and not terms for limit, terms in rows):
            return None
        if not lots:
            return self.holding_if_idle, []
        costs = [each.holding_cost * (self.horizon - lot.period + 1) for lot, each in zip(lots, products, strict=True)]
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(setups) + len(lots), len(rows)
        lp.col_cost_ = [0.0] * len(setups) + costs
        lp.col_lower_ = [setup.earliest for setup in setups] + [0.0] * len(lots)
        lp.col_upper_ = [setup.latest for setup in setups] + [inf] * len(lots)
        lp.row_lower_, lp.row_upper_ = [-inf] * len(rows), [limit for limit, _ in rows]
        matrix = lp.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_ = list(accumulate((len(terms) for _, terms in rows), initial=0))
        matrix.index_ = [column for _, terms in rows for column in terms]
        matrix.value_ = [value for _, terms in rows for value in terms.values()]
        self.lp.passModel(lp)
        self.lp.run()
        if self.lp.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        if self.lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise Undecided
        return self.lp.getObjectiveValue() + self.holding_if_idle, self.lp.getSolution().col_value

    def _plan(self, setups: list[_Setup], lots: list[_Lot], values: list[float], cost: float) -> Plan:
        quantity = dict(zip(lots, values[len(setups) :], strict=True))
        time: dict[_Lot, float] = {}
        for turn, (setup, start) in enumerate(zip(setups, values, strict=False), 1):
            for t in range(setup.first, setup.last + 1):
                piece = round(min(start + setup.time, self.clock[t]) - max(start, self.clock[t - 1]), 9)
                if piece > 0 or t == setup.last:
                    time[_Lot(turn, t, setup.product)] = max(piece, 0.0)
        rows: list[Row] = []
        for lot in sorted({*time, *(lot for lot in lots if quantity[lot] > 1e-9)}):
            position = 1 + sum(row.period == lot.period for row in rows)
            rows.append(
                Row(lot.period, lot.product, round(max(quantity.get(lot, 0), 0), 9), time.get(lot, 0), position)
            )
        return Plan(tuple(rows), round(cost, 9) + 0.0)
