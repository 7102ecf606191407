"""The CLSP with linked lots (CLSPL), in gurobipy. Indices count from 0, and there is no initial setup.

plsp check examples/textbook/clspl.py:build --quantity x
"""

import gurobipy as gp

import plsp


def build(instance: plsp.Instance) -> gp.Model:
    products, lengths = instance.products, instance.period_lengths
    J, T = range(len(products)), range(len(lengths))
    model = gp.Model("clspl")
    x = model.addVars(J, T, name="x")  # Quantity.
    stock = model.addVars(J, T, obj=[[p.holding_cost] * len(T) for p in products], name="stock")
    y = model.addVars(J, T, vtype="B", obj=[[p.setup_cost] * len(T) for p in products], name="y")  # Setup.
    w = model.addVars(J, T, vtype="B", name="w")  # The setup is carried into the period.
    single = model.addVars(T, ub=1, name="single")  # The period has no setup at all.

    for t in T:
        for j, p in enumerate(products):
            opening = stock[j, t - 1] if t else p.initial_stock
            model.addConstr(opening + x[j, t] - p.demand[t] == stock[j, t], f"balance[{j},{t}]")
            model.addConstr(p.unit_time * x[j, t] <= lengths[t] * (y[j, t] + w[j, t]), f"lot_needs_setup[{j},{t}]")
            model.addConstr(w[j, t] <= (y[j, t - 1] + w[j, t - 1] if t else 0), f"link_needs_setup[{j},{t}]")
            model.addConstr(y[j, t] + single[t] <= 1, f"single_has_no_setup[{j},{t}]")
            if t:
                model.addConstr(w[j, t] + w[j, t - 1] <= 1 + single[t - 1] + y[j, t - 1], f"linked_twice[{j},{t}]")
        model.addConstr(w.sum("*", t) <= 1, f"one_link[{t}]")
        work = gp.quicksum(p.unit_time * x[j, t] + p.setup_time * y[j, t] for j, p in enumerate(products))
        model.addConstr(work <= lengths[t], f"capacity[{t}]")
    return model
