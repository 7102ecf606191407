"""The CSLP with minimum lots, in highspy.

plsp check examples/textbook/cslp_min_lot.py:build --quantity x --with min-lot
"""

import highspy

import plsp


def build(instance: plsp.Instance) -> highspy.Highs:
    cells = [(p.name, t) for p in instance.products for t in instance.periods]
    model = highspy.Highs()
    # `credit` is what the run has made so far, up to its minimum.
    x, stock, z, credit = ({(j, t): model.addVariable(name=f"{name}[{j},{t}]") for j, t in cells} for name in "xIzc")
    y = {(j, t): model.addBinary(name=f"y[{j},{t}]") for j, t in cells}  # The period belongs to the product.

    cost = 0
    for t, length in enumerate(instance.period_lengths, 1):
        for p in instance.products:
            j, least = p.name, p.min_lot or 0
            opening = stock[j, t - 1] if t > 1 else p.initial_stock
            before = y[j, t - 1] if t > 1 else int(j == instance.initial_setup)
            # The initial setup's run owes nothing, and nor does the last, which nothing ends.
            so_far = credit[j, t - 1] if t > 1 else least * before
            model.addConstr(opening + x[j, t] - p.demand[t - 1] == stock[j, t], f"balance[{j},{t}]")
            model.addConstr(p.unit_time * x[j, t] + p.setup_time * z[j, t] <= length * y[j, t], f"capacity[{j},{t}]")
            model.addConstr(z[j, t] >= y[j, t] - before, f"start_up[{j},{t}]")
            model.addConstr(credit[j, t] <= so_far + x[j, t], f"credit_grows[{j},{t}]")
            model.addConstr(credit[j, t] <= least * y[j, t], f"credit_ends_with_the_run[{j},{t}]")
            model.addConstr(least * (before - y[j, t]) <= so_far, f"min_lot[{j},{t}]")
            cost += p.setup_cost * z[j, t] + p.holding_cost * stock[j, t]
        model.addConstr(sum(y[p.name, t] for p in instance.products) <= 1, f"one_product[{t}]")
    model.setObjective(cost, highspy.ObjSense.kMinimize)
    return model
