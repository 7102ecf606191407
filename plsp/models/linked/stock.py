"""Stock and backlog, which all machines share, and quantities that are frozen."""

from math import isfinite

import plsp.models.lazy_pyomo as pyo
from plsp import by_period
from plsp.models.common import as_constraint, at
from plsp.models.formulation import Model, Term
from plsp.models.linked.plant import ScaledPlant
from plsp.models.linked.solution import blocks, quantities


def add(m: Model, plant: ScaledPlant) -> None:
    """Give the model its stock I and backlog B, both scaled, and its `quantity` and net `stock` in the user's units."""
    items, T = plant.items, list(plant.periods)
    J, late = list(items), [j for j, item in items.items() if item.may_be_late]
    m.I = pyo.Var(J, T, within=pyo.NonNegativeReals)
    m.B = pyo.Var(late, T, within=pyo.NonNegativeReals)
    lots = {(j, t): [b.x[j, t] for b, _ in blocks(m, plant) if (j, t) in b.x] for j in J for t in T}

    def net(j: str, t: int) -> Term:
        return at(m.I, j, t) - at(m.B, j, t) if items[j].may_be_late else at(m.I, j, t)

    @m.Constraint(J, T)
    def stock_balance(m: Model, j: str, t: int) -> Term:
        """(L21) Opening stock and the output of all machines, less demand, is closing stock, less backlog."""
        return net(j, t - 1) + pyo.quicksum(lots[j, t]) - items[j].demand[t] == net(j, t)

    @m.Constraint([(j, t) for j in late for t in T if isfinite(items[j].least[t])])
    def least_stock(m: Model, j: str, t: int) -> Term:
        """For any other product, the floors are part of its net demand."""
        return net(j, t) >= (items[j].least[t] - items[j].spare[t]) / items[j].unit

    @m.Constraint([(j, t) for j in J for t in T if isfinite(items[j].most[t])])
    def most_stock(m: Model, j: str, t: int) -> Term:
        # A ceiling that is out of reach would only bring a huge number into the matrix.
        return net(j, t) <= min((items[j].most[t] - items[j].spare[t]) / items[j].unit, 1e12)

    m.quantity = pyo.Expression(J, T, rule=lambda _, j, t: items[j].unit * pyo.quicksum(lots[j, t]))
    m.stock = pyo.Expression(J, T, rule=lambda _, j, t: items[j].unit * net(j, t) + items[j].spare[t])
    if plant.wishes.freeze:
        _freeze(m, plant)


def cost(m: Model, plant: ScaledPlant) -> Term:
    """That of holding and of backlog."""
    terms = []
    for j, item in plant.items.items():
        for t in plant.periods:
            terms.append(by_period.at(item.product.holding_cost, t) * (item.unit * m.I[j, t] + item.spare[t]))
            if item.may_be_late:
                terms.append(by_period.at(item.product.backlog_cost, t) * item.unit * m.B[j, t])
    return pyo.quicksum(terms)


def _freeze(m: Model, plant: ScaledPlant) -> None:
    wishes, variables = plant.wishes, quantities(m, plant)
    m.frozen = pyo.ConstraintList()
    for cell in {**variables, **wishes.given}:
        _, product, period = cell
        if period <= wishes.freeze:
            given = wishes.given.get(cell, 0.0)
            # All the differences together stay below the half unit that a replay forgives.
            leeway = min(wishes.rounding * given, 0.4 / wishes.freeze / len(plant.lines))
            unit = plant.items[product].unit
            if cell in variables:
                m.frozen.add(((given - leeway) / unit, variables[cell], (given + leeway) / unit))
            else:
                m.frozen.add(as_constraint(given == 0))
