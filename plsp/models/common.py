"""What every model has: lots, stock, the cost, and its results in the user's units."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import plsp.models.lazy_pyomo as pyo
from plsp import by_period
from plsp.models.formulation import Model, Term
from plsp.models.scaled import ScaledInstance

Cell: TypeAlias = Callable[[str, int], Term]

# Cuts over longer stretches cost more to carry than they save. Sparse demand is the exception: there they have to
# reach the next few demands to be of any use.
CUT_REACH = 8
SPARSE_DEMANDS, SPARSE_REACH = 2, 30


def new_model(name: str, d: ScaledInstance) -> Model:
    """A model with the products J, the periods T, the quantities x, the stock I, and their balance."""
    m = pyo.ConcreteModel(name)
    m.J = pyo.Set(initialize=d.products)
    m.T = pyo.Set(initialize=d.periods)
    m.x = pyo.Var(m.J, m.T, within=pyo.NonNegativeReals)
    m.I = pyo.Var(m.J, m.T, within=pyo.NonNegativeReals)

    @m.Constraint(m.J, m.T)
    def stock_balance_1b(m: Model, j: str, t: int) -> Term:
        """(1b) Opening stock and output, less demand, is closing stock."""
        return at(m.I, j, t - 1) + m.x[j, t] - d.demand[j][t] == m.I[j, t]

    m.quantity = pyo.Expression(m.J, m.T, rule=lambda m, j, t: d.unit[j] * m.x[j, t])
    m.stock = pyo.Expression(m.J, m.T, rule=lambda m, j, t: d.unit[j] * m.I[j, t] + d.unused_stock[j][t])
    return m


def at(variable: Term, j: str, t: int) -> Term:
    """A variable, which is 0 before period 1."""
    return variable[j, t] if t >= 1 else 0


def minimise_cost(m: Model, d: ScaledInstance, setup_cost: Term) -> None:
    """(1a) Setups, and holding on closing stock."""
    products = d.instance.products
    holding = pyo.quicksum(by_period.at(each.holding_cost, t) * m.stock[each.name, t] for each in products for t in m.T)
    m.cost = pyo.Objective(expr=setup_cost + holding)


def state_results(m: Model, d: ScaledInstance, *, flag: Cell, time: Cell, last: Cell, reached: Cell) -> None:
    """Say how a plan is read from the model, for each product and period.

    `flag` is the start-up variable and `time` the scaled setup time. `last` is 1 for the product that ends the period,
    and `reached` is 1 where the plan must show a finished setup even with no time and no lot.
    """
    m.setup = pyo.Expression(m.J, m.T, rule=lambda _, j, t: flag(j, t))
    m.setup_time = pyo.Expression(m.J, m.T, rule=lambda _, j, t: d.time_unit * time(j, t))
    m.goes_last = pyo.Expression(m.J, m.T, rule=lambda _, j, t: last(j, t))
    m.reached = pyo.Expression(m.J, m.T, rule=lambda _, j, t: reached(j, t))


def stretches(d: ScaledInstance, reach: int) -> Iterator[tuple[str, int, int]]:
    """The product, and the first and last period, of each cut. A cut ends in a period that has demand."""
    for j in d.products:
        for t in d.periods:
            ends = (e for e in range(t, min(t + SPARSE_REACH, d.horizon) + 1) if d.demand[j][e])
            for count, e in enumerate(ends, 1):
                if e <= t + reach or count <= SPARSE_DEMANDS:
                    yield j, t, e


def demand_cuts(m: Model, d: ScaledInstance, name: str, ready: Callable[[str, int, int], Term]) -> None:
    """Demand from t to e that the machine cannot be ready for must already be in stock.

    `ready(j, t, s)` is at least 1 if j can be made in some period from t to s.
    """

    def cut(m: Model, j: str, t: int, e: int) -> Term:
        unready = (d.demand[j][s] * (1 - ready(j, t, s)) for s in range(t, e + 1) if d.demand[j][s])
        return as_constraint(pyo.quicksum(unready) <= at(m.I, j, t - 1))

    m.add_component(name, pyo.Constraint(list(stretches(d, CUT_REACH)), rule=cut))


def small_lots_need_a_setup(m: Model, d: ScaledInstance, ready: Cell) -> None:
    """Where only time ties a lot to its setup, a product that takes almost no time could slip by within tolerance."""

    @m.Constraint([j for j in d.products if d.unit_time[j] < 1e-2], m.T)
    def small_lot_needs_setup(m: Model, j: str, t: int) -> Term:
        return m.x[j, t] <= d.largest_lot[j][t] * ready(j, t)


def as_constraint(relation: Term) -> Term:
    """Pyomo refuses a relation between constants, which is a plain True or False."""
    if isinstance(relation, bool):
        return pyo.Constraint.Skip if relation else pyo.Constraint.Infeasible
    return relation
