"""The proportional lot-sizing and scheduling problem (PLSP) with backlog, in Pyomo.

plsp check examples/textbook/plsp_backlog.py:build --quantity x --with backlog
"""

import pyomo.environ as pyo

import plsp


def build(instance: plsp.Instance) -> pyo.ConcreteModel:
    cells = [(p.name, t) for p in instance.products for t in instance.periods]
    m = pyo.ConcreteModel()
    m.x, m.stock, m.backlog, m.start_up = (pyo.Var(cells, within=pyo.NonNegativeReals) for _ in range(4))
    m.y = pyo.Var(cells, within=pyo.Binary)  # Set up at the period's end.
    m.balance, m.lot_needs_setup, m.changeover = (pyo.Constraint(cells) for _ in range(3))
    m.capacity, m.one_setup_state = (pyo.Constraint(instance.periods) for _ in range(2))

    cost = 0
    for t, length in enumerate(instance.period_lengths, 1):
        is_the_end = t == instance.periods[-1] and not instance.backlog_at_end
        for p in instance.products:
            j = p.name
            opening = m.stock[j, t - 1] - m.backlog[j, t - 1] if t > 1 else p.initial_stock
            before = m.y[j, t - 1] if t > 1 else int(j == instance.initial_setup)
            m.balance[j, t] = opening + m.x[j, t] - p.demand[t - 1] == m.stock[j, t] - m.backlog[j, t]
            m.lot_needs_setup[j, t] = p.unit_time * m.x[j, t] <= length * (before + m.y[j, t])
            m.changeover[j, t] = m.start_up[j, t] >= m.y[j, t] - before
            if p.backlog_cost is None or is_the_end:
                m.backlog[j, t].fix(0)
            cost += p.setup_cost * m.start_up[j, t] + p.holding_cost * m.stock[j, t]
            cost += (p.backlog_cost or 0) * m.backlog[j, t]
        work = sum(p.unit_time * m.x[p.name, t] + p.setup_time * m.start_up[p.name, t] for p in instance.products)
        m.capacity[t] = work <= length
        m.one_setup_state[t] = sum(m.y[:, t]) <= 1
    m.cost = pyo.Objective(expr=cost)
    return m
