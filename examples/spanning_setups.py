"""A PLSP model in which a short setup may run across one period boundary. It has one fault: see docs/checking.md."""

import pyomo.environ as pyo

import plsp


def build(instance: plsp.Instance) -> pyo.ConcreteModel:
    length = instance.period_lengths[0]
    if any(product.setup_time > length for product in instance.products):
        raise plsp.Unsupported("a setup is longer than a period")
    product = {each.name: each for each in instance.products}

    m = pyo.ConcreteModel()
    m.J, m.T = pyo.Set(initialize=list(product)), pyo.Set(initialize=instance.periods)
    m.x = pyo.Var(m.J, m.T, within=pyo.NonNegativeReals)
    m.I = pyo.Var(m.J, m.T, within=pyo.NonNegativeReals)
    m.y = pyo.Var(m.J, m.T, within=pyo.Binary)  # The period ends with the machine turned to this product.
    m.z = pyo.Var(m.J, m.T, within=pyo.Binary)  # Its setup starts in the period,
    m.late = pyo.Var(m.J, m.T, within=pyo.Binary)  # and ends only in the next,
    m.rest = pyo.Var(m.J, m.T, within=pyo.NonNegativeReals)  # where it takes this long.

    def was(j, t):
        return m.y[j, t - 1] if t > 1 else int(j == instance.initial_setup)

    @m.Constraint(m.J, m.T)
    def balance(m, j, t):
        opening = m.I[j, t - 1] if t > 1 else product[j].initial_stock
        return opening + m.x[j, t] - product[j].demand[t - 1] == m.I[j, t]

    @m.Constraint(m.T)
    def one_product(m, t):
        return sum(m.y[j, t] for j in m.J) <= 1

    @m.Constraint(m.J, m.T)
    def start_up(m, j, t):
        return m.y[j, t] - was(j, t) <= m.z[j, t]

    @m.Constraint(m.J, m.T)
    def only_a_late_setup_has_a_rest(m, j, t):
        return m.rest[j, t] <= product[j].setup_time * m.late[j, t]

    @m.Constraint(m.J, m.T)
    def late_needs_start_up(m, j, t):
        return m.late[j, t] <= m.z[j, t]

    @m.Constraint(m.J, m.T)
    def lot_needs_setup(m, j, t):
        return product[j].unit_time * m.x[j, t] <= length * (was(j, t) + m.y[j, t])

    @m.Constraint(m.T)
    def capacity(m, t):
        work = sum(product[j].unit_time * m.x[j, t] + product[j].setup_time * m.z[j, t] - m.rest[j, t] for j in m.J)
        return work + (sum(m.rest[j, t - 1] for j in m.J) if t > 1 else 0) <= length

    m.cost = pyo.Objective(
        expr=sum(product[j].setup_cost * m.z[j, t] + product[j].holding_cost * m.I[j, t] for j in m.J for t in m.T)
    )
    return m
