"""The linked model's cuts, after Pochet and Wolsey: demand that no machine is ready for is met from stock, or late.

    stock before t >= the demand of each period u from t on, unless its product is ready at some time from t to u.

"Ready at some time" is counted as ready in t, plus each later start-up. A setup that is only kept adds nothing, so
half a setup, carried along, cannot serve for a whole one.

With backlog, each demand is split into the shares that are made `early`, in its own period, and `late`. The cut then
holds for the early shares, and its mirror image for the late ones.
"""

from collections.abc import Iterator

import plsp.models.lazy_pyomo as pyo
from plsp.models.common import as_constraint, at
from plsp.models.formulation import Model, Term
from plsp.models.linked.plant import Item, ScaledPlant
from plsp.models.linked.solution import blocks

# A cut reaches over this many demands, within so many periods. Longer ones cost more to carry than they save.
DEMANDS, PERIODS = 5, 20


def add(m: Model, plant: ScaledPlant) -> None:
    """Add all the cuts."""
    items, horizon = plant.items, len(plant.periods)
    machines_of = {j: [(b, line) for b, line in blocks(m, plant) if j in line.unit_time] for j in items}
    for b, line in blocks(m, plant):
        # As a variable, it makes the cuts half as dense.
        b.start_up = pyo.Var(line.products, line.periods, within=pyo.NonNegativeReals)
        b.count_start_ups = pyo.Constraint(
            line.products, line.periods, rule=lambda b, j, t: b.start_up[j, t] == b.ready[j, t] - b.kept[j, t]
        )

    def ready(j: str, first: int, last: int) -> Term:
        """At least 1 if any machine can make j in those periods."""
        terms = []
        for b, line in machines_of[j]:
            if periods := [t for t in range(first, last + 1) if t in line.length]:
                terms += [b.ready[j, periods[0]], *(b.start_up[j, t] for t in periods[1:])]
        return pyo.quicksum(terms)

    demands = [(j, t) for j, item in items.items() if item.may_be_late for t in plant.periods if item.demand[t]]
    m.early = pyo.Var(demands, within=pyo.UnitInterval)
    m.late = pyo.Var(demands, within=pyo.UnitInterval)

    @m.Constraint(demands)
    def demand_is_shared(m: Model, j: str, t: int) -> Term:
        return m.early[j, t] + ready(j, t, t) + m.late[j, t] >= 1

    @m.Constraint([(j, t, u) for j in items for t in plant.periods for u in _ends(items[j], range(t, horizon + 1))])
    def stock_cuts(m: Model, j: str, t: int, end: int) -> Term:
        demand = items[j].demand
        due = [u for u in range(t, end + 1) if demand[u]]
        if items[j].may_be_late:
            from_stock = pyo.quicksum(demand[u] * (m.early[j, u] - ready(j, t, u - 1)) for u in due)
        else:
            from_stock = pyo.quicksum(demand[u] * (1 - ready(j, t, u)) for u in due)
        return as_constraint(from_stock <= at(m.I, j, t - 1))

    late = [j for j in items if items[j].may_be_late]

    @m.Constraint([(j, t, u) for j in late for t in plant.periods for u in _ends(items[j], range(t, 0, -1))])
    def backlog_cuts(m: Model, j: str, t: int, start: int) -> Term:
        demand = items[j].demand
        due = [u for u in range(start, t + 1) if demand[u]]
        return pyo.quicksum(demand[u] * (m.late[j, u] - ready(j, u + 1, t)) for u in due) <= m.B[j, t]


def _ends(item: Item, periods: range) -> Iterator[int]:
    """The first few of these periods that have demand."""
    yield from [period for period in periods[:PERIODS] if item.demand[period]][:DEMANDS]
