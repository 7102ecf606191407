"""The general lot-sizing and scheduling problem (GLSP), in PySCIPOpt. It has no initial setup.

Each period is cut into micro-periods of any length, with one product each. Quantities are by micro-period, so the
function returns their sums beside the model.

plsp check examples/textbook/glsp.py:build
"""

from pyscipopt import Expr, Model, quicksum

import plsp


def build(instance: plsp.Instance) -> tuple[Model, dict[tuple[str, int], Expr]]:
    # A period may begin with the last product of the one before, make all others, and end by setting that one up again.
    slots = len(instance.products) + 1
    micro = {t: range((t - 1) * slots, t * slots) for t in instance.periods}
    cells = [(p.name, s) for p in instance.products for t in instance.periods for s in micro[t]]
    model = Model("glsp")
    x = {(j, s): model.addVar(f"x[{j},{s}]") for j, s in cells}  # Quantity.
    y = {(j, s): model.addVar(f"y[{j},{s}]", vtype="B") for j, s in cells}  # The machine is set up for the product.
    z = {(j, s): model.addVar(f"z[{j},{s}]") for j, s in cells}  # It changes over to it.
    quantity = {(p.name, t): quicksum(x[p.name, s] for s in micro[t]) for p in instance.products for t in micro}

    cost, stock = 0, {p.name: p.initial_stock for p in instance.products}
    for t, length in enumerate(instance.period_lengths, 1):
        work = 0
        for p in instance.products:
            j = p.name
            opening, stock[j] = stock[j], model.addVar(f"stock[{j},{t}]")
            model.addCons(opening + quantity[j, t] - p.demand[t - 1] == stock[j], f"balance[{j},{t}]")
            for s in micro[t]:
                model.addCons(p.unit_time * x[j, s] <= length * y[j, s], f"lot_needs_setup[{j},{s}]")
                model.addCons(z[j, s] >= y[j, s] - y.get((j, s - 1), 0), f"changeover[{j},{s}]")
            changeovers = quicksum(z[j, s] for s in micro[t])
            work += p.unit_time * quantity[j, t] + p.setup_time * changeovers
            cost += p.setup_cost * changeovers + p.holding_cost * stock[j]
        model.addCons(work <= length, f"capacity[{t}]")
        for s in micro[t]:
            model.addCons(quicksum(y[p.name, s] for p in instance.products) <= 1, f"one_product[{s}]")
    model.setObjective(cost, "minimize")
    return model, quantity
