"""The proportional lot-sizing and scheduling problem (PLSP), in python-mip.

plsp check examples/textbook/plsp_in_python_mip.py:build --quantity x
"""

import mip

import plsp


def build(instance: plsp.Instance) -> mip.Model:
    model = mip.Model(solver_name=mip.CBC)
    x, y, cost = {}, {}, 0
    for t, length in enumerate(instance.period_lengths, 1):
        work = 0
        for p in instance.products:
            j = p.name
            x[j, t] = model.add_var(f"x[{j},{t}]")  # Quantity.
            y[j, t] = model.add_var(f"y[{j},{t}]", var_type=mip.BINARY)  # Set up at the period's end.
            start_up = model.add_var(f"z[{j},{t}]")
            before = y.get((j, t - 1), int(j == instance.initial_setup))
            stock = p.initial_stock + mip.xsum(x[j, s] for s in range(1, t + 1)) - sum(p.demand[:t])
            model += stock >= 0, f"demand[{j},{t}]"
            model += start_up + before >= y[j, t], f"start_up[{j},{t}]"
            model += p.unit_time * x[j, t] <= length * (before + y[j, t]), f"lot_needs_setup[{j},{t}]"
            work += p.unit_time * x[j, t] + p.setup_time * start_up
            cost += p.setup_cost * start_up + p.holding_cost * stock
        model += work <= length, f"capacity[{t}]"
        model += mip.xsum(y[p.name, t] for p in instance.products) <= 1, f"one_setup_state[{t}]"
    model.objective = mip.minimize(cost)
    return model
