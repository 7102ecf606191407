"""The continuous setup lot-sizing problem (CSLP), in docplex, with an initial setup and stock.

plsp check examples/textbook/cslp.py:build --quantity x
"""

from docplex.mp.model import Model

import plsp


def build(instance: plsp.Instance) -> Model:
    names, periods = [p.name for p in instance.products], list(instance.periods)
    model = Model("cslp")
    x = model.continuous_var_matrix(names, periods, name="x")  # Quantity.
    stock = model.continuous_var_matrix(names, periods, name="stock")
    y = model.binary_var_matrix(names, periods, name="y")  # The period belongs to the product.
    z = model.continuous_var_matrix(names, periods, name="z")  # Start-up.

    cost = 0
    for t, length in enumerate(instance.period_lengths, 1):
        for p in instance.products:
            j = p.name
            opening = stock[j, t - 1] if t > 1 else p.initial_stock
            before = y[j, t - 1] if t > 1 else int(j == instance.initial_setup)
            model.add(opening + x[j, t] - p.demand[t - 1] == stock[j, t], f"balance_{j}_{t}")
            model.add(p.unit_time * x[j, t] + p.setup_time * z[j, t] <= length * y[j, t], f"capacity_{j}_{t}")
            model.add(z[j, t] >= y[j, t] - before, f"start_up_{j}_{t}")
            cost += p.setup_cost * z[j, t] + p.holding_cost * stock[j, t]
        model.add(model.sum(y[j, t] for j in names) <= 1, f"one_product_{t}")
    model.minimize(cost)
    return model
