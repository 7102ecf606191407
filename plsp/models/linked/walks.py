"""A machine's periods under changeovers: each is a walk from its first product to its last.

`change` counts the inner setups from one product to another. What enters a product leaves it again, except at the two
ends. That alone would allow a loop that the machine never reaches, so the walk also has to be connected.

If no detour saves time or cost, no product needs two inner setups in a period, and numbering the products in order
rules loops out. Otherwise the walk may pass a product several times, and a flow from the first product has to reach
each.
"""

from itertools import permutations

import plsp.models.lazy_pyomo as pyo
from plsp.models.formulation import Model, Term
from plsp.models.linked.plant import Line
from plsp.models.network import COLD


def add(b: Model, line: Line) -> None:
    """Give a machine's block its variables and constraints, and the expressions that `roles` gives too."""
    J, T = line.products, line.periods
    pairs = list(permutations(J, 2))
    # A move from a state to itself keeps the setup. No move leads back to a cold machine.
    moves = [(i, j) for i in line.states for j in line.states if j != COLD or i == COLD]
    b.ready = pyo.Var(J, T, within=pyo.Binary)  # The machine has the product's setup at some time in the period.
    b.first = pyo.Var(line.states, T, within=pyo.Binary)
    b.last = pyo.Var(line.states, T, within=pyo.Binary)
    b.alone = pyo.Var(J, T, within=pyo.Binary if line.min_lot else pyo.UnitInterval)  # There is no inner setup.
    b.boundary = pyo.Var(moves, T, within=pyo.UnitInterval)
    b.change = pyo.Var(pairs, T, within=pyo.Integers, bounds=(0, line.most_visits))
    b.inner = pyo.Var(J, T, bounds=(0, line.most_visits))
    _cross_the_boundary(b, line)
    _walk(b, line)
    _visit(b, line)
    _no_loop_of_two(b, line)
    if len(J) > 3 and line.has_shortcuts:
        _reach_every_product(b, line)
    elif len(J) > 3:
        _number_in_order(b, line)

    def time_into(arcs: Term, origins: list[str], j: str, t: int) -> Term:
        return pyo.quicksum(line.setup(i, j)[0] * arcs[i, j, t] for i in origins if i != j)

    b.kept = pyo.Expression(line.states, T, rule=lambda b, j, t: b.boundary[j, j, t])
    b.inner_time = pyo.Expression(J, T, rule=lambda b, j, t: time_into(b.change, J, j, t))
    b.boundary_time = pyo.Expression(J, T, rule=lambda b, j, t: time_into(b.boundary, line.states, j, t))
    costs = [line.setup(i, j)[1] * b.change[i, j, t] for i, j in pairs for t in T]
    costs += [line.setup(i, j)[1] * b.boundary[i, j, t] for i, j in moves if i != j for t in T]
    b.setup_cost = pyo.Expression(expr=pyo.quicksum(costs))


def _cross_the_boundary(b: Model, line: Line) -> None:
    @b.Constraint(line.states, line.periods)
    def leave_the_last(b: Model, i: str, t: int) -> Term:
        """(L6) One move leads from the last product of the period before..."""
        leaves = pyo.quicksum(b.boundary[i, j, t] for j in line.states if j != COLD or i == COLD)
        return leaves == line.was_last(b, i, t)

    @b.Constraint(line.states, line.periods)
    def reach_the_first(b: Model, j: str, t: int) -> Term:
        """(L6) ...to the first of this one."""
        return pyo.quicksum(b.boundary[i, j, t] for i in line.states if j != COLD or i == COLD) == b.first[j, t]


def _walk(b: Model, line: Line) -> None:
    @b.Constraint(line.products, line.periods)
    def count_inner(b: Model, j: str, t: int) -> Term:
        """A product's inner setups are the changes to it."""
        return b.inner[j, t] == pyo.quicksum(b.change[i, j, t] for i in line.products if i != j)

    @b.Constraint(line.states, line.periods)
    def walk_on(b: Model, j: str, t: int) -> Term:
        """(L7) Each run of a product ends in a change, or with the period."""
        if j == COLD:
            return b.first[j, t] == b.last[j, t]
        leaves = pyo.quicksum(b.change[j, k, t] for k in line.products if k != j)
        return b.first[j, t] + b.inner[j, t] == leaves + b.last[j, t]


def _visit(b: Model, line: Line) -> None:
    J, T = line.products, line.periods

    @b.Constraint(J, T)
    def ready_is_visited(b: Model, j: str, t: int) -> Term:
        """(L8) A product is ready only if it is first, or has an inner setup."""
        return b.ready[j, t] <= b.first[j, t] + b.inner[j, t]

    @b.Constraint(J, T)
    def first_is_ready(b: Model, j: str, t: int) -> Term:
        return b.first[j, t] <= b.ready[j, t]

    @b.Constraint(J, T)
    def inner_is_ready(b: Model, j: str, t: int) -> Term:
        return b.inner[j, t] <= line.most_visits * (b.ready[j, t] - b.alone[j, t])

    @b.Constraint(("first", "last"), J, T)
    def alone_is_at_each_end(b: Model, end: str, j: str, t: int) -> Term:
        return b.alone[j, t] <= b.component(end)[j, t]

    @b.Constraint(J, T)
    def first_is_left_unless_alone(b: Model, j: str, t: int) -> Term:
        """With (L7), this says that a change leaves the first product."""
        return b.last[j, t] - b.alone[j, t] <= b.inner[j, t]

    @b.Constraint(J, T)
    def alone_excludes_others(b: Model, j: str, t: int) -> Term:
        """So does a machine that stays cold. Three products could otherwise loop without ever being entered."""
        stays_cold = b.first[COLD, t] if line.start == COLD else 0
        return b.ready[j, t] + pyo.quicksum(b.alone[i, t] for i in J if i != j) + stays_cold <= 1


def _no_loop_of_two(b: Model, line: Line) -> None:
    @b.Constraint(list(permutations(line.products, 2)), line.periods)
    def enter_each_pair(b: Model, i: str, j: str, t: int) -> Term:
        """(L9) If i is ready, the walk starts at i or j, or enters them from a third. Three products need no more."""
        entries = b.inner[i, t] + b.inner[j, t] - b.change[i, j, t] - b.change[j, i, t]
        return b.first[i, t] + b.first[j, t] + entries >= b.ready[i, t]


def _number_in_order(b: Model, line: Line) -> None:
    count = len(line.products)
    b.place = pyo.Var(line.products, line.periods, bounds=(0, count - 1))

    @b.Constraint(list(permutations(line.products, 2)), line.periods)
    def places_rise(b: Model, i: str, j: str, t: int) -> Term:
        """(L10) After Miller, Tucker and Zemlin. Only a return to the first product may lead to a lower place."""
        return b.place[j, t] >= b.place[i, t] + 1 - count * (1 - b.change[i, j, t] + b.first[j, t])


def _reach_every_product(b: Model, line: Line) -> None:
    J, T, count = line.products, line.periods, len(line.products)
    pairs = list(permutations(J, 2))
    b.flow = pyo.Var(pairs, T, within=pyo.NonNegativeReals)

    @b.Constraint(pairs, T)
    def flow_follows_changes(b: Model, i: str, j: str, t: int) -> Term:
        return b.flow[i, j, t] <= (count - 1) * b.change[i, j, t]

    @b.Constraint(J, T)
    def flow_reaches_ready(b: Model, j: str, t: int) -> Term:
        """(L11) Each ready product takes one unit of a flow that only the first product may send."""
        taken = pyo.quicksum(b.flow[i, j, t] - b.flow[j, i, t] for i in J if i != j)
        return taken >= b.ready[j, t] - count * b.first[j, t]
