"""The discrete lot-sizing and scheduling problem (DLSP), in OR-Tools. It has no initial setup or stock.

plsp check examples/textbook/dlsp.py:build --quantity x
"""

from ortools.linear_solver import pywraplp

import plsp


def build(instance: plsp.Instance) -> pywraplp.Solver:
    cells = [(p.name, t) for p in instance.products for t in instance.periods]
    model = pywraplp.Solver.CreateSolver("SCIP")
    x = {(j, t): model.NumVar(0, model.infinity(), f"x[{t},{j}]") for j, t in cells}  # Quantity.
    stock = {(j, t): model.NumVar(0, model.infinity(), f"stock[{t},{j}]") for j, t in cells}
    y = {(j, t): model.BoolVar(f"y[{t},{j}]") for j, t in cells}  # The period is full of the product.
    z = {(j, t): model.BoolVar(f"z[{t},{j}]") for j, t in cells}  # Start-up.

    cost = 0
    for t, length in enumerate(instance.period_lengths, 1):
        for p in instance.products:
            j, before = p.name, y.get((p.name, t - 1), 0)
            model.Add(stock.get((j, t - 1), 0) + x[j, t] - p.demand[t - 1] == stock[j, t], f"balance[{t},{j}]")
            model.Add(p.unit_time * x[j, t] + p.setup_time * z[j, t] == length * y[j, t], f"full[{t},{j}]")
            model.Add(z[j, t] >= y[j, t] - before, f"start_up[{t},{j}]")
            model.Add(z[j, t] <= 1 - before, f"only_after_a_change[{t},{j}]")
            cost += p.setup_cost * z[j, t] + p.holding_cost * stock[j, t]
        model.Add(sum(y[p.name, t] for p in instance.products) <= 1, f"one_product[{t}]")
    model.Minimize(cost)
    return model
