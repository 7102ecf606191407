"""The flow model on periods that are cut into parts, where that leaves nothing out.

The flow model starts at most one setup in a period. If no setup is shorter than a part, no two can start in one, so on
the parts its rule is no restriction. Demand falls due, and stock is paid for, only at the end of a whole period.
"""

from dataclasses import replace
from math import ceil

import plsp.models.lazy_pyomo as pyo
from plsp.instance import Instance, machines_of
from plsp.models import flow
from plsp.models.formulation import BuiltModel
from plsp.models.read_back import read_back
from plsp.models.scaled import EPSILON, ScaledInstance
from plsp.plan import Plan
from plsp.schedule import Stop, plan_of, tidied


def parts_needed(instance: Instance) -> float:
    """Into how many equal parts a period has to be cut. It is 1 where the flow model is exact as it is, or inf."""
    (machine,) = machines_of(instance)
    if len(instance.products) == 1:
        return 1
    shortest = min(setup.time for setup in machine.all_setups)
    if not shortest:
        return float("inf")
    return max(ceil(max(instance.period_lengths) / shortest - EPSILON), 1)


def in_parts(instance: Instance, parts: int) -> Instance:
    """The same problem on more periods."""

    def at_the_end(values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(each for value in values for each in (*[0.0] * (parts - 1), value))

    products = tuple(
        replace(each, demand=at_the_end(each.demand), holding_cost=at_the_end((each.holding_cost,) * len(each.demand)))
        for each in instance.products
    )
    lengths = tuple(length / parts for length in instance.period_lengths for _ in range(parts))
    return replace(instance, products=products, period_lengths=lengths, period_labels=None)


def build(instance: Instance, cuts: bool, parts: int) -> BuiltModel:
    """The model, whose `quantity`, `stock`, `setup` and `setup_time` are by whole period."""
    finer = in_parts(instance, parts)
    built = flow.build(ScaledInstance(finer, parts), cuts)
    m = pyo.ConcreteModel("flow")
    m.parts = inner = built.pyomo
    inner.cost.deactivate()
    m.cost = pyo.Objective(expr=inner.cost.expr)
    J, T = list(inner.J), list(instance.periods)
    m.stock = pyo.Expression(J, T, rule=lambda _, j, t: inner.stock[j, parts * t])
    for name in ("quantity", "setup", "setup_time"):
        sums = {(j, t): sum(inner.component(name)[j, parts * t - back] for back in range(parts)) for j in J for t in T}
        m.add_component(name, pyo.Expression(J, T, rule=sums))

    def read_plan() -> Plan:
        fine = read_back(inner, finer)
        rows = sorted((row for row in fine.rows if row.sequence), key=lambda row: (row.period, row.sequence))
        # A row that only holds a piece of a setup is no stop.
        stops = [Stop(ceil(row.period / parts), row.product, row.quantity) for row in rows if row.quantity or row.setup]
        (machine,) = machines_of(instance)
        return replace(plan_of(instance, {None: tidied(machine, stops)}), claimed_cost=fine.claimed_cost)

    return built._replace(pyomo=m, read_plan=read_plan)
